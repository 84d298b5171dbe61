import json
from pathlib import Path

import pytest

from bench import InputError, load_scenario, run
from bench.report.folder import claim_folder
from bench.scenario.ranges import parse_ranges
from bench.studies.falsify.campaign import Campaign
from bench.studies.falsify.result import FalsifyResult

HILL = ("--vary", "road.grade_deg=0:20", "--vary", "vehicle.body.mass_kg=900:1400")


def falsify(folder, source, vary, values=None, runs=60, on_run=None):
    campaign = Campaign(load_scenario(source, values), parse_ranges(vary), runs, 0)
    with claim_folder(folder, "falsify", FalsifyResult.FILES, True):
        return campaign.run(on_run).written(folder).summary


def test_a_stall_is_found_shrunk_and_fails_again(cli, tmp_path, simulate):
    (tmp_path / "my.toml").write_text(cli("examples", "manual-hill-start").stdout)
    done = cli("falsify", "my.toml", *HILL, "--runs", 500, "--seed", 1, "--json", status=1)
    summary = json.loads(done.stdout)
    assert (summary["verdict"], summary["check"]) == ("fail", "stalled")
    assert json.loads(cli("run", summary["counterexample"], "--json", status=1).stdout)["stalled"]
    values, saved = summary["values"], load_scenario(summary["counterexample"])
    assert list(values.values()) == [saved.road.grade_deg, saved.vehicle.body.mass_kg]
    assert saved.road.grade_deg == round(saved.road.grade_deg, 1)
    for key, step in (("road.grade_deg", 0.1), ("vehicle.body.mass_kg", 1)):
        milder = values | {key: values[key] - step}
        assert not simulate("manual-hill-start", milder).summary["stalled"]


def test_with_none_it_gives_the_runs_and_the_smallest_margin(cli, tmp_path, simulate):
    ranges = ("--vary", "road.grade_deg=0:5", "--runs", 30, "--out", "out")
    text = cli("falsify", "manual-hill-start", *ranges).stdout
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    steepest = simulate("manual-hill-start", {"road.grade_deg": 5}).summary["checks"][0]["margin"]
    assert (summary["counterexample"], summary["runs"]) == (None, 30)
    assert summary["smallest_margin"] == pytest.approx(steepest, abs=1e-3)
    assert "no counterexample in 30 runs" in text
    assert f"Smallest margin: {summary['smallest_margin']:+.3g}, of stalled" in text
    assert "already holds" in cli("falsify", "manual-hill-start", *ranges, status=2).stderr


def test_a_chain_shrinks_to_its_closed_form_limit(tmp_path):
    """Two unit inertias 10 rad/s apart lock after 5 / torque seconds: 1.9 s needs 2.632 N."""
    chain = {
        "duration_s": 6,
        "inertia": [
            {"name": "a", "inertia_kgm2": 1, "speed_rad_s": 10},
            {"name": "b", "inertia_kgm2": 1},
        ],
        "clutch": [
            {
                "name": "c",
                "between": ["a", "b"],
                "mu_kinetic": 1,
                "radius_m": 1,
                "normal_force_n": 4,
            }
        ],
        "checks": {"lock_time_s": {"max": 1.9}},
    }
    summary = falsify(tmp_path, chain, {"clutch.c.normal_force_n": "1:5"})
    assert summary["values"] == {"clutch.c.normal_force_n": 2.63}


def test_a_check_on_signals_and_a_whole_number_of_the_calibration(tmp_path):
    """The requirement allows 130 ms, and the timeout is counted in ticks of 5 ms."""
    source = Path(__file__).parents[4] / "bench/examples/requirements/fault-drop.toml"
    summary = falsify(tmp_path, source, {"controller.calibration.timeout_ms": "50:400"})
    assert summary["check"] == "reacts"
    assert summary["changed_from"] == {"controller.calibration.timeout_ms": 100}
    assert 120 <= summary["values"]["controller.calibration.timeout_ms"] <= 130
    assert run(load_scenario(summary["counterexample"])).summary["verdict"] == "fail"


def test_levels_and_a_scenario_that_fails_as_it_stands(tmp_path):
    vary = {"controller.mode": ["by-wire", "none"], "road.grade_deg": "normal(3, 1)"}
    summary = falsify(tmp_path, "stall", vary, {"checks.stalled": False})
    assert (summary["runs"], summary["changed_from"]) == (1, {})


def test_values_that_are_invalid_together_are_counted_apart(tmp_path):
    vary = {"vehicle.engine.idle_rpm": "610:1000", "vehicle.engine.stall_rpm": "400:790"}
    summary = falsify(tmp_path, "launch", vary, {"checks": {"steps": 100}, "duration_s": 0.1})
    assert summary["invalid_runs"] > 0
    assert (summary["verdict"], summary["runs"] + summary["invalid_runs"]) == ("pass", 60)


def test_a_bench_error_is_no_counterexample(tmp_path):
    chain = {"duration_s": 1, "inertia": [{"name": "a", "inertia_kgm2": 1e-9}]}
    values = {"checks": {"steps": 1000}}
    (tmp_path / "counterexample.toml").write_text("from an earlier search")
    summary = falsify(tmp_path, chain, {"inertia.a.torque_nm": [0, 1e308]}, values)
    assert (summary["verdict"], summary["counterexample"]) == ("error", None)
    assert run(load_scenario(summary["broken"])).summary["error"] == summary["error"]
    assert not (tmp_path / "counterexample.toml").exists()


def test_an_interruption_keeps_what_was_found(tmp_path):
    vary = {"road.grade_deg": "0:40"}
    left = [falsify(tmp_path, "manual-hill-start", vary)["runs"] + 2]

    def interrupt(done):
        left[0] -= 1
        if left[0] == 0:
            raise KeyboardInterrupt

    summary = falsify(tmp_path, "manual-hill-start", vary, on_run=interrupt)
    assert (summary["verdict"], summary["shrink_runs"]) == ("aborted", 2)
    assert run(load_scenario(summary["counterexample"])).summary["stalled"]


@pytest.mark.parametrize(
    ("vary", "values", "runs", "cause"),
    [
        ({}, {}, 10, "--vary: is missing"),
        ({"road.grade": "0:5"}, {}, 10, "did you mean grade_deg"),
        ({"road.grade_deg": "0:90"}, {}, 10, "between -45 and 45"),
        ({"road.grade_deg": "0:5"}, {"checks": {}}, 10, "nothing can fail"),
        ({"road.grade_deg": "0:5"}, {}, 10**9, "--runs: must be 1 to 1,000,000"),
        (
            {"duration_s": "1:80000"},
            {"checks.x": {"always": {"signal": "time_s", "min": 0}}},
            9,
            "too many",
        ),
        ({"checks": [{}, {"steps": 1}]}, {}, 10, "must keep the same checks"),
    ],
)
def test_bad_input(tmp_path, vary, values, runs, cause):
    with pytest.raises(InputError, match=cause):
        falsify(tmp_path, "launch", vary, values, runs)
