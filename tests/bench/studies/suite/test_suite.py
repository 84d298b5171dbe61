import json
import shutil
from pathlib import Path
from uuid import uuid4
from xml.etree import ElementTree

import pytest

from bench import BenchError, InputError
from bench.io.files.bundled import FOLDER, bundled
from bench.report.folder import claim_folder
from bench.studies.suite.collect import collect
from bench.studies.suite.running import FILES, Suite
from bench.studies.suite.set_up import SetUp

CHAIN = 'format = 1\nduration_s = 0.1\n[[inertia]]\nname = "a"\ninertia_kgm2 = 1e-9\n'
GOOD, BAD = CHAIN + "[checks]\nsteps = 100\n", CHAIN + "[checks]\nsteps = { max = 50 }\n"
DIVERGES = CHAIN + "torque_nm = 1e308\n[checks]\nsteps = { max = 100 }\n"
HOSTILE = "<img src=x onerror=alert(1)> & [red]"
OWN = "bench.examples.controllers.launcher:Launcher"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())

    return write


def run_suite(*paths, set_up=None, jobs=None):
    with claim_folder(Path("out"), "test", FILES, True) as folder:
        return Suite(collect(paths, {}), set_up or SetUp(), jobs).run(folder, lambda entry: None)


def verdicts(summary):
    return [entry["verdict"] for entry in summary["scenarios"]]


def test_with_no_path_the_requirements_run_and_pass(cli, tmp_path):
    summary = json.loads(cli("test", "--json").stdout)
    assert (summary["verdict"], summary["passed"]) == ("pass", len(bundled("requirements")))
    assert json.loads((tmp_path / "results/test-001/summary.json").read_text()) == summary


def test_a_sabotaged_calibration_fails_the_command(cli):
    late = ("--set", "controller.calibration.timeout_ms=300")
    text = cli("test", "fault-drop", "requirements/fault-lost", "launch", *late, status=1).stdout
    assert "FAIL     fault-drop" in text and "PASS     fault-lost" in text
    assert "reacts [FAULT-REACTION]: settled 0.3" in text
    assert "2 passed, 1 failed" in text


def test_a_broken_bench_is_not_a_failed_check(cli, write):
    write({"s/a.toml": BAD, "s/b.toml": DIVERGES, "s/c.toml": GOOD})
    done = cli("test", "s", "--out", "out", "--json", status=3)
    assert verdicts(json.loads(done.stdout)) == ["fail", "error", "pass"]
    assert [len(entry["checks"]) for entry in json.loads(done.stdout)["scenarios"]] == [1, 0, 1]
    assert "s/b: the state is no longer finite" in done.stderr
    suite = ElementTree.parse("out/junit.xml").getroot().find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert [[part.tag for part in case] for case in suite.iter("testcase")] == [
        ["failure"],
        ["error"],
        ["system-out"],
    ]
    assert suite.find("testcase/failure").get("message") == "steps: 100; wanted at most 50"
    assert "already holds" in cli("test", "s", "--out", "out", status=2).stderr


def test_a_folder_may_hold_other_files(write):
    others = {"s/pyproject.toml": "[project]\nname = 'x'", "s/notes.txt": "[", "s/.git/x.toml": "["}
    write({"s/one.toml": GOOD, "s/deep/ONE.TOML": GOOD.encode("utf-16"), **others})
    shutil.copy(bundled("vehicles")["small-car"], "s")
    write({"s/results/summary.json": "{}", "s/results/scenario.toml": BAD})
    summary = run_suite("s", "s/one.toml", "s/deep")
    assert [entry["name"] for entry in summary["scenarios"]] == ["s/one", "s/deep/ONE"]
    assert sorted(Path(name).name for name in summary["ignored"]) == [
        "pyproject.toml",
        "results",
        "small-car.toml",
    ]
    assert len({entry["report"] for entry in summary["scenarios"]}) == 2


def test_of_the_bundled_files_only_scenarios_are_taken_for_scenarios():
    found = {case.path for case in collect([str(FOLDER)], {}).cases}
    assert found == {*bundled("scenarios").values(), *bundled("requirements").values()}


