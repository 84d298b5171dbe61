"""The actuator as a node: frames in, a servo, a pedal or a real drive, and frames out."""

from bench.scenario.definition.faults import VALVES, Kind
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.simulation.loop.bus import BusState, due
from bench.simulation.loop.drive_unit import (
    DriveUnit,
    control,
    hear_force,
    pressure_bar,
    step_drive,
)
from bench.simulation.loop.exchange import take_writes
from bench.simulation.loop.faults import (
    FaultTable,
    afflict,
    combined_factor,
    combined_size,
    stuck_at,
)
from bench.simulation.loop.rod import Glide, aim, glide_on
from bench.simulation.loop.vehicle_node import VehicleNode
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw, unpack, unpack_raw
from firmware_model.protocol.e2e import Receiver, Reception, receive, send
from plant.kernel import Floats, kernel, rare
from plant.model import take_schedules
from plant.parts.actuator import ActuatorState, drive_motor, press_pedal, step_line
from plant.parts.sensor import SensorState, sample, watch

POSITION_SENSOR = SENSOR_NAMES.index("position_mm")
PRESSURE_SENSOR = SENSOR_NAMES.index("pressure_bar")
FILL, VENT = VALVES.index("fill"), VALVES.index("vent")


class ActuatorNode:
    motorised: bool
    has_drive: bool
    reading_mm: float  # of the position sensor, at the last tick of a drive's firmware
    opens_on_timeout: bool
    timeout_steps: int
    bar_per_n: float
    silent_steps: int  # since the last valid command
    commanded: bool  # the watchdog starts with the first enabled command
    tripped: bool
    target_mm: float
    active_faults: int
    force_n: Glide
    pedal: Glide
    receiver: Receiver
    drive: ActuatorState
    position_sensor: SensorState
    pressure_sensor: SensorState
    unit: DriveUnit


@kernel
def tick_actuator(node: ActuatorNode, bus: BusState, faults: FaultTable, tick: int) -> None:
    if bus.inbox.fresh != 0:
        _listen(node, bus, faults)
    drive, force = node.drive, glide_on(node.force_n)
    if node.motorised:
        _keep_watch(node)
        drive_motor(drive, node.target_mm, force)
    else:
        press_pedal(drive, glide_on(node.pedal))
    step_line(drive, force)

    watch(node.position_sensor, tick, drive.slave_mm)
    watch(node.pressure_sensor, tick, force * node.bar_per_n)
    _report(node, bus, tick, False)


@rare
def tick_drive(
    node: ActuatorNode,
    vehicle: VehicleNode,
    bus: BusState,
    faults: FaultTable,
    points: Floats,
    tick: int,
) -> None:
    """The drive's state lies in this node's copy of the model, where its keys and signals are."""
    unit, line, model = node.unit, node.drive, vehicle.model
    if bus.inbox.fresh != 0:
        _listen(node, bus, faults)
        if bus.inbox.fresh >> m.ROD_REACTION & 1:
            hear_force(unit, line.slave_mm, node.force_n.target)
    _keep_watch(node)
    watch(node.position_sensor, tick, line.slave_mm)
    if unit.is_direct:
        take_writes(vehicle.exchange, model, bus)
        take_schedules(model, points, (tick + 0.5) * model.step_s)
    if tick >= unit.next_tick:
        unit.next_tick += unit.steps_a_tick
        node.reading_mm = sample(node.position_sensor, tick)
        if not unit.is_direct:
            control(unit, model.parts, node.target_mm, node.reading_mm)
    step_drive(unit, line, model.parts)
    watch(node.pressure_sensor, tick, pressure_bar(unit, model.parts, node.bar_per_n))
    _report(node, bus, tick, True)


@kernel
def _keep_watch(node: ActuatorNode) -> None:
    node.silent_steps += 1
    if node.commanded and not node.tripped and node.silent_steps > node.timeout_steps:
        node.tripped = True
        node.target_mm = node.drive.stroke_mm if node.opens_on_timeout else node.drive.slave_mm


@kernel
def _report(node: ActuatorNode, bus: BusState, tick: int, has_read: bool) -> None:
    if due(bus, m.ROD_POSITION, tick):
        send(bus.outbox, m.ROD_POSITION, pack(m.TRUE_POSITION, node.drive.slave_mm))
    if due(bus, m.ACTUATOR_STATUS, tick):
        reading_mm = node.reading_mm if has_read else sample(node.position_sensor, tick)
        status = pack(m.POSITION, reading_mm) | pack(m.PRESSURE, sample(node.pressure_sensor, tick))
        status |= pack_raw(m.WATCHDOG_TRIPPED, int(node.tripped))
        send(bus.outbox, m.ACTUATOR_STATUS, status)


@kernel
def _listen(node: ActuatorNode, bus: BusState, faults: FaultTable) -> None:
    inbox = bus.inbox
    if receive(node.receiver, inbox, m.ROD_REACTION) == Reception.GOOD:
        payload, period = inbox.payloads[m.ROD_REACTION], bus.periods[m.ROD_REACTION]
        aim(node.force_n, unpack(m.REACTION_FORCE, payload), period)
        aim(node.pedal, unpack(m.TRUE_PEDAL, payload), period)
        if unpack_raw(m.ACTIVE_FAULTS, payload) != node.active_faults:
            node.active_faults = unpack_raw(m.ACTIVE_FAULTS, payload)
            _suffer(node, faults)
    if receive(node.receiver, inbox, m.CLUTCH_COMMAND) == Reception.GOOD:
        payload = inbox.payloads[m.CLUTCH_COMMAND]
        node.silent_steps = 0
        if unpack_raw(m.ENABLE, payload):
            node.target_mm = unpack(m.TARGET_POSITION, payload)
            node.commanded, node.tripped = True, False
        elif node.commanded and not node.tripped:
            node.target_mm = node.drive.slave_mm


@rare
def _suffer(node: ActuatorNode, faults: FaultTable) -> None:
    drive, active = node.drive, node.active_faults
    drive.jammed = combined_size(faults, active, Kind.JAM, 0) > 0.0
    drive.leak_mm_s = combined_size(faults, active, Kind.LEAK, 0)
    drive.speed_factor = combined_factor(faults, active, Kind.SLOW)
    drive.softness = combined_factor(faults, active, Kind.AIR)
    drive.supply_factor = combined_factor(faults, active, Kind.SUPPLY)
    drive.winding_is_open = combined_size(faults, active, Kind.OPEN_WINDING, 0) > 0.0
    drive.stuck_fill = stuck_at(faults, active, FILL)
    drive.stuck_vent = stuck_at(faults, active, VENT)
    afflict(node.position_sensor, POSITION_SENSOR, faults, active)
    afflict(node.pressure_sensor, PRESSURE_SENSOR, faults, active)
