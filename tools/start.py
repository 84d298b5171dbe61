"""Set everything up and run the bundled launch. Arguments go to `clutchbench run`."""

import sys

from environment import call, prepare

if __name__ == "__main__":
    prepare()
    sys.exit(call("clutchbench", "run", *sys.argv[1:]))
