"""What a controller must do anywhere in the envelope, judged from the plant's side of a run."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.scenario.run_data import RunData
from firmware_model.state import Fault
from plant.chain.state import Mode
from plant.formulas import GRAVITY_M_S2, RAD_S_PER_RPM
from plant.parts.engine_map import torque_map

__all__ = ["broken_promises"]

Mask = NDArray[np.bool_]

SAMPLE_S = 0.02
COARSEST_S = 0.1  # of the trace's rows; a promise can be broken unseen between coarser ones
CREEP_FACTOR = 1.7
BURSTING_RPM = 16_000
HOT_C = 150  # of the metal; the controller cannot know how cold it was at power-up
TOO_HOT_C = 230
HEATED_K = 110  # from 40 °C to HOT_C
COOLED_K = 60  # This far below its limit, an overheated clutch is no excuse any more.
SHIFT_S = 1.5
GENTLE_DEG = math.degrees(math.atan(0.1))


class _Run:
    """A thinned trace, and the conditions that the promises are stated in."""

    def __init__(self, result: RunData, overheat_c: float | None = None) -> None:
        scenario = result.scenario
        if scenario.vehicle is None:
            raise InputError(f"{scenario.name}: the promises are about a vehicle, not a bare chain")
        row_s = scenario.trace_stride * scenario.step_s
        if "time_s" not in result.trace or row_s > COARSEST_S + 1e-9:
            raise InputError(
                f"{scenario.name}: trace_step_s: the promises need a trace "
                f"with a row at least every {COARSEST_S:g} s"
            )
        self.scenario, self.vehicle = scenario, scenario.car
        time_s = result.trace["time_s"]
        every = max(round(SAMPLE_S / (time_s[1] - time_s[0])), 1) if len(time_s) > 1 else 1
        self.trace = trace = {name: values[::every] for name, values in result.trace.items()}
        self.time_s, self.gear = trace["time_s"], trace["driver.gear"].astype(int)
        box = self.vehicle.gearbox
        ratios = np.array([box.overall_ratio(gear) for gear in range(-1, len(box.ratios) + 1)])
        self.ratio = ratios[self.gear + 1]
        self.road_rpm = trace["wheel.speed_rad_s"] * self.ratio / RAD_S_PER_RPM
        self.locked = trace["clutch.mode"] == Mode.LOCKED
        self.torque_nm = abs(trace["clutch.torque_nm"])
        self.unbraked = trace["driver.brake"] < 0.01
        starts = np.arange(0, len(time_s), every)
        self.braked = np.minimum.reduceat(result.trace["driver.brake"], starts) > 0.03
        self.in_gear = (self.gear != 0) & (np.diff(self.gear, prepend=self.gear[0]) == 0)
        # An open clutch in neutral waits for the synchroniser, and can do nothing to hurry it.
        self.in_gear &= (trace["gearbox.gear"] != 0) | (trace["clutch.mode"] != Mode.OPEN)
        self.open = trace["clutch.clamp_load_n"] <= 0
        self.engaged = trace["gearbox.gear"] == self.gear
        self.false_fault, excused = _judge_faults(self, overheat_c)
        self.sound = ~excused

    def lasts(self, condition: Mask, for_s: float) -> float | None:
        """When a condition has first held for that long."""
        for start, end in _spans(condition):
            if self.time_s[end - 1] - self.time_s[start] >= for_s:
                return float(self.time_s[start]) + for_s
        return None

    def left_open(self, owed: Mask, for_s: float) -> float | None:
        """When the clutch has stayed open through too much time in which it should have closed.

        A shift or a lifted pedal stops this clock, and only closing sets it back.
        """
        total_s = np.cumsum(np.where(owed & self.engaged, np.diff(self.time_s, prepend=0), 0))
        since_s = total_s - np.maximum.accumulate(np.where(self.open, 0, total_s))
        return self.first(since_s > for_s)

    def first(self, condition: Mask) -> float | None:
        return float(self.time_s[np.argmax(condition)]) if condition.any() else None


def _spans(condition: Mask) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(condition, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def broken_promises(
    result: RunData,
    *,
    lost_drive_s: float = 2.0,
    lock_s: float = 4.0,
    shift_s: float = 2.0,
    rollback_m: float = 0.3,
    creep_nm: float | None = None,
    brake_s: float = 0.3,
    overheat_c: float | None = None,
) -> list[str]:
    """What went wrong in a run in `auto` mode, with no fault injected.

    The thresholds default to what the built-in controller promises.
    """
    times_s = {
        "lost_drive_s": lost_drive_s,
        "lock_s": lock_s,
        "shift_s": shift_s,
        "brake_s": brake_s,
    }
    others = {"rollback_m": rollback_m, "creep_nm": creep_nm or 0, "overheat_c": overheat_c or 0}
    for name, limit in (times_s | others).items():
        if not (isinstance(limit, Real) and limit >= 0):
            raise InputError(f"broken_promises: {name}: must be a number from 0 up, not {limit!r}")
    run = _Run(result, overheat_c)
    times = {
        "cut short": run.time_s[-1] if result.summary["verdict"] in ("error", "aborted") else None,
        "stall": _stall_s(run, result.summary["stall_time_s"]),
        "false fault": run.first(run.false_fault),
        "lost drive": _lost_drive_s(run, lost_drive_s),
        "no lock-up": _no_lock_s(run, lock_s),
        "no shift": _no_shift_s(run, shift_s),
        "roll-back": _rollback_s(run, rollback_m),
        "drive against the brake": _against_brake_s(run, creep_nm, brake_s),
    }
    return [f"{name} at {time_s:.2f} s" for name, time_s in times.items() if time_s is not None]


def _stall_s(run: _Run, stall_s: float | None) -> float | None:
    """A clutch that is closed at power-up takes the actuator's time to open."""
    opening_s = run.vehicle.linkage.stroke_mm / run.vehicle.motor.max_speed_mm_s
    return None if stall_s is not None and run.locked[0] and stall_s < opening_s else stall_s


