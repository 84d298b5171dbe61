"""A lock between processes, which the system frees if its holder dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":

    @contextmanager
    def locked(path: Path) -> Iterator[None]:
        """Windows removes a temporary file as soon as no process has it open."""
        try:
            descriptor = os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            with suppress(PermissionError):  # Only a file that a power cut left can be removed.
                path.unlink()
            raise BlockingIOError from None
        try:
            yield
        finally:
            os.close(descriptor)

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
