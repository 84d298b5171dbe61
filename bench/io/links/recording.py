"""Frames to a candump, ASC or BLF file."""

import time
from pathlib import Path
from typing import Any

from bench.io.links.link import Frame

SUFFIXES = {"candump": ".log", "asc": ".asc", "blf": ".blf"}
BLF_BLOCK_BYTES = 8192  # about 170 frames


class FrameLog:
    """The file's suffix gives its format. Times count from the moment at which it was opened."""

    def __init__(self, path: Path) -> None:
        import can

        is_blf = path.suffix == SUFFIXES["blf"]
        options: dict[str, Any] = {"max_container_size": BLF_BLOCK_BYTES} if is_blf else {}
        self._writer, self._message = can.Logger(path, **options), can.Message
        self._origin_s = float(int(time.time()))
        self._last_s = 0.0

    def write(self, time_s: float, frame: Frame, received: bool = True, channel: int = 0) -> None:
        """`time_s` is when it was sent or read. The formats need times that never go back."""
        self._last_s = max(time_s - frame.age_s, self._last_s)
        message = self._message(
            timestamp=self._origin_s + self._last_s,
            arbitration_id=frame.id,
            is_extended_id=frame.extended,
            data=frame.data,
            is_fd=frame.fd,
            is_rx=received,
            channel=channel,
        )
        self._writer.on_message_received(message)

    def flush(self) -> None:
        """BLF is written in compressed blocks, and keeps back the one that is not yet full."""
        self._writer.file.flush()  # type: ignore[attr-defined]

    def close(self) -> None:
        self._writer.stop()