def _judge_faults(run: _Run, overheat_c: float | None) -> tuple[Mask, Mask]:
    """Where a reported fault begins that the plant does not bear out, and where one is an excuse.

    A fault is true if the clutch is hot, has faded until it slips fully clamped, or if the car
    drives disc or engine far too fast. Heat excuses only a controller whose own slip made it.
    """
    trace, vehicle = run.trace, run.vehicle
    code, metal_c = trace["controller.fault"], trace["clutch.bulk_temp_c"]
    if overheat_c is None:
        hot_c, rise_k = min(metal_c[0] + HEATED_K, TOO_HOT_C), HEATED_K
    else:
        hot_c, rise_k = overheat_c, overheat_c - metal_c[0]
    cooled_c = (HOT_C if overheat_c is None else overheat_c) - COOLED_K
    hot = (code >= Fault.OVERHEAT) & (metal_c > hot_c)
    heated = trace["clutch.slip_energy_j"] > rise_k * vehicle.heat.capacity_j_k
    closed = trace["actuator.position_mm"] < 0.5 * trace["actuator.position_mm"].max()
    faded = closed & ~run.locked & (trace["clutch.surface_temp_c"] > 2 * HOT_C)
    racing = np.maximum.accumulate(abs(trace["disc.speed_rad_s"])) > BURSTING_RPM * RAD_S_PER_RPM
    racing |= trace["engine.speed_rad_s"] > 1.45 * vehicle.engine.max_rpm * RAD_S_PER_RPM
    false, excused = np.zeros_like(hot), np.zeros_like(hot)
    for start, end in _spans(code != Fault.NONE):
        if faded[max(start - 1, 0)] or racing[start]:
            excused[start:end] = True
        elif hot[start]:
            excused[start:end] = heated[start:end] & (metal_c[start:end] > cooled_c)
        else:
            false[start] = True
    return false, excused


def _lost_drive_s(run: _Run, most_s: float) -> float | None:
    """The driver asks for torque, and gets less than a third of what the pedal gives near idle."""
    engine, throttle = run.vehicle.engine, run.trace["driver.throttle"]
    speeds, throttles, torques = torque_map(engine)
    near_idle = torques[np.searchsorted(speeds, 1.25 * engine.idle_rpm)]
    weak = ~run.locked & (run.torque_nm < np.interp(throttle, throttles, near_idle) / 3)
    asking = (throttle > 0.05) & run.unbraked & (run.road_rpm < 0.9 * engine.max_rpm)
    owed = asking & run.in_gear & run.sound
    return run.lasts(weak & owed, most_s) or run.left_open(owed, most_s)


