"""The frames that the simulated bus delivered, on their way to remote nodes and to a log."""

from collections.abc import Callable

from bench.hil.wire.session import data_of
from bench.io.links.link import Frame
from bench.io.links.recording import FrameLog
from firmware_model.protocol.messages import FRAME_IDS
from plant.kernel import Ints

IDS = FRAME_IDS


class Delivered:
    """A simulation's `on_frames`: collects rows of step, slot and payload until they are taken."""

    def __init__(self) -> None:
        self._rows: list[list[int]] = []
        self.also: Callable[[list[list[int]]], None] | None = None

    def __call__(self, batch: Ints) -> None:
        rows = batch.tolist()
        self._rows += rows
        if self.also is not None:
            self.also(rows)

    def take(self) -> list[list[int]]:
        rows, self._rows = self._rows, []
        return rows


def log_rows(log: FrameLog, step_s: float, rows: list[list[int]]) -> None:
    for step, slot, payload in rows:
        log.write(step * step_s, Frame(IDS[slot], data_of(payload)))
