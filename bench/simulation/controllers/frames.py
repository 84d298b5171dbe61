"""A library's side of the port: frames in, frames out."""

import struct

from bench.errors import BenchError
from bench.simulation.controllers.library import MAX_FRAMES, Calibration, Code
from bench.simulation.loop.controller_port import FRAME_BYTES, SENDS
from firmware_model.protocol.messages import FRAME_IDS, NAMES, SENDERS
from plant.kernel import Ints

FRAME = struct.Struct("<IIq")  # id, length, data
SLOT_OF_ID = {frame_id: slot for slot, frame_id in enumerate(FRAME_IDS)}

Frames = list[tuple[int, int]]  # slot and payload


class RawFrames:
    def __init__(self, library: Code, slots: int) -> None:
        self._library, self._slots = library, slots

    def start(self, calibration: Calibration) -> None:
        self._library.start(calibration)

    def tick(self, received: Ints) -> Frames:
        return self.frames(*self._library.tick(received.tobytes()))

    def frames(self, count: int, sent: bytes) -> Frames:
        return frames_of(count, sent, self._slots)


def frames_of(count: int, sent: bytes, slots: int) -> Frames:
    """What `clutchbench_tick` returned and wrote, held to the interface.

    `slots` has a bit for each message that the run carries. Any other frame reaches nobody.
    """
    if count < 0:
        raise BenchError(f"clutchbench_tick returned the error {count}")
    if count > MAX_FRAMES:
        raise BenchError(f"clutchbench_tick returned {count} frames; the limit is {MAX_FRAMES}")
    frames = []
    for frame_id, length, payload in FRAME.iter_unpack(sent[: count * FRAME.size]):
        if (slot := SLOT_OF_ID.get(frame_id)) is None or not slots >> slot & 1:
            continue
        what = f"clutchbench_tick sent {NAMES[slot]} (id {frame_id:#x})"
        if not SENDS >> slot & 1:
            raise BenchError(f"{what}, which is the {SENDERS[slot].lower()}'s to send")
        if length != FRAME_BYTES:
            raise BenchError(f"{what} with length {length}, not {FRAME_BYTES}")
        frames.append((slot, payload))
    return frames
