"""A message on a pipe: its length in four bytes, then that many bytes."""

from typing import IO


def write(stream: IO[bytes], body: bytes) -> None:
    stream.write(len(body).to_bytes(4, "little") + body)
    stream.flush()


def read(stream: IO[bytes]) -> bytes | None:
    """None once the other end has gone."""
    try:
        length = int.from_bytes(stream.read(4), "little")
        body = stream.read(length)
    except (ValueError, OSError):
        return None
    return body if len(body) == length > 0 else None
