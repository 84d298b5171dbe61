"""Driving live, and keeping the drive as a scenario that replays bit for bit.

The loop reads its inputs in the middle of a step. So a control held from tick n acts exactly as a
step in a schedule at time n, and the schedule is all that needs keeping.
"""

import hashlib
import threading
from typing import Any

import numpy as np
from pydantic import Field

from bench.errors import BenchError, InputError
from bench.io.files.documents import Document, with_value
from bench.scenario.definition.faults import MAX_FAULTS
from bench.scenario.definition.model import Scenario
from bench.simulation.offline import new_simulation
from bench.simulation.stepping.simulation import Simulation
from bench.ui.workbench.problems import DRAFT
from bench.ui.workbench.runs import MAX_STEPS, run_draft
from plant.fields import Section, number
from plant.kernel import Floats
from plant.parts.gearbox import MAX_GEARS

MAX_DRIVE_S = 300.0
MAX_STRIDE_S = 1.0
SHOWN_EVERY_S = 0.02
MAX_POINTS = 100_000  # of all the controls together, so that the saved drive fits in a request

# Each switch's label, and the `[[fault]]` table that it stands for.
SWITCHES: dict[str, Document] = {
    "Speed frames lost": {"kind": "drop", "message": "speeds"},
    "Commands corrupt": {"kind": "corrupt", "message": "clutch_command", "share": 0.5},
    "Controller silent": {"kind": "silence", "node": "controller"},
    "Engine speed stuck": {"kind": "stuck", "sensor": "engine_speed_rpm"},
    "Position reads 2 mm high": {"kind": "offset", "sensor": "position_mm", "by": 2.0},
    "Actuator jammed": {"kind": "jam"},
    "Line leaks": {"kind": "leak", "rate_mm_s": 2.0},
    "Oil on the lining": {"kind": "oil", "factor": 0.4},
}

_SCHEDULES = {"pedal": "clutch"}  # where the loop's name differs from the file's


def stage_of(document: Document, mode: str | None) -> Document:
    """The keys that a drive keeps, with `mode` in place of the scenario's if it is given."""
    own = ("name", "description", "trace_step_s", "driver", "fault", "checks")
    stage = {key: value for key, value in document.items() if key not in own}
    stage["duration_s"] = MAX_DRIVE_S
    return stage if mode is None else with_value(stage, "controller.mode", mode, DRAFT)


class Controls(Section):
    gear: int = number(0, -1, MAX_GEARS, "-1 is reverse")
    throttle: float = number(0.0, 0, 1, "1 is floored")
    brake: float = number(0.0, 0, 1, "1 is floored")
    pedal: float = number(0.0, 0, 1, "1 is floored")
    starter: float = number(0.0, 0, 1, "1 turns the key")
    switches: tuple[str, ...] = Field((), max_length=len(SWITCHES))

    def inputs(self) -> dict[str, float]:
        return self.model_dump(exclude={"switches"})


