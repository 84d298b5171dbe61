"""The side of the port for firmware with its own DBC: the gateway as C, and its table for a run."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

from bench.compiler.cache import cached_library
from bench.errors import BenchError
from bench.simulation.controllers.firmware_file import Firmware
from bench.simulation.controllers.frames import Frames, RawFrames
from bench.simulation.loop.compiling import FLAGS, inlining, translated
from bench.simulation.mapping import desk as d
from bench.simulation.mapping.channels import Channel
from bench.simulation.mapping.desk import Desk, Ending
from bench.simulation.mapping.ids import EXTENDED
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol.messages import CLUTCH_COMMAND
from plant.records import allocate

EXPORTS = """
int32_t clutchbench_boot(Desk *desk) { return boot(desk); }
int32_t clutchbench_tick(Desk *desk, void *received, uint32_t count, void *sent)
{
    return tick_desk(desk, received, count, sent);
}
"""
LONG_AGO = -(2**40)


def _gateway_in_c() -> str:
    from bench.compiler.program import Program

    program = Program()
    program.add(d.boot)
    program.add(d.tick_desk)
    source = program.source(inlining)
    for name, text in program.support().items():
        source = source.replace(f'#include "{name}"', text)
    return program.header() + source + EXPORTS


@cache
def gateway_library() -> Path:
    text = translated("the gateway", _gateway_in_c)
    return cached_library("the gateway", {"gateway.c": text}, FLAGS)


class Mapped(RawFrames):
    """`board` is a `Board`, or its stand-in."""

    def __init__(self, board: Any, firmware: Firmware, simulation: Simulation) -> None:
        super().__init__(board, simulation.world.bus.slots)
        self._board, self._table, self._is_reset = board, firmware.table, False
        self._memory, desk = allocate(Desk)
        table, period_ms = self._table, simulation.scenario.period_ms
        desk.gateway = table.first
        slowest_ms = max(*simulation.scenario.cycles_ms.values(), period_ms)
        table.connect(desk.gateway, simulation, max(d.SILENCE_S, 5 * slowest_ms / 1000))
        desk.period_us = 1000 * period_ms
        desk.period_steps = int(simulation.world.bus.periods[CLUTCH_COMMAND])
        desk.target, desk.odd_id, desk.waits = table.channels.index(table.unit.target), -1, True
        places = {channel.codec: channel.place for channel in table.channels}
        for route, codec in zip(desk.routes, table.codecs, strict=False):
            route.place, route.cycle_us = places.get(codec, 0), 1000 * codec.cycle_ms
        self._desk = desk

    def start(self, calibration: object) -> None:
        """After a reset the scenario goes on, and the firmware hears only what comes next."""
        if self._is_reset:
            self._desk.waits, self._desk.gateway.came[:] = False, LONG_AGO
        self._is_reset = True
        if self._board.start(bytearray(self._memory.data)) < 0:
            raise BenchError(self._ending())

    def frames(self, count: int, sent: bytes) -> Frames:
        if count < 0:
            raise BenchError(self._ending())
        return super().frames(count, sent)

    def _ending(self) -> str:
        memory, desk = allocate(Desk)
        ctypes.memmove(memory.ctypes.data, self._board.desk(None), memory.nbytes)
        table, gateway, odd_id = self._table, desk.gateway, _id_text(desk.odd_id)

        def hint(channel: Channel) -> str:
            why = table.flaw(gateway, channel)
            if why is None and channel.place:
                why = "it is not a number, or not in its table"
            elif why is None and desk.odd_id >= 0:
                why = f"it sends the id {odd_id}, and the DBC has {_id_text(channel.codec.id)}"
            return f" ({why})" if why else ""

        match desk.ending:
            case Ending.NOT_BOOTED:
                said = table.unready(gateway, desk.board.micros / 1e6, hint)
                return f"has not booted within {d.BOOT_S:g} s of simulated time: {said}"
            case Ending.SILENT:
                target = table.unit.target
                return f"has given no valid {target} for {gateway.patience_s:g} s{hint(target)}"
            case Ending.FLOODED:
                return f"wrote more than {d.QUEUE} frames in one tick"
            case Ending.BAD_LENGTH:
                return f"wrote the id {odd_id} with length {desk.odd_number}; it must be 0 to 64"
            case Ending.TWO_SOURCES:
                first = desk.routes[desk.odd_number].source - 1
                return (
                    f"{table.codecs[desk.odd_number].name} comes from the addresses {first:#04x} "
                    f"and {desk.odd_id & 0xFF:#04x}; give its source_address"
                )
        return table.failure(gateway)


def _id_text(can_id: int) -> str:
    return f"{can_id & ~EXTENDED:#x}" + (" with bit 31 set" if can_id & EXTENDED else "")
