"""The compiled loop of a vehicle: three nodes that share nothing but frames.

A node that is not local is skipped. Its frames are posted to the outbox between calls, and it is
shown the inbox. Nothing sent in a step is seen before the next, so the nodes' order is immaterial.
"""

from typing import Annotated

from bench.scenario.catalogue.columns import Column
from bench.simulation.loop.actuator_node import ActuatorNode, tick_actuator
from bench.simulation.loop.bus import BusState, Ints, deliver
from bench.simulation.loop.controller_node import ControllerNode, tick_controller
from bench.simulation.loop.episodes import RING
from bench.simulation.loop.events import CAPACITY, HEADROOM, EventLog, note
from bench.simulation.loop.faults import FaultTable, trigger_faults
from bench.simulation.loop.recorder import INJECTED, Totals, is_finite, record, tally
from bench.simulation.loop.vehicle_node import VehicleNode, drive, tick_vehicle
from firmware_model.protocol.messages import MESSAGE_COUNT
from plant.car import start_car
from plant.kernel import ANY_LENGTH, Floats, clip, kernel, rare
from plant.parts.actuator import rest_at
from plant.parts.clutch.release import blend_curve, step_release


class Start:
    speed_m_s: float
    engine_rad_s: float  # negative: the disc's speed
    slave_mm: float
    follows_pedal: bool  # in place of slave_mm


class World:
    tick: int
    diverged: bool
    vehicle_is_local: bool
    controller_is_local: bool
    actuator_is_local: bool
    frame_count: int
    frame_room: int  # 0 unless delivered frames are logged
    start: Start
    totals: Totals
    faults: FaultTable
    controller: ControllerNode
    actuator: ActuatorNode
    vehicle: VehicleNode
    events: EventLog
    bus: BusState


@rare
def advance(
    world: World,
    points: Annotated[Floats, (ANY_LENGTH, 2)],
    frames: Annotated[Ints, (ANY_LENGTH, 3)],
    rows: Annotated[Floats, (ANY_LENGTH, len(Column))],
    row_count: int,
    steps: int,
) -> int:
    """Take up to `steps` steps, and return how many. With none, start the run and record row 0.

    Step n fills row n, or the last row if there are fewer. If `frames` has rows, each delivered
    frame is logged there as tick, slot and payload.
    """
    bus, faults = world.bus, world.faults
    if steps == 0:
        _start(world, points)
        _close_step(world, rows[0], True)
    for done in range(steps):
        frames_full = 0 < world.frame_room < world.frame_count + MESSAGE_COUNT
        stopped = world.diverged or world.controller.port.waiting
        unread = world.totals.episodes.count - world.totals.episodes.read
        if stopped or frames_full or world.events.count > CAPACITY - HEADROOM or unread > RING - 3:
            return done
        tick = world.tick
        deliver(bus, faults, tick)
        if world.frame_room > 0:
            _log_frames(world, frames)
        if world.controller_is_local:
            tick_controller(world.controller, bus, faults, tick)
        if world.actuator_is_local:
            tick_actuator(world.actuator, bus, faults, tick)
        world.tick += 1
        if world.vehicle_is_local:
            tick_vehicle(world.vehicle, bus, faults, points, tick)
            tally(world.totals, world.events, world.vehicle, tick * world.vehicle.car.chain.step_s)
            row_is_kept = row_count > 1 or done == steps - 1
            _close_step(world, rows[min(done, row_count - 1)], row_is_kept)
    return steps


@kernel
def _close_step(world: World, row: Floats, row_is_kept: bool) -> None:
    world.diverged = not is_finite(world.vehicle.car)
    if row_is_kept or world.diverged or world.faults.count > 0:
        record(row, world.vehicle, world.tick)
    if world.faults.count > 0 and world.vehicle_is_local:
        trigger_faults(world.faults, world.tick, row)
        primed, world.events.primed = world.events.primed, True
        for index in range(world.faults.count):
            note(world.events, INJECTED + index, world.faults.active >> index & 1, row[0])
        world.events.primed = primed


@rare
def _log_frames(world: World, frames: Ints) -> None:
    inbox = world.bus.inbox
    for slot in range(MESSAGE_COUNT):
        if inbox.fresh >> slot & 1:
            frames[world.frame_count, 0] = world.tick
            frames[world.frame_count, 1] = slot
            frames[world.frame_count, 2] = inbox.payloads[slot]
            world.frame_count += 1


@rare
def _start(world: World, points: Floats) -> None:
    """Put both ends of the rod at rest in the same place, and the car at its first speed."""
    node, actuator = world.vehicle, world.actuator
    car, release, slave = node.car, node.car.release, world.start.slave_mm
    blend_curve(release, car.lining.wear_mm)
    for _ in range(20):  # the line's stretch depends on the position that it shifts
        release.felt_mm = release.dragged_mm = actuator.drive.stroke_mm  # as if closing
        step_release(release, slave, car.lining.wear_mm)
        drive(node, points, 0.0)
        if world.start.follows_pedal:
            stroke, compliance = actuator.drive.stroke_mm, actuator.drive.compliance_mm_n
            slave = node.driver.pedal * stroke - compliance * release.slave_force_n
            slave = clip(slave, 0.0, stroke)
    node.slave_mm.value = car.controls.slave_mm = actuator.target_mm = slave
    start_car(car, world.start.speed_m_s, world.start.engine_rad_s)
    world.totals.episodes.lever = world.totals.episodes.driven_gear = car.controls.lever
    rest_at(actuator.drive, slave, release.slave_force_n)
    actuator.force_n.value, actuator.pedal.value = release.slave_force_n, node.driver.pedal
