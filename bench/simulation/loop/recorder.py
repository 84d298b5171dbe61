"""What the loop keeps of a vehicle's run: a row a step, events, and running totals."""

import math
from typing import Annotated

from bench.scenario.catalogue.columns import Column
from bench.simulation.loop.bus import Ints
from bench.simulation.loop.episodes import EpisodeLog, watch_episodes
from bench.simulation.loop.events import EventLog, SlipTotals, add_slip, note, note_friction
from bench.simulation.loop.vehicle_node import LISTENS_TO, VehicleNode, net_torque_nm
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import unpack, unpack_raw
from plant.car import Car
from plant.chain.state import Mode, mode_of
from plant.kernel import Floats, kernel
from plant.parts.driveline import BRAKE, CLUTCH, DISC, DRIVESHAFT, ENGINE, TYRE, WHEELS

# Elements of the event log. Injected fault n is INJECTED + n.
ELEMENTS = ("clutch", "brake", "tyre", "engine", "gearbox", "controller", "guard")
ON_CLUTCH, ON_BRAKE, ON_TYRE, ON_ENGINE, ON_GEARBOX, ON_CONTROLLER, ON_GUARD, INJECTED = range(8)


class Totals:
    slip: SlipTotals
    lock_engine_rad_s: float
    min_engine_rad_s: float
    stalls: int
    stall_time_s: float  # of the first
    rolled_back_m: float  # since the furthest point reached
    rollback_m: float
    peak_jerk_m_s3: float
    peak_surface_c: float
    unheard_steps: Annotated[Ints, m.MESSAGE_COUNT]  # before each message's first valid frame
    episodes: EpisodeLog


@kernel
def tally(totals: Totals, log: EventLog, node: VehicleNode, time_s: float) -> None:
    """After the step that began at `time_s`."""
    car, chain = node.car, node.car.chain
    slipped = note_friction(log, ON_CLUTCH, chain, CLUTCH, time_s)
    if add_slip(totals.slip, log.modes[ON_CLUTCH] == Mode.LOCKED.value, slipped, time_s):
        totals.lock_engine_rad_s = chain.speed_rad_s[ENGINE]
    watch_episodes(totals.episodes, car, int(log.modes[ON_CLUTCH]), slipped, time_s)
    note_friction(log, ON_BRAKE, chain, BRAKE, time_s)
    if chain.friction_count > TYRE:
        note_friction(log, ON_TYRE, chain, TYRE, time_s)
    if car.engine.stalled and not log.modes[ON_ENGINE]:
        totals.stall_time_s = totals.stall_time_s if totals.stalls > 0 else time_s
        totals.stalls += 1
    note(log, ON_ENGINE, int(car.engine.stalled), time_s)
    note(log, ON_GEARBOX, car.gearbox.gear, time_s)
    status = node.heard[m.CONTROLLER_STATUS]
    note(log, ON_CONTROLLER, unpack_raw(m.STATE, status), time_s)
    note(log, ON_GUARD, unpack_raw(m.ACTIVE_FAULT, status), time_s)
    log.primed = True
    for slot in LISTENS_TO:
        if node.heard[slot] == 0:
            totals.unheard_steps[slot] += 1

    moved = car.body.radius_m * chain.turned_rad[car.body.node]
    back = totals.rolled_back_m + (moved if car.controls.lever < 0 else -moved)
    totals.rolled_back_m = max(back, 0.0)
    totals.rollback_m = max(totals.rollback_m, back)
    totals.min_engine_rad_s = min(totals.min_engine_rad_s, chain.speed_rad_s[ENGINE])
    totals.peak_jerk_m_s3 = max(totals.peak_jerk_m_s3, abs(car.body.felt.jerk_m_s3))
    totals.peak_surface_c = max(totals.peak_surface_c, car.lining.surface_c)


