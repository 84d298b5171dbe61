"""More pedal never gives less drive."""

import numpy as np
import pytest

TIMES_S = (1.5, 2, 2.5, 3, 4, 6)
NOISE_M_S = 0.04  # what the sensors' noise and the shafts' ringing make of the same launch


def launch(simulate, base, pedal, grade_pct, throttle, duration_s):
    return simulate(
        {
            "duration_s": duration_s,
            "vehicle": {"base": base, "engine": {"pedal": pedal}},
            "road": {"grade_pct": grade_pct},
            "driver": {"brake": [[0.8, 1], [1, 0]], "throttle": [[1, 0], [1.4, float(throttle)]]},
        }
    )


@pytest.mark.parametrize("grade_pct", [0, 3, 25])
@pytest.mark.parametrize("pedal", ["throttle", "torque"])
@pytest.mark.parametrize("base", ["small-car", "sedan", "motorbike", "truck"])
def test_the_car_is_never_slower(simulate, base, pedal, grade_pct):
    drawn = np.random.default_rng([len(base), grade_pct]).uniform(size=8) ** 2
    speeds = []
    for throttle in (0, *sorted(drawn), 1):
        trace = launch(simulate, base, pedal, grade_pct, throttle, TIMES_S[-1]).trace
        speeds.append(np.interp(TIMES_S, trace["time_s"], trace["body.speed_m_s"]))
    assert speeds[-1][-1] > speeds[0][-1] + 2
    below_the_limiter = np.minimum(speeds, 0.85 * np.max(speeds))
    lost = np.maximum.accumulate(below_the_limiter) - below_the_limiter
    assert lost.max() < NOISE_M_S


@pytest.mark.parametrize("pedal", ["throttle", "torque"])
@pytest.mark.parametrize("base", ["small-car", "motorbike", "truck"])
def test_a_light_pedal_does_not_draw_out_the_slip(simulate, base, pedal):
    throttles = sorted((0, 0.02, 0.1, *np.random.default_rng(len(base)).uniform(0, 0.2, 5)))
    slips_s = [launch(simulate, base, pedal, 3, x, 20).summary["slip_time_s"] for x in throttles]
    assert max(slips_s) < 1.02 * slips_s[0]
    assert slips_s[throttles.index(0.1)] < 0.95 * slips_s[0]
