"""The calibration: every number that fits the firmware to a vehicle, apart from the code."""

from typing import Annotated, NamedTuple

from firmware_model.integers import I32, I32s, firmware, scale

CURVE_POINTS = 17
GEAR_SLOTS = 20  # indexed by gear + 1: reverse, neutral, eighteen forward
FIRST_GEAR = 2


class Allowed(NamedTuple):
    low: int
    high: int
    meaning: str


def _rpm(meaning: str) -> Allowed:
    return Allowed(0, 16_000, meaning)


def _cnm(meaning: str) -> Allowed:
    return Allowed(0, 500_000, meaning)


def _um(meaning: str) -> Allowed:
    return Allowed(0, 130_000, meaning)


def _ms(meaning: str) -> Allowed:
    return Allowed(0, 60_000, meaning)


def _gain(meaning: str) -> Allowed:
    return Allowed(0, 100, meaning)


class Setup:
    """What follows from the scenario's mode and message plan, and cannot be overridden."""

    by_wire: bool
    period_ms: I32
    request_period_ms: I32
    status_period_ms: I32
    top_gear: I32


class Calibration:
    # Clutch
    curve_travel_um: Annotated[I32s, CURVE_POINTS, _um("Travel past the touch point, rising")]
    curve_load_n: Annotated[I32s, CURVE_POINTS, Allowed(0, 200_000, "Clamp load at that travel")]
    torque_unm_per_n: Annotated[I32, Allowed(1, 20_000_000, "Torque for each N of clamp load")]
    touch_new_um: Annotated[I32, _um("Touch point of a new lining")]
    touch_start_um: Annotated[I32, _um("Where the search for it starts: beyond the most worn")]
    touch_min_um: Annotated[I32, _um("Least touch point that may be learned")]
    touch_max_um: Annotated[I32, _um("Greatest touch point that may be learned")]
    open_um: Annotated[I32, _um("Position with the clutch open, however worn")]
    stroke_um: Annotated[I32, _um("The actuator's full travel")]
    actuator_um_ms: Annotated[I32, Allowed(1, 2000, "Least speed expected of the actuator")]
    pedal_touch: Annotated[I32, Allowed(1, 999, "Pedal, in thousandths, that asks for no load")]
    pedal_closed: Annotated[I32, Allowed(0, 998, "Pedal that asks for the full load")]
    # Vehicle
    engine_kgcm2: Annotated[I32, Allowed(1, 200_000, "Engine inertia")]
    engine_lag_ms: Annotated[I32, Allowed(0, 2000, "From a torque request to the torque")]
    engine_fall_rpm_s: Annotated[
        I32, Allowed(0, 10**6, "How fast the free engine slows, by its drag at rest")
    ]
    engine_fall_mhz: Annotated[I32, Allowed(0, 10**6, "And by how much more for each 1,000 rpm")]
    peak_torque_cnm: Annotated[I32, _cnm("The engine's greatest torque")]
    ratio_milli: Annotated[I32s, GEAR_SLOTS, Allowed(-900_000, 900_000, "Overall ratio by gear")]
    driven_kgcm2: Annotated[I32s, GEAR_SLOTS, Allowed(1, 10**9, "Inertia behind the clutch")]
    grade_cnm_deg: Annotated[I32s, GEAR_SLOTS, _cnm("Torque that holds a degree of slope")]
    ramp_cnm_s: Annotated[I32s, GEAR_SLOTS, Allowed(1, 10**7, "Comfortable rise of torque")]
    # Launch and shift
    idle_rpm: Annotated[I32, _rpm("The engine's idle speed")]
    rev_limit_rpm: Annotated[I32, _rpm("The clutch does not engage with the disc above this")]
    launch_base_rpm: Annotated[I32, _rpm("Launch speed over idle, from 10 % throttle")]
    launch_span_rpm: Annotated[I32, _rpm("Its further rise at full throttle")]
    speed_gain_hz: Annotated[I32, _gain("Rate at which the engine is led to the launch speed")]
    slip_gain_hz: Annotated[I32, _gain("Rate at which the last slip decays")]
    landing_rpm_s: Annotated[I32, _rpm("Rate of slip at the moment of lock-up")]
    touch_cnm: Annotated[I32, _cnm("Observed torque that counts as contact")]
    creep_cnm: Annotated[I32, _cnm("Torque with no pedal pressed, and the most against the brake")]
    sync_cnm: Annotated[I32, _cnm("Torque over the driver's demand that may pull slip in")]
    hold_max_cnm: Annotated[I32, _cnm("Most torque that holds a hill without throttle")]
    hold_rpm: Annotated[I32, _rpm("Engine speed at which that much is held")]
    hold_idle_cnm: Annotated[I32, _cnm("Most torque that is held at idle speed")]
    rollback_gain_hz: Annotated[I32, _gain("Rate at which rolling back is arrested")]
    shift_pace: Annotated[
        I32, Allowed(100, 10_000, "A shift's rate of torque, in thousandths of a launch's")
    ]
    matching_gear: Annotated[I32, Allowed(0, 18, "Double-declutch into gears up to this; 0: never")]
    matching_ms: Annotated[
        I32, _ms("But only if the engine can have slowed this long after the lever")
    ]
    matching_cnm: Annotated[I32, _cnm("Torque that takes the disc along in neutral")]
    lock_up_rpm: Annotated[I32, _rpm("Disc speed from which a converter is locked up; 0: none")]
    # Anti-stall
    anti_stall_rpm: Annotated[I32, _rpm("Speed below which the clutch may not load the engine")]
    anti_stall_gain_hz: Annotated[I32, _gain("Rate at which the engine may near that speed")]
    opening_ms: Annotated[I32, _ms("Time to open: how far ahead speeds are predicted")]
    brake_rpm: Annotated[I32, _rpm("Rise of the opening speed with the brake floored, in first")]
    # Detection
    lock_rpm: Annotated[I32, _rpm("Slip below which lock-up is detected")]
    lock_ms: Annotated[I32, _ms("Its debounce")]
    unlock_rpm: Annotated[I32, _rpm("Slip above which lock-up ends")]
    unlock_ms: Annotated[I32, _ms("Its debounce")]
    stall_rpm: Annotated[I32, _rpm("Engine speed below which a stall is detected")]
    running_rpm: Annotated[I32, _rpm("Engine speed above which a stall ends")]
    stall_ms: Annotated[I32, _ms("Debounce of both")]
    # Heat
    heat_capacity_j_k: Annotated[I32, Allowed(1, 10**6, "Of the clutch's metal")]
    cooling_s: Annotated[I32, Allowed(1, 10**6, "Time constant of cooling")]
    ambient_c: Annotated[I32, Allowed(0, 200, "Air temperature assumed")]
    warm_c: Annotated[I32, Allowed(0, 1000, "Above this: no creep, and the lowest launch speed")]
    overheat_c: Annotated[I32, Allowed(0, 1000, "Above this: no slip, until 20 K cooler")]
    warning_ms: Annotated[I32, _ms("Least warning before a hot hill-hold is given up")]
    letting_go_ms: Annotated[I32, _ms("Time over which it then lets go")]
    # Guard
    timeout_ms: Annotated[I32, _ms("Longest wait for a valid frame")]
    range_ms: Annotated[I32, _ms("Debounce of a value out of range")]
    max_rpm: Annotated[I32, _rpm("Greatest plausible engine speed")]
    jump_rpm_ms: Annotated[I32, _rpm("Greatest plausible change of engine speed")]
    mismatch_rpm: Annotated[I32, _rpm("Greatest gap between disc and wheels in gear, plus 10 %")]
    mismatch_ms: Annotated[I32, _ms("Its debounce")]
    stuck_ms: Annotated[I32, _ms("Longest that the engine speed may stand still; 0: unwatched")]
    following_um: Annotated[I32, _um("Greatest gap between expected and measured position")]
    following_ms: Annotated[I32, _ms("Its debounce")]
    clutch_slip_ms: Annotated[I32, _ms("Longest slip of a closed clutch")]
    engaging_ms: Annotated[I32, _ms("Longest slip once the car is past every launch speed")]
    recovery_ms: Annotated[I32, _ms("Time without its cause before a fault clears")]
    # For users' controllers: ours has no need of the crank's own speed.
    primary_ratio_milli: Annotated[I32, Allowed(1000, 5000, "Crank turns for 1,000 of the clutch")]


