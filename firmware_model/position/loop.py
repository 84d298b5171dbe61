"""One tick of the position loop: whether to move, the drive's own law, and the watch for faults.

- `supply`: too low to open the clutch. The loop does what it can with what is left.
- `following`: the drive is far from its target or at its limit, and comes no nearer. Valves keep
  trying. A motor rests, to spare its winding, and tries again each second.
- `leak`: it takes much air to stand still, as with a valve that has stuck open. The loop holds on.
- `sensor`: the position has no value. The drive stops, but opens blindly if it is asked to open.
"""

from firmware_model.integers import firmware, limit, timed
from firmware_model.position.air import drive_air, watch_for_leak
from firmware_model.position.speed import drive_motor, drive_valve
from firmware_model.position.state import (
    DRAG_UM,
    FULL,
    DriveFault,
    DriveKind,
    Loop,
    LoopCalibration,
)

FAR_UM, PROGRESS_UM = 1000, 100
PATIENCE_MS, RETRY_MS = 200, 1000
LOW_SUPPLY_MS = 20
BLIND_MS = 300


@firmware
def tick_loop(loop: Loop, cal: LoopCalibration) -> None:
    if not loop.position_is_valid:
        _go_blind(loop)
        return
    position = loop.position_um
    if not loop.started:  # The clutch is taken to have closed to where it stands.
        loop.started, loop.last_um, loop.anchor_um = True, position, position
        loop.dragged_um, loop.direction, loop.blind_ms = position + DRAG_UM, 0, 0
    loop.dragged_um = limit(loop.dragged_um, position - DRAG_UM, position + DRAG_UM)
    error = limit(loop.target_um, 0, cal.stroke_um) - position
    _choose_direction(loop, cal, error)
    if cal.kind == DriveKind.MOTOR:
        drive_motor(loop, cal, error)
    elif cal.kind == DriveKind.HYDRAULIC:
        drive_valve(loop, cal, error)
    else:
        drive_air(loop, cal, error)
        watch_for_leak(loop)
    _watch(loop, cal, error)
    loop.last_um = position


@firmware
def _choose_direction(loop: Loop, cal: LoopCalibration, error_um: int) -> None:
    """A move ends near its target, and the next waits for an error that noise cannot make."""
    if loop.direction * error_um <= cal.stop_um:
        loop.direction, loop.waiting_ms = 0, 0
    if loop.direction == 0 and abs(error_um) > cal.start_um:
        loop.direction = 1 if error_um > 0 else -1
        loop.speed_um_s = loop.expected_um_s = loop.extra_um_s = 0


@firmware
def _watch(loop: Loop, cal: LoopCalibration, error_um: int) -> None:
    gained_um = loop.direction * (loop.position_um - loop.anchor_um)
    strains = abs(error_um) >= FAR_UM or abs(loop.drive) == FULL or loop.waiting_ms >= PATIENCE_MS
    if not strains or gained_um >= PROGRESS_UM or loop.waiting_ms == 0:
        loop.anchor_um, loop.waiting_ms = loop.position_um, 0
    loop.waiting_ms += 1
    if loop.waiting_ms >= PATIENCE_MS + RETRY_MS:
        loop.waiting_ms = PATIENCE_MS
    loop.low_ms = timed(loop.low_ms, loop.supply < cal.least_supply, 1)
    if loop.low_ms >= LOW_SUPPLY_MS:
        loop.fault = DriveFault.SUPPLY
    elif loop.waiting_ms >= PATIENCE_MS:
        loop.fault = DriveFault.FOLLOWING
    else:
        loop.fault = DriveFault.LEAK if loop.leaks else DriveFault.NONE
    if cal.kind == DriveKind.MOTOR and PATIENCE_MS <= loop.waiting_ms < RETRY_MS:
        loop.drive = loop.extra_um_s = 0


@firmware
def _go_blind(loop: Loop) -> None:
    opens = loop.target_um > loop.last_um + PROGRESS_UM and loop.blind_ms < BLIND_MS
    loop.blind_ms += int(opens)
    loop.drive, loop.fault, loop.started = FULL if opens else 0, DriveFault.SENSOR, False
