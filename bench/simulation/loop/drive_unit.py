"""A real actuator in the actuator's node: a board for the position loop, and the drive itself."""

import math

from firmware_model.position.loop import tick_loop
from firmware_model.position.state import FULL, DriveKind, Loop, LoopCalibration
from plant.assembly import Parts
from plant.kernel import clip, kernel, rare
from plant.parts.actuator import ActuatorState
from plant.parts.drives.dc_motor import rest_motor, step_motor
from plant.parts.drives.drive import Load, load_n
from plant.parts.drives.hydraulic import step_hydraulic
from plant.parts.drives.pneumatic import rest_piston, step_pneumatic

STILL_MM, STILL_FRAMES = 0.005, 4
LEAST_N = 50.0  # A smaller force says too little of the curve's scale.


class DriveUnit:
    is_direct: bool  # The file or a controller works the drive, in place of the position loop.
    steps_a_tick: int
    next_tick: int
    heard_mm: float  # where the slave stood at the last frame of the rod
    still_frames: int
    loop: Loop
    calibration: LoopCalibration
    load: Load


@rare
def rest_drive(unit: DriveUnit, line: ActuatorState, parts: Parts) -> None:
    unit.load.release, unit.load.factor = parts.clutch_unit[0].release, 1.0
    if unit.calibration.kind == DriveKind.MOTOR:
        rest_motor(parts.dc_motor[0], line)
    elif unit.calibration.kind == DriveKind.PNEUMATIC:
        rest_piston(parts.pneumatic[0], line, load_n(unit.load, line.slave_mm))


@kernel
def hear_force(unit: DriveUnit, slave_mm: float, force_n: float) -> None:
    """Only at rest does the frame's force belong to the place where the slave is."""
    unit.still_frames = unit.still_frames + 1 if abs(slave_mm - unit.heard_mm) < STILL_MM else 0
    unit.heard_mm, own_n = slave_mm, unit.load.release.slave_force_n
    if unit.still_frames > STILL_FRAMES and own_n > LEAST_N:
        unit.load.factor += 0.02 * (force_n / own_n - unit.load.factor)


@kernel
def control(unit: DriveUnit, parts: Parts, target_mm: float, reading_mm: float) -> None:
    """A tick of the firmware, from its sensors to the drive's inputs."""
    loop, kind = unit.loop, unit.calibration.kind
    motor, oil, air = parts.dc_motor[0], parts.hydraulic[0], parts.pneumatic[0]
    loop.target_um, loop.position_is_valid = _thousandths(target_mm), reading_mm != math.inf
    loop.position_um = _thousandths(reading_mm)
    # The drives that the vehicle lacks have no supply, and nothing reads their inputs.
    loop.supply = _thousandths(motor.supply_v + oil.supply_bar + air.supply_bar)
    tick_loop(loop, unit.calibration)
    if kind == DriveKind.MOTOR:
        motor.given.duty, motor.books.fault = loop.drive * (1 / FULL), loop.fault
    elif kind == DriveKind.HYDRAULIC:
        oil.given.valve, oil.books.fault = loop.drive * (1 / FULL), loop.fault
    else:
        air.given.fill, air.given.vent = float(loop.drive > 0), float(loop.drive < 0)
        air.books.fault = loop.fault


@kernel
def _thousandths(value: float) -> int:
    return int(1000.0 * clip(value, -1000.0, 1000.0) + math.copysign(0.5, value))


@kernel
def step_drive(unit: DriveUnit, line: ActuatorState, parts: Parts) -> None:
    if unit.calibration.kind == DriveKind.MOTOR:
        step_motor(parts.dc_motor[0], line, unit.load)
    elif unit.calibration.kind == DriveKind.HYDRAULIC:
        step_hydraulic(parts.hydraulic[0], line, unit.load)
    else:
        step_pneumatic(parts.pneumatic[0], line, unit.load)


@kernel
def pressure_bar(unit: DriveUnit, parts: Parts, bar_per_n: float) -> float:
    """What the pressure sensor sits in: the air cylinder, or else the line."""
    if unit.calibration.kind == DriveKind.PNEUMATIC:
        return parts.pneumatic[0].chamber_bar
    return bar_per_n * unit.load.factor * unit.load.release.slave_force_n
