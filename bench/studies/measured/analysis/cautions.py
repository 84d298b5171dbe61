"""What an analysis warns of: what it found, and what the recording was too coarse to show."""

import numpy as np

from bench.studies.measured.analysis.speeds import STEP_S, Speeds, runs_of

COARSE_S = 0.35  # between samples
COARSE_SLIP = 0.07
_AUTOMATICS = {
    "dual-clutch": "it shifts with no break in the drive, as a dual clutch does, or a torque "
    "converter that locks early",
    "converter": "the car catches up with the engine in each gear, as with a torque converter. "
    "Only the ratios in which it locks are given, and no engagements",
    "cvt": "the car gains speed while the engine does not, as with a CVT, which has no gears",
}


def findings(gearbox: str | None, has_gears: bool, has_slip: bool) -> list[str]:
    if gearbox in _AUTOMATICS:
        return [
            f"This looks like an automatic, and no manual gearbox: {_AUTOMATICS[gearbox]}. It "
            "slips by design, so two speeds say nothing of wear; that takes its own unit's data."
        ]
    if has_slip:
        return [
            "The engine ran away from the wheels in gear and under load. That is how a worn clutch "
            "shows, but so does a foot on the pedal, an automatic gearbox, or wheelspin if the "
            "speed is from GPS."
        ]
    return (
        []
        if has_gears
        else ["No gear was found: the engine never follows the road speed for long."]
    )


def limits(speeds: Speeds, least_slip: float | None) -> list[str]:
    warnings = []
    if speeds.is_gps:
        warnings.append(
            "The road speed is from GPS, which is late and smoothed; log the car's own."
        )
    if least_slip and least_slip > COARSE_SLIP:
        warnings.append(
            f"Slip of less than {least_slip:.0%} cannot be seen in this log. For that, log a "
            "wheel's speed to 0.1 km/h at 10 Hz, or drive faster, in a higher gear."
        )
    if speeds.period_s > COARSE_S:
        warnings.append(
            f"A speed comes only every {speeds.period_s:.2g} s. Times are no finer than that, "
            "slip energy is rough, and slip or a briefly used gear may be missed. Log at 10 Hz."
        )
    gaps = runs_of(speeds.rpm_gaps | speeds.speed_gaps)
    if len(gaps):
        longest = gaps[np.diff(gaps).argmax()]
        warnings.append(
            f"Gaps in the speeds: {len(gaps)}, of up to {np.ptp(longest) * STEP_S:.1f} s (at "
            f"{speeds.time_s[longest[0]]:.1f} s). An engagement across one has no slip energy, "
            "and locks no later than is shown."
        )
    return warnings
