"""The laws of the motor and of the hydraulic valve, which ask for a speed as great as the error.

The drive for that speed is fed forward from the spring's curve and the measured supply. Wear, heat
and cold oil then show as a missing speed, which is learned anew in each move.
"""

from firmware_model.integers import firmware, limit, square_root
from firmware_model.position.state import FULL, Loop, LoopCalibration, load_at

MOST_UM_S = 5_000_000
SPEED_LAG_MS = 6
BREAKAWAY_UM_S = 300  # the most that is added in a ms to free a motor that sticks


@firmware
def drive_motor(loop: Loop, cal: LoopCalibration, error_um: int) -> None:
    load = load_at(loop, cal, loop.position_um)
    friction = cal.friction_n + abs(load) * cal.friction_milli // FULL
    if loop.direction == 0 and abs(load) <= friction:
        loop.drive = 0  # Friction holds it, so it needs no current.
        return
    if 4 * loop.direction * loop.speed_um_s < loop.direction * loop.expected_um_s:
        loop.extra_um_s += limit(loop.expected_um_s // 8, -BREAKAWAY_UM_S, BREAKAWAY_UM_S)
    millivolts = _speed_um_s(loop, cal, error_um) * cal.mv_per_m_s // 1_000_000
    millivolts += (load + loop.direction * friction) * cal.mv_per_kn // 1000
    loop.drive = limit(millivolts * FULL // max(loop.supply, 1), -FULL, FULL)


@firmware
def drive_valve(loop: Loop, cal: LoopCalibration, error_um: int) -> None:
    speed = _speed_um_s(loop, cal, error_um)
    if speed == 0:
        loop.drive = 0
        return
    spare_n = load_at(loop, cal, loop.position_um) - cal.friction_n
    if speed > 0:
        spare_n = loop.supply * cal.area_mm2 // 10_000 - spare_n - 2 * cal.friction_n
    fastest = max(cal.um_s_per_root_n * square_root(max(spare_n, 1)), 1)
    spool = min(cal.overlap + abs(speed) * (FULL - cal.overlap) // fastest, FULL)
    loop.drive = spool if speed > 0 else -spool


@firmware
def _speed_um_s(loop: Loop, cal: LoopCalibration, error_um: int) -> int:
    if loop.direction == 0:
        return 0
    wanted = limit(error_um * cal.rate_hz, -MOST_UM_S, MOST_UM_S)
    measured = limit(1000 * (loop.position_um - loop.last_um), -MOST_UM_S, MOST_UM_S)
    loop.speed_um_s += (measured - loop.speed_um_s) // SPEED_LAG_MS
    if abs(loop.drive) == FULL:  # A drive at its limit says nothing of what is missing.
        loop.expected_um_s = measured
    else:
        loop.expected_um_s += (wanted - loop.expected_um_s) // (cal.lag_ms + 1)
    extra = loop.extra_um_s + (loop.expected_um_s - measured) * cal.learning_hz // 1000
    loop.extra_um_s = limit(extra, -MOST_UM_S, MOST_UM_S)
    return wanted + loop.extra_um_s
