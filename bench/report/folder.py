"""A result folder: one command holds it at a time, and replaces its results whole or not at all.

While a command works, its files are drafts in a hidden folder. They take the place of the earlier
results only when the command has succeeded, or when it calls `publish`.
"""

import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from bench.errors import InputError
from bench.io.files.documents import finite
from bench.report.earlier import earlier_files
from bench.report.lock import locked

DEFAULT_PARENT = Path("results")
NEW_FOLDER = DEFAULT_PARENT / "*"  # As `out`, this very object asks for a new numbered folder.
SUMMARY, REPORT = "summary.json", "report.html"


class _Claim(NamedTuple):
    folder: Path
    files: tuple[str, ...]
    hidden: Path  # holds the drafts in "new", and for a moment the earlier results in "old"


_claims: dict[Path, _Claim] = {}  # by the path of each file that is still to be published


@contextmanager
def claim_folder(
    out: Path | None, name: str, files: Iterable[str], overwrite: bool
) -> Iterator[Path]:
    """The folder that `files` will go to: `out`, or a new numbered one for `name`.

    Do the work inside, so that a refusal costs nothing, and write each file with `write_whole` or
    to its `draft`. An exception leaves the folder as it was.
    """
    files = tuple(files)
    with hold_folder(out, name, _leading(files)) as folder:
        if not overwrite:
            refuse_taken(folder, files)
        with replacing(folder, files):
            yield folder


def claim_out(
    out: str | Path | None, name: str, files: Iterable[str], overwrite: bool
) -> AbstractContextManager[Path | None]:
    """As `claim_folder`, for a public function: it gives None if there is no `out`."""
    if out is None:
        return nullcontext()
    return claim_folder(None if out is NEW_FOLDER else Path(out), name, files, overwrite)


@contextmanager
def hold_folder(
    out: Path | None, name: str, file: str = SUMMARY, rival: str = "command"
) -> Iterator[Path]:
    """Keeps out every other command that would write `file`. Folders made in vain are removed."""
    where = out or DEFAULT_PARENT
    with ExitStack() as stack:
        try:
            made = list(takewhile(lambda path: not path.exists(), [where, *where.parents]))
            stack.callback(_remove_empty, made)
            where.mkdir(parents=True, exist_ok=True)
            folder = out or _new_folder(name)
            if out is None:
                made.insert(0, folder)
            stack.enter_context(locked(folder / f".{file}.lock"))
        except BlockingIOError:
            raise InputError(
                f"{where}: is in use, as another {rival} is running there; "
                "wait for it to end, or choose another --out"
            ) from None
        except OSError as error:
            raise InputError(f"{where}: cannot be the output folder: {error.strerror}") from None
        yield folder


def _taken(folder: Path, files: tuple[str, ...]) -> list[Path]:
    """What would be replaced. A new summary replaces all that the old one stood for."""
    paths = [folder / file for file in files]
    if SUMMARY in files:
        paths += earlier_files(folder)
    return [path for path in dict.fromkeys(paths) if path.exists()]


def refuse_taken(folder: Path, files: tuple[str, ...]) -> None:
    if taken := dict.fromkeys(path.relative_to(folder).parts[0] for path in _taken(folder, files)):
        raise InputError(
            f"{folder}: already holds {', '.join(taken)}; "
            "choose another --out, or add --overwrite to replace them"
        )


@contextmanager
def replacing(folder: Path, files: tuple[str, ...]) -> Iterator[None]:
    """What is written inside replaces the earlier results in a folder that this command holds."""
    claim = _Claim(folder, files, folder / f".{_leading(files)}.draft")
    shutil.rmtree(claim.hidden, ignore_errors=True)  # A command that was killed leaves one.
    _claims.update({folder / file: claim for file in files})
    try:
        yield
        publish(folder / files[0])
    finally:
        _release(claim)


def draft(path: Path) -> Path:
    """Where to write the file that is to become `path`. Unless it is claimed, that is `path`."""
    if claim := _claim_on(path):
        path = claim.hidden / "new" / path.relative_to(claim.folder)
        path.parent.mkdir(parents=True, exist_ok=True)
    return path


def publish(path: Path) -> None:
    """Replace the earlier results now, if `path` is claimed. Later files are written in place.

    Work whose data must be seen as it comes, and must outlive a kill, calls this as it starts.
    """
    if (claim := _claim_on(path)) is None:
        return
    folder, new, old = claim.folder, claim.hidden / "new", claim.hidden / "old"
    leaving = [each for each in _taken(folder, claim.files) if each.is_file()]
    coming = [each for each in new.rglob("*") if each.is_file()]
    # The summary leaves first and comes last, so even a kill puts none beside another's files.
    leaving.sort(key=lambda each: each != folder / SUMMARY)
    coming.sort(key=lambda each: each == new / SUMMARY)
    moves = [(each, old / each.relative_to(folder)) for each in leaving]
    _move_all(moves + [(each, folder / each.relative_to(new)) for each in coming])
    _release(claim)
    for each in leaving:
        _remove_empty(takewhile(lambda parent: parent != folder, each.parents))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Makes every move, or takes back those that it has made."""
    with ExitStack() as undo:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()


def _leading(files: tuple[str, ...]) -> str:
    """The file after which a claim's lock and drafts are named."""
    return SUMMARY if SUMMARY in files else Path(min(files)).name


def _claim_on(path: Path) -> _Claim | None:
    return next(filter(None, map(_claims.get, [path, *path.parents])), None)


def _release(claim: _Claim) -> None:
    for file in claim.files:
        _claims.pop(claim.folder / file, None)
    shutil.rmtree(claim.hidden, ignore_errors=True)


def _remove_empty(folders: Iterable[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _new_folder(name: str) -> Path:
    name = re.sub(r"[^\w-]+", "-", name)[:60].strip("-") or "run"
    numbers = count(1)
    while True:
        folder = DEFAULT_PARENT / f"{name}-{next(numbers):03}"
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            return folder


def write_whole(path: Path, content: str | bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    path = draft(path)
    part = path.with_name(f".{path.name}.part")
    try:
        if isinstance(content, bytes):
            part.write_bytes(content)
        else:
            part.write_text(content, encoding="utf-8", errors="replace")
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    write_whole(folder / SUMMARY, strict_json(summary) + "\n")


def strict_json(value: Any) -> str:
    return json.dumps(finite(value), indent=2, allow_nan=False)