@firmware
def _interpolate(xs: I32s, ys: I32s, x: int) -> int:
    if x <= xs[0]:
        return int(ys[0])
    for i in range(1, CURVE_POINTS):
        if x <= xs[i]:
            return ys[i - 1] + scale(x - xs[i - 1], ys[i] - ys[i - 1], xs[i] - xs[i - 1])
    return int(ys[CURVE_POINTS - 1])


@firmware
def load_at(cal: Calibration, travel_um: int) -> int:
    """Clamp load at a travel past the touch point, towards closed."""
    return _interpolate(cal.curve_travel_um, cal.curve_load_n, travel_um)


@firmware
def travel_for(cal: Calibration, load_n: int) -> int:
    return _interpolate(cal.curve_load_n, cal.curve_travel_um, load_n)


@firmware
def torque_at(cal: Calibration, travel_um: int) -> int:
    return scale(load_at(cal, travel_um), cal.torque_unm_per_n, 10_000)


@firmware
def travel_for_torque(cal: Calibration, torque_cnm: int) -> int:
    return travel_for(cal, scale(torque_cnm, 10_000, cal.torque_unm_per_n))


@firmware
def full_torque(cal: Calibration) -> int:
    return scale(cal.curve_load_n[CURVE_POINTS - 1], cal.torque_unm_per_n, 10_000)
