"""The compiled loop: three nodes that share nothing but frames.

A node that is not local is skipped. Its frames are posted to the outbox between calls, and it is
shown the inbox. Nothing sent in a step is seen before the next, so the nodes' order is immaterial.
"""

from collections.abc import Sequence
from typing import Annotated

from bench.scenario.catalogue.columns import MAX_WATCHED
from bench.simulation.loop.actuator_node import ActuatorNode, tick_actuator, tick_drive
from bench.simulation.loop.bus import BusState, deliver
from bench.simulation.loop.controller_node import ControllerNode, tick_controller
from bench.simulation.loop.drive_unit import rest_drive
from bench.simulation.loop.episodes import RING, EpisodeLog, start_episodes, watch_episodes
from bench.simulation.loop.faults import FaultTable, trigger_faults
from bench.simulation.loop.handovers import HandoverLog, watch_handovers
from bench.simulation.loop.named_signals import send_answer
from bench.simulation.loop.own_parts import PartPorts, call_parts
from bench.simulation.loop.probes import note_watched
from bench.simulation.loop.targets import Targets, give_target
from bench.simulation.loop.vehicle_node import VehicleNode, tick_vehicle
from firmware_model.protocol.messages import SLOT_COUNT
from plant.assembly import MOST
from plant.events import CAPACITY, HEADROOM, note
from plant.kernel import ANY_LENGTH, Floats, Ints, kernel, rare
from plant.model import gather, is_finite, show_model
from plant.parts.actuator import rest_at
from plant.starting import Start, start_model

MAX_COLUMNS = 256 + MAX_WATCHED


class World:
    tick: int
    has_started: bool
    diverged: bool
    vehicle_is_local: bool
    controller_is_local: bool
    actuator_is_local: bool
    frame_count: int
    frame_room: int  # 0 unless delivered frames are logged
    column_count: int
    columns: Annotated[Ints, MAX_COLUMNS]  # the place of each of the trace's signals
    start: Start
    episodes: Annotated[Sequence[EpisodeLog], MOST["clutch_unit"]]
    handovers: HandoverLog
    faults: FaultTable
    targets: Targets
    controller: ControllerNode
    actuator: ActuatorNode
    vehicle: VehicleNode
    bus: BusState
    own_parts: PartPorts


@rare
def advance(
    world: World,
    points: Annotated[Floats, (ANY_LENGTH, 2)],
    frames: Annotated[Ints, (ANY_LENGTH, 3)],
    rows: Annotated[Floats, ANY_LENGTH],
    row_count: int,
    steps: int,
) -> int:
    """Take up to `steps` steps, and return how many. With none, start the run and record row 0.
    Once the user's code has started, another such call shows its variables and calls its parts.

    Step n fills row n, or the last row if there are fewer. While `frames` has room, each delivered
    frame is logged there as tick, slot and payload.
    """
    if steps == 0:
        _take_time_zero(world, points, rows)
    # Where nothing looks at them sooner, watched variables are read only for the last row.
    is_looked_at = row_count > 1 or world.faults.count > 0 or world.own_parts.count > 0
    is_looked_at = is_looked_at or world.vehicle.exchange.read_count > 0
    for done in range(steps):
        if _needs_python(world):
            return done
        if world.controller.port.signals.answered != 0:
            send_answer(world.controller.port.signals, world.bus.outbox)
        deliver(world.bus, world.faults, world.tick)
        if world.frame_room > 0:
            _log_frames(world, frames)
        # Like its frames, a controller's variables show in the step after its tick.
        if world.controller.taps.has_ticked and (is_looked_at or done == steps - 1):
            note_watched(world.controller.taps, world.vehicle.model.noted)
        if world.controller_is_local:
            tick_controller(world.controller, world.bus, world.faults, points, world.tick)
        if world.targets.in_use:
            give_target(world.targets, world.vehicle.model, world.bus, points, world.tick)
        step_plant(world, points)
        if world.vehicle_is_local and (row_count > 1 or done == steps - 1 or world.diverged):
            _record(world, rows, min(done, row_count - 1))
        if world.own_parts.count > 0 and not world.diverged:
            call_parts(world.own_parts, world.vehicle.model, points, world.tick)
    return steps


