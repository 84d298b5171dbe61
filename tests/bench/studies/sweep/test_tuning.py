import json

import pytest

import bench
from bench import BenchError, InputError
from bench.studies.sweep.tuning.job import tune
from bench.studies.sweep.tuning.problem import make_problem
from bench.studies.sweep.tuning.result import remarks
from bench.ui.cli.options import values

# Two inertias of 1 kg m2 that differ by w rad/s lock after w / (2 T) seconds under a torque T.
PAIR = """format = 1
duration_s = 2
checks.lock_time_s.min = {least_s}
[[inertia]]
name = "a"
inertia_kgm2 = 1
speed_rad_s = {speed}
[[inertia]]
name = "b"
inertia_kgm2 = 1
[[clutch]]
name = "c"
between = ["a", "b"]
mu_kinetic = 1
radius_m = 1
faces = 1
normal_force_n = 4
"""
KEY = "clutch.c.normal_force_n"  # and so the torque


@pytest.fixture
def pair(tmp_path):
    def write(speed, least_s):
        path = tmp_path / f"pair-{speed}.toml"
        path.write_text(PAIR.format(speed=speed, least_s=least_s))
        return str(path)

    return write


def tuned(folder, cases, vary, held_out=(), figure="lock_time_s", runs=300, jobs=1):
    problem = make_problem(cases, held_out, vary, figure, {})
    return tune(problem, lambda *_: None, runs, 0, None, jobs, None).written(folder).summary


def test_it_finds_the_optimum_that_the_tightest_check_allows(tmp_path, pair):
    cases, unseen = [pair(10, 0.25), pair(8, 0.4)], [pair(6, 0.5), pair(12, 0.5)]
    summary = tuned(tmp_path, cases, {KEY: "1:51"}, unseen)
    assert 9.9 <= summary["values"][KEY] <= 10
    assert summary["runs"] <= 300
    assert summary["tuned_on"]["before"] == pytest.approx((1.25 + 1) / 2)
    assert summary["tuned_on"]["after"] == pytest.approx((0.5 + 0.4) / 2, rel=0.011)
    assert (summary["verdict"], summary["held_out"]["newly_failing"]) == ("pass", ["pair-6"])
    assert "pair-6" in " ".join(remarks(summary))
    assert tuned(tmp_path, cases, {KEY: "1:51"}, unseen, jobs=2) == summary


@pytest.mark.parametrize(
    ("option", "name", "torque_nm", "best"),
    [("--minimize", "Half", 20, 0.2), ("--maximize", "check.half", 2.5, 1.6)],
)
def test_a_check_is_an_objective_in_either_direction(cli, pair, option, name, torque_nm, best):
    """b takes 4 / T seconds to reach 4 rad/s. It must lock, between 0.25 s and the end at 2 s."""
    check = "checks.half.reaches={signal='b.speed_rad_s', min=4}"
    options = ["--set", check, "--vary", f"{KEY}=1:31", option, name, "--runs", 200, "--jobs", 1]
    summary = json.loads(cli("tune", pair(10, 0.25), *options, "--json").stdout)
    assert summary[option[2:]] == "check.half"
    assert summary["values"][KEY] == pytest.approx(torque_nm, rel=0.02)
    assert summary["tuned_on"]["after"] == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("options", [[], ["--minimize", "distance_m", "--maximize", "distance_m"]])
def test_it_takes_exactly_one_objective(cli, options):
    done = cli("tune", "launch", "--vary", "slip_gain_hz=1:9", *options, status=2)
    assert "either --minimize" in done.stderr


def test_it_keeps_what_nothing_beats(tmp_path, pair):
    summary = tuned(tmp_path, [pair(10, 0.25)], {KEY: "1:3.9"}, runs=40)
    assert (summary["verdict"], summary["values"]) == ("pass", {})


def test_checks_that_cannot_hold_give_a_failure(tmp_path, pair):
    summary = tuned(tmp_path, [pair(10, 1.9)], {KEY: "3:50"}, runs=100)
    assert summary["verdict"] == "fail"
    assert summary["values"][KEY] < 4  # the nearest miss


def test_run_takes_the_overrides_and_gives_the_reported_figure(cli):
    vary = ["--vary", "Launch_Span_RPM=300:1500", "--minimize", "slip_energy_j", "--runs", 40]
    summary = json.loads(cli("tune", "launch", *vary, "--out", "t", "--json").stdout)
    assert summary["tuned_on"]["after"] < summary["tuned_on"]["before"]
    assert len({case["after"]["figure"] for case in summary["held_out"]["cases"]}) == 3
    run = json.loads(cli("run", "launch", "--set", "t/overrides.toml", "--json").stdout)
    assert run["slip_energy_j"] == summary["tuned_on"]["after"]


@pytest.mark.parametrize(
    ("case", "vary", "figure", "cause"),
    [
        ("launch", {}, "slip_energy_j", "nothing is varied"),
        ("launch", {"slip_gain_hz": "1:500"}, "slip_energy_j", "slip_gain_hz: must be at most"),
        ("launch", {"slip_gain_hz": "1:9"}, "slip_energy", "did you mean slip_energy_j"),
        ("launch", {"slip_gain_hz": "1:9"}, "stalled", "is not a figure"),
        ("launch", {"slip_gain": "1:9"}, "slip_energy_j", "did you mean slip_gain_hz"),
        ("study-1", {"slip_gain_hz": "1:9"}, "slip_energy_j", "study-1 has no controller"),
    ],
)
def test_bad_input_is_named(tmp_path, case, vary, figure, cause):
    with pytest.raises(InputError, match=cause):
        tuned(tmp_path, [case], vary, figure=figure)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_overrides_may_be_tables_and_later_settings_win(tmp_path, encoding):
    path = tmp_path / "a=b.TOML"
    path.write_text("Format = 1\nseed = 1\n[road]\ngrade_deg = 3\n", encoding=encoding)
    given = values([str(path), "seed=2", "vehicle.base=car.toml"])
    assert given == {"seed": 2, "road.grade_deg": 3, "vehicle.base": "car.toml"}


class Brittle:
    gain = 0.0

    def __init__(self, calibration):
        pass

    def tick(self, inputs):
        assert self.gain == 0, "too much gain"
        return {"target_position_mm": 10.0}


def test_a_search_in_which_every_candidate_breaks_is_no_pass():
    scenario, gains = {"duration_s": 0.1}, {"controller.parameters.gain": "1:2"}
    with pytest.raises(BenchError, match=r"(?s)no candidate could be run.*too much gain"):
        bench.tune(scenario, gains, minimize="slip_energy_j", controller=Brittle, runs=8, jobs=1)