@pytest.mark.parametrize(
    ("files", "path", "cause"),
    [
        ({"s/a.toml": GOOD, "s/b.toml": "duration_s = = 1"}, "s", "b.toml: is not valid TOML"),
        ({"s/a.toml": GOOD.replace("duration_s", "duration")}, "s", "did you mean duration_s"),
        ({"s/a.toml": GOOD.replace("format = 1", "")}, "s", "a.toml: format: is missing"),
        ({"s/a.toml": "x = 1"}, "s", "s: holds no scenario"),
        ({"s/a.toml": "format = 1"}, "s/a.toml", "duration_s: is missing"),
        ({}, "nowhere", "nowhere: no such file"),
        ({}, "fault-dorp", "did you mean fault-drop"),
    ],
)
def test_bad_input_stops_the_suite_before_it_starts(write, files, path, cause):
    write(files)
    with pytest.raises(InputError, match=cause):
        collect([path], {})


def test_a_users_controller_skips_what_has_none(write):
    summary = run_suite("launch", "stall", "lock-up", set_up=SetUp(OWN))
    assert verdicts(summary) == ["pass", "skipped", "skipped"]
    own, built_in = summary["scenarios"][0], run_suite("launch")["scenarios"][0]
    assert own["checks"] != built_in["checks"]
    with pytest.raises(InputError, match="no scenario can run"):
        run_suite("stall", set_up=SetUp(OWN))
    with pytest.raises(InputError, match="nowhere"):
        run_suite("launch", set_up=SetUp("nowhere:Nothing"))


@pytest.mark.parametrize(
    ("trouble", "verdict"), [(BenchError("link lost"), "error"), (KeyboardInterrupt(), "aborted")]
)
def test_results_so_far_survive_the_end_of_a_suite(write, trouble, verdict):
    class Troubled(SetUp):
        def run_into(self, plan, folder, around):
            if plan.scenario.name == "b":
                raise trouble
            return super().run_into(plan, folder, around)

    write({f"s/{name}.toml": GOOD for name in "abc"})
    summary = run_suite("s", set_up=Troubled(), jobs=1)
    assert (summary["verdict"], verdicts(summary)) == (verdict, ["pass", verdict, "skipped"])
    assert ElementTree.parse("out/junit.xml").getroot().get("skipped") == "1"


def test_faults_act_alike_on_a_wire(write):
    names = ("fault-drop", "fault-offset", "fault-leak", "fault-reset", "lock-up")
    wired = SetUp(bus=f"virtual:{uuid4()}", remote=("controller", "actuator"), wait_s=600)
    summary = run_suite(*names, set_up=wired)
    assert verdicts(summary) == ["pass"] * 4 + ["skipped"]
    assert Path("out/runs/001-fault-drop/trace.csv").exists()
    for there, here in zip(summary["scenarios"], run_suite(*names[:4])["scenarios"], strict=False):
        assert there["checks"] == here["checks"]
    assert not Path("out/runs/001-fault-drop/trace.csv").exists()


def test_on_a_rig_what_cannot_be_injected_is_skipped(cli, write):
    write({"short.toml": "format = 1\nduration_s = 0.2\n[checks]\nstalled = false\n"})
    patient = ("--late-budget-ms", 600_000, "--set", "rig.actuator.limits.feedback_age_s=5")
    done = cli("test", "short.toml", "fault-jam", "--rig", "emulated", *patient, "--json")
    short, jam = json.loads(done.stdout)["scenarios"]
    assert (short["verdict"], jam["verdict"]) == ("pass", "skipped")
    assert short["safe_state"] and "cannot be injected" in jam["reason"]


def test_hardware_is_not_touched_unless_armed(write):
    with pytest.raises(InputError, match="needs --arm"):
        run_suite("launch", set_up=SetUp(rig="clutchbench", bus=f"virtual:{uuid4()}"))


def test_after_an_error_while_armed_nothing_more_runs(write):
    write({"s/a.toml": BAD, "s/b.toml": DIVERGES, "s/c.toml": GOOD})
    assert verdicts(run_suite("s", set_up=SetUp(arm=True))) == ["fail", "error", "skipped"]


def test_the_index_leads_to_reports_that_draw_and_text_stays_text(write, page):
    check = f'"{HOSTILE}\\u0001" = {{ never = {{ signal = "time_s", min = 0.05 }} }}\n'
    write({"s/a.toml": GOOD, "s/z #ü.toml": f'description = "{HOSTILE}"\n{GOOD}{check}'})
    summary = run_suite("s")
    assert HOSTILE in ElementTree.parse(summary["junit"]).find(".//failure").text
    page.goto(Path(summary["index"]).as_uri())
    assert page.locator("td .verdict").all_text_contents() == ["fail", "pass"]
    assert HOSTILE in page.inner_text("table") and page.locator("img").count() == 0
    page.click("table a")
    page.wait_for_selector(".plot .cartesianlayer")
    assert page.inner_text("header p") == HOSTILE