@rare
def _take_time_zero(world: World, points: Floats, rows: Floats) -> None:
    model, own = world.vehicle.model, world.own_parts
    if not world.has_started:
        start_world(world, points)
    world.has_started = True
    if world.controller.taps.has_ticked:
        note_watched(world.controller.taps, model.noted)
    for number in range(own.count):
        if own.ports[number].taps.has_ticked:
            note_watched(own.ports[number].taps, model.noted)
    _record(world, rows, 0)
    if own.count > 0:
        call_parts(own, model, points, 0)


@kernel
def _needs_python(world: World) -> bool:
    """True if the run has broken, a user's code waits, or a buffer must be emptied."""
    model = world.vehicle.model
    for index in range(model.counts.clutch_unit):
        if world.episodes[index].count - world.episodes[index].read > RING - 3:
            return True
    refused = world.vehicle.exchange.refused_slot != 0
    stopped = world.diverged or world.controller.port.waiting or world.own_parts.waiting or refused
    frames_full = 0 < world.frame_room < world.frame_count + SLOT_COUNT
    return stopped or frames_full or model.parts.shared.events.count > CAPACITY - HEADROOM


@rare
def start_world(world: World, points: Floats) -> None:
    """Start the model, with both ends of the rod at rest in the same place."""
    node, actuator, model = world.vehicle, world.actuator, world.vehicle.model
    start_model(model, world.start, points)
    slave_mm = node.slave_mm.value = actuator.target_mm = model.parts.shared.controls.slave_mm
    actuator.force_n.value = model.parts.clutch_unit[0].release.slave_force_n
    actuator.pedal.value = model.driver.pedal
    rest_at(actuator.drive, slave_mm, actuator.force_n.value)
    if actuator.has_drive:
        rest_drive(actuator.unit, actuator.drive, model.parts)
    for index in range(model.counts.clutch_unit):
        start_episodes(world.episodes[index], model.parts, index)
    if world.faults.count > 0 and world.vehicle_is_local:
        _watch_faults(world)


@kernel
def step_plant(world: World, points: Floats) -> None:
    """A step of the actuator and the vehicle, on the frames that have been delivered."""
    tick, model = world.tick, world.vehicle.model
    if world.actuator_is_local and not world.actuator.has_drive:
        tick_actuator(world.actuator, world.bus, world.faults, tick)
    elif world.actuator_is_local:
        tick_drive(world.actuator, world.vehicle, world.bus, world.faults, points, tick)
    world.tick += 1
    if not world.vehicle_is_local:
        return
    tick_vehicle(world.vehicle, world.bus, world.faults, points, tick)
    for index in range(model.counts.clutch_unit):
        watch_episodes(world.episodes[index], model.parts, tick * model.step_s)
    if world.handovers.is_watching:
        watch_handovers(world.handovers, model.parts)
    world.diverged = not is_finite(model)
    if world.faults.count > 0:
        _watch_faults(world)


@kernel
def _record(world: World, rows: Floats, row: int) -> None:
    show_model(world.vehicle.model)
    gather(world.vehicle.model, world.columns, world.column_count, rows, row * world.column_count)


@rare
def _watch_faults(world: World) -> None:
    model, faults, log = world.vehicle.model, world.faults, world.vehicle.model.parts.shared.events
    show_model(model)
    trigger_faults(faults, world.tick, model)
    primed, log.primed = log.primed, True
    for index in range(faults.count):
        note(log, faults.first_element + index, faults.active >> index & 1, model.time_s)
    log.primed = primed


@rare
def _log_frames(world: World, frames: Ints) -> None:
    inbox = world.bus.inbox
    for slot in range(SLOT_COUNT):
        if inbox.fresh >> slot & 1:
            frames[world.frame_count, 0] = world.tick
            frames[world.frame_count, 1] = slot
            frames[world.frame_count, 2] = inbox.payloads[slot]
            world.frame_count += 1
