"""The folder that the workbench was started in: the only one that it reads or writes."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path

from bench.errors import InputError
from bench.io.files.bundled import FOLDER as BUNDLED_FOLDER
from bench.io.files.confinement import confined_to
from bench.io.files.documents import Document

BUNDLED = "bundled:"  # "bundled:scenarios/launch.toml" names a file of the package
MAX_DEPTH = 4
MAX_FOLDERS = 2000

_NOT_THE_USERS = ("node_modules", "__pycache__", "site-packages", "venv")


class FileExists(InputError):
    """The page asks the user before it tries again. `seen` has the version that it asks about."""

    def __init__(self, message: str, seen: dict[str, str]) -> None:
        super().__init__(message)
        self.seen = seen


class Workspace:
    """Files go by names relative to the folder, with forward slashes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()

    def confined(self) -> AbstractContextManager[None]:
        """Within this block the loaders refuse any other file that a document names."""
        return confined_to(self.folder)

    def path(self, name: str) -> Path:
        """For reading: one of the user's files, or a bundled one."""
        if name.startswith(BUNDLED):
            return _within(BUNDLED_FOLDER, name.removeprefix(BUNDLED))
        return self.own_path(name)

    def own_path(self, name: str) -> Path:
        return _within(self.folder, name)

    def folder_of(self, name: str | None) -> Path:
        """Where a document's relative names are looked up. A bundled one acts as a copy here."""
        if name is None or name.startswith(BUNDLED):
            return self.folder
        return self.own_path(name).parent

    def named(self, document: Document, name: str | None) -> Document:
        """With the `name` key that the loaders would give it, were it that file."""
        return document if name is None else {"name": self.path(name).stem[:200], **document}

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def find(self, pattern: str) -> Iterator[Path]:
        """Matching files, shallow ones first. Links to folders are not followed."""
        for folder in islice(self._folders(), MAX_FOLDERS):
            for path in sorted(folder.glob(pattern)):
                if _is_unicode(path) and _lies_in(self.folder, path) and path.is_file():
                    yield path

    def _folders(self) -> Iterator[Path]:
        queue = [(self.folder, 0)]
        for folder, depth in queue:
            try:
                with os.scandir(folder) as entries:
                    names = sorted(e.name for e in entries if e.is_dir(follow_symlinks=False))
            except OSError:
                continue
            yield folder
            if depth < MAX_DEPTH:
                queue += [(folder / name, depth + 1) for name in names if _is_searched(name)]

    def would_find(self, name: str) -> bool:
        """Whether `find` comes to that file's folder, or will once the folder is made."""
        folder = self.own_path(name).parent
        parts = folder.relative_to(self.folder).parts
        there = next(each for each in (folder, *folder.parents) if each.is_dir())
        is_reached = there in islice(self._folders(), MAX_FOLDERS)
        return is_reached and len(parts) <= MAX_DEPTH and all(map(_is_searched, parts))

    def version(self, name: str) -> dict[str, str]:
        """The file's name, with a mark that changes whenever its content does."""
        with self.path(name).open("rb") as file:
            return {name: hashlib.file_digest(file, "sha256").hexdigest()}

    def write(self, name: str, text: str, overwrite: bool, seen: dict[str, str]) -> None:
        """`seen` has the versions that the page knows. No other is replaced without a word."""
        path = self.own_path(name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_file():
                now = self.version(name)
                if name in seen and seen[name] != now[name]:
                    raise FileExists(f"{name} has changed on disk since this page read it", now)
                if not overwrite:
                    raise FileExists(f"{name} is already there", now)
                _replace(path.resolve(), text)
                return
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"{name}: cannot be written: {error.strerror}") from None


def _is_searched(folder_name: str) -> bool:
    return not folder_name.startswith(".") and folder_name not in _NOT_THE_USERS


def _within(folder: Path, name: str) -> Path:
    path = Path(os.path.normpath(folder / name))
    # The name is judged first: on Windows, merely resolving \\host\share calls that host.
    if not (path.is_relative_to(folder) and _lies_in(folder, path)):
        raise InputError(f"{name}: is outside the folder that the workbench was started in")
    return path


def _lies_in(folder: Path, path: Path) -> bool:
    try:
        return path.resolve().is_relative_to(folder)
    except (OSError, RuntimeError, ValueError):  # a loop of links, or a NUL in the name
        return False


def _is_unicode(path: Path) -> bool:
    """A name in some other encoding cannot be sent to the page."""
    return not any("\ud800" <= letter <= "\udfff" for letter in str(path))


def _replace(path: Path, text: str) -> None:
    """The old file stays whole until the new one is."""
    if not os.access(path, os.W_OK):
        raise PermissionError(0, "it is read-only")
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".saving-")
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
        shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
