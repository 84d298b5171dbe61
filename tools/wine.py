"""Cross-build the Windows wheel, and run the Windows tests with it under Wine, on Linux.

Run it with the environment's Python. Arguments go to pytest. It needs Debian's wine, wine64 and
binutils-mingw-w64-x86-64, and micromamba. The first run puts a Windows Python and the pinned
packages in the user's cache folder; delete it to start again.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import PINS, ROOT

FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "clutchbench" / "wine"
PYTHON, VERSION = FOLDER / "python", "3.12"
PACKAGES = PYTHON / "Lib" / "site-packages"
PIP = [sys.executable, "-m", "pip", "--quiet"]
FOR_WINDOWS = ["--platform=win_amd64", f"--python-version={VERSION}", "--only-binary=:all:"]
LINKER = "x86_64-w64-mingw32-ld"
TESTS = ["tests/bench/hil/wire/test_windows.py"]
HASH = """
import bench, sys
print(sys.platform, bench.run(bench.load_scenario("launch")).summary["trace_sha256"])
"""
ENVIRONMENT = {
    "WINEPREFIX": str(FOLDER / "prefix"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",  # numpy aborts with Wine 8's C library
}


def call(*command, **settings):
    subprocess.run(list(map(str, command)), check=True, env=os.environ | settings)


def install():
    conda = ["--platform=win-64", "--channel=conda-forge", f"python={VERSION}"]
    call("micromamba", "create", "--yes", "--quiet", "--prefix", PYTHON, *conda)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["testing"]]
    wanted += ["colorama", "tzdata"]  # pip picks dependencies for the system that it runs on
    call(*PIP, "install", *FOR_WINDOWS, "--constraint", PINS, "--target", PACKAGES, *wanted)

    # Wine 8 aborts in the query that `platform` makes, and lacks a function that pydantic imports.
    (PACKAGES / "no_wmi.pth").write_text("import sys; sys.modules['_wmi'] = None\n")
    exports = FOLDER / "random.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    call(LINKER, "--shared", "--entry=0", exports, "-o", PYTHON / "bcryptprimitives.dll")


def install_wheel(folder):
    zig = shlex.join([sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu"])
    building = ["wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", folder, ROOT]
    call(*PIP, *building, CC=zig, _PYTHON_HOST_PLATFORM="win-amd64")
    (wheel,) = folder.glob("*-py3-none-win_amd64.whl")
    call(*PIP, "install", *FOR_WINDOWS, "--no-deps", "--upgrade", "--target", PACKAGES, wheel)


def under_wine(folder, *arguments):
    # Under Wine 8, Python does not start if its standard streams are files.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command, environment = ["wine", PYTHON / "python.exe", *arguments], os.environ | ENVIRONMENT
    environment.pop("PYTHONPATH", None)
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:
        for line in process.stdout:
            print(line.decode(errors="replace").rstrip(), flush=True)
    return process.returncode


if __name__ == "__main__":
    if missing := [name for name in ("wine", "micromamba", LINKER) if not shutil.which(name)]:
        sys.exit(f"Not on PATH: {', '.join(missing)}.\n\n{__doc__}")
    if not (PYTHON / "bcryptprimitives.dll").exists():
        try:
            install()
        except subprocess.CalledProcessError as error:
            sys.exit(f"Set-up failed: {error}\nMend the cause shown above and run this again.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)  # Away from the checkout, the tests import the wheel.
        install_wheel(scratch)
        shutil.copytree(ROOT / "tests", scratch / "tests")
        shutil.copy(ROOT / "pyproject.toml", scratch)
        call(sys.executable, "-c", HASH)
        under_wine(scratch, "-c", HASH)
        sys.exit(under_wine(scratch, "-m", "pytest", *(sys.argv[1:] or ["-v", *TESTS])))
