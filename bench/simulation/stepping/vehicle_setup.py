"""Filling the loop's record from a vehicle scenario."""

import math

from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.scenario.definition.calibration import Values
from bench.scenario.definition.faults import Fault
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.scenario.definition.triggers import trigger_of
from bench.scenario.definition.vehicle import VehicleScenario
from bench.simulation.loop.faults import FaultTable
from bench.simulation.loop.vehicle_loop import World
from bench.simulation.stepping.schedules import PointPool
from firmware_model.calibration import Calibration
from firmware_model.protocol import messages as m
from plant.car import set_up_car
from plant.driver.follower import PERIOD_S, Follower
from plant.driver.gears import CRUISING
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats
from plant.parts.actuator import set_up_actuator
from plant.parts.clutch.curves import release_curves
from plant.records import prepared
from plant.schedule import value_at

REQUEST_LIFE_S = 0.1  # an engine request lapses this long after its last frame, or five cycles
RESTART_S = 1.0
STREAMS_PER_SEED = 1024
FOR_EVER = 2**62


def set_up_world(world: World, scenario: VehicleScenario) -> Floats:
    """Returns the points of the driver's schedules."""
    calibration = scenario.calibration()
    _set_up_bus(world, scenario)
    _set_up_vehicle(world, scenario)
    _set_up_sensors(world, scenario)
    _set_up_actuator(world, scenario)
    _set_up_controller(world, scenario, calibration)
    _set_up_faults(world.faults, scenario)
    points = _set_up_driver(world, scenario, calibration)
    _set_up_start(world, scenario, calibration, points)
    return points


def _set_up_bus(world: World, scenario: VehicleScenario) -> None:
    bus = world.bus
    bus.periods[:] = [scenario.ticks(cycle / 1000) for cycle in scenario.bus.cycle_ms.values()]
    bus.next_ticks[m.CLUTCH_COMMAND] = 1  # the controller runs as the sensors' frames arrive
    bus.stream = scenario.seed * STREAMS_PER_SEED + len(SENSOR_NAMES)


def _set_up_vehicle(world: World, scenario: VehicleScenario) -> None:
    node, ambient, start = world.vehicle, scenario.road.ambient_c, scenario.initial.clutch_temp_c
    set_up_car(node.car, scenario.vehicle, scenario.step_s)
    lining = node.car.lining
    lining.ambient_c = ambient
    lining.bulk_c = lining.surface_c = ambient if start is None else start
    world.totals.peak_surface_c, world.totals.min_engine_rad_s = lining.surface_c, math.inf
    body = scenario.vehicle.body
    wheels_kgm2 = body.wheel_inertia_kgm2 + body.mass_kg * body.wheel_radius_m**2
    world.totals.episodes.wheels_kgm2 = wheels_kgm2
    life_s = max(REQUEST_LIFE_S, 5 * scenario.bus.cycle_ms["engine_request"] / 1000)
    node.request_life_steps = scenario.ticks(life_s)


def _set_up_sensors(world: World, scenario: VehicleScenario) -> None:
    states = [
        *world.vehicle.sensors,
        world.actuator.position_sensor,
        world.actuator.pressure_sensor,
    ]
    for index, (state, name) in enumerate(zip(states, SENSOR_NAMES, strict=True)):
        sensor = getattr(scenario.sensors, name)
        state.resolution, state.noise = sensor.resolution, sensor.noise
        state.delay_steps = scenario.ticks(sensor.delay_s)
        state.ring_mask = (1 << state.delay_steps.bit_length()) - 1
        state.stream = scenario.seed * STREAMS_PER_SEED + index


def _set_up_actuator(world: World, scenario: VehicleScenario) -> None:
    node, linkage, motor = world.actuator, scenario.vehicle.linkage, scenario.vehicle.motor
    set_up_actuator(node.drive, linkage, motor, scenario.step_s)
    node.motorised = scenario.controller.mode != "none"
    node.opens_on_timeout = motor.on_timeout == "open"
    timeout_s = max(motor.timeout_s, 3 * scenario.bus.cycle_ms["clutch_command"] / 1000)
    node.timeout_steps = scenario.ticks(timeout_s)
    node.bar_per_n = linkage.bar_per_n


def _set_up_controller(world: World, scenario: VehicleScenario, calibration: Values) -> None:
    setup, cycles = world.controller.setup, scenario.bus.cycle_ms
    setup.by_wire = scenario.controller.mode == "by-wire"
    setup.period_ms = cycles["clutch_command"]
    setup.request_period_ms = cycles["engine_request"]
    setup.status_period_ms = cycles["controller_status"]
    setup.top_gear = len(scenario.vehicle.gearbox.ratios)
    world.controller.calibration = prepared(Calibration, _fill, tuple(calibration.items()))


def _fill(record: Calibration, values: tuple[tuple[str, object], ...]) -> None:
    for name, value in values:
        setattr(record, name, value)


def _set_up_faults(table: FaultTable, scenario: VehicleScenario) -> None:
    table.count = len(scenario.fault)
    # A remote node learns of a fault from the rod's frame, so it must outlast that frame's period.
    shortest = scenario.ticks(scenario.bus.cycle_ms["rod_reaction"] / 1000)
    for armed, fault in zip(table.faults, scenario.fault, strict=False):
        armed.kind, armed.target = fault.code, _target(fault)
        armed.size = scenario.ticks(fault.size) if fault.kind == "delay" else fault.size
        armed.earliest_tick = scenario.ticks(fault.at_s)
        armed.ticks = (
            FOR_EVER if fault.for_s is None else max(scenario.ticks(fault.for_s), shortest)
        )
        armed.column = -1
        if fault.when is not None:
            armed.column, armed.above, armed.below = trigger_of(fault.when)


