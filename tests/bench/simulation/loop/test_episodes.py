"""The summary's engagements, against what the trace shows."""

import numpy as np
import pytest

from bench import load_scenario, run
from bench.simulation.offline import run_offline


def test_each_engagement_agrees_with_the_trace():
    result = run(load_scenario("shift"))
    trace, found = result.trace, result.summary["engagements"]
    kinds = [(each["kind"], each["from_gear"], each["to_gear"]) for each in found]
    assert kinds == [("launch", 0, 1), ("upshift", 1, 2), ("upshift", 2, 3), ("downshift", 3, 2)]
    assert [each["start_s"] for each in found[1:]] == [3.5, 6.5, 9.5]
    for each in found:
        first, lock, last = (round(each[key] * 1000) for key in ("start_s", "lock_s", "end_s"))
        driving = (trace["clutch.mode"] == 2) & (trace["gearbox.gear"] == each["to_gear"])
        assert driving[lock + 2 : last].all() and not driving[lock - 2]
        heat, surface = trace["clutch.slip_energy_j"], trace["clutch.surface_temp_c"]
        assert each["slip_energy_j"] == pytest.approx(heat[last] - heat[first])
        assert each["temp_rise_k"] == pytest.approx(
            surface[first:last].max() - surface[first], abs=0.1
        )
        jerk = np.abs(trace["body.jerk_m_s3"][first + 1 : last + 1]).max()
        assert each["peak_jerk_m_s3"] == pytest.approx(jerk, rel=0.02)
    assert run_offline(result.scenario, keep_trace=False).summary["engagements"] == found


def test_the_brake_is_not_blamed_on_the_clutch():
    driver = {"gear": [[0, 3], [1, 4]], "brake": [[1.3, 0], [1.32, 0.3]]}
    rolling = {"duration_s": 3, "initial": {"speed_m_s": 25}, "driver": driver}
    summary = run(load_scenario(rolling)).summary
    (shift,) = summary["engagements"]
    assert summary["peak_jerk_m_s3"] > 60 and shift["peak_jerk_m_s3"] < 20


def test_a_stalled_launch_never_locks():
    (launch,) = run(load_scenario("stall")).summary["engagements"]
    assert (launch["kind"], launch["lock_s"]) == ("launch", None)


def test_none_is_lost_from_a_long_run():
    driver = {"gear": [[0, 3], [3, 4]], "throttle": 0.2, "repeat_s": 6}
    rolling = {"duration_s": 122.9, "initial": {"speed_m_s": 20}, "driver": driver}
    found = run_offline(load_scenario(rolling), keep_trace=False).summary["engagements"]
    assert [each["kind"] for each in found] == ["upshift", "downshift"] * 20
