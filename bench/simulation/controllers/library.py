"""A compiled library that follows clutchbench_controller.h, loaded into this process.

The host process imports this, so it uses the standard library only.
"""

import _ctypes
import ctypes
import os
import weakref
from collections.abc import Mapping
from ctypes import POINTER, c_char_p, c_int32, c_uint32, c_void_p
from typing import Any, Protocol

from bench.errors import BenchError
from bench.simulation.controllers.variables import Use, Variable, Variables

INTERFACE_VERSION = 1
USES_GLOBALS = 1
MAX_FRAMES = 32
FRAME_BYTES = 16
MAX_STATE_BYTES = 2**26
ALIGNMENT = 64
FENCE = b"\xa5" * 4096  # follows the state, and shows a write past its end

Calibration = Mapping[str, int | tuple[int, ...]]


class Code(Protocol):
    """A user's controller of any kind."""

    speaks_frames: bool  # or else signals by name

    def start(self, calibration: Calibration, /) -> None: ...
    def tick(self, inputs: Any, /) -> Any: ...
    def close(self) -> object: ...


class _Description(ctypes.Structure):
    _fields_ = (("interface_version", c_uint32), ("state_size", c_uint32), ("flags", c_uint32))


class _Value(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("numbers", POINTER(c_int32)), ("count", c_uint32))


class Library:
    """Messages leave out the library's name, which the caller adds."""

    speaks_frames = True
    busy: str | None = None  # the function that has been called and has not returned
    built_from: str | None = None  # the controller that this is the checked build of

    def __init__(self, path: str) -> None:
        self._path, self.variables = path, Variables(self._variable)
        try:
            self._library = ctypes.CDLL(path)
        except OSError as error:
            cause = str(error).removeprefix(f"{path}: ")
            raise BenchError(f"cannot be loaded as a shared library: {cause}") from None
        # Unloading lets the next run see a library that was rebuilt meanwhile.
        unload = getattr(_ctypes, "dlclose", None) or _ctypes.FreeLibrary  # type: ignore[attr-defined]
        self.close = weakref.finalize(self, unload, self._library._handle)
        self.close.atexit = False  # another thread may still be inside it
        try:
            self._bind()
        except BenchError:
            self.close()
            raise

    def _bind(self) -> None:
        address = ctypes.cast(self._symbol("clutchbench_controller"), c_void_p).value
        described = _Description.from_address(address or 0)
        if described.interface_version != INTERFACE_VERSION:
            raise BenchError(
                f"was built for interface version {described.interface_version}, but this bench "
                f"has version {INTERFACE_VERSION}; rebuild it with this bench's "
                "clutchbench_controller.h"
            )
        if described.flags & ~USES_GLOBALS:
            raise BenchError(f"clutchbench_controller.flags: {described.flags:#x} has unknown bits")
        if described.state_size > MAX_STATE_BYTES:
            raise BenchError(
                f"clutchbench_controller.state_size: {described.state_size:,} bytes; "
                f"the limit is {MAX_STATE_BYTES:,}"
            )
        self.uses_globals, self._state_size = bool(described.flags), described.state_size
        self._init, self._tick = self._symbol("clutchbench_init"), self._symbol("clutchbench_tick")
        self._init.restype, self._init.argtypes = c_int32, (c_void_p, POINTER(_Value))
        self._tick.restype, self._tick.argtypes = c_int32, (c_void_p, c_void_p, c_uint32, c_void_p)
        self.tick_address = ctypes.cast(self._tick, c_void_p).value or 0
        if name := getattr(self._library, "clutchbench_checked_name", None):
            name.restype = c_char_p
            self.built_from = os.fsdecode(name())

        self._memory = ctypes.create_string_buffer(ALIGNMENT + self._state_size + len(FENCE))
        self.state_address = (ctypes.addressof(self._memory) // ALIGNMENT + 1) * ALIGNMENT
        ctypes.memmove(self.state_address + self._state_size, FENCE, len(FENCE))
        self._sent = ctypes.create_string_buffer(2 * MAX_FRAMES * FRAME_BYTES)

    def _symbol(self, name: str) -> Any:
        try:
            return self._library[name]
        except AttributeError:
            raise BenchError(
                f"has no symbol {name}; define it as clutchbench_controller.h declares it"
            ) from None

    def _variable(self, name: str, use: Use) -> Variable:
        from bench.simulation.controllers import memory_variables as memory

        if self.built_from:
            return memory.field_at(
                self.state_address, memory.checked_layout(self._library), name, use
            )
        return memory.global_of(self._path, self.tick_address, name, use)

    def start(self, calibration: Calibration) -> None:
        """Power-up, or a reset."""
        self._table = (_Value * (len(calibration) + 1))()  # the firmware may keep pointers into it
        for entry, (name, value) in zip(self._table, calibration.items(), strict=False):
            numbers = value if isinstance(value, tuple) else (value,)
            entry.name, entry.count = name.encode(), len(numbers)
            entry.numbers = (c_int32 * len(numbers))(*numbers)
        ctypes.memset(self.state_address, 0, self._state_size)
        self.variables.power_up()
        status = self._call("clutchbench_init", self._init, self._table)
        if status != 0:
            raise BenchError(f"clutchbench_init returned {status}")

    def tick(self, received: bytes) -> tuple[int, bytes]:
        """Frames as the header lays them out. Gives what the function returned, and its frames."""
        count = len(received) // FRAME_BYTES
        sent = self._call("clutchbench_tick", self._tick, received, count, self._sent)
        self.check_reply(sent)
        return sent, self._sent[: max(sent, 0) * FRAME_BYTES]  # type: ignore[return-value]

    def check_reply(self, count: int) -> None:
        """A checked build says which check failed, and where."""
        if count < 0 and self.built_from:
            failure = self._library.clutchbench_checked_failure
            failure.restype, failure.argtypes = c_char_p, (c_void_p,)
            raise BenchError(os.fsdecode(failure(self.state_address)))

    def _call(self, name: str, function: Any, *arguments: object) -> int:
        self.busy = name
        result = int(function(self.state_address, *arguments))
        self.busy = None
        self.check_fence()
        return result

    def check_fence(self) -> None:
        if ctypes.string_at(self.state_address + self._state_size, len(FENCE)) != FENCE:
            raise BenchError(
                f"wrote past the {self._state_size:,} bytes of clutchbench_controller.state_size"
            )
