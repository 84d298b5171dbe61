"""Firmware that a firmware file describes, loaded into this process behind the gateway.

The host process imports this, so it uses the standard library only.
"""

import ctypes
import struct
from functools import cache
from typing import Any

from bench.errors import BenchError
from bench.simulation.controllers.library import Library, address_of

POINTER = "clutchbench_board_1"
ADDRESSES = struct.Struct("2q")  # the first fields of a `Desk`, which its board follows

_gateway = cache(ctypes.CDLL)


def spellings(function: str) -> list[str]:
    """The symbols that a `void f(void)` may have: in C, and in C++ with any namespaces."""
    scopes = "".join(f"{len(each)}{each}" for each in function.split("::"))
    return [function, f"_ZN{scopes}Ev" if "::" in function else f"_Z{scopes}v"]


class Board(Library):
    """Its state is a `Desk`, which `start` is given filled, in place of a calibration."""

    uses_globals = True

    def __init__(self, path: str, gateway: str, start: str, tick: str, **options: Any) -> None:
        self._gateway, self.start_name, self.tick_name = _gateway(gateway), start, tick
        super().__init__(path, **options)

    def _bind(self) -> None:
        self._start = self._function(self.start_name) if self.start_name else 0
        self._own_tick = self._function(self.tick_name)
        self._tick = address_of(self._gateway.clutchbench_tick)

    def _function(self, name: str) -> int:
        for symbol in spellings(name):
            if found := getattr(self._library, symbol, None):
                return address_of(found)
        raise BenchError(f"has no function void {name}(void)")

    def _power_up(self, desk: Any) -> int:
        memory = desk if isinstance(desk, bytearray) else bytearray(desk)
        self._memory = (ctypes.c_char * len(memory)).from_buffer(memory)
        self._state = ctypes.addressof(self._memory)
        ADDRESSES.pack_into(memory, 0, self._base(), self._own_tick)
        if pointer := getattr(self._library, POINTER, None):  # Without the header, it has none.
            ctypes.c_void_p.from_address(address_of(pointer)).value = self._state + ADDRESSES.size
        if self._start:
            self._call(self.start_name, self._start)
        return self._call(self.tick_name, address_of(self._gateway.clutchbench_boot))

    def _base(self) -> int:
        """Where the library is loaded. Only mappings of variables need it, and so only Linux."""
        found = (ctypes.c_size_t * 4)()  # a Dl_info
        if dladdr := getattr(ctypes.pythonapi, "dladdr", None):
            dladdr(ctypes.c_void_p(self._own_tick), found)
        return int(found[1])

    def desk(self, unused: None) -> bytes:
        return bytes(self._memory)

    def check_fence(self) -> None:
        """The firmware is not given the state, so it has no fence."""
