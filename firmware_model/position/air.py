"""The law of the on/off valves: send the air that the move needs, less what is on its way.

Air is counted as the travel that it gives against a constant force. A move also needs the air that
takes the chamber to the force at the target, which the spring's curve gives.
"""

from firmware_model.integers import I32_MAX, firmware, limit, timed
from firmware_model.position.state import DRAG_UM, FULL, Loop, LoopCalibration, load_at

ATMOSPHERE_MBAR = 1013
REST_MS = 50  # After this quiet, twice the error is borne, so that noise never works a valve.
LEAK_WINDOW_MS, LEAK_MS, LEAK_UM = 500, 200, 1000


@firmware
def drive_air(loop: Loop, cal: LoopCalibration, error_um: int) -> None:
    was_on, loop.drive = loop.drive == loop.direction * FULL, 0
    is_quiet = loop.target_um == loop.held_um and loop.opening == 0
    loop.held_um, loop.quiet_ms = loop.target_um, timed(loop.quiet_ms, is_quiet, 1)
    rests = loop.quiet_ms > REST_MS and abs(error_um) < 2 * cal.start_um
    if loop.target_um <= 0:
        loop.drive, loop.pending_nm = -FULL, 0  # A closed clutch keeps no air in its chamber.
    elif loop.direction != 0 and not rests:
        _pulse(loop, cal, error_um, was_on)
    if loop.pending_nm != 0:
        is_turning = abs(loop.position_um - loop.dragged_um) < DRAG_UM - cal.stop_um
        lag_ms = cal.turning_ms if is_turning else cal.lag_ms
        loop.pending_nm -= loop.pending_nm // (lag_ms + 1) + int(loop.pending_nm > 0)
    loop.opening += limit(loop.drive - loop.opening, -cal.valve_stride, cal.valve_stride)


@firmware
def _pulse(loop: Loop, cal: LoopCalibration, error_um: int, was_on: bool) -> None:
    """Keep a valve open for another ms, if the move needs at least half of what that adds."""
    if loop.direction * loop.pending_nm < 0:  # That air has shown already, as an overshoot.
        loop.pending_nm = 0
    here_n = load_at(loop, cal, loop.position_um)
    gas_n = max(here_n + ATMOSPHERE_MBAR * cal.area_mm2 // 10_000, 1)
    rise_n = load_at(loop, cal, loop.position_um + error_um) - here_n
    squeeze_um = (cal.dead_um + loop.position_um) * rise_n * FULL // (cal.polytropic_milli * gas_n)
    needed_nm = loop.direction * (1000 * (error_um + squeeze_um) - loop.pending_nm)
    um_ms = cal.vent_um_ms
    if loop.direction > 0:
        um_ms = cal.fill_um_ms * ((loop.supply + ATMOSPHERE_MBAR) * cal.area_mm2 // 10_000) // gas_n
    # A valve that opens further also takes longer to shut.
    opening = max(loop.direction * loop.opening, 0)
    added_nm = um_ms * (FULL if opening == FULL else 2 * opening + cal.valve_stride)
    # Far from the target, a few long pulses spare the valve many short ones.
    is_due = was_on or needed_nm > loop.direction * loop.pending_nm // 4
    if is_due and 2 * needed_nm > added_nm:
        loop.drive = loop.direction * FULL
        loop.pending_nm = limit(loop.pending_nm + loop.direction * added_nm, -I32_MAX, I32_MAX)


@firmware
def watch_for_leak(loop: Loop) -> None:
    """A valve that is open for much of a window, while the piston stays put, feeds a leak."""
    loop.window_ms += 1
    loop.sent_ms += loop.drive // FULL if loop.target_um > 0 else 0
    if loop.window_ms >= LEAK_WINDOW_MS or abs(loop.position_um - loop.sent_um) > LEAK_UM:
        loop.leaks = loop.window_ms >= LEAK_WINDOW_MS and abs(loop.sent_ms) >= LEAK_MS
        loop.window_ms, loop.sent_ms, loop.sent_um = 0, 0, loop.position_um
