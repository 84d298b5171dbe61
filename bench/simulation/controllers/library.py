"""A compiled library that follows clutchbench_controller.h, loaded into this process.

The host process imports this, so it uses the standard library only.
"""

import _ctypes
import ctypes
import os
import weakref
from collections.abc import Callable, Mapping
from ctypes import POINTER, c_char_p, c_int32, c_uint32, c_void_p
from typing import Any, Protocol

from bench.errors import BenchError
from bench.simulation.controllers.variables import Finder, Variables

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

    def start(self, calibration: Calibration, /) -> object: ...
    def tick(self, inputs: Any, /) -> Any: ...
    def close(self) -> object: ...


class _Description(ctypes.Structure):
    _fields_ = (("interface_version", c_uint32), ("state_size", c_uint32), ("flags", c_uint32))


class _Value(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("numbers", POINTER(c_int32)), ("count", c_uint32))


_Tick = ctypes.CFUNCTYPE(c_int32, c_void_p, c_void_p, c_uint32, c_void_p)


def address_of(symbol: Any) -> int:
    return ctypes.cast(symbol, c_void_p).value or 0


class Library:
    """`load` and `guard` are those of `containing`, where the library is not alone in its process.

    Messages leave out the library's name, which the caller adds."""

    speaks_frames = True
    tick_name = "clutchbench_tick"
    busy: str | None = None  # the function that has been called and has not returned
    built_from: str | None = None  # the controller that this is the checked build of
    # The loop calls the first with the second. A reset may change them.
    tick_address = state_address = 0

    def __init__(
        self, path: str, load: Callable[[str], ctypes.CDLL] = ctypes.CDLL, guard: Any = None
    ) -> None:
        self.path, self._load, self.guard, self._has_started = path, load, guard, False
        self._sent = ctypes.create_string_buffer(2 * MAX_FRAMES * FRAME_BYTES)
        self.variables = Variables()
        self._open()
        if not self.uses_globals:  # Its crash is left to whoever supervises this process.
            self.guard = None

    def _open(self) -> None:
        try:
            self._library = self._load(self.path)
        except OSError as error:
            cause = str(error).removeprefix(f"{self.path}: ")
            raise BenchError(f"cannot be loaded as a shared library: {cause}") from None
        # Unloading gives the next run first values, and lets it see a library that was rebuilt.
        unload = getattr(_ctypes, "dlclose", None) or _ctypes.FreeLibrary  # type: ignore[attr-defined]
        self._unload = weakref.finalize(self, unload, self._library._handle)
        self._unload.atexit = False  # another thread may still be inside it
        try:
            self._bind()
        except BenchError:
            self.close()
            raise

    def close(self) -> None:
        self._unload()

    def _bind(self) -> None:
        address = self._symbol("clutchbench_controller")
        described = _Description.from_address(address)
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
        self._own_tick = self._tick
        if name := getattr(self._library, "clutchbench_checked_name", None):
            name.restype = c_char_p
            self.built_from = os.fsdecode(name())

        self._memory: Any = ctypes.create_string_buffer(ALIGNMENT + self._state_size + len(FENCE))
        self._state = (ctypes.addressof(self._memory) // ALIGNMENT + 1) * ALIGNMENT
        ctypes.memmove(self._state + self._state_size, FENCE, len(FENCE))

    def _symbol(self, name: str) -> int:
        try:
            return address_of(self._library[name])
        except AttributeError:
            raise BenchError(
                f"has no symbol {name}; define it as clutchbench_controller.h declares it"
            ) from None

    def _finder(self) -> Finder:
        from bench.simulation.controllers.memory_variables import Fields, Globals, checked_layout

        if self.built_from:
            return Fields(self._state, checked_layout(self._library))
        status = os.stat(self.path)
        return Globals(self.path, (status.st_mtime_ns, status.st_size), self._own_tick)

    def start(self, calibration: Calibration) -> int:
        """Power-up, or a reset, which loads the library again for its globals' first values."""
        if self._has_started:
            self.close()
            self._open()
        self._has_started = True
        if self.variables.wanted.table:
            self.variables.find = self._finder()
        self.variables.power_up()
        status = self._power_up(calibration)
        self.tick_address, self.state_address = self._guarded(self._tick)
        return status

    def _power_up(self, calibration: Calibration) -> int:
        self._table = (_Value * (len(calibration) + 1))()  # the firmware may keep pointers into it
        for entry, (name, value) in zip(self._table, calibration.items(), strict=False):
            numbers = value if isinstance(value, tuple) else (value,)
            entry.name, entry.count = name.encode(), len(numbers)
            entry.numbers = (c_int32 * len(numbers))(*numbers)
        status = self._call("clutchbench_init", self._init, self._table)
        if status != 0:
            raise BenchError(f"clutchbench_init returned {status}")
        return status

    def tick(self, received: bytes) -> tuple[int, bytes]:
        """Frames as the header lays them out. Gives what the function returned, and its frames."""
        count = len(received) // FRAME_BYTES
        sent = self._call(self.tick_name, self._tick, received, count, self._sent)
        self.check_reply(sent)
        return sent, self._sent[: max(sent, 0) * FRAME_BYTES]  # type: ignore[return-value]

    def check_reply(self, count: int) -> None:
        """A checked build says which check failed, and where."""
        if self.guard is not None:
            self.guard.check(self.tick_name, is_tick=True)
        if count < 0 and self.built_from:
            failure = self._library.clutchbench_checked_failure
            failure.restype, failure.argtypes = c_char_p, (c_void_p,)
            raise BenchError(os.fsdecode(failure(self._state)))

    def _guarded(self, function: int) -> tuple[int, int]:
        own = function, self._state
        return own if self.guard is None else self.guard.around(*own)

    def _call(
        self, name: str, function: int, first: Any = None, count: int = 0, second: Any = None
    ) -> int:
        """A function that takes fewer arguments than `clutchbench_tick` ignores the rest."""
        function, state = self._guarded(function)
        self.busy = name
        result = int(_Tick(function)(state, first, count, second))
        self.busy = None
        if self.guard is not None:
            self.guard.check(name, is_tick=name == self.tick_name)
        self.check_fence()
        return result

    def check_fence(self) -> None:
        if ctypes.string_at(self._state + self._state_size, len(FENCE)) != FENCE:
            raise BenchError(
                f"wrote past the {self._state_size:,} bytes of clutchbench_controller.state_size"
            )
