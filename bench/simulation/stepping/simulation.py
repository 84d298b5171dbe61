"""A run in progress, with any of its three nodes local."""

import ctypes
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

import numpy as np

from bench.errors import BenchError, InputError
from bench.io.files.bundled import example_for
from bench.scenario.catalogue.signals import CARRIERS, FAULT_WORDS, STATE_WORDS
from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.scenario.definition.model import Scenario
from bench.scenario.engagements import worst_figures
from bench.scenario.run_data import Event, Summary
from bench.simulation.loop.compiling import compiled_advance
from bench.simulation.loop.named_signals import send_answer
from bench.simulation.loop.world import World
from bench.simulation.stepping import figures
from bench.simulation.stepping.engagements import (
    EngagementReader,
    handover_figures,
    watch_dual_clutch,
)
from bench.simulation.stepping.set_up import set_up_world
from firmware_model.protocol.messages import FIRST_WRITE
from plant.kernel import Floats, Ints
from plant.model import Model, hold
from plant.records import allocate, place_of

NODES = ("vehicle", "controller", "actuator")
FRAME_BUFFER = 4096
CHUNK_STEPS = 100_000  # between chances for Python to see Ctrl-C
_CARRIED = {key: MESSAGE_KEYS.index(key) for key in CARRIERS.values()}
_STATUS_ELEMENTS = {
    "controller": dict(enumerate(STATE_WORDS)),
    "guard": dict(enumerate(FAULT_WORDS)),
}