class Drive:
    """The scenario gives the car, road and controller; its driver, faults and checks are left out.

    It starts in neutral with no pedal pressed. The caller is the clock: a drive
    stands still between calls of `advance`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._stage = scenario
        self.signals = scenario.signals
        self.primary_ratio = scenario.car.engine.primary_ratio
        self._lock = threading.Lock()
        self._last_tick = min(scenario.ticks(MAX_DRIVE_S), MAX_STEPS)
        self._points = {name: [[0.0, value]] for name, value in Controls().inputs().items()}
        self._faults: list[Document] = []
        self._switched_on: dict[str, Document] = {}
        self._simulation = self._rebuilt(0)
        self._hash = hashlib.sha256(self._simulation.first_row.astype("<f8").data)
        # The controls at time 0 also set the starting state, so no change may share that instant.
        self._step(1)

    @property
    def over(self) -> bool:
        crowded = sum(map(len, self._points.values())) >= MAX_POINTS
        return crowded or self._simulation.tick >= self._last_tick

    @property
    def controller_is_silent(self) -> bool:
        """Its signals then keep the values of its last frame."""
        return any(fault.get("node") == "controller" for fault in self._switched_on.values())

    def advance(self, controls: Controls, seconds: float) -> Floats:
        """Hold the controls for that long, and return a few rows of it, up to the last."""
        with self._lock:
            if not self.over:
                self._check(controls)
                self._set_switches(controls.switches)
                self._set_inputs(controls.inputs())
                steps = max(self._stage.ticks(min(seconds, MAX_STRIDE_S)), 1)
                self._step(min(steps, self._last_tick - self._simulation.tick))
            return self._shown

    def recording(self) -> tuple[Document, str]:
        """The keys that make the scenario replay this drive, and the SHA-256 of its trace."""
        with self._lock:
            keys, driven = self._keys(self._simulation.tick), self._hash.hexdigest()
            replayed = run_draft(self._scenario(self._simulation.tick)).summary["trace_sha256"]
        if replayed != driven:
            raise BenchError("the recording does not replay as it was driven")
        return {key: value for key, value in keys.items() if value}, driven

    def _check(self, controls: Controls) -> None:
        top = len(self._stage.car.gearbox.ratios)
        if controls.gear > top:
            raise InputError(f"gear {controls.gear}: the gearbox has {top}")
        added = set(controls.switches) - self._switched_on.keys()
        if unknown := added - SWITCHES.keys():
            raise InputError(f"{min(unknown)}: is not a fault switch")
        if len(self._faults) + len(added) > MAX_FAULTS:
            raise InputError(f"a scenario holds at most {MAX_FAULTS} faults; start a new drive")

    def _set_switches(self, labels: tuple[str, ...]) -> None:
        """The loop's faults are fixed at its start, so the drive so far is run again with them."""
        if set(labels) == self._switched_on.keys():
            return
        now = self._time_s(self._simulation.tick)
        for label, table in SWITCHES.items():
            if label in labels and label not in self._switched_on:
                self._switched_on[label] = {**table, "at_s": now}
                self._faults.append(self._switched_on[label])
            elif label not in labels and label in self._switched_on:
                fault = self._switched_on.pop(label)
                fault["for_s"] = round(now - fault["at_s"], 9)
        self._simulation = self._rebuilt(self._simulation.tick)

    def _set_inputs(self, inputs: dict[str, float]) -> None:
        now = self._time_s(self._simulation.tick)
        for name, value in inputs.items():
            points = self._points[name]
            if value != points[-1][1]:
                # A gear holds until its next point; a pedal needs two points to make a step.
                if name != "gear":
                    points.append([now, points[-1][1]])
                points.append([now, value])
            self._simulation.hold_input(_SCHEDULES.get(name, name), value)

    def _step(self, steps: int) -> None:
        rows = np.empty((steps, len(self._stage.signals)), dtype="<f8")
        done = self._simulation.advance(steps, rows)
        if self._simulation.error is not None:
            raise BenchError(self._simulation.error)
        self._hash.update(rows[:done].data)
        self._shown = rows[done - 1 :: -max(self._stage.ticks(SHOWN_EVERY_S), 1)][::-1]

    def _rebuilt(self, tick: int) -> Simulation:
        simulation = new_simulation(self._scenario(max(tick, 1)))
        simulation.advance(tick)
        return simulation

    def _scenario(self, ticks: int) -> Scenario:
        return self._stage.with_values(self._keys(ticks))

    def _keys(self, ticks: int) -> dict[str, Any]:
        driver = {name: p[0][1] if len(p) == 1 else list(p) for name, p in self._points.items()}
        return {
            "duration_s": max(self._time_s(ticks), self._stage.step_s),
            "trace_step_s": None,
            "driver": driver,
            "fault": [dict(fault) for fault in self._faults],
            "checks": {},
        }

    def _time_s(self, tick: int) -> float:
        return round(tick * self._stage.step_s, 9)