def _no_lock_s(run: _Run, most_s: float) -> float | None:
    engine = run.vehicle.engine
    fast = (run.road_rpm > 2.5 * engine.idle_rpm) & (run.road_rpm < 0.9 * engine.max_rpm)
    owed = fast & run.unbraked & run.in_gear & run.sound
    return run.lasts(owed & ~run.locked, most_s) or run.left_open(owed, most_s / 2)


def _no_shift_s(run: _Run, most_s: float) -> float | None:
    """The lever asks for another gear, and the clutch does not open to let it in.

    Neutral is given longer, since a clutch may close there to match the shafts' speeds.
    """
    waiting = (run.gear != 0) & ~run.engaged & ~run.open & run.sound
    in_old_gear = run.trace["gearbox.gear"] != 0
    return run.lasts(waiting & in_old_gear, most_s) or run.lasts(waiting, 2 * most_s)


def _rollback_s(run: _Run, most_m: float) -> float | None:
    """From rest in first or reverse, on a slope that takes under 80 % of the engine's torque."""
    body, grade_rad = run.vehicle.body, np.radians(run.trace["road.grade_deg"])
    slope_nm = body.mass_kg * GRAVITY_M_S2 * np.sin(grade_rad) * body.wheel_radius_m
    peak_nm = torque_map(run.vehicle.engine).torque_nm.max()
    can_hold = abs(slope_nm) < 0.8 * peak_nm * abs(run.ratio) * run.vehicle.gearbox.efficiency
    starting = (abs(run.gear) == 1) & run.engaged
    onward_m = run.trace["body.distance_m"] * run.gear
    at_rest = run.trace["body.speed_m_s"] * run.gear > -0.05
    for start, end in _spans(starting & can_hold & run.unbraked & run.sound):
        if at_rest[start:end].any():
            start += int(np.argmax(at_rest[start:end]))
            back_m = np.maximum.accumulate(onward_m[start:end]) - onward_m[start:end]
            if back_m.max() > most_m:
                return float(run.time_s[start + np.argmax(back_m > most_m)])
    return None


def _against_brake_s(run: _Run, most_nm: float | None, after_s: float) -> float | None:
    if most_nm is None:
        creep_cnm = run.scenario.calibration()["creep_cnm"]
        assert isinstance(creep_cnm, int)
        most_nm = CREEP_FACTOR * creep_cnm / 100
    waiting = run.braked & (abs(run.trace["body.speed_m_s"]) < 0.1)
    driving = (run.torque_nm > most_nm) & (run.trace["gearbox.gear"] != 0)
    for start, end in _spans(waiting):
        late = (run.time_s[start:end] > run.time_s[start] + after_s) & driving[start:end]
        if late.any():
            return float(run.time_s[start + np.argmax(late)])
    return None


def judged_for_comfort(result: RunData) -> list[dict[str, Any]]:
    """Launches on grades up to 10 %, and shifts at up to half throttle that had time to lock.

    Neither counts if the brake slows the car meanwhile, nor a shift to or from an unsuitable gear.
    """
    run, judged = _Run(result), []
    engine, steep = run.vehicle.engine, abs(run.trace["road.grade_deg"]) > GENTLE_DEG + 0.01
    usable = (run.road_rpm > 1.25 * engine.idle_rpm) & (run.road_rpm < 0.9 * engine.max_rpm)
    calm = usable & run.unbraked & (run.trace["driver.throttle"] <= 0.5)
    stopping = ~run.unbraked & (abs(run.trace["body.speed_m_s"]) > 0.2)
    stopping |= np.diff(run.trace["driver.brake"], prepend=1) > 0
    for each in result.summary["engagements"]:
        start, end = np.searchsorted(run.time_s, [each["start_s"] - 0.1, each["end_s"]])
        if each["kind"] == "launch":
            counts = not (steep | stopping)[start:end].any()
        else:
            cut_short = each["lock_s"] is None and each["end_s"] - each["start_s"] < SHIFT_S
            counts = each["kind"] != "other" and calm[start:end].all() and not cut_short
        if counts:
            judged.append(each)
    return judged
