"""The model as a node: frames in, a step, sensors and frames out.

The protocol's own messages tell of the first engine, clutch unit and gearbox, and of the body.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from bench.scenario.catalogue.columns import Noted
from bench.scenario.definition.faults import Kind
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.simulation.loop.bus import BusState, due
from bench.simulation.loop.exchange import Exchange, send_reads, take_writes
from bench.simulation.loop.faults import FaultTable, afflict, combined_factor
from bench.simulation.loop.rod import Glide, aim, glide_on
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw, unpack, unpack_raw
from firmware_model.protocol.e2e import Receiver, Reception, receive, send
from plant.events import note
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats, Ints, kernel, rare
from plant.model import Model, step_model
from plant.parts.engine import net_torque_nm
from plant.parts.sensor import SensorState, sample, watch

SENSORS = SENSOR_NAMES.index("position_mm")  # The rest are the actuator's.
FIRST_READ_SENSOR = len(SENSOR_NAMES)
ENGINE_RPM, DISC_RPM, WHEEL_RPM, TORQUE, THROTTLE, BRAKE, PEDAL, GRADE = range(SENSORS)


class VehicleNode:
    request_life_steps: int
    request_expiry_tick: int
    active_faults: int
    controller_element: int  # in the event log; the guard's is the next
    slave_mm: Glide
    clamp_load_n: Glide
    first_ticks: Annotated[Ints, m.MESSAGE_COUNT]  # when each message was first heard; 0 if never
    receiver: Receiver
    model: Model
    sensors: Annotated[Sequence[SensorState], SENSORS]
    exchange: Exchange


@kernel
def tick_vehicle(
    node: VehicleNode, bus: BusState, faults: FaultTable, points: Floats, tick: int
) -> None:
    model, engine = node.model, node.model.parts.engine[0]
    if faults.active != node.active_faults:
        _suffer(node, faults)
    if bus.inbox.fresh != 0:
        _listen(node, bus, tick)
    if tick >= node.request_expiry_tick:
        engine.request_max_nm, engine.request_min_nm = math.inf, -math.inf
    model.parts.shared.controls.slave_mm = glide_on(node.slave_mm)
    model.parts.shared.controls.measured_load_n = glide_on(node.clamp_load_n)
    step_model(model, points, tick)
    if model.is_driven:
        _watch(node, tick)
        _report(node, bus, tick)
    elif bus.slots != 0 and due(bus, m.ROD_REACTION, tick):
        send(bus.outbox, m.ROD_REACTION, pack_raw(m.ACTIVE_FAULTS, node.active_faults))
    if node.exchange.read_count > 0:
        send_reads(node.exchange, model, bus, tick)


@rare
def _suffer(node: VehicleNode, faults: FaultTable) -> None:
    node.model.noted[Noted.FAULTS_ACTIVE] = node.active_faults = active = faults.active
    unit = node.model.parts.clutch_unit[0]
    unit.lining.contamination = combined_factor(faults, active, Kind.OIL)
    node.model.parts.clutch_unit[0].servo.supply_factor = combined_factor(
        faults, active, Kind.SUPPLY
    )
    for index in range(SENSORS):
        afflict(node.sensors[index], index, faults, active)
    for index in range(node.exchange.read_count):
        afflict(node.exchange.reads[index].sensor, FIRST_READ_SENSOR + index, faults, active)


@kernel
def _hears(node: VehicleNode, bus: BusState, slot: int, tick: int) -> bool:
    if receive(node.receiver, bus.inbox, slot) != Reception.GOOD:
        return False
    if node.first_ticks[slot] == 0:
        node.first_ticks[slot] = tick + 1
    return True


@kernel
def _listen(node: VehicleNode, bus: BusState, tick: int) -> None:
    model, noted, payloads = node.model, node.model.noted, bus.inbox.payloads
    if _hears(node, bus, m.ROD_POSITION, tick):
        payload, period = payloads[m.ROD_POSITION], bus.periods[m.ROD_POSITION]
        aim(node.slave_mm, unpack(m.TRUE_POSITION, payload), period)
        aim(node.clamp_load_n, unpack(m.CLAMP_LOAD, payload), period)
        model.parts.shared.controls.load_measured = unpack_raw(m.CLAMP_LOAD_VALID, payload) != 0
    if _hears(node, bus, m.ENGINE_REQUEST, tick):
        model.parts.engine[0].request_max_nm = unpack(m.TORQUE_MAX, payloads[m.ENGINE_REQUEST])
        model.parts.engine[0].request_min_nm = unpack(m.TORQUE_MIN, payloads[m.ENGINE_REQUEST])
        node.request_expiry_tick = tick + node.request_life_steps
    if _hears(node, bus, m.CLUTCH_COMMAND, tick):
        noted[Noted.CONTROLLER_TARGET_MM] = unpack(m.TARGET_POSITION, payloads[m.CLUTCH_COMMAND])
    if _hears(node, bus, m.ACTUATOR_STATUS, tick):
        noted[Noted.ACTUATOR_MEASURED_MM] = unpack(m.POSITION, payloads[m.ACTUATOR_STATUS])
        noted[Noted.ACTUATOR_PRESSURE_BAR] = unpack(m.PRESSURE, payloads[m.ACTUATOR_STATUS])
    if _hears(node, bus, m.CONTROLLER_STATUS, tick):
        _note_status(node, payloads[m.CONTROLLER_STATUS], tick * model.step_s)
    if bus.inbox.fresh >> m.FIRST_WRITE != 0:
        take_writes(node.exchange, model, bus)


@kernel
def _note_status(node: VehicleNode, status: int, time_s: float) -> None:
    noted, log = node.model.noted, node.model.parts.shared.events
    noted[Noted.CONTROLLER_STATE] = unpack(m.STATE, status)
    noted[Noted.CONTROLLER_LOCKED] = unpack(m.LOCKED, status)
    noted[Noted.CONTROLLER_STALLED] = unpack(m.STALLED, status)
    noted[Noted.CONTROLLER_FAULT] = unpack(m.ACTIVE_FAULT, status)
    noted[Noted.CONTROLLER_STORED_FAULT] = unpack(m.STORED_FAULT, status)
    noted[Noted.CONTROLLER_TEMP_C] = unpack(m.TEMPERATURE, status)
    noted[Noted.CONTROLLER_TOUCH_POINT_MM] = unpack(m.TOUCH_POINT, status)
    note(log, node.controller_element, noted[Noted.CONTROLLER_STATE], time_s)
    note(log, node.controller_element + 1, noted[Noted.CONTROLLER_FAULT], time_s)


@kernel
def _watch(node: VehicleNode, tick: int) -> None:
    sensors, car, shared = node.sensors, node.model.parts, node.model.parts.shared
    speed = shared.chain.speed_rad_s
    watch(sensors[ENGINE_RPM], tick, speed[car.engine[0].crank] * (1 / RAD_S_PER_RPM))
    watch(sensors[DISC_RPM], tick, speed[car.clutch_unit[0].disc] * (1 / RAD_S_PER_RPM))
    watch(sensors[WHEEL_RPM], tick, speed[car.body[0].wheel] * (1 / RAD_S_PER_RPM))
    watch(sensors[TORQUE], tick, net_torque_nm(car.engine[0], shared.chain))
    watch(sensors[THROTTLE], tick, shared.controls.throttle)
    watch(sensors[BRAKE], tick, shared.controls.brake)
    watch(sensors[PEDAL], tick, node.model.driver.pedal)
    watch(sensors[GRADE], tick, shared.controls.grade_deg)


@kernel
def _report(node: VehicleNode, bus: BusState, tick: int) -> None:
    sensors, car = node.sensors, node.model.parts
    if due(bus, m.ROD_REACTION, tick):
        rod = pack(m.REACTION_FORCE, car.clutch_unit[0].release.slave_force_n)
        rod |= pack(m.TRUE_PEDAL, node.model.driver.pedal)
        send(bus.outbox, m.ROD_REACTION, rod | pack_raw(m.ACTIVE_FAULTS, node.active_faults))
    if due(bus, m.SPEEDS, tick):
        speeds = pack(m.ENGINE_SPEED, sample(sensors[ENGINE_RPM], tick))
        speeds |= pack(m.DISC_SPEED, sample(sensors[DISC_RPM], tick))
        speeds |= pack(m.WHEEL_SPEED, sample(sensors[WHEEL_RPM], tick))
        send(bus.outbox, m.SPEEDS, speeds)
    if due(bus, m.POWERTRAIN, tick):
        powertrain = pack(m.ENGINE_TORQUE, sample(sensors[TORQUE], tick))
        powertrain |= pack(m.DEMAND_TORQUE, car.engine[0].demand_nm)
        send(bus.outbox, m.POWERTRAIN, powertrain | pack_raw(m.GEAR, car.gearbox[0].gear))
    if due(bus, m.DRIVER_INPUT, tick):
        controls = pack(m.THROTTLE, sample(sensors[THROTTLE], tick))
        controls |= pack(m.BRAKE, sample(sensors[BRAKE], tick))
        controls |= pack(m.CLUTCH_PEDAL, sample(sensors[PEDAL], tick))
        controls |= pack(m.GRADE, sample(sensors[GRADE], tick))
        controls |= pack_raw(m.GEAR_LEVER, car.shared.controls.lever)
        send(bus.outbox, m.DRIVER_INPUT, controls)
