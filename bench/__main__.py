"""`python -m bench` is the `clutchbench` command."""

from bench.cli.app import main

if __name__ == "__main__":
    main()
