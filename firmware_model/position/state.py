"""The position loop's calibration and state, and the force that it expects of the clutch.

A speed is in um/s and a force in N, both at the slave. Positive opens the clutch.
"""

from enum import IntEnum
from typing import Annotated

from firmware_model.integers import I32, I32s, firmware, limit

FULL = 1000  # of the drive, and of any share
FORCE_POINTS = 65
DRAG_UM = 250  # The linkage's friction changes sides over twice this travel.


class DriveKind(IntEnum):
    NONE = 0
    MOTOR = 1
    HYDRAULIC = 2
    PNEUMATIC = 3


class DriveFault(IntEnum):
    NONE = 0
    SUPPLY = 1
    FOLLOWING = 2
    SENSOR = 3
    LEAK = 4


class LoopCalibration:
    kind: I32  # a DriveKind
    stroke_um: I32
    spacing_bits: I32  # The curve has a point every 2 ** spacing_bits um.
    release_n: Annotated[I32s, FORCE_POINTS]
    drag_milli: I32  # the linkage's friction, as a share of that force
    spring_n: I32  # the closing force of the drive's own spring, at position 0
    spring_n_m: I32
    friction_n: I32  # of the drive, with no load
    friction_milli: I32  # and as a share of its load
    start_um: I32  # A drive at rest waits for an error of this size.
    stop_um: I32
    lag_ms: I32  # from the drive to the measured motion
    least_supply: I32  # below which the clutch cannot be opened, in mV or mbar
    # Motor and hydraulic valve
    rate_hz: I32  # speed for each unit of error
    learning_hz: I32  # rate at which a missing speed is made up
    mv_per_m_s: I32
    mv_per_kn: I32
    overlap: I32
    um_s_per_root_n: I32  # speed through the open port, over the root of the force to spare
    # Pistons
    area_mm2: I32
    # Air
    dead_um: I32  # the dead volume as a length
    polytropic_milli: I32
    fill_um_ms: I32  # travel for a ms of choked flow, at the pressure before the valve
    vent_um_ms: I32
    turning_ms: I32  # the lag while friction changes sides, which stiffens the piston
    valve_stride: I32  # share of a valve's travel in a ms


class Loop:
    # The board sets these before each tick. The supply is in mV, or in mbar above the atmosphere.
    target_um: I32
    position_um: I32
    position_is_valid: bool
    supply: I32
    # The tick sets these. For air, a drive of FULL fills and one of -FULL vents.
    drive: I32
    fault: I32  # a DriveFault
    # The rest is the loop's own, and starts at zero.
    started: bool
    direction: I32  # of the move in progress; 0 at rest
    last_um: I32
    dragged_um: I32
    speed_um_s: I32  # filtered
    expected_um_s: I32
    extra_um_s: I32  # what has been learned of the missing speed
    pending_nm: I32  # travel that is yet to come of the air that has been sent
    opening: I32  # of the valves, signed as the drive is
    held_um: I32  # the last target
    quiet_ms: I32  # since the target or a valve last moved
    anchor_um: I32  # where the drive last made progress
    waiting_ms: I32
    sent_ms: I32  # of filling, less that of venting, since the piston was at `sent_um`
    sent_um: I32
    leaks: bool
    window_ms: I32
    low_ms: I32
    blind_ms: I32


@firmware
def load_at(loop: Loop, cal: LoopCalibration, position_um: int) -> int:
    """The force of clutch and spring on the drive, once it has moved from here to there."""
    place = limit(position_um, 0, cal.stroke_um)
    index = place >> cal.spacing_bits
    past = place - (index << cal.spacing_bits)
    rise = int(cal.release_n[index + 1] - cal.release_n[index])
    force = int(cal.release_n[index]) + (rise * past >> cal.spacing_bits)
    pressing = limit(position_um - loop.dragged_um, -DRAG_UM, DRAG_UM)
    force += force * cal.drag_milli * pressing // (FULL * DRAG_UM)
    return force + cal.spring_n + cal.spring_n_m * place // 1_000_000
