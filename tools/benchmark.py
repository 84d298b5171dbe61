"""Measure speed and memory against the targets. Name cases to run only those.

Run it with the environment's Python. Each module in `benchmarks` is a case: its `measure()` yields
`Measurement`s. The exit status is 1 if a target is missed.
"""

import os
import pkgutil
import platform
import sys
from importlib import import_module

import benchmarks

if __name__ == "__main__":
    known = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name[0] != "_"]
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No case is named {', '.join(unknown)}; choose from {', '.join(known)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    for name in sys.argv[1:] or known:
        print(f"\n{name}", flush=True)
        for measurement in import_module(f"benchmarks.{name}").measure():
            print(f"  {measurement}", flush=True)
            missed |= not measurement.met
    sys.exit(missed)
