"""A library's side of the port: frames in, frames out."""

import struct

from bench.errors import BenchError
from bench.simulation.controllers.library import MAX_FRAMES, Calibration, Code
from bench.simulation.loop.bus import Ints
from bench.simulation.loop.controller_port import SENDS
from firmware_model.protocol.messages import MESSAGES

FRAME = struct.Struct("<IIq")  # id, length, data
SLOT_OF_ID = {message.frame_id: slot for slot, message in enumerate(MESSAGES)}

Frames = list[tuple[int, int]]  # slot and payload


class RawFrames:
    def __init__(self, library: Code) -> None:
        self._library = library

    def start(self, calibration: Calibration) -> None:
        self._library.start(calibration)

    def tick(self, received: Ints) -> Frames:
        return frames_of(*self._library.tick(received.tobytes()))


def frames_of(count: int, sent: bytes) -> Frames:
    """What `clutchbench_tick` returned and wrote, held to the interface."""
    if count < 0:
        raise BenchError(f"clutchbench_tick returned the error {count}")
    if count > MAX_FRAMES:
        raise BenchError(f"clutchbench_tick returned {count} frames; the limit is {MAX_FRAMES}")
    frames = []
    for frame_id, length, payload in FRAME.iter_unpack(sent[: count * FRAME.size]):
        if (slot := SLOT_OF_ID.get(frame_id)) is None:
            continue
        message = MESSAGES[slot]
        what = f"clutchbench_tick sent {message.name} (id {frame_id:#x})"
        if not SENDS >> slot & 1:
            raise BenchError(f"{what}, which is the {message.senders[0].lower()}'s to send")
        if length != message.length:
            raise BenchError(f"{what} with length {length}, not {message.length}")
        frames.append((slot, payload))
    return frames
