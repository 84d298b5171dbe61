"""A CANopen node's objects, read and written by the `canopen` package through the bench's port."""

import contextlib
import math
import struct
from collections.abc import Iterator
from typing import Any

from canopen import ObjectDictionary, SdoAbortedError, SdoCommunicationError
from canopen.sdo import SdoClient

from bench.hil.rig.drives.actuator import Dialogue, Tripped
from bench.hil.rig.drives.eds import Entry
from bench.hil.wire.switchboard import MAIN
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Order

TO_NODE, FROM_NODE = 0x600, 0x580
WRONG_LENGTH = (0x06070010, 0x06070012, 0x06070013)  # abort codes
LEAST_BITS = 1 << 29  # a whole number from here up is a REAL32 that is given as its bits


class Refused(Tripped):
    """The drive lacks the object, or does not take the value."""


class WrongLength(Refused):
    """The object has another size."""


class Unanswered(Tripped):
    """The drive may be off, or still booting."""


def name_of(index: int, subindex: int = 0) -> str:
    return f"0x{index:04X}:{subindex}" if subindex else f"0x{index:04X}"


def misfit(value: float, entry: Entry) -> str | None:
    """Says why an object of a known type cannot hold the value."""
    if entry.is_real:
        return None
    if isinstance(value, float):
        return f"holds a whole number, so {value} must have no decimal point"
    fits = -(1 << 8 * entry.size - 1) <= value < 1 << 8 * entry.size
    return None if fits else f"is too small to hold {value}"


def _real(bits: int) -> float:
    return float(struct.unpack("<f", bits.to_bytes(4, "little"))[0])


def _may_be_real(data: bytes) -> bool:
    """Read as a REAL32, an everyday whole number is NaN or smaller than 1e-30."""
    if len(data) != 4:
        return False
    return not any(data) or abs(_real(int.from_bytes(data, "little"))) > 1e-30


class Sdo(SdoClient):  # type: ignore[misc,unused-ignore]
    """It has no thread and no clock of its own, so the watch goes on while it waits."""

    MAX_RETRIES = 2

    def __init__(self, node_id: int, talk: Dialogue, patience_s: float) -> None:
        super().__init__(TO_NODE + node_id, FROM_NODE + node_id, ObjectDictionary())
        self._node_id, self._talk, self._patience_s = node_id, talk, patience_s
        self._object = b""
        talk.board.listeners[MAIN].insert(0, self._hear)

    def read(self, index: int, subindex: int = 0, default: int | None = None) -> int:
        """`default` stands for an object that the drive does not let us read."""
        try:
            return int.from_bytes(self._bytes(index, subindex), "little")
        except Refused:
            if default is None:
                raise
            return default

    def get(self, index: int, entry: Entry) -> float:
        bits = self.read(index)
        return _real(bits) if entry.is_real else bits

    def put(self, index: int, subindex: int, value: float, entry: Entry) -> None:
        """Write an object of any type. If the EDS does not give the type, a value with a decimal
        point is a REAL32. If nothing gives the size, each is tried until the drive takes one."""
        try:
            held = self._bytes(index, subindex)
        except Refused:  # it may be write-only
            held = b""
        is_real = entry.is_real
        if isinstance(value, float) and not entry.size:
            is_real = not held or _may_be_real(held)
        if is_real and (isinstance(value, float) or abs(value) < LEAST_BITS):
            self._write_real(index, subindex, value)
            return
        *others, last = [size] if (size := len(held) or entry.size) else [4, 2, 1]
        for size in others:
            with contextlib.suppress(WrongLength):
                self.write(index, subindex, value, size)
                return
        self.write(index, subindex, value, last)

    def _write_real(self, index: int, subindex: int, value: float) -> None:
        """A drive may keep it in units of its own, and so round it."""
        bits = int.from_bytes(struct.pack("<f", value), "little")
        self.write(index, subindex, bits, 4, bits=0)
        back = _real(self.read(index, subindex, bits) & 0xFFFFFFFF)
        if not math.isclose(back, value, rel_tol=0.01):
            raise self._not_kept(index, subindex, f"{value:g}", f"{back:g}")

    def write(self, index: int, subindex: int, value: float, size: int, bits: int = -1) -> None:
        """Write a whole number. Then read it back if the drive allows, and compare `bits` of it."""
        if why := misfit(value, Entry(size)):
            raise Refused(f"object {name_of(index, subindex)} {why}")
        value = int(value) & (1 << 8 * size) - 1
        with (
            self._transfer(f"{value:#x} for object", index, subindex),
            self.open(index, subindex, "wb", buffering=0, size=size) as stream,
        ):
            stream.write(value.to_bytes(size, "little"))
        back = self.read(index, subindex, value) & (1 << 8 * size) - 1
        if (back ^ value) & bits:
            raise self._not_kept(index, subindex, f"{value:#x}", f"{back:#x}")

    def _not_kept(self, index: int, subindex: int, value: str, back: str) -> Refused:
        name = name_of(index, subindex)
        return Refused(
            f"node {self._node_id} took {value} for object {name}, but reads {back} back"
        )

    def send_request(self, request: bytes) -> None:
        self._talk.send([Order(Frame(self.rx_cobid, bytes(request)))])

    def read_response(self) -> Any:
        if not self._talk.board.wait(lambda now: not self.responses.empty(), self._patience_s):
            raise SdoCommunicationError("no answer")
        return super().read_response()

    def _hear(self, frame: Frame, now: float) -> bool:
        """A late answer about another object is not this one's."""
        is_answer = (frame.id, frame.extended, len(frame.data)) == (self.tx_cobid, False, 8)
        if is_answer and (frame.data[0] < 0x40 or frame.data[1:4] == self._object):
            self.on_response(frame.id, frame.data, now)
        return False

    def _bytes(self, index: int, subindex: int) -> bytes:
        with self._transfer("a read of object", index, subindex):
            return bytes(self.upload(index, subindex))

    @contextlib.contextmanager
    def _transfer(self, what: str, index: int, subindex: int) -> Iterator[None]:
        self._object = index.to_bytes(2, "little") + bytes([subindex])
        what = f"{what} {name_of(index, subindex)}"
        try:
            yield
        except SdoAbortedError as error:
            kind = WrongLength if error.code in WRONG_LENGTH else Refused
            raise kind(f"node {self._node_id} refused {what}: {error}") from None
        except SdoCommunicationError as error:
            raise Unanswered(f"node {self._node_id} was sent {what}: {error}") from None
