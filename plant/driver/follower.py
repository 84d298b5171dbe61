"""Following a speed trace.

The driver looks ahead, and wants the acceleration that would reach the trace in `PREVIEW_S`.
Knowing the car's weight and what holds it back, the driver turns that into a torque at the wheels,
and that into throttle or brake. Decisions are taken every `PERIOD_S`, and held in between.
"""

from plant.assembly import Parts
from plant.chain.state import Mode
from plant.driver.feel import (
    engine_kgm2,
    engine_rad_s,
    full_load_nm,
    geared_rad_s,
    leverage,
    resistance_nm,
    throttle_for,
    torque_nm,
)
from plant.driver.foot import Foot, work_clutch
from plant.driver.gears import choose_gear, greatest_pull_nm, pull_nm
from plant.kernel import Floats, clip, kernel, rare
from plant.schedule import Schedule, value_at

PERIOD_S = 0.02
PREVIEW_S = 0.8
LEAD_S = 0.5  # a rising trace is followed this early, for the time that shifts will lose
PLANNING_S = 2.5  # gears are chosen for this much of the trace
IN_GEAR_S = 1.5  # the least time between a gear's going in and the next shift
PEDAL_S = 0.08  # lag of the right foot
FELT_S = 0.15
STANDING_M_S = 0.1
BEHIND_M_S = 0.1
NOTICED = 0.035  # with less throttle a controller may only creep, however strong the engine
HOLDING_M_S2 = 0.8  # the brake at a stop, besides what the slope needs
BAND_M_S, BAND_S = 2 / 3.6, 1.0  # the tolerance of the WLTP
FLAT_OUT = 0.9  # a drive gives its all from this share of the engine's full pull
SHIFT_S = 2.0  # the longest break in that pull which a shift excuses, besides the lever's travel


class Follower:
    follows: bool
    shifts: bool
    works_clutch: bool
    top_gear: int
    nm_per_m_s2: float  # at the wheels
    period_s: float
    next_s: float
    trace: Schedule
    foot: Foot
    target_m_s: float
    throttle: float
    brake: float
    lever: int
    in_gear_s: float
    felt_nm: float  # the driveshaft's torque
    flat_out_at_s: float  # when the drive last gave all that it can
    flat_out_gear: int  # the gear that it did so in, or 0 if it never has
    behind_since_s: float  # the time spent behind the trace since then
    on_trace_s: float
    off_trace_s: float
    short_of_power_s: float


@rare
def decide(driver: Follower, car: Parts, points: Floats, time_s: float) -> None:
    """Set the lever and the pedals that are the driver's. The others hold the scenario's values."""
    driver.next_s = time_s + driver.period_s - 0.25 * car.shared.chain.step_s
    felt = car.shared.chain.springs[car.gearbox[0].driveshaft.index].torque_nm
    driver.felt_nm += (felt - driver.felt_nm) * driver.period_s / FELT_S
    if driver.shifts:
        _shift(driver, car, points, time_s)
    if driver.follows:
        _follow(driver, car, points, time_s)
        _keep_score(driver, car, points, time_s)
    elif driver.works_clutch:
        full = full_load_nm(car.engine[0], engine_rad_s(car))
        work_clutch(driver.foot, car, driver.lever, driver.throttle * full, driver.period_s)


@rare
def _trace_at(driver: Follower, points: Floats, time_s: float) -> float:
    return value_at(driver.trace, points, max(time_s, 0.0))


@kernel
def _shift(driver: Follower, car: Parts, points: Floats, time_s: float) -> None:
    now, resistance = driver.lever, resistance_nm(car)
    driver.in_gear_s = driver.in_gear_s + driver.period_s if car.gearbox[0].gear == now else 0.0
    lugging = now > 1 and geared_rad_s(car, now) < 0.8 * car.engine[0].idle_rad_s
    if driver.in_gear_s < IN_GEAR_S and not lugging:
        return
    if driver.follows:
        m_s2 = (_trace_at(driver, points, time_s + PLANNING_S) - car.body[0].speed_m_s) / PLANNING_S
        soon = _trace_at(driver, points, time_s + PLANNING_S / 2) - car.body[0].speed_m_s
        m_s2 = max(m_s2, soon / (PLANNING_S / 2))
        needed = driver.nm_per_m_s2 * m_s2 + resistance
    else:
        m_s2 = 0.0 if driver.throttle > 0.0 else -1.0
        needed = driver.throttle * greatest_pull_nm(car, driver.top_gear, 0.0)
    coasting = resistance / driver.nm_per_m_s2
    driver.lever = choose_gear(car, now, driver.top_gear, needed, m_s2, coasting)