@kernel
def record(row: Floats, node: VehicleNode, tick: int) -> None:
    """Fill a row of the trace."""
    car, chain, body = node.car, node.car.chain, node.car.body
    speed, clutch = chain.speed_rad_s, chain.frictions[CLUTCH]
    row[Column.TIME_S] = tick * chain.step_s
    row[Column.ENGINE_SPEED_RAD_S] = speed[ENGINE]
    row[Column.ENGINE_TORQUE_NM] = net_torque_nm(car)
    row[Column.ENGINE_STALLED] = car.engine.stalled
    row[Column.DISC_SPEED_RAD_S] = speed[DISC]
    row[Column.CLUTCH_SLIP_RAD_S] = speed[clutch.a] - speed[DISC]
    row[Column.CLUTCH_TORQUE_NM] = clutch.torque_nm
    row[Column.CLUTCH_CAPACITY_NM] = clutch.static_nm
    row[Column.CLUTCH_CLAMP_LOAD_N] = car.clamp_load_n
    row[Column.CLUTCH_MODE] = mode_of(chain, clutch).value
    row[Column.CLUTCH_SLIP_ENERGY_J] = clutch.heat_j
    row[Column.CLUTCH_SURFACE_TEMP_C] = car.lining.surface_c
    row[Column.CLUTCH_BULK_TEMP_C] = car.lining.bulk_c
    row[Column.CLUTCH_BEARING_LOAD_N] = car.release.bearing_load_n
    row[Column.ACTUATOR_POSITION_MM] = car.controls.slave_mm
    row[Column.GEARBOX_GEAR] = car.gearbox.gear
    row[Column.BODY_SPEED_M_S] = body.speed_m_s
    row[Column.BODY_DISTANCE_M] = body.distance_m
    row[Column.BODY_ACCELERATION_M_S2] = body.acceleration_m_s2
    row[Column.BODY_JERK_M_S3] = body.felt.jerk_m_s3
    row[Column.WHEEL_SPEED_RAD_S] = speed[WHEELS]
    row[Column.DRIVER_THROTTLE] = car.controls.throttle
    row[Column.DRIVER_BRAKE] = car.controls.brake
    row[Column.DRIVER_PEDAL] = node.driver.pedal
    row[Column.DRIVER_PEDAL_FORCE_N] = car.release.slave_force_n * node.driver.pedal_force_ratio
    row[Column.DRIVER_GEAR] = car.controls.lever
    row[Column.DRIVER_SPEED_M_S] = node.driver.follower.target_m_s
    row[Column.ROAD_GRADE_DEG] = car.controls.grade_deg
    row[Column.DRIVESHAFT_TORQUE_NM] = chain.springs[DRIVESHAFT].torque_nm
    row[Column.CONVERTER_TORQUE_NM] = car.converter.turbine_nm
    row[Column.CLUTCH_COIL_CURRENT_A] = car.magnet.current_a
    row[Column.FAULTS_ACTIVE] = node.active_faults

    actuator, status = node.heard[m.ACTUATOR_STATUS], node.heard[m.CONTROLLER_STATUS]
    row[Column.ACTUATOR_MEASURED_MM] = unpack(m.POSITION, actuator)
    row[Column.ACTUATOR_PRESSURE_BAR] = unpack(m.PRESSURE, actuator)
    row[Column.CONTROLLER_TARGET_MM] = unpack(m.TARGET_POSITION, node.heard[m.CLUTCH_COMMAND])
    row[Column.CONTROLLER_STATE] = unpack(m.STATE, status)
    row[Column.CONTROLLER_LOCKED] = unpack(m.LOCKED, status)
    row[Column.CONTROLLER_STALLED] = unpack(m.STALLED, status)
    row[Column.CONTROLLER_FAULT] = unpack(m.ACTIVE_FAULT, status)
    row[Column.CONTROLLER_STORED_FAULT] = unpack(m.STORED_FAULT, status)
    row[Column.CONTROLLER_TEMP_C] = unpack(m.TEMPERATURE, status)
    row[Column.CONTROLLER_TOUCH_POINT_MM] = unpack(m.TOUCH_POINT, status)


@kernel
def is_finite(car: Car) -> bool:
    slip = car.chain.speed_rad_s[ENGINE] - car.chain.speed_rad_s[DISC]
    return math.isfinite(slip + car.body.felt.jerk_m_s3 + car.lining.surface_c + car.clamp_load_n)
