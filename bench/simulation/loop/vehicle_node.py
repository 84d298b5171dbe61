"""The vehicle as a node: frames in, driver and car, sensors and frames out."""

import math
from collections.abc import Sequence
from typing import Annotated

from bench.scenario.definition.faults import Kind
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.simulation.loop.bus import BusState, Ints, due
from bench.simulation.loop.faults import FaultTable, afflict, combined_factor
from bench.simulation.loop.rod import Glide, aim, glide_on
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw, unpack, unpack_raw
from firmware_model.protocol.e2e import Receiver, Reception, receive, send
from plant.car import Car, step_car
from plant.driver.follower import Follower, decide
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats, clip, kernel
from plant.parts.clutch.release import position_for
from plant.parts.driveline import DISC, ENGINE, WHEELS
from plant.parts.sensor import SensorState, sample, watch
from plant.schedule import Schedule, value_at

SENSORS = SENSOR_NAMES.index("position_mm")  # the rest are the actuator's
ENGINE_RPM, DISC_RPM, WHEEL_RPM, TORQUE, THROTTLE, BRAKE, PEDAL, GRADE = range(SENSORS)
LISTENS_TO = (
    m.ROD_POSITION, m.ENGINE_REQUEST, m.CLUTCH_COMMAND, m.ACTUATOR_STATUS, m.CONTROLLER_STATUS,
)  # fmt: skip


class DriverState:
    gear: Schedule
    throttle: Schedule
    brake: Schedule
    clutch: Schedule
    starter: Schedule
    grade_deg: Schedule
    gives_engagement: bool  # rather than a pedal position
    by_wire: bool
    pedal_touch: float  # by wire: the pedal at engagement 0 and 1
    pedal_closed: float
    stroke_mm: float
    compliance_mm_n: float
    pedal_force_ratio: float
    pedal: float
    restart_after_s: float
    stalled_s: float
    follower: Follower


class VehicleNode:
    request_life_steps: int
    request_expiry_tick: int
    active_faults: int
    slave_mm: Glide
    clamp_load_n: Glide
    heard: Annotated[Ints, m.MESSAGE_COUNT]  # the last valid payload of each message
    receiver: Receiver
    driver: DriverState
    car: Car
    sensors: Annotated[Sequence[SensorState], SENSORS]


@kernel
def tick_vehicle(
    node: VehicleNode, bus: BusState, faults: FaultTable, points: Floats, tick: int
) -> None:
    car = node.car
    if faults.active != node.active_faults:
        node.active_faults = faults.active
        car.lining.contamination = combined_factor(faults, faults.active, Kind.OIL)
        for index in range(SENSORS):
            afflict(node.sensors[index], index, faults, faults.active)
    if bus.inbox.fresh != 0:
        _listen(node, bus, tick)
    if tick >= node.request_expiry_tick:
        car.engine.request_max_nm, car.engine.request_min_nm = math.inf, -math.inf
    drive(node, points, (tick + 0.5) * car.chain.step_s)
    car.controls.slave_mm = glide_on(node.slave_mm)
    car.controls.measured_load_n = glide_on(node.clamp_load_n)
    step_car(car)
    _watch(node, tick)
    _report(node, bus, tick)


@kernel
def _listen(node: VehicleNode, bus: BusState, tick: int) -> None:
    for slot in LISTENS_TO:
        if receive(node.receiver, bus.inbox, slot) != Reception.GOOD:
            continue
        payload = node.heard[slot] = bus.inbox.payloads[slot]
        if slot == m.ROD_POSITION:
            aim(node.slave_mm, unpack(m.TRUE_POSITION, payload), bus.periods[slot])
            aim(node.clamp_load_n, unpack(m.CLAMP_LOAD, payload), bus.periods[slot])
            node.car.controls.load_measured = unpack_raw(m.CLAMP_LOAD_VALID, payload) != 0
        elif slot == m.ENGINE_REQUEST:
            node.car.engine.request_max_nm = unpack(m.TORQUE_MAX, payload)
            node.car.engine.request_min_nm = unpack(m.TORQUE_MIN, payload)
            node.request_expiry_tick = tick + node.request_life_steps


