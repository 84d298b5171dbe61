"""What kind of gearbox a drive shows, by how the engine behaves while the car gains speed.

A manual gearbox breaks the drive for each upshift. A dual clutch does not, but holds the engine on
a gear's line just as well. Behind a converter the car catches up with the engine in each gear, and
behind a CVT it does so with no upshifts at all.
"""

import numpy as np
from scipy.signal import find_peaks

from bench.io.files.numbers import Array
from bench.studies.measured.analysis.events import Event, find_events, find_slides
from bench.studies.measured.analysis.gears import Lock, slows
from bench.studies.measured.analysis.speeds import ABOVE_IDLE, STEP_S, Speeds

LEAST_FALL = 0.12  # of the engine's speed, in an upshift
GAINING_M_S2 = 0.3
BREAK_S = 0.6  # the shortest time for which a manual shift takes the drive away
BROKEN, UNBROKEN = 0.6, 0.8  # the share of the acceleration that is left in an upshift
LONGEST_PULL_S = 15.0  # for each upshift, on average, if the gearbox has steps
LEAST_PULL_S = 2.0
SLOWEST_TELLING_S = 1.2  # between samples
FOLLOWS, HOLDS = 0.85, 0.5  # values of `Speeds.following`


def shows_wear(gearbox: str | None, speeds: Speeds) -> bool:
    """An automatic slips by design, and a log that is too slow cannot rule one out."""
    return gearbox == "manual" or (gearbox is None and speeds.period_s < SLOWEST_TELLING_S)


def by_gearbox(speeds: Speeds, locks: list[Lock]) -> tuple[str | None, list[Lock], list[Event]]:
    """The kind of gearbox, and the locks and events that can be claimed for that kind."""
    events = find_events(speeds, locks)
    gearbox = _gearbox(speeds, events)
    if gearbox == "manual":
        events = sorted(events + find_slides(speeds, events), key=lambda event: event.start_s)
    elif gearbox == "converter":  # steady slip looks like a gear, but not once the car slows
        held = {lock.ratio for lock in locks if slows(lock, speeds)}
        locks, events = [lock for lock in locks if lock.ratio in held], []
    elif gearbox == "cvt":
        locks, events = [], []
    elif not shows_wear(gearbox, speeds):
        events = [event._replace(is_slip=False) for event in events]
    return gearbox, locks, events


def _gearbox(speeds: Speeds, events: list[Event]) -> str | None:
    """One of manual, dual-clutch, converter and cvt; None if the drive does not tell."""
    following = speeds.following
    for slip in (event for event in events if event.is_slip):  # a worn clutch is no converter
        following[(speeds.time_s > slip.start_s - 1) & (speeds.time_s < slip.end_s)] = np.nan
    pulls, shifts = following[~np.isnan(following)], _upshifts(speeds)
    has_steps = len(pulls) * STEP_S < LONGEST_PULL_S * len(shifts)
    before, least, after = _gains(shifts) if has_steps else (np.nan,) * 3
    error = speeds.speed_step_m_s / max(len(shifts), 1) ** 0.5
    if least < min(BROKEN * after, after - error):
        return "manual"
    has_launch = abs(speeds.speed_m_s).min() <= speeds.rest_m_s
    if len(pulls) * STEP_S >= LEAST_PULL_S and (has_steps or has_launch):
        if not has_steps and np.median(pulls) < HOLDS:
            return "cvt"
        if np.median(pulls) < FOLLOWS:
            return "converter"
    is_sure = len(shifts) > 1 and after > 1.5 * error and speeds.doubt_s < BREAK_S / 2
    return "dual-clutch" if least > UNBROKEN * min(before, after) and is_sure else None


def _upshifts(speeds: Speeds) -> Array:
    """A row for each upshift under load: the speed that the car gains in `BREAK_S`, over time."""
    half = round((0.5 + speeds.period_s / 2) / STEP_S)
    rpm, speed, span = np.maximum(speeds.rpm, 1), speeds.speed_m_s, round(BREAK_S / STEP_S)
    falls = 1 - rpm[2 * half :] / rpm[: -2 * half]
    middles = half + find_peaks(falls, LEAST_FALL, distance=2 / STEP_S, prominence=0.06)[0]
    rows = middles[:, None] + np.arange(-half - 3 * span, half + 3 * span + 1)
    rows = rows[(rows[:, 0] >= 0) & (rows[:, -1] < len(rpm))]
    around = speed[rows]
    before, after = around[:, 2 * span] - around[:, 0], around[:, -1] - around[:, -1 - 2 * span]
    is_pulling = (before >= 0) & (after > GAINING_M_S2 * 2 * BREAK_S)
    is_driven = (rpm[rows] > ABOVE_IDLE * speeds.idle_rpm)[:, [0, -1]].all(axis=1)
    around = around[is_pulling & is_driven & speeds.seen[rows].all(axis=1), span:-span]
    return np.asarray(around[:, span:] - around[:, :-span])


def _gains(shifts: Array) -> tuple[float, float, float]:
    """Before, at least and after, in the mean of all upshifts: rounding may hide any one's dip."""
    before, during, after = np.array_split(shifts.mean(axis=0), 3)
    return before.mean(), during.min(), after.mean()
