"""A result folder: claiming one without losing what is there, and writing into it."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.documents import finite

DEFAULT_PARENT = Path("results")
SUMMARY, REPORT = "summary.json", "report.html"


@contextmanager
def claim_folder(
    out: Path | None, name: str, files: Iterable[str], overwrite: bool
) -> Iterator[Path]:
    """The folder that `files` will go to: `out`, or a new numbered one for `name`.

    Do the work inside, so that a refusal costs nothing. Folders made in vain are removed.
    """
    where = out or DEFAULT_PARENT
    try:
        taken = [file for file in files if out and (out / file).exists()]
        if taken and not overwrite:
            raise InputError(
                f"{out}: already holds {', '.join(taken)}; "
                "choose another --out, or add --overwrite to replace them"
            )
        made = list(takewhile(lambda path: not path.exists(), [where, *where.parents]))
        where.mkdir(parents=True, exist_ok=True)
        folder = out or _new_folder(name)
    except OSError as error:
        raise InputError(f"{where}: cannot be the output folder: {error.strerror}") from None
    try:
        yield folder
    finally:
        with suppress(OSError):  # only an empty folder can go
            for path in made if out else [folder, *made]:
                path.rmdir()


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
    draft = path.with_name(f".{path.name}.part")
    try:
        if isinstance(content, bytes):
            draft.write_bytes(content)
        else:
            draft.write_text(content, encoding="utf-8", errors="replace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    write_whole(folder / SUMMARY, strict_json(summary) + "\n")


def strict_json(value: Any) -> str:
    return json.dumps(finite(value), indent=2, allow_nan=False)
