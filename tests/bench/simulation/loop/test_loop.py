import numpy as np
import pytest

from bench import load_scenario
from bench.simulation.offline import run_offline
from bench.simulation.stepping.simulation import NODES, Simulation


@pytest.mark.parametrize("remote", ["controller", "actuator"])
def test_nodes_share_nothing_but_frames(relay, remote):
    faults = [{"kind": "slow", "factor": 0.5, "at_s": 1}, {"kind": "reset", "at_s": 3}]
    scenario = load_scenario("launch", {"fault": faults})
    near, far = (
        Simulation(scenario, set(NODES) - {remote}),
        Simulation(scenario, [remote]),
    )
    rows = relay(near, far)
    assert np.array_equal(rows.T, np.array(list(run_offline(scenario).trace.values()))[:, 1:])


def test_a_non_finite_vehicle_stops_the_run():
    scenario = load_scenario()
    simulation = Simulation(scenario)
    simulation.advance(1500)
    simulation.model.parts.clutch_unit[0].lining.bulk_c = np.nan
    summary = run_offline(scenario, simulation).summary
    assert (summary["verdict"], summary["steps"]) == ("error", 1501)
    assert "clutch.surface_temp_c is nan at 1.501 s" in summary["error"]


def test_a_run_without_a_trace_has_the_same_figures():
    scenario = load_scenario("shift")
    kept, bare = run_offline(scenario).summary, run_offline(scenario, keep_trace=False).summary
    assert {key for key in kept if kept[key] != bare.get(key)} == {"trace_sha256", "loop_wall_s"}
