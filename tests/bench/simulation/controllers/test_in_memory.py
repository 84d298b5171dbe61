"""A controller that is given as an object, from a module with no file, as a notebook's is."""

import pickle
import sys
import threading
from types import ModuleType

import pytest

from bench import InputError, load_scenario, run
from bench.runner.identity import controller_digest
from bench.simulation.controllers.source import name_of
from bench.simulation.offline import new_simulation, run_offline
from bench.sweep import run_sweep

CELL = """
OPEN_MM = 7.0

def target(time_s):
    return max(OPEN_MM - 4 * time_s, 0)

class Mine:
    def tick(self, inputs):
        return {"target_position_mm": target(inputs["time_s"])}
"""
SHORT = {"duration_s": 2.0}


def defined(cell=CELL, **names):
    vars(module := ModuleType("__main__")).update(names)
    exec(compile(cell, "cell.py", "exec"), vars(module))
    return module.Mine


@pytest.fixture
def from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(CELL)
    return f"{tmp_path / 'mine.py'}:Mine"


def test_a_class_runs_as_its_file_does_here_and_in_another_process(from_a_file):
    scenario = load_scenario("launch", SHORT)
    wanted = run(scenario, controller=from_a_file).summary
    assert wanted["slip_energy_j"] > 100
    assert run(scenario, controller=defined()).summary["trace_sha256"] == wanted["trace_sha256"]
    with new_simulation(scenario, name_of(defined()), reply_timeout_s=60) as hosted:
        assert run_offline(scenario, hosted).summary["trace_sha256"] == wanted["trace_sha256"]


@pytest.mark.parametrize("platform", [sys.platform, "darwin"])
def test_a_class_runs_in_a_sweep_with_or_without_forks(from_a_file, monkeypatch, platform):
    given = {"vary": {"road.grade_deg": [0, 4]}, "values": SHORT, "jobs": 2}
    wanted = list(run_sweep(controller=from_a_file, **given).table["slip_energy_j"])
    monkeypatch.setattr("bench.runner.pools.sys", type("sys", (), {"platform": platform}))
    swept = run_sweep(controller=defined(), **given)
    assert list(swept.table["slip_energy_j"]) == wanted
    assert swept.rerun(1).summary["slip_energy_j"] == wanted[1]


def test_the_digest_follows_the_code_and_not_where_it_stands():
    def digest(cell):
        return controller_digest(name_of(defined(cell)))

    assert digest(CELL) == digest("\n\n# moved down\n" + CELL)
    assert digest(CELL) == controller_digest(pickle.loads(pickle.dumps(name_of(defined()))))
    edits = [("7.0", "7.5"), ("4 *", "5 *"), ("- 4", "+ 4"), ("max", "min"), ("_mm", "_m")]
    assert len({digest(CELL), *(digest(CELL.replace(*edit)) for edit in edits)}) == 6


def test_an_instance_and_a_class_that_cannot_travel_are_refused():
    scenario = load_scenario("launch", SHORT)
    with pytest.raises(InputError, match="give the class Mine itself"):
        run(scenario, controller=defined()())
    locked = defined(CELL.replace("return max", "return LOCK and max"), LOCK=threading.Lock())
    with pytest.raises(InputError, match="cannot be sent to another process"):
        new_simulation(scenario, name_of(locked), reply_timeout_s=60)
