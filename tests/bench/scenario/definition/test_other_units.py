import pytest

from bench import InputError, load_scenario

EIGHT_PER_CENT_DEG = 4.5739


@pytest.mark.parametrize(
    "speed", [{"speed_km_h": 36}, {"speed_mph": 22.3694}, {"speed_m_s": "36 km/h"}]
)
def test_speeds(speed):
    scenario = load_scenario({"duration_s": 1, "driver": speed, "initial": speed})
    assert scenario.driver.speed_m_s == scenario.initial.speed_m_s == pytest.approx(10, abs=1e-4)


def test_a_grade_is_rise_over_run():
    road = load_scenario("launch", {"road.grade_pct": [[0, 0], [5, 100]]}).road
    assert road.grade_deg == ((0, 0), (5, 45))
    road = load_scenario("launch", {"road.grade_deg": {"ramp_s": 1, "end": "8 %"}}).road
    assert road.grade_deg.end == pytest.approx(EIGHT_PER_CENT_DEG, abs=1e-4)


def test_setting_one_spelling_replaces_another():
    scenario = load_scenario({"duration_s": 1, "road": {"grade_pct": 3}}, {"road.grade_deg": 2})
    assert scenario.road.grade_deg == 2
    steeper = scenario.with_values({"road.grade_pct": 8})
    assert steeper.road.grade_deg == pytest.approx(EIGHT_PER_CENT_DEG, abs=1e-4)


def test_a_files_columns_are_converted_once(tmp_path):
    (tmp_path / "c.csv").write_text("time [s],speed [mph],slope [%]\n0,0,0\n9,22.3694,8\n")
    file = str(tmp_path / "c.csv")
    values = {
        "driver": {"speed_km_h": {"file": file, "column": "speed"}},
        "road.grade_pct": {"file": file, "column": "slope"},
    }
    scenario = load_scenario("launch", values)
    assert scenario.driver.speed_m_s[-1] == pytest.approx((9, 10), abs=1e-4)
    assert scenario.road.grade_deg[-1] == pytest.approx((9, EIGHT_PER_CENT_DEG), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"road": {"grade_deg": 1, "grade_pct": 2}}, "road: give grade_deg or grade_pct"),
        ({"initial": {"speed_m_s": "3 kg"}}, "speed_m_s: the unit 'kg' measures something else"),
        ({"driver": {"speed_m_s": 3, "throttle": 0.2}}, "give speed_m_s or throttle"),
        ({"driver": {"speed_m_s": 3, "gear": -1}}, "forwards only"),
        ({"driver": {"gear": "automatic"}}, "driver.gear.*auto"),
        ({"trace_step_s": 0.0015}, "trace_step_s.*whole number of steps"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario({"duration_s": 1, **keys})