class Simulation:
    """Frames are (slot, payload) pairs: the payload is the eight bytes as a little-endian signed
    integer. To stand in for a node that is not local: after each step, read `delivered()`, and
    `post()` what the node sends in reply. To be that node: `post()` what was delivered, take a
    step, and pass on `sent()`.

    `on_frames` gets batches of delivered frames, as rows of tick, slot and payload. `slave_mm`
    starts the clutch where a real actuator stands. `first_row` is the state at time 0.
    """

    def __init__(
        self,
        scenario: Scenario,
        local: Collection[str] = NODES,
        *,
        on_frames: Callable[[Ints], None] | None = None,
        slave_mm: float | None = None,
    ) -> None:
        self.scenario, self.signals = scenario, scenario.signals
        self.error: str | None = None
        self.own_parts: list[Any] = []  # each a `RunningPart`
        self._memory, world = allocate(World)
        self.world, self.model = world, world.vehicle.model
        self._points, self.parts = set_up_world(world, scenario, local)
        if slave_mm is not None:
            world.start.slave_mm, world.start.follows_pedal = slave_mm, False
        self._on_frames, self._is_remote = on_frames, "controller" not in local
        world.frame_room = FRAME_BUFFER if on_frames else 0
        self._frames = np.zeros((world.frame_room, 3), dtype=np.int64)
        self._addresses = [each.ctypes.data for each in (self._memory, self._points, self._frames)]
        self._inbox, self._outbox = world.bus.inbox, world.bus.outbox
        self._log, self._chain = self.model.parts.shared.events, self.model.parts.shared.chain
        self._exchange = world.vehicle.exchange
        self._changes: list[list[float]] = []  # time, element, mode
        self._scratch = np.zeros((1, len(self.signals)))
        self._advance(self._scratch, 0)
        self._check_start()
        self.first_row = self._scratch[0].copy()
        self._ledger_at_start = figures.ledger_j(self.parts, self._chain)
        self._engagements = EngagementReader(world, scenario)
        if scenario.listed_parts and self.model.counts.body:
            watch_dual_clutch(world.handovers, self.parts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of a user's controller and parts. The run's figures can still be read."""
        for part in self.own_parts:
            part.close()

    def take_time_zero(self) -> None:
        """Call once all of the user's code has started, which gives watched variables values."""
        self.world.own_parts.count = len(self.own_parts)
        self._advance(self._scratch, 0)
        self.first_row = self._scratch[0].copy()
        self._finish_parts()

    def _finish_parts(self) -> None:
        try:
            for part in self.own_parts:
                part.finish_step()
            self.world.own_parts.waiting = False
        except BenchError as error:
            self.error = self.error or str(error)

    @property
    def tick(self) -> int:
        return self.world.tick

    def advance(self, steps: int, rows: Floats | None = None) -> int:
        """Take `steps` steps, each filling a row if `rows` is given. Returns how many were taken:
        fewer only if the run has broken off, and then `error` says why."""
        if rows is not None and not (rows.flags.carray and rows.dtype == np.float64):
            raise ValueError("compiled code takes writable arrays of floats in C order")
        if rows is not None and (len(rows) < steps or rows.shape[1:] != (len(self.signals),)):
            raise ValueError(f"{steps} rows of {len(self.signals)} are needed, not {rows.shape}")
        done = 0
        while done < steps and self.error is None:
            target = self._scratch if rows is None else rows[done:]
            done += self.advance_to_pause(target, min(steps - done, CHUNK_STEPS))
        if self.error is None and self.tick == self.scenario.steps:
            self.error = self._never_written()
        return done

    def advance_to_pause(self, rows: Floats, steps: int) -> int:
        """Take up to `steps` steps, but stop where the loop first needs Python, as at a tick."""
        taken = self._advance(rows, steps)
        self._collect()
        if self.world.diverged:
            self.error = self._diagnose(rows[min(taken, len(rows)) - 1])
        return taken

    def save(self) -> tuple[Any, ...]:
        """A copy of all that changes, which any simulation of this scenario can `restore`."""
        closed = self._engagements.closed
        return self._memory.tobytes(), self.error, self._changes.copy(), closed.copy()

    def restore(self, saved: tuple[Any, ...]) -> None:
        memory, self.error, self._changes[:], self._engagements.closed[:] = saved
        ctypes.memmove(self._addresses[0], memory, len(memory))

    def post(self, slot: int, payload: int) -> None:
        self._outbox.payloads[slot] = payload
        self._outbox.fresh |= 1 << slot

    def delivered(self) -> list[tuple[int, int]]:
        """What the nodes saw in the last step, after any faults."""
        return _frames_in(self._inbox.fresh, self._inbox.payloads)

    def sent(self) -> list[tuple[int, int]]:
        """What the local nodes sent in the last step, before any faults."""
        send_answer(self.world.controller.port.signals, self._outbox)  # The loop may not have yet.
        return _frames_in(self._outbox.fresh, self._outbox.payloads)

    def first_payloads(self) -> Ints:
        """By slot: what the vehicle says at time 0, with no fault, for a control unit that boots.
        Ask before the first step."""
        memory, world = allocate(World)
        ctypes.memmove(memory.ctypes.data, self._addresses[0], memory.nbytes)
        world.vehicle_is_local, world.actuator_is_local = True, self.scenario.names.has_rod
        world.controller_is_local = False
        world.frame_room = world.faults.count = world.faults.active = 0
        row = np.empty_like(self._scratch)
        compiled_advance()(memory.ctypes.data, *self._addresses[1:], row.ctypes.data, 1, 1)
        return world.bus.outbox.payloads

    def hold_input(self, name: str, value: float) -> None:
        """From now on, keep gear, throttle, brake, clutch, starter or grade_deg at a value."""
        path = "parts.shared.controls.grade_deg"
        if name != "grade_deg":
            self.model.driver.follower.follows = self.model.driver.follower.shifts = False
            path = f"driver.given.{name}"
        hold(self.model, place_of(Model, path), value)

    def figures(self) -> dict[str, Any]:
        """The summary's values for the run so far."""
        scenario, model = self.scenario, self.model
        ledger, moved_j = figures.ledger_j(self.parts, self._chain), model.parts.shared.work_moved_j
        energy = figures.energy_figures(ledger, self._ledger_at_start, moved_j)
        found = figures.model_figures(scenario, model, self.parts, energy["energy_j"]["slip"])
        if scenario.names.has_rod:
            found |= figures.status_figures(scenario, self.world.vehicle)
        if self.world.targets.in_use:
            found |= figures.response_figures(self.world.targets)
        if scenario.driver.speed_m_s is not None:
            found |= figures.cycle_figures(scenario, model)
        if self.world.handovers.is_watching:
            found |= handover_figures(self.world.handovers)
        if not model.counts.clutch_unit:
            return found | energy
        engagements = self._engagements.so_far()
        return {**found, **worst_figures(engagements), **energy, "engagements": engagements}

    def modes(self) -> Summary:
        """Each element's mode in the first step, its changes since, and when frames first came."""
        elements = list(self._elements().items())

        def named(element: float, mode: float) -> tuple[str, str]:
            name, words = elements[int(element)]
            return name, words.get(int(mode), str(int(mode)))

        shown = self.world.vehicle.controller_element
        shown += 2 if self.scenario.controller.mode != "none" else 0
        events: list[Event] = []
        for time_s, element, mode in self._changes:
            name, word = named(element, mode)
            events.append({"time_s": round(time_s, 9), "element": name, "mode": word})
        first = dict(named(*each) for each in enumerate(self._log.first_modes[:shown].tolist()))
        modes: Summary = {"initial_modes": first, "events": events}
        return (
            modes | {"first_heard_s": self._first_heard_s()} if self.world.start.has_rod else modes
        )

    def idle_signals(self) -> list[str]:
        """Those of a drive for which a rig, a node in real time or the pedal has stood in."""
        drive, world = self.scenario.names.drive, self.world
        is_stepped = world.actuator.has_drive and world.actuator_is_local
        return [] if drive is None or is_stepped else list(drive.signals())

    def warnings(self) -> list[str]:
        self._chain.step_s = self.scenario.step_s  # The last piece may have been shorter.
        found = [] if self.error else figures.step_warnings(self.parts, self._chain)
        if not self.error and (names := ", ".join(self._unwritten())):
            found.append(f"No controller wrote {names}, so the file's values held.")
            lists = self.scenario.controller.reads, self.scenario.controller.writes
            if (example := example_for(*lists)) and len(self._unwritten()) == len(lists[1] or ()):
                found[-1] += (
                    f" To use the example's, run `clutchbench examples {example.name} > "
                    f"{example.name}`, and add `--controller {example.name}:tick`."
                )
        if idle := self.idle_signals():
            found.append(f"The model's actuator did not run, so {', '.join(idle)} say nothing.")
        return found

    def _advance(self, rows: Floats, steps: int) -> int:
        address = ctypes.addressof(ctypes.c_char.from_buffer(rows.data))  # `rows.ctypes` is slower.
        return compiled_advance()(*self._addresses, address, len(rows), steps)

    def _collect(self) -> None:
        """Empty the loop's buffers."""
        if self._on_frames is not None and self.world.frame_count:
            self._on_frames(self._frames[: self.world.frame_count].copy())
            self.world.frame_count = 0
        self._engagements.collect()
        if self._log.count:
            self._changes += sorted(self._log.entries[: self._log.count].tolist())
            self._log.count = 0
        if self._exchange.refused_slot:
            self.error = self._refusal()
        if self.own_parts and self.world.own_parts.waiting:
            self._finish_parts()

    def _elements(self) -> dict[str, Mapping[int, str]]:
        """The elements of the event log, in the order that the set-up gave them."""
        elements = self.scenario.names.layout.modes.copy()
        if self.model.is_driven:
            elements |= _STATUS_ELEMENTS
        faults = (f"fault.{index}" for index in range(len(self.scenario.fault)))
        return elements | {name: {0: "ended", 1: "active"} for name in faults}

    def _first_heard_s(self) -> dict[str, float | None]:
        ticks, step_s = self.world.vehicle.first_ticks.tolist(), self.scenario.step_s
        return {key: round(ticks[slot] * step_s, 9) or None for key, slot in _CARRIED.items()}

    def _check_start(self) -> None:
        """Only the start shows whether a car's parts leave the listed shafts their own speeds."""
        for part, state in self.parts if self.model.is_driven else ():
            if cause := part.wrong_start(state, self._chain):
                raise InputError(f"{self.scenario.name}: {part.name}.{cause}")

    def _unwritten(self) -> list[str]:
        written, writes = self._exchange.written, self.scenario.controller.model_writes
        missing = [name for index, name in enumerate(writes) if not written >> index & 1]
        return missing if self.world.vehicle_is_local else []

    def _never_written(self) -> str | None:
        """A run that followed the file from start to end is no run of the user's controller."""
        names = ", ".join(self._unwritten())
        if not names or not (self._is_remote or self.world.controller.port.in_use):
            return None
        if self._exchange.written or self.scenario.commands_actuator:
            return None
        return f"no write of {names} came from the controller, so the file's values held throughout"

    def _refusal(self) -> str:
        exchange = self._exchange
        name = self.scenario.controller.model_writes[exchange.refused_slot - FIRST_WRITE]
        write = exchange.writes[exchange.refused_slot - FIRST_WRITE]
        return (
            f"the controller wrote {name} = {exchange.refused_value:g} at {self.model.time_s:g} s; "
            f"it must be {'a whole number ' if write.is_whole else ''}from {write.low:g} to "
            f"{write.high:g}"
        )

    def _diagnose(self, row: Floats) -> str:
        # Energy overflows before the speed that holds it does: then name the largest signal.
        column = int(np.argmax(np.where(np.isfinite(row), abs(row), math.inf)))
        return (
            f"the state is no longer finite: {self.signals[column]} is {row[column]:g} "
            f"at {row[0]:g} s"
        )


def _frames_in(fresh: int, payloads: Ints) -> list[tuple[int, int]]:
    if not fresh:
        return []
    payloads = payloads[: fresh.bit_length()]
    return [(slot, payload) for slot, payload in enumerate(payloads.tolist()) if fresh >> slot & 1]
