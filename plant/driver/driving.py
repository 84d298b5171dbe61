"""The driver's hands and feet. They work the first of each of a car's parts."""

from plant.assembly import Parts
from plant.driver.follower import Follower, decide
from plant.kernel import Floats, clip, kernel
from plant.parts.actuator import boosted_n
from plant.parts.clutch.release import position_for
from plant.schedule import value_at


class Given:
    gear: float
    throttle: float
    brake: float
    starter: float
    clutch: float  # the pedal's position, or the engagement


class DriverState:
    given: Given
    gives_engagement: bool  # rather than a pedal position
    by_wire: bool
    pedal_touch: float  # by wire: the pedal at engagement 0 and 1
    pedal_closed: float
    pedal_force_ratio: float  # with no booster
    booster_ratio: float
    most_boost_n: float
    restart_after_s: float
    stalled_s: float
    pedal: float
    pedal_force_n: float
    shown_lever: float
    follower: Follower


@kernel
def drive(driver: DriverState, car: Parts, points: Floats, time_s: float) -> None:
    controls, given, engine, unit = (
        car.shared.controls,
        driver.given,
        car.engine[0],
        car.clutch_unit[0],
    )
    controls.lever, controls.throttle, controls.brake = int(given.gear), given.throttle, given.brake
    wish = given.clutch
    if driver.follower.follows or driver.follower.shifts:
        _take_over(driver.follower, car, points, time_s)
        wish = driver.follower.foot.engagement if driver.follower.works_clutch else wish
    driver.stalled_s = driver.stalled_s + car.shared.chain.step_s if engine.stalled else 0.0
    engine.cranking = driver.stalled_s > driver.restart_after_s or given.starter > 0.5
    if not driver.gives_engagement:
        driver.pedal = wish
    elif driver.by_wire:
        # Engagement 0 must not drag, however worn the lining: the foot rests on the floor.
        driver.pedal = driver.pedal_touch + wish * (driver.pedal_closed - driver.pedal_touch)
        driver.pedal = driver.pedal if wish > 0.0 else 1.0
    else:  # A driver feels the bite, and so allows for wear and for the line's stretch.
        stretch_mm = unit.servo.compliance_mm_n * unit.release.slave_force_n
        master_mm = position_for(unit.release, wish) + stretch_mm
        driver.pedal = clip(master_mm / unit.servo.stroke_mm, 0.0, 1.0)


@kernel
def _take_over(follower: Follower, car: Parts, points: Floats, time_s: float) -> None:
    """The follower's choices replace the scenario's inputs."""
    controls = car.shared.controls
    if follower.follows:
        follower.target_m_s = value_at(follower.trace, points, time_s)
    else:
        follower.throttle, follower.brake = controls.throttle, controls.brake
    if not follower.shifts:
        follower.lever = controls.lever
    if time_s >= follower.next_s:
        decide(follower, car, points, time_s)
    controls.lever = follower.lever
    controls.throttle, controls.brake = follower.throttle, follower.brake


@kernel
def show_driver(driver: DriverState, car: Parts) -> None:
    if driver.pedal_force_ratio > 0.0:
        unit = car.clutch_unit[0]
        bare_n = unit.release.slave_force_n * driver.pedal_force_ratio
        most_n = driver.most_boost_n * unit.servo.supply_factor
        driver.pedal_force_n = boosted_n(bare_n, driver.booster_ratio, most_n)
    driver.shown_lever = car.shared.controls.lever