@kernel
def _follow(driver: Follower, car: Parts, points: Floats, time_s: float) -> None:
    lever, speed, idle = driver.lever, car.body[0].speed_m_s, car.engine[0].idle_rad_s
    ahead = time_s + PREVIEW_S
    aim = max(_trace_at(driver, points, ahead), _trace_at(driver, points, ahead + LEAD_S))
    m_s2 = (aim - speed) / PREVIEW_S
    wheels = driver.nm_per_m_s2 * m_s2 + resistance_nm(car)
    stopping = aim < STANDING_M_S or (car.engine[0].stalled and speed < aim and speed < 1.0)

    geared, engine = geared_rad_s(car, lever), engine_rad_s(car)
    wanted = 0.0 if lever == 0 or stopping else wheels / leverage(car, lever)
    if geared > idle and not stopping:
        rising = m_s2 / car.body[0].given.wheel_radius_m * car.gearbox[0].ratios[lever + 1]
        wanted += engine_kgm2(car) * rising
    at = max(engine if car.gearbox[0].gear == lever or driver.works_clutch else geared, idle)
    coasting = min(torque_nm(car.engine[0], at, 0), 0.0) if geared > idle else 0.0
    driving = wanted > coasting and lever != 0 and not stopping
    asked = wanted
    if driver.works_clutch:
        asked = work_clutch(driver.foot, car, lever, max(wanted, coasting), driver.period_s)
    throttle = throttle_for(car.engine[0], at, asked) if driving else 0.0
    if driving and geared < idle and speed < driver.target_m_s - BEHIND_M_S:
        throttle = max(throttle, NOTICED)

    braking = 0.0 if driving else driver.felt_nm - wheels
    holding = abs(car.body[0].slope_nm) + driver.nm_per_m_s2 * HOLDING_M_S2
    if stopping and speed < HOLDING_M_S2 * PREVIEW_S:
        braking = holding + abs(driver.felt_nm)
    elif driver.works_clutch and speed < STANDING_M_S:  # until the clutch holds the hill
        braking = max(braking, 1.1 * (car.body[0].slope_nm - driver.felt_nm))
    brake = clip(braking / max(car.body[0].given.brake_torque_nm, 1.0), 0.0, 1.0)
    share = driver.period_s / PEDAL_S
    driver.throttle = _eased(driver.throttle, throttle, share)
    driver.brake = _eased(driver.brake, brake, share)


@kernel
def _eased(pedal: float, wanted: float, share: float) -> float:
    return wanted if abs(wanted - pedal) < 0.005 else pedal + share * (wanted - pedal)


@kernel
def _keep_score(driver: Follower, car: Parts, points: Floats, time_s: float) -> None:
    low = high = _trace_at(driver, points, time_s)
    for half in range(-2, 3):
        near = _trace_at(driver, points, time_s + 0.5 * half * BAND_S)
        low, high = min(low, near), max(high, near)
    speed, gear = car.body[0].speed_m_s, car.gearbox[0].gear
    behind, flat_out = speed < low - BAND_M_S, _gives_its_all(driver, car)
    if behind and flat_out:
        driver.short_of_power_s += driver.period_s
    elif behind:
        driver.off_trace_s += driver.period_s
        driver.behind_since_s += driver.period_s
    elif speed > high + BAND_M_S:
        driver.off_trace_s += driver.period_s
    else:
        driver.on_trace_s += driver.period_s
    if not flat_out:
        return
    # A shift is excused only afterwards, once the drive has given its all on both sides of it.
    prompt = time_s - driver.flat_out_at_s <= SHIFT_S + car.gearbox[0].given.shift_time_s
    if prompt and driver.flat_out_gear != 0 and gear != driver.flat_out_gear:
        driver.off_trace_s -= driver.behind_since_s
        driver.short_of_power_s += driver.behind_since_s
    driver.flat_out_at_s, driver.flat_out_gear, driver.behind_since_s = time_s, gear, 0.0


@kernel
def _gives_its_all(driver: Follower, car: Parts) -> bool:
    """Whether the car moves forwards, and its wheels get nearly all that the engine has.

    A driver who chooses the gears is held to the chosen gear, and any other to the strongest.
    """
    gear = car.gearbox[0].gear
    if gear < 1 or gear != driver.lever or car.body[0].speed_m_s < STANDING_M_S:
        return False
    locked = car.shared.events.modes[car.clutch_unit[0].switch.element] == Mode.LOCKED.value
    m_s2 = car.body[0].felt.filtered_m_s2 if locked else 0.0
    most = pull_nm(car, gear, m_s2)
    if not driver.shifts:
        most = max(most, greatest_pull_nm(car, driver.top_gear, m_s2))
    return driver.felt_nm >= FLAT_OUT * most
