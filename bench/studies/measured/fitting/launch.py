"""A recorded launch: the plant is driven by the measured inputs, with no controller in the loop.

The clutch follows the measured slave position if there is one, else the controller's target, else
the clutch pedal. The engine gives the measured torque, or follows the throttle, or, where neither
explains the speeds, is held to its measured speed.
"""

from typing import Any, cast

import numpy as np

from bench.errors import InputError
from bench.io.files.numbers import Array
from bench.scenario.definition.model import Scenario
from bench.scenario.recorded import names
from bench.simulation.offline import new_simulation
from bench.studies.measured.fitting import stand_ins
from bench.studies.measured.fitting.conditioning import Drive, Window, cut, starting_value
from bench.studies.measured.fitting.experiment import Experiment, noise_of, observed, points
from bench.studies.measured.sources import Measurement, Signal
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw
from firmware_model.protocol.e2e import COUNTER_STATES, protect
from plant.car import Vehicle
from plant.formulas import RAD_S_PER_RPM

SKEW_S = (0.002, 0.006)  # least and most by which inputs and outputs are taken to be out of step
LOADED = 0.1  # of the clutch's largest torque
ROD_DELAY_STEPS = 3  # from the pedal's schedule to the clutch, with rod frames in every step

SPEEDS = (names.ENGINE_SPEED, names.DISC_SPEED, names.BODY_SPEED, names.WHEEL_SPEED)
POSITIONS = (names.POSITION, names.MEASURED_POSITION)
_PEDALS = (names.THROTTLE, names.BRAKE, names.PEDAL)

Inputs = dict[str, tuple[Array, Array]]  # times and values


def can_follow_engine(measurement: Measurement) -> bool:
    return measurement.has(names.ENGINE_SPEED) and any(map(measurement.has, SPEEDS[1:]))


def launch_experiments(
    measurement: Measurement,
    scenario: Scenario,
    window: Window,
    *,
    with_actuator: bool,
    follow_engine: bool,
) -> list["Launch"]:
    """One for the driveline, and with `with_actuator` one from command to position."""

    def moving(*choices: str) -> str | None:
        found = ((name, measurement.get(name)) for name in choices)
        return next((name for name, each in found if each and np.ptp(each.values) > 0), None)

    position = moving(*POSITIONS)
    command = moving(names.TARGET, names.PEDAL) if with_actuator or not position else None
    for name in (*SPEEDS, names.BRAKE, names.GRADE):  # estimates would suffer, for want of a word
        if not measurement.has(name) and name in measurement.matching.unitless:
            raise InputError(measurement.matching.unitless[name])
    speeds = [name for name in SPEEDS if measurement.has(name)]
    if names.BODY_SPEED in speeds and names.WHEEL_SPEED in speeds:
        speeds.remove(names.WHEEL_SPEED)  # usually one sensor, which must not count twice
    clutch = position or command
    if clutch is None:
        raise measurement.lacks("clutch position, target or pedal that moves", names.POSITION)
    engine = next(filter(measurement.has, (names.ENGINE_TORQUE, names.THROTTLE)), None)
    if (follow_engine or engine is None) and can_follow_engine(measurement):
        engine = speeds.pop(0)
    experiments = []
    if speeds:
        if engine is None:
            raise measurement.lacks("engine torque or throttle", names.THROTTLE)
        experiments.append(Launch(measurement, scenario, window, clutch, engine, speeds))
    if position and command:
        experiments.append(Launch(measurement, scenario, window, command, None, [position]))
    if not experiments:
        raise measurement.lacks("engine, disc, wheel or vehicle speed", *SPEEDS)
    return experiments


