"""Sizing an actuator and driving it, and the booster's run-out point."""

import math

import pytest

from bench.studies.design.outcome import design_clutch
from bench.studies.design.specs import load_spec


def designed(values):
    return design_clutch(load_spec("pickup", values, leave_open=True), "pickup")


@pytest.mark.parametrize("kind", ["dc_motor", "hydraulic", "pneumatic"])
def test_a_sized_actuator_opens_in_about_the_time_that_was_asked(failures, kind):
    outcome = designed({"actuator.kind": kind, "actuator.allowed_opening_s": 0.22})
    assert failures(outcome) == set()
    assert getattr(outcome.vehicle, kind) is not None
    assert 0.11 < outcome.summary["results"]["simulation.opening_s"]["value"] <= 0.22
    assert outcome.trials.runs["launch"].summary["actuator_energy_j"] > 0


def test_a_piston_that_is_too_small_fails_by_hand_and_in_the_simulation(failures):
    outcome = designed({"actuator.kind": "pneumatic", "actuator.bore_mm": 40})
    assert failures(outcome) >= {"actuator.load_bar", "simulation.opening_s"}


@pytest.mark.parametrize("share", [1, 0.1, 0])
def test_past_the_boosters_run_out_the_foot_bears_the_rest(simulate, sized, share):
    s = sized("truck").design.sheet
    scenario = {
        "duration_s": 1.5,
        "vehicle": {"base": "truck"},
        "controller": {"mode": "none"},
        "driver": {"gear": 0, "pedal": [[0.2, 0], [1.2, 1]]},
    }
    bare_n = simulate(scenario, {"vehicle.linkage.booster_ratio": 1}).trace["driver.pedal_force_n"]
    trace = simulate(scenario, {"fault": [{"kind": "supply", "factor": share}]}).trace
    most_n = share * 0.9 * 0.6 * math.pi / 4 * s["linkage.booster_diameter_mm"] ** 2 / 5.5
    heaviest_n = max(bare_n.max() / 1.30207, bare_n.max() - most_n)
    assert trace["driver.pedal_force_n"].max() == pytest.approx(heaviest_n, rel=1e-4)
    assert trace["clutch.clamp_load_n"][-1] == 0
