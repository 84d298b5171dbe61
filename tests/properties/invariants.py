"""What must hold of any run. The limits are stated again here, apart from the calibration."""

import numpy as np

RPM = 30 / np.pi
LOCKED = 2
FRAMES_MS = 25  # sensor delay, the controller's period and the status frame's, together
OPEN_MM = 9.6
CREEP_NM = 7.0


def held(condition, ms):
    """Where a condition has been true for the last `ms` rows."""
    broken = np.cumsum(~condition)
    result = np.zeros(len(condition), dtype=bool)
    result[ms:] = broken[ms:] == broken[:-ms]
    return result


def never(condition, trace, what):
    assert not condition.any(), f"{what} at {trace['time_s'][np.argmax(condition)]:.3f} s"


def check_plant(trace, figures, events):
    torque, capacity = abs(trace["clutch.torque_nm"]), trace["clutch.capacity_nm"]
    never(torque > capacity * (1 + 1e-9) + 1e-9, trace, "torque over capacity")
    locked, slip = (
        trace["clutch.mode"] == LOCKED,
        trace["engine.speed_rad_s"] - trace["disc.speed_rad_s"],
    )
    never(locked & (slip != 0), trace, "slip while locked")
    never(np.diff(trace["clutch.slip_energy_j"], prepend=0) < -1e-9, trace, "negative slip heat")
    never(trace["engine.speed_rad_s"] < 0, trace, "the engine runs backwards")
    assert figures["energy_residual"] < 1e-3
    changes = np.array([event["time_s"] for event in events if event["element"] == "clutch"])
    assert np.all(changes[5:] - changes[:-5] > 0.01), "chatter: six changes of mode in 10 ms"


def check_reports(trace):
    """Reported lock and stall agree with the plant, within their debounce and no sooner."""
    slip_rpm, lock = abs(trace["clutch.slip_rad_s"]) * RPM, trace["controller.locked"] == 1
    gripping = (trace["clutch.mode"] == LOCKED) & (trace["clutch.capacity_nm"] > 120)
    never(held(gripping, 130 + FRAMES_MS) & ~lock, trace, "lock not reported")
    never(held(slip_rpm > 45, 25 + FRAMES_MS) & lock, trace, "lock reported while slipping")
    was_calm = np.roll(held(slip_rpm < 20, 70), FRAMES_MS)
    began = lock & ~np.roll(lock, 1) & (trace["time_s"] > 0)
    never(began & ~was_calm, trace, "lock not debounced")

    stalled, stall = trace["engine.stalled"] == 1, trace["controller.stalled"] == 1
    never(
        held(trace["engine.speed_rad_s"] * RPM < 395, 25 + FRAMES_MS) & ~stall,
        trace,
        "stall missed",
    )
    never(stall & ~stalled, trace, "false stall")


def check_brake(trace):
    """A car held by its brake gets no more than creep."""
    waiting = held((trace["driver.brake"] > 0.03) & (abs(trace["body.speed_m_s"]) < 0.1), 300)
    never(waiting & (abs(trace["clutch.torque_nm"]) > 1.7 * CREEP_NM), trace, "drive against brake")


def check_reaction(trace):
    """While an input fault is reported the clutch is told to open, and the code is stored."""
    # Status and command come in different frames: leave out 12 ms at both ends.
    reported = (trace["controller.fault"] > 0) & (trace["controller.fault"] < 9)
    faulty = held(reported, 12) & held(reported[::-1], 12)[::-1]
    # A fault may clear and return between two status frames, for one command.
    closing = held(trace["controller.target_mm"] < OPEN_MM, 6)
    never(faulty & closing, trace, "not opening in a fault")
    never(faulty & (trace["controller.stored_fault"] == 0), trace, "fault not stored")
