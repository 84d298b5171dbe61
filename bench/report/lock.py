"""A lock between processes, which the system frees if its holder dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Windows lets nobody remove a file that is open, so one that can be removed is stale."""
        try:
            path.unlink(missing_ok=True)
        except PermissionError:
            raise BlockingIOError from None
        try:
            file = path.open("xb")
        except FileExistsError:
            raise BlockingIOError from None
        try:
            yield
        finally:
            file.close()
            with suppress(OSError):
                path.unlink()

else:
    import fcntl

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Raises `BlockingIOError` if another process or thread holds it. No file is left."""
        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass  # This file system has no locks.
            if os.fstat(file.fileno()).st_nlink == 0:  # Its holder was just removing it.
                raise BlockingIOError
            try:
                yield
            finally:
                with suppress(OSError):
                    path.unlink()