@kernel
def drive(node: VehicleNode, points: Floats, time_s: float) -> None:
    driver, controls, release = node.driver, node.car.controls, node.car.release
    controls.lever = int(value_at(driver.gear, points, time_s))
    controls.throttle = value_at(driver.throttle, points, time_s)
    controls.brake = value_at(driver.brake, points, time_s)
    controls.grade_deg = value_at(driver.grade_deg, points, time_s)
    wish = value_at(driver.clutch, points, time_s)
    if driver.follower.follows or driver.follower.shifts:
        _take_over(driver.follower, node.car, points, time_s)
        wish = driver.follower.foot.engagement if driver.follower.works_clutch else wish
    driver.stalled_s = driver.stalled_s + node.car.chain.step_s if node.car.engine.stalled else 0.0
    node.car.engine.cranking = driver.stalled_s > driver.restart_after_s
    if node.car.engine.stalled and value_at(driver.starter, points, time_s) > 0.5:
        node.car.engine.cranking = True
    if not driver.gives_engagement:
        driver.pedal = wish
    elif driver.by_wire:
        # Engagement 0 must not drag, however worn the lining: the foot rests on the floor.
        driver.pedal = driver.pedal_touch + wish * (driver.pedal_closed - driver.pedal_touch)
        driver.pedal = driver.pedal if wish > 0.0 else 1.0
    else:  # a driver feels the bite, and so allows for wear and for the line's stretch
        stretch = driver.compliance_mm_n * release.slave_force_n
        driver.pedal = clip((position_for(release, wish) + stretch) / driver.stroke_mm, 0.0, 1.0)


@kernel
def _take_over(follower: Follower, car: Car, points: Floats, time_s: float) -> None:
    """The follower's choices replace the scenario's inputs."""
    controls = car.controls
    if follower.follows:
        follower.target_m_s = value_at(follower.trace, points, time_s)
    else:
        follower.throttle, follower.brake = controls.throttle, controls.brake
    if not follower.shifts:
        follower.lever = controls.lever
    if time_s >= follower.next_s:
        decide(follower, car, points, time_s)
    controls.lever, controls.throttle, controls.brake = (
        follower.lever,
        follower.throttle,
        follower.brake,
    )


@kernel
def _watch(node: VehicleNode, tick: int) -> None:
    sensors, car, speed = node.sensors, node.car, node.car.chain.speed_rad_s
    watch(sensors[ENGINE_RPM], tick, speed[ENGINE] * (1 / RAD_S_PER_RPM))
    watch(sensors[DISC_RPM], tick, speed[DISC] * (1 / RAD_S_PER_RPM))
    watch(sensors[WHEEL_RPM], tick, speed[WHEELS] * (1 / RAD_S_PER_RPM))
    watch(sensors[TORQUE], tick, net_torque_nm(car))
    watch(sensors[THROTTLE], tick, car.controls.throttle)
    watch(sensors[BRAKE], tick, car.controls.brake)
    watch(sensors[PEDAL], tick, node.driver.pedal)
    watch(sensors[GRADE], tick, car.controls.grade_deg)


@kernel
def net_torque_nm(car: Car) -> float:
    turning = car.chain.speed_rad_s[ENGINE] > 0.0
    return car.engine.combustion_nm - car.engine.drag_nm if turning else 0.0


@kernel
def _report(node: VehicleNode, bus: BusState, tick: int) -> None:
    sensors, car = node.sensors, node.car
    if due(bus, m.ROD_REACTION, tick):
        rod = pack(m.REACTION_FORCE, car.release.slave_force_n)
        rod |= pack(m.TRUE_PEDAL, node.driver.pedal) | pack_raw(m.ACTIVE_FAULTS, node.active_faults)
        send(bus.outbox, m.ROD_REACTION, rod)
    if due(bus, m.SPEEDS, tick):
        speeds = pack(m.ENGINE_SPEED, sample(sensors[ENGINE_RPM], tick))
        speeds |= pack(m.DISC_SPEED, sample(sensors[DISC_RPM], tick))
        speeds |= pack(m.WHEEL_SPEED, sample(sensors[WHEEL_RPM], tick))
        send(bus.outbox, m.SPEEDS, speeds)
    if due(bus, m.POWERTRAIN, tick):
        powertrain = pack(m.ENGINE_TORQUE, sample(sensors[TORQUE], tick))
        powertrain |= pack(m.DEMAND_TORQUE, car.engine.demand_nm)
        send(bus.outbox, m.POWERTRAIN, powertrain | pack_raw(m.GEAR, car.gearbox.gear))
    if due(bus, m.DRIVER_INPUT, tick):
        controls = pack(m.THROTTLE, sample(sensors[THROTTLE], tick))
        controls |= pack(m.BRAKE, sample(sensors[BRAKE], tick))
        controls |= pack(m.CLUTCH_PEDAL, sample(sensors[PEDAL], tick))
        controls |= pack(m.GRADE, sample(sensors[GRADE], tick))
        send(bus.outbox, m.DRIVER_INPUT, controls | pack_raw(m.GEAR_LEVER, car.controls.lever))
