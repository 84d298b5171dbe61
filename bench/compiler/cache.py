"""What has been built is kept under a hash of all that went into it, so it is never stale."""

import atexit
import contextlib
import hashlib
import logging
import os
import shutil
import sysconfig
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from bench.compiler.building import FLAGS, KEEPING, LINKING, Project, build_library, c_compiler

FILES_KEPT = 256
LIBRARY = ".dll" if os.name == "nt" else ".so"


def cached_library(what: str, sources: Mapping[str, str], flags: Sequence[str] = ()) -> Path:
    """The path of `build_library`'s result. `what` names it in the progress line."""

    def build() -> bytes:
        logging.getLogger(__name__).info("Compiling %s ...", what)
        return build_library(sources, flags)

    inputs = repr((sysconfig.get_platform(), FLAGS, tuple(flags), sorted(sources.items())))
    return cached(_digest(inputs.encode()), LIBRARY, build)


def cached_project(what: str, project: Project) -> tuple[Path, list[Path]]:
    """The path of a project's library, and the files that it was built from."""

    def build() -> bytes:
        log = logging.getLogger(__name__)
        log.info("Compiling %s ...", what)
        with tempfile.TemporaryDirectory() as folder:
            library = Path(folder, f"library{LIBRARY}")
            if warnings := project.build(library):
                log.info("%s", warnings.rstrip())
            return library.read_bytes()

    files = project.files()
    contents = [(file, _digest(file.read_bytes())) for file in files]
    how = (sysconfig.get_platform(), c_compiler(), FLAGS, KEEPING, LINKING)
    return cached(_digest(ascii((how, project, contents)).encode()), LIBRARY, build), files


def cached_copy(path: str, number: int) -> Path:
    content = Path(path).read_bytes()
    return cached(f"{_digest(content)}.{number}", LIBRARY, lambda: content)


def version_of(path: str | Path) -> object:
    """This changes whenever the file does."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def cached(key: str, suffix: str, make: Callable[[], bytes]) -> Path:
    """The file for a key. Its name also holds a hash of its content, which shows any damage."""
    folder = _folder()
    with contextlib.suppress(OSError):
        for path in folder.glob(f"{key}-*{suffix}"):
            if path.stem == f"{key}-{_digest(path.read_bytes())}":
                return path
    content = make()
    name = f"{key}-{_digest(content)}{suffix}"
    try:
        return _store(folder, name, content)
    except OSError:
        return _store(_folder_of_this_process(), name, content)


def _folder() -> Path:
    parent = os.environ.get("CLUTCHBENCH_CACHE") or user_cache_path("clutchbench")
    return Path(parent).absolute() / "built"


@cache
def _folder_of_this_process() -> Path:
    """Where the cache cannot be written, every start builds again."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _store(folder: Path, name: str, content: bytes) -> Path:
    """The file appears whole, so another process never loads half of it."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(content)
    os.replace(file.name, folder / name)
    with contextlib.suppress(OSError):
        for old in sorted(folder.iterdir(), key=os.path.getmtime)[:-FILES_KEPT]:
            old.unlink()
    return folder / name


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
