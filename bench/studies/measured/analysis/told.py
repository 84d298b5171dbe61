"""What the log's own gear and clutch pedal say, where it has them."""

from collections import Counter

import numpy as np

from bench.studies.measured.analysis.events import Event
from bench.studies.measured.analysis.gears import Lock
from bench.studies.measured.analysis.speeds import Speeds
from bench.studies.measured.sources import Signal

PRESSED = 0.2  # of the pedal's travel


def numbered(
    locks: list[Lock], speeds: Speeds, gear: Signal | None
) -> tuple[list[Lock], dict[float, int]]:
    """The log's own number for each forward ratio, or no numbers if they do not rise in turn.

    A ratio that is held in neutral is no gear. Of two in one gear, the higher is slip.
    """
    if gear is None:
        return locks, {}
    shown, by_number = np.round(gear.at(speeds.time_s)).astype(int), {}
    for ratio in sorted({lock.ratio for lock in locks if lock.ratio > 0}, reverse=True):
        own = np.concatenate([shown[a:b] for a, b, each in locks if each == ratio])
        by_number[Counter(own.tolist()).most_common(1)[0][0]] = ratio
    numbers = {ratio: number for number, ratio in by_number.items() if number > 0}
    in_turn = [numbers[ratio] for ratio in sorted(numbers, reverse=True)]
    kept = [lock for lock in locks if lock.ratio < 0 or lock.ratio in numbers]
    # A lever that stays in D, or a code that is no gear's number, would explain too much away.
    held, of_all = (sum(lock.end - lock.start for lock in each) for each in (kept, locks))
    if in_turn != sorted(in_turn) or held < (0.75 if len(numbers) > 1 else 1) * of_all:
        return locks, {}
    return kept, numbers


def is_excused(slip: Event, gear: Signal | None, pedal: Signal | None) -> bool:
    """Whether, for most of the time, the pedal was down or another gear was in."""
    time_s = np.linspace(slip.start_s, slip.end_s)
    if pedal is not None and np.median(pedal.at(time_s)) > PRESSED:
        return True
    if gear is None:
        return False
    # A gear that is worked out from the two speeds shows as 0 when the clutch slips.
    shown = gear.at(time_s)
    return bool(np.mean((shown != shown[0]) & (shown > 0)) > 0.5)
