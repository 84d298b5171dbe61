"""Filling in the driver, the road and the first speeds of a model that has parts of a car."""

import math

from bench.scenario.definition.calibration import Values
from bench.scenario.definition.model import Scenario
from plant.building import Inputs
from plant.driver.follower import PERIOD_S, Follower
from plant.driver.gears import CRUISING
from plant.formulas import RAD_S_PER_RPM
from plant.inputs import first_value
from plant.model import Model
from plant.parts.clutch.curves import release_curves
from plant.starting import Start

RESTART_S = 1.0


def set_up_driver(model: Model, scenario: Scenario, calibration: Values, inputs: Inputs) -> None:
    state, driver, follower = model.driver, scenario.driver, model.driver.follower
    repeat_s = driver.repeat_s or 0.0
    clutch = driver.engagement if driver.pedal is None else driver.pedal
    inputs.add("driver.given.gear", 1.0 if driver.gear == "auto" else driver.gear, repeat_s)
    inputs.add("driver.given.throttle", driver.throttle, repeat_s)
    inputs.add("driver.given.brake", driver.brake, repeat_s)
    inputs.add("driver.given.clutch", clutch or 0.0, repeat_s)
    inputs.add("driver.given.starter", driver.starter or 0.0, repeat_s)
    inputs.add("parts.shared.controls.grade_deg", scenario.road.grade_deg)
    follower.follows, follower.shifts = driver.speed_m_s is not None, driver.gear == "auto"
    if follower.follows or follower.shifts:
        inputs.fill(follower.trace, driver.speed_m_s or 0.0, repeat_s)
        _set_up_follower(follower, scenario)
    state.gives_engagement = driver.engagement is not None or follower.works_clutch
    state.restart_after_s = RESTART_S if follower.follows else math.inf
    if driver.restart_after_s is not None:
        state.restart_after_s = driver.restart_after_s
    state.by_wire = scenario.controller.mode != "none"
    if calibration:
        state.pedal_touch = _scalar(calibration, "pedal_touch") / 1000
        state.pedal_closed = _scalar(calibration, "pedal_closed") / 1000
    if scenario.names.has_rod and not state.by_wire:
        linkage = scenario.names.layout.of_kind("clutch_unit")[0].linkage
        state.pedal_force_ratio = 1 / linkage.pedal_to_slave
        state.booster_ratio, state.most_boost_n = linkage.booster_ratio, linkage.most_boost_n


def _set_up_follower(follower: Follower, scenario: Scenario) -> None:
    driver, car = scenario.driver, scenario.car
    foot_is_free = driver.pedal is None and driver.engagement is None
    follower.works_clutch = foot_is_free and scenario.controller.mode != "auto"
    radius, follower.top_gear = car.body.wheel_radius_m, len(car.gearbox.ratios)
    follower.nm_per_m_s2 = car.body.mass_kg * radius + car.body.wheel_inertia_kgm2 / radius
    follower.period_s = scenario.ticks(PERIOD_S) * scenario.step_s
    clamp_n = release_curves(car.clutch, car.linkage).clamp_load_n[0, 0]
    follower.foot.full_nm = car.clutch.torque_nm_per_n * clamp_n
    follower.foot.slips_itself = car.clutch.kind == "centrifugal" or bool(car.converter)
    if car.converter:
        follower.foot.closes_rad_s = 1.5 * car.engine.idle_rpm * RAD_S_PER_RPM
    follower.next_s = scenario.step_s  # The first decision needs the loads of a step.
    cruising_rpm = car.engine.idle_rpm + CRUISING * (car.engine.max_rpm - car.engine.idle_rpm)
    gears = range(2, follower.top_gear + 1)
    follower.lever = max((x for x in gears if _disc_rpm(scenario, x) > cruising_rpm), default=1)


def set_up_start(start: Start, model: Model, scenario: Scenario, calibration: Values) -> None:
    initial, shared = scenario.initial, model.parts.shared
    shared.ambient_c, shared.start_m_s = scenario.road.ambient_c, initial.speed_m_s
    shared.start_c = shared.ambient_c if initial.clutch_temp_c is None else initial.clutch_temp_c
    if initial.engine_rpm is not None:
        for engine in model.parts.engine:
            engine.start_rad_s = initial.engine_rpm * RAD_S_PER_RPM
    start.has_rod, start.follows_pedal = scenario.names.has_rod, scenario.controller.mode == "none"
    if scenario.has_car:
        _set_up_cars_start(start, model, scenario, calibration)


def _set_up_cars_start(start: Start, model: Model, scenario: Scenario, calibration: Values) -> None:
    """A car that is already rolling in gear starts with its clutch locked, if the pedal allows."""
    car, driver, follower = scenario.car, scenario.driver, model.driver.follower
    given_rpm, box = scenario.initial.engine_rpm, scenario.names.layout.of_kind("gearbox")[0]
    lever = driver.gear if box.gear is None else box.gear
    gear = follower.lever if lever == "auto" else int(first_value(lever))
    disc_rpm = _disc_rpm(scenario, gear)
    in_step = given_rpm is None and disc_rpm >= car.engine.idle_rpm
    overrun = car.clutch.freewheel and given_rpm is not None and disc_rpm > given_rpm
    model.parts.clutch_unit[0].starts_in_step = in_step or overrun
    foot = follower.foot.engagement = float(in_step)
    if not follower.works_clutch:
        foot = first_value(driver.engagement or driver.pedal or 0.0)
    foot_is_off = foot == 1 if model.driver.gives_engagement else foot <= model.driver.pedal_closed
    closed = in_step and (scenario.controller.mode == "auto" or foot_is_off)
    start.slave_mm = 0.0 if closed else _scalar(calibration, "open_um") / 1000
    start.winds_up = scenario.is_only_a_car


def _disc_rpm(scenario: Scenario, gear: int) -> float:
    wheel_rad_s = scenario.initial.speed_m_s / scenario.car.body.wheel_radius_m
    return wheel_rad_s * scenario.car.gearbox.overall_ratio(gear) / RAD_S_PER_RPM


def _scalar(calibration: Values, name: str) -> int:
    value = calibration[name]
    assert isinstance(value, int)
    return value