class Launch(Experiment):
    x_label = "Time, s"
    has_noisy_inputs = True

    def __init__(
        self,
        measurement: Measurement,
        scenario: Scenario,
        window: Window,
        clutch: str,
        engine: str | None,
        outputs: list[str],
    ) -> None:
        self.source, self.clutch = measurement.label, clutch
        gear = next(filter(measurement.has, (names.LEVER, names.GEAR)), None)
        inputs = [clutch, *filter(None, (engine, gear))]
        inputs += filter(measurement.has, (names.BRAKE, names.GRADE))
        signals, self.start_s, duration_s = cut(measurement, inputs, outputs, window)
        self.used = {name: signal.heading for name, signal in signals.items()}
        driver, grade = scenario.driver, scenario.road.grade_deg
        usual = {gear or names.LEVER: driver.gear, names.BRAKE: driver.brake, names.GRADE: grade}
        self.assumed = tuple(
            f"{name} = {value:g}"
            for name, value in usual.items()
            if name not in signals and isinstance(value, int | float)
        )
        self.observed = [observed(name, signals[name], self.start_s) for name in outputs]
        self.drives = {
            name: Drive.of(signals[name], is_pedal=name in _PEDALS)
            for name in inputs
            if name != gear
        }
        self.is_held = measurement.is_log
        interval_s = float(np.median(np.diff(signals[clutch].time_s)))
        self.skew_s = float(np.clip(interval_s / 12**0.5, *SKEW_S))
        self.first_mm = starting_value(signals[outputs[0] if outputs[0] in POSITIONS else clutch])
        self._check_ranges(signals, scenario.car)

        values: dict[str, Any] = {
            "duration_s": max(duration_s, scenario.step_s),
            "controller.mode": "auto" if clutch == names.TARGET else "none",
        }
        if clutch in POSITIONS:
            cycle_ms = max(round(scenario.step_s * 1000), 1)
            values |= {f"bus.cycle_ms.rod_{each}": cycle_ms for each in ("position", "reaction")}
        if gear is not None:
            gears = np.round(signals[gear].values)
            changes = np.append(True, np.diff(gears) != 0)
            values["driver.gear"] = points(signals[gear].time_s[changes], gears[changes])
        self.scenario = scenario.model_copy(update={"name": self.source}).with_values(values)
        self._set_start(signals)
        self._period = scenario.ticks(scenario.bus.cycle_ms["clutch_command"] / 1000)
        self._inputs = self._conditioned(None)
        self._frames = self._commands(self._inputs)

    def _check_ranges(self, signals: dict[str, Signal], vehicle: Vehicle) -> None:
        for name, signal in signals.items():
            if name in POSITIONS and signal.values.min() > vehicle.linkage.stroke_mm:
                raise InputError(
                    f"{self.source}: {signal.heading}: lies beyond the vehicle's slave stroke of "
                    f"{vehicle.linkage.stroke_mm:.1f} mm; 0 must be the closed clutch"
                )

    def _set_start(self, signals: dict[str, Signal]) -> None:
        vehicle, gear = self.scenario.car, self.scenario.driver.gear
        ratio = vehicle.gearbox.overall_ratio(int(gear[0][1] if isinstance(gear, tuple) else gear))  # type: ignore[arg-type]
        radius = vehicle.body.wheel_radius_m
        to_road = {
            names.DISC_SPEED: ratio and radius / ratio,
            names.BODY_SPEED: 1.0,
            names.WHEEL_SPEED: radius,
        }
        known = [name for name, factor in to_road.items() if name in signals and factor]
        if known:
            speed = starting_value(signals[known[0]]) * to_road[known[0]]
            self.scenario = self.scenario.with_values({"initial.speed_m_s": speed})
        if names.ENGINE_SPEED in signals:
            engine = signals[names.ENGINE_SPEED]
            rpm = starting_value(engine) / RAD_S_PER_RPM
            if rpm < vehicle.engine.stall_rpm:
                raise InputError(
                    f"{self.source}: {engine.heading}: starts at {rpm:.0f} rpm, so the engine is "
                    "not running; choose a later --start, or check the unit"
                )
            self.scenario = self.scenario.with_values({"initial.engine_rpm": rpm})
            is_free = names.ENGINE_SPEED not in self.drives
            self.offset_scale = is_free * max(
                noise_of(engine.time_s, engine.values) / RAD_S_PER_RPM, 5.0
            )

    def _conditioned(self, chance: np.random.Generator | None) -> Inputs:
        def skew_s(name: str) -> float:
            return 0.0 if chance is None or name != self.clutch else chance.normal(0, self.skew_s)

        return {n: (d.time_s + skew_s(n), d.values(chance)) for n, d in self.drives.items()}

    def predict(
        self, scenario: Scenario, offset: float, chance: np.random.Generator | None = None
    ) -> list[Array]:
        trace = self._trace(scenario.car, offset, chance)
        return [
            np.interp(each.x - self.start_s, trace["time_s"], trace[each.name])
            for each in self.observed
        ]

    def caveats(self, scenario: Scenario) -> list[str]:
        if self.observed[0].name in POSITIONS:
            return []
        trace = self._trace(scenario.car, 0.0, None)
        torque_nm = abs(trace["clutch.torque_nm"])
        if torque_nm[trace["time_s"] <= 0.05].mean() <= LOADED * torque_nm.max():
            return []
        return [
            f"{self.source} starts with the clutch under load. The model starts with a slack "
            "driveline, so the estimates may be further off than stated. Start before it bites."
        ]

    def _trace(
        self, vehicle: Vehicle, offset: float, chance: np.random.Generator | None
    ) -> dict[str, Array]:
        inputs = self._inputs if chance is None else self._conditioned(chance)
        frames = self._frames if chance is None else self._commands(inputs)
        scenario = self._scenario(vehicle, offset, inputs)
        rows = np.zeros((scenario.steps + 1, len(scenario.signals)))
        slave_mm = self.first_mm if self.clutch == names.TARGET else None
        with new_simulation(scenario, local=("vehicle", "actuator"), slave_mm=slave_mm) as run:
            rows[0] = run.first_row
            for done, payload in zip(range(0, scenario.steps, self._period), frames, strict=False):
                run.post(m.CLUTCH_COMMAND, payload)
                run.advance(min(self._period, scenario.steps - done), rows[done + 1 :])
            if not frames:
                run.advance(scenario.steps, rows[1:])
        trace = dict(zip(scenario.signals, rows.T, strict=True))
        trace[names.MEASURED_POSITION][:3] = self.first_mm  # which is 0 until its first frame
        return trace | {"time_s": np.arange(len(rows), dtype=np.float64) * scenario.step_s}

    def _scenario(self, vehicle: Vehicle, offset: float, inputs: Inputs) -> Scenario:
        """It is not validated: all that goes in has been checked, and this runs many times."""
        base, driver = self.scenario, {}
        changes: dict[str, Any] = {}
        for name, (time_s, values) in inputs.items():
            if name in POSITIONS:
                vehicle, pedal = stand_ins.rigid_linkage(vehicle, values)
                driver["pedal"] = points(time_s - ROD_DELAY_STEPS * base.step_s, pedal)
            elif name == names.ENGINE_TORQUE:
                vehicle, throttle = stand_ins.torque_source(vehicle, values)
                driver["throttle"] = points(time_s, throttle)
            elif name == names.ENGINE_SPEED:
                vehicle, throttle = stand_ins.speed_source(vehicle, values, base.step_s)
                driver["throttle"] = points(
                    time_s - stand_ins.GOVERNOR_STEPS * base.step_s, throttle
                )
            elif name == names.GRADE:
                changes["road"] = base.road.model_copy(update={"grade_deg": points(time_s, values)})
            elif name != names.TARGET:
                driver[name.removeprefix("driver.")] = points(time_s, values)
        if self.offset_scale:
            rpm = (base.initial.engine_rpm or 0.0) + offset
            changes["initial"] = base.initial.model_copy(update={"engine_rpm": rpm})
        changes |= {"vehicle": vehicle, "driver": base.driver.model_copy(update=driver)}
        return cast(Scenario, Scenario.model_construct(**vars(base) | changes))

    def _commands(self, inputs: Inputs) -> list[int]:
        """The target as the controller would send it: each frame has its mean over the period."""
        if names.TARGET not in inputs:
            return []
        frames = -(-self.scenario.steps // self._period)
        steps_s = np.arange(1, frames * self._period + 1, dtype=np.float64) * self.scenario.step_s
        wanted = Signal(*inputs[names.TARGET], stepwise=self.is_held).at(steps_s)
        enable = pack_raw(m.ENABLE, 1)
        return [
            protect(m.CLUTCH_COMMAND, pack(m.TARGET_POSITION, mm) | enable, n % COUNTER_STATES)
            for n, mm in enumerate(wanted.reshape(frames, -1).mean(axis=1).tolist())
        ]
