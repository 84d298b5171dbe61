"""Judging the sifted rows gives what judging every row does."""

import numpy as np
import pytest

from bench import load_scenario, run
from bench.scenario.checks.judge import judge
from bench.scenario.checks.sieve import Sieve

SIGNALS = ("body.speed_m_s", "clutch.torque_nm", "driver.throttle")


def some_check(rng):
    def condition():
        return {"signal": str(rng.choice(SIGNALS)), str(rng.choice(["min", "below"])): rng.normal()}

    rule = str(rng.choice(["always", "never", "reaches", "settles"]))
    optional = {
        "after": condition(),
        "until": condition(),
        "for_s": rng.uniform(0.1, 0.4),
        "from_s": rng.uniform(0, 1),
        "to_s": rng.uniform(1, 2.2),
    }
    check = {rule: condition()} | {k: v for k, v in optional.items() if rng.random() < 0.4}
    if rule == "settles" or (rule == "reaches" and rng.random() < 0.5):
        check["within_s"] = rng.uniform(0.001, 0.1)
    return check


@pytest.mark.parametrize("seed", range(150))
def test_any_check_on_any_signal_in_any_blocks(seed):
    rng = np.random.default_rng(seed)
    scenario = load_scenario({"duration_s": 2, "checks": {n: some_check(rng) for n in "ab"}})
    time = np.arange(2001) * 0.001
    waves = (1.5 * np.sin(rng.uniform(2, 25, (2, 1)) * time + rng.normal()) for _ in SIGNALS)
    trace = {"time_s": time} | {n: w.mean(0).round(2) for n, w in zip(SIGNALS, waves, strict=True)}
    sieve = Sieve(scenario, dict)
    for rows in np.split(np.arange(2001), np.unique(rng.integers(1, 2000, 4))):
        sieve.take({name: values[rows] for name, values in trace.items()})
    assert len(sieve.trace()["time_s"]) < 700
    assert judge(scenario, {}, sieve.trace()) == judge(scenario, {}, trace)


def test_a_thinned_run_has_the_same_figures_and_checks():
    checks = {
        "spike": {"always": {"signal": "body.jerk_m_s3", "max": 5}},
        "opens": {
            "after": {"signal": "fault.0", "equals": "active"},
            "reaches": {"signal": "clutch.mode", "equals": "open"},
            "within_s": 0.6,
        },
    }
    fault = [{"kind": "silence", "node": "vehicle", "at_s": 17.03}]
    whole = load_scenario("launch", {"checks": checks, "fault": fault, "duration_s": 20})
    full, thin = run(whole), run(whole.with_values({"trace_step_s": 2.5}))
    assert [check["passed"] for check in full.summary["checks"]] == [False, True]
    differing = {key for key in full.summary if full.summary[key] != thin.summary[key]}
    assert differing == {"loop_wall_s", "trace_sha256", "tested"}
    for name, values in full.trace.items():
        assert thin.trace[name].tolist() == values[::2500].tolist()
