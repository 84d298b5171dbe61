"""A vehicle's simulation, with any of its three nodes local."""

from collections.abc import Callable, Collection
from functools import cache
from typing import Any

import numpy as np

from bench.scenario.catalogue.display import primary_ratio
from bench.scenario.catalogue.signals import CARRIERS
from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.scenario.definition.vehicle import VehicleScenario
from bench.scenario.engagements import worst_figures
from bench.simulation.loop.bus import Ints
from bench.simulation.loop.compiling import compiled
from bench.simulation.loop.recorder import (
    ELEMENTS,
    INJECTED,
    ON_CONTROLLER,
    ON_ENGINE,
    ON_GEARBOX,
    ON_GUARD,
    ON_TYRE,
)
from bench.simulation.loop.vehicle_loop import World, advance
from bench.simulation.stepping.base import MODE_WORDS, Simulation
from bench.simulation.stepping.engagements import EngagementReader
from bench.simulation.stepping.vehicle_setup import set_up_world
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import unpack_raw
from plant.car import ledger_j
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats
from plant.records import allocate

NODES = ("vehicle", "controller", "actuator")
FRAME_BUFFER = 4096

_STATUS = m.MESSAGES[m.CONTROLLER_STATUS]


class VehicleSimulation(Simulation):
    """Frames are (slot, payload) pairs: the payload is the eight bytes as a little-endian signed
    integer. To stand in for a node that is not local: after each step, read `delivered()`, and
    `post()` what the node sends in reply. To be that node: `post()` what was delivered, take a
    step, and pass on `sent()`.

    `on_frames` gets batches of delivered frames, as rows of tick, slot and payload. `slave_mm`
    starts the clutch where a real actuator stands.
    """

    def __init__(
        self,
        scenario: VehicleScenario,
        local: Collection[str] = NODES,
        *,
        on_frames: Callable[[Ints], None] | None = None,
        slave_mm: float | None = None,
    ) -> None:
        self.scenario = scenario
        self._holder, world = allocate(World)
        self.world = world
        super().__init__(scenario.signals, world)
        self._points = set_up_world(world, scenario)
        world.vehicle_is_local, world.actuator_is_local = "vehicle" in local, "actuator" in local
        world.controller_is_local = "controller" in local and scenario.controller.mode != "none"
        if slave_mm is not None:
            world.start.slave_mm, world.start.follows_pedal = slave_mm, False
        self._on_frames = on_frames
        self._frames = np.zeros((FRAME_BUFFER if on_frames else 0, 3), dtype=np.int64)
        world.frame_room = len(self._frames)
        self._addresses = [each.ctypes.data for each in (self._holder, self._points, self._frames)]
        self._inbox, self._outbox = world.bus.inbox, world.bus.outbox
        engine = scenario.vehicle.engine
        at_idle_j = engine.inertia_kgm2 * (engine.idle_rpm * RAD_S_PER_RPM) ** 2 / 2
        self._engagements = EngagementReader(world.totals.episodes, slight_j=at_idle_j)
        self._start()

    def post(self, slot: int, payload: int) -> None:
        self._outbox.payloads[slot] = payload
        self._outbox.fresh |= 1 << slot

    def delivered(self) -> list[tuple[int, int]]:
        """What the nodes saw in the last step, after any faults."""
        return _frames_in(self._inbox.fresh, self._inbox.payloads)

    def sent(self) -> list[tuple[int, int]]:
        """What the local nodes sent in the last step, before any faults."""
        return _frames_in(self._outbox.fresh, self._outbox.payloads)

    def hold_input(self, name: str, value: float) -> None:
        """From now on, keep gear, throttle, brake, clutch or grade_deg at a value."""
        follower = self.world.vehicle.driver.follower
        if name != "grade_deg":
            follower.follows = follower.shifts = False
        schedule = getattr(self.world.vehicle.driver, name)
        schedule.count, schedule.amplitude, schedule.constant = 0, 0.0, value

    def figures(self) -> dict[str, Any]:
        totals, car = self.world.totals, self.world.vehicle.car
        locked, stalled = totals.slip.has_locked, totals.stalls > 0 or car.engine.stalled
        status = int(self.world.vehicle.heard[m.CONTROLLER_STATUS])
        stored = unpack_raw(m.STORED_FAULT, status)
        # Of a controller that never sent its status, nobody knows that it has no fault.
        known = status != 0 or self.scenario.controller.mode == "none"
        energy = self._energy(car.work_moved_j)
        lowest, primary = totals.min_engine_rad_s / RAD_S_PER_RPM, primary_ratio(self.scenario)
        at_lock = totals.lock_engine_rad_s / RAD_S_PER_RPM
        engagements = self._engagements.so_far()
        return {
            "lock_time_s": totals.slip.lock_time_s if locked else None,
            "slip_time_s": totals.slip.slip_time_s,
            "slip_energy_j": energy["energy_j"]["slip"],
            "stalled": stalled,
            "stall_time_s": totals.stall_time_s if stalled else None,
            "min_engine_rpm": lowest,
            "lock_engine_rpm": at_lock if locked else None,
            "min_crank_rpm": primary * lowest,
            "lock_crank_rpm": primary * at_lock if locked else None,
            "primary_ratio": primary,
            "rollback_m": totals.rollback_m,
            "peak_jerk_m_s3": totals.peak_jerk_m_s3,
            "peak_surface_temp_c": totals.peak_surface_c,
            "final_bulk_temp_c": car.lining.bulk_c,
            "final_wear_mm": car.lining.wear_mm,
            "final_speed_m_s": car.body.speed_m_s,
            "distance_m": car.body.distance_m,
            "faulted": stored != 0 if known else None,
            "stored_fault": _word("StoredFault", stored) if known else None,
            **self._cycle_figures(),
            **worst_figures(engagements),
            **energy,
            "engagements": engagements,
        }

    def modes(self) -> dict[str, Any]:
        heard_s: dict[str, float | None] = {}
        for key in dict.fromkeys(CARRIERS.values()):
            tick = int(self.world.totals.unheard_steps[MESSAGE_KEYS.index(key)]) + 1
            heard_s[key] = round(tick * self.scenario.step_s, 9) if tick <= self.tick else None
        return super().modes() | {"first_heard_s": heard_s}

    def _cycle_figures(self) -> dict[str, float | None]:
        if self.scenario.driver.speed_m_s is None:
            return {}
        follower, car = self.world.vehicle.driver.follower, self.world.vehicle.car
        clutch, judged_s = self.scenario.vehicle.clutch, follower.on_trace_s + follower.off_trace_s
        worn, km = car.lining.wear_mm - clutch.wear_mm, car.body.distance_m / 1000
        return {
            "on_trace_pct": round(100 * follower.on_trace_s / judged_s, 6) if judged_s else None,
            "short_of_power_s": follower.short_of_power_s,
            "lining_life_km": km * clutch.wear_limit_mm / worn if worn > 0 and km > 0 else None,
        }

    def _advance(self, rows: Floats, steps: int) -> int:
        return compiled(advance)(*self._addresses, rows.ctypes.data, len(rows), steps)

    def _collect(self) -> bool:
        if self._on_frames is not None and self.world.frame_count:
            self._on_frames(self._frames[: self.world.frame_count].copy())
            self.world.frame_count = 0
        self._engagements.collect()
        return super()._collect()

    def _elements(self) -> list[int]:
        absent = [ON_TYRE] * (self.scenario.vehicle.body.tyre_grip is None)
        absent += [ON_CONTROLLER, ON_GUARD] * (self.scenario.controller.mode == "none")
        return [element for element in range(INJECTED) if element not in absent]

    def _ledger(self) -> dict[str, float]:
        return ledger_j(self.world.vehicle.car)

    def _name_event(self, element: int, mode: int) -> tuple[str, str]:
        if element >= INJECTED:
            return f"fault.{element - INJECTED}", "active" if mode else "ended"
        if element < ON_ENGINE:
            word = MODE_WORDS[mode]
        elif element == ON_ENGINE:
            word = "stalled" if mode else "running"
        elif element == ON_GEARBOX:
            word = {-1: "reverse", 0: "neutral"}.get(mode, str(mode))
        else:
            word = _word("ActiveFault" if element == ON_GUARD else "State", mode)
        return ELEMENTS[element], word


@cache
def _word(signal: str, value: int) -> str:
    choices = _STATUS.get_signal_by_name(signal).choices
    return str(choices[value] if choices and value in choices else value)


def _frames_in(fresh: int, payloads: Ints) -> list[tuple[int, int]]:
    fresh = int(fresh)
    return (
        [(slot, p) for slot, p in enumerate(payloads.tolist()) if fresh >> slot & 1]
        if fresh
        else []
    )
