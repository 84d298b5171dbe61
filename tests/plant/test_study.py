"""The cases of Mumcu's engagement study, all with the one preset."""

import pytest


@pytest.mark.parametrize(
    ("name", "lock_s", "energy_j"),
    [
        ("study-1", 1.17, 7200),
        ("study-2", 1.66, 11600),
        ("study-4-fast", 1.2, None),
        ("study-4-slow", 1.91, None),
    ],
)
def test_published_lock_times_and_energies(simulate, name, lock_s, energy_j):
    summary = simulate(name).summary
    assert summary["lock_time_s"] == pytest.approx(lock_s, rel=0.10)
    assert energy_j is None or summary["slip_energy_j"] == pytest.approx(energy_j, rel=0.15)


def test_the_fast_ramp_slips_for_the_published_time(simulate):
    summary = simulate("study-4-fast").summary
    assert summary["slip_time_s"] == pytest.approx(0.4, rel=0.10)
    assert summary["lock_engine_rpm"] == pytest.approx(1480, rel=0.10)


def test_a_longer_wait_gives_longer_slip_and_more_heat(simulate):
    runs = [
        simulate("study-3", {"driver.engagement.wait_s": w}).summary for w in (0.3, 0.6, 0.9, 1.2)
    ]
    for key in ("slip_time_s", "slip_energy_j", "peak_surface_temp_c"):
        values = [run[key] for run in runs]
        assert values == sorted(set(values))


def test_case_5(simulate):
    assert simulate("study-5a").summary["min_engine_rpm"] < 700
    second = simulate("study-5b").summary
    assert second["rollback_m"] > 0.1
    assert second["min_engine_rpm"] > 800
    assert second["distance_m"] > 1
    larger = {"vehicle.clutch.outer_diameter_mm": 200}
    assert (
        simulate("study-5b", larger).summary["peak_surface_temp_c"] < second["peak_surface_temp_c"]
    )


@pytest.mark.parametrize(("share", "load_n"), [(0.47, 2048), (0.75, 2972)])
def test_engagement_gives_the_published_clamp_load(simulate, share, load_n):
    trace = simulate("study-1", {"driver.engagement.end": share}).trace
    assert trace["clutch.clamp_load_n"][-1] == pytest.approx(load_n, rel=0.07)
