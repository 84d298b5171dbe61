"""Make the checkout's virtual environment, with the pinned versions. Standard library only."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PROGRAMS = FOLDER / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
PINS = ROOT / "tools" / "pins.txt"


def prepare(extra: str = "") -> None:
    """Install the project, unless the environment already matches the pins."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an old Python meets first)
        sys.exit(f"clutchbench needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    wanted = PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    digest = hashlib.sha256(wanted).hexdigest()
    stamp = FOLDER / f"installed-{extra or 'base'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing clutchbench and its pinned dependencies in .venv ...", flush=True)
    try:
        venv.create(FOLDER, with_pip=True, symlinks=os.name != "nt")
        _install("hatchling", "editables")
        _install("--no-build-isolation", "--editable", f".[{extra}]" if extra else ".")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Set-up failed: {error}\nMend the cause shown above and run this again.")
    stamp.write_text(digest)


def _install(*what: str) -> None:
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--constraint", str(PINS), *what], cwd=ROOT, check=True)


def call(program: str, *arguments: str) -> int:
    """Run one of the environment's programs in the checkout, and return its exit status."""
    try:
        return subprocess.call([str(PROGRAMS / program), *arguments], cwd=ROOT)
    except KeyboardInterrupt:
        sys.exit(130)