def _target(fault: Fault) -> int:
    if fault.sensor is not None:
        return SENSOR_NAMES.index(fault.sensor)
    return sum(
        1 << slot
        for slot, (key, message) in enumerate(zip(MESSAGE_KEYS, m.MESSAGES, strict=True))
        if key == fault.message
        or (message.senders[0].lower() == fault.node and not key.startswith("rod_"))
    )


def _set_up_driver(world: World, scenario: VehicleScenario, calibration: Values) -> Floats:
    state, driver, linkage = world.vehicle.driver, scenario.driver, scenario.vehicle.linkage
    pool = PointPool()
    clutch = driver.engagement if driver.pedal is None else driver.pedal
    for schedule, value in (
        (state.gear, 1.0 if driver.gear == "auto" else driver.gear),
        (state.throttle, driver.throttle),
        (state.brake, driver.brake),
        (state.clutch, clutch or 0.0),
        (state.starter, driver.starter or 0.0),
        (state.follower.trace, driver.speed_m_s or 0.0),
    ):
        pool.fill(schedule, value)
        schedule.repeat_s = driver.repeat_s or 0.0
    pool.fill(state.grade_deg, scenario.road.grade_deg)
    state.gear.stepwise = True
    _set_up_follower(state.follower, scenario)
    state.gives_engagement = driver.engagement is not None or state.follower.works_clutch
    unless_given = RESTART_S if state.follower.follows else math.inf
    state.restart_after_s = (
        unless_given if driver.restart_after_s is None else driver.restart_after_s
    )
    state.by_wire = scenario.controller.mode != "none"
    state.pedal_touch = _scalar(calibration, "pedal_touch") / 1000
    state.pedal_closed = _scalar(calibration, "pedal_closed") / 1000
    state.stroke_mm, state.compliance_mm_n = linkage.stroke_mm, linkage.compliance_mm_kn / 1000
    if not state.by_wire:
        state.pedal_force_ratio = 1 / (linkage.pedal_to_slave * linkage.booster_ratio)
    return pool.array()


def _set_up_follower(follower: Follower, scenario: VehicleScenario) -> None:
    driver, vehicle = scenario.driver, scenario.vehicle
    follower.follows, follower.shifts = driver.speed_m_s is not None, driver.gear == "auto"
    if not (follower.follows or follower.shifts):
        return
    foot_is_free = driver.pedal is None and driver.engagement is None
    follower.works_clutch = foot_is_free and scenario.controller.mode != "auto"
    body, follower.top_gear = vehicle.body, len(vehicle.gearbox.ratios)
    radius = body.wheel_radius_m
    follower.nm_per_m_s2 = body.mass_kg * radius + body.wheel_inertia_kgm2 / radius
    follower.period_s = scenario.ticks(PERIOD_S) * scenario.step_s
    clamp_n = release_curves(vehicle.clutch, vehicle.linkage).clamp_load_n[0, 0]
    follower.foot.full_nm = vehicle.clutch.torque_nm_per_n * clamp_n
    follower.foot.slips_itself = vehicle.clutch.kind == "centrifugal" or bool(vehicle.converter)
    if vehicle.converter:
        follower.foot.closes_rad_s = 1.5 * vehicle.engine.idle_rpm * RAD_S_PER_RPM
    follower.next_s = scenario.step_s  # the first decision needs the loads of a step

    def rpm(gear: int) -> float:
        return (
            scenario.initial.speed_m_s
            / radius
            * vehicle.gearbox.overall_ratio(gear)
            / RAD_S_PER_RPM
        )

    idle = vehicle.engine.idle_rpm
    cruising = idle + CRUISING * (vehicle.engine.max_rpm - idle)
    follower.lever = max(g for g in range(1, follower.top_gear + 1) if g == 1 or rpm(g) > cruising)


def _set_up_start(world: World, scenario: VehicleScenario, cal: Values, points: Floats) -> None:
    """A car that is already rolling in gear starts with its clutch locked, if the pedal allows."""
    start, initial, vehicle = world.start, scenario.initial, scenario.vehicle
    driver, mode = world.vehicle.driver, scenario.controller.mode
    follower = driver.follower
    gear = follower.lever if follower.shifts else int(value_at(driver.gear, points, 0.0))
    ratio = vehicle.gearbox.overall_ratio(gear)
    disc_rpm = initial.speed_m_s / vehicle.body.wheel_radius_m * ratio / RAD_S_PER_RPM
    in_step = initial.engine_rpm is None and disc_rpm >= vehicle.engine.idle_rpm
    rpm = vehicle.engine.idle_rpm if initial.engine_rpm is None else initial.engine_rpm
    start.speed_m_s, start.engine_rad_s = initial.speed_m_s, -1 if in_step else rpm * RAD_S_PER_RPM
    follower.foot.engagement = float(in_step)
    foot = (
        follower.foot.engagement if follower.works_clutch else value_at(driver.clutch, points, 0.0)
    )
    foot_is_off = foot == 1 if driver.gives_engagement else foot <= driver.pedal_closed
    closed = in_step and (mode == "auto" or foot_is_off)
    start.slave_mm = 0.0 if closed else _scalar(cal, "open_um") / 1000
    start.follows_pedal = mode == "none"


def _scalar(calibration: Values, name: str) -> int:
    value = calibration[name]
    assert isinstance(value, int)
    return value
