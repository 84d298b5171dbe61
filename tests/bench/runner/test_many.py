"""`run_many` on plain numbers, and the studies that must not depend on its workers."""

import json
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from bench import InputError, load_scenario
from bench.report.folder import claim_folder
from bench.runner.many import Workers
from bench.scenario.ranges import parse_ranges
from bench.studies.falsify.campaign import Campaign
from bench.studies.suite.collect import collect
from bench.studies.suite.running import FILES, Suite
from bench.studies.suite.set_up import SetUp

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only forks contain a crash")

FRAGILE = """
import os
from bench.examples.controllers.launcher import Launcher

class Fragile(Launcher):
    def tick(self, inputs):
        if inputs["grade_deg"] > 5:
            os.abort()
        return super().tick(inputs)
"""


def forks(function, jobs=2, **options):
    return Workers(partial(map, function), "mine:Mine", jobs, **options)


def test_cases_run_side_by_side_and_come_back_in_order(tmp_path):
    def first_waits_for_last(number):
        (tmp_path / str(number)).touch()
        while number == 0 and not (tmp_path / "3").exists():
            time.sleep(0.01)
        return number

    with forks(first_waits_for_last) as workers:
        assert list(workers.run_many(range(4), 4)) == [0, 1, 2, 3]


@pytest.mark.parametrize(("jobs", "batch"), [(1, 1), (1, 5), (3, 1), (3, 5)])
def test_a_crash_costs_only_its_own_case(jobs, batch):
    def fragile(number):
        return os._exit(number) if number in (7, 8, 59) else number

    with forks(fragile, jobs, batch=batch, lost=lambda case, death: death.cause) as workers:
        found = list(workers.run_many(range(60), 60))
    ended = {n: f"ended its process with exit status {n}" for n in (7, 8, 59)}
    assert found == [ended.get(n, n) for n in range(60)]


@pytest.mark.parametrize(("number", "result"), [(signal.SIGKILL, "done"), (signal.SIGSEGV, "lost")])
def test_only_a_kill_from_outside_earns_a_single_case_another_try(tmp_path, number, result):
    def dies_once(mark):
        if not mark.exists():
            mark.touch()
            os.kill(os.getpid(), number)
        return "done"

    with forks(dies_once, lost=lambda case, death: "lost") as workers:
        assert list(workers.run_many([tmp_path / "mark"], 1)) == [result]


def test_an_error_comes_in_its_turn_and_leaves_nothing_to_hold_up_the_next_call():
    def work(number):
        return time.sleep(1e6) if number < 0 else 6 // number

    with forks(work) as workers:
        results = workers.run_many([2, 0, -1, -1, -1], 5)
        assert next(results) == 3
        with pytest.raises(ZeroDivisionError):
            next(results)
        assert list(workers.run_many([1, 3], 2)) == [6, 2]


@pytest.fixture
def fragile(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    return f"{tmp_path / 'fragile.py'}:Fragile"


def outcome(summary, folder):
    """The summary without its times and its folder, and the names of the files."""
    text = json.dumps(summary).replace(str(folder), "")
    timeless = json.loads(text, object_hook=lambda table: table | {"wall_s": 0})
    return timeless, {path.relative_to(folder) for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("grades", "verdict"), [("0:3", "pass"), ("0:20", "fail"), ("0:9", "error")]
)
def test_a_search_is_the_same_on_any_number_of_jobs(tmp_path, fragile, grades, verdict):
    if verdict == "error":
        values = {"duration_s": 0.05, "checks": {"stalled": False}}
        scenario, controller = load_scenario("launch", values), fragile
    else:
        scenario, controller = load_scenario("manual-hill-start"), None
    spreads = parse_ranges({"road.grade_deg": grades, "vehicle.body.mass_kg": "900:1200"})
    found = []
    for jobs in (1, 3):
        (folder := tmp_path / str(jobs)).mkdir()
        found.append(
            outcome(
                Campaign(scenario, spreads, 30, 1, controller, jobs).run().written(folder).summary,
                folder,
            )
        )
    assert found[0] == found[1] and found[0][0]["verdict"] == verdict


@pytest.mark.parametrize(("arm", "last"), [(False, "pass"), (True, "skipped")])
def test_a_suite_is_the_same_on_any_number_of_jobs(tmp_path, fragile, arm, last):
    for name, grade in {"a": 0, "b": 9, "c": 1}.items():
        text = f"format = 1\nduration_s = 0.05\nroad.grade_deg = {grade}\nchecks.stalled = false"
        Path(tmp_path, f"{name}.toml").write_text(text)
    collection, found = collect([str(tmp_path)], {}), []
    for jobs in (1, 3):
        with claim_folder(tmp_path / str(jobs), "test", FILES, False) as folder:
            summary = Suite(collection, SetUp(fragile, arm=arm), jobs).run(folder, print)
        found.append(outcome(summary, folder))
    assert found[0] == found[1]
    assert [entry["verdict"] for entry in summary["scenarios"]] == ["pass", "error", last]


def test_a_suite_shares_no_link_or_clock():
    with pytest.raises(InputError, match="one after another"):
        Suite(collect(["launch"], {}), SetUp(realtime=True), 2)
