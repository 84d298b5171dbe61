"""What a suite hands to a review: requirements, what was tested, and changes between two suites."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from bench import InputError, design, load_scenario, run
from bench.report.folder import claim_folder
from bench.runner.identity import controller_digest
from bench.studies.suite.collect import collect
from bench.studies.suite.comparison import compare_suites
from bench.studies.suite.running import FILES, Suite
from bench.studies.suite.set_up import SetUp
from bench.studies.suite.wording import comparison_problems
from bench.sweep import run_sweep

# The clutch takes up 100 rad/s between two equal inertias: 0.5 s and 250 J at 10 Nm.
CHAIN = """format = 1
duration_s = 1.0
requirement = "Req-10"
inertia = [
    { name = "a", inertia_kgm2 = 0.1, speed_rad_s = 100 },
    { name = "b", inertia_kgm2 = 0.1 },
]
[[clutch]]
name = "K"
between = ["a", "b"]
mu_kinetic = 0.5
radius_m = 0.1
faces = 2
normal_force_n = 100
[checks]
slip_energy_j = { max = 500 }
quick = { signal = "lock_time_s", max = 0.625, requirement = "Req-9", description = "<b>Soon" }
"""
WEAKER = {"clutch.K.normal_force_n": 62.5}
CONTROLLER = "from gains import OPEN\nclass Mine:\n    def tick(self, inputs): return OPEN\n"


@pytest.fixture(autouse=True)
def scenarios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s").mkdir()
    Path("s/one.toml").write_text(CHAIN)
    Path("s/two.toml").write_text(CHAIN.partition("[checks]")[0].replace("Req-10", "Req-11"))


def suite(out, values=None, paths=("s",), controller=None):
    with claim_folder(Path(out), "test", FILES, True) as folder:
        return Suite(collect(paths, values or {}), SetUp(controller), 1).run(folder, lambda _: None)


def matrix(summary):
    return [(row["requirement"], row["verdict"], row["margin"]) for row in summary["requirements"]]


def changes(summary):
    return [(row["change"], row["scenario"], row["check"]) for row in summary["verdicts"]]


def test_the_matrix_gives_each_requirement_its_worst_result():
    spare, over = pytest.approx(0.2, abs=0.003), pytest.approx(-0.28, abs=0.003)
    unproven = ("Req-11", "skipped", None)  # Its scenario has no checks.
    assert matrix(suite("a")) == [("Req-9", "pass", spare), ("Req-10", "pass", spare), unproven]
    assert matrix(suite("b", WEAKER)) == [
        ("Req-9", "fail", over),
        ("Req-10", "fail", over),
        unproven,
    ]
    broken = suite("c", {"inertia.a.torque_nm": 1e308})
    assert [verdict for _, verdict, _ in matrix(broken)] == ["error"] * 3


def test_page_and_junit_carry_the_ids_and_the_overrides():
    suite("a", WEAKER)
    page, junit = Path("a/index.html").read_text("utf-8"), ElementTree.parse("a/junit.xml")
    assert "Req-9" in page and "&lt;b&gt;Soon" in page and "clutch.K.normal_force_n=62.5" in page
    assert "clutch.K.normal_force_n=62.5" in Path("a/runs/001-one/report.html").read_text("utf-8")
    ids = junit.findall(".//testcase[@name='s/one']/properties/property[@name='requirement']")
    assert [each.get("value") for each in ids] == ["Req-9", "Req-10"]
    stated = {p.get("name"): p.get("value") for p in junit.find("testsuite/properties")}
    assert stated["override.clutch.K.normal_force_n"] == "62.5"
    assert stated["bench_version"] == version("clutchbench")


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ({"signal": "lock_time", "max": 1}, "did you mean lock_time_s"),
        ({"signal": "a.speed_rad_s", "max": 1}, "under always, never, reaches or settles"),
        ({"signal": "stalled", "max": 1}, "stalled takes true or false"),
        ({"signal": "steps", "max": 1, "equals": 1}, "or else equals"),
        ({"signal": "steps", "max": 1, "requirement": 12}, "requirement: must be text"),
        (
            {"never": {"signal": "a.speed_rad_s", "max": 1}, "every": "shift"},
            "never: unknown key; (?!did you mean never)",
        ),
    ],
)
def test_a_wrong_named_check_is_refused(check, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("s/one.toml", {"checks.mine": check})


def test_a_named_flag_is_judged_saved_and_drawn():
    checks = {
        "dies": {"signal": "stalled", "equals": True, "requirement": "R-a"},
        "far": {"signal": "distance_m", "min": 99},
    }
    scenario = load_scenario("launch", {"checks": checks, "duration_s": 0.5})
    folder = run(scenario).save("out")
    dies, far = json.loads((folder / "summary.json").read_text())["checks"]
    assert (dies["passed"], dies["value"], dies["requirement"]) == (False, False, "R-a")
    assert far["expected"] == "distance_m at least 99"
    assert "Failed: distance_m" in (folder / "report.html").read_text("utf-8")
    assert load_scenario(folder / "scenario.toml") == scenario


def test_a_run_and_a_sweep_say_what_was_tested():
    scenario = load_scenario("launch", {"duration_s": 0.1, "seed": 7})
    points = np.linspace(0, 1, 200).reshape(100, 2).tolist()
    tested = run(scenario.with_values({"driver.throttle": points})).summary["tested"]
    assert (tested["controller"], tested["seed"]) == ("built-in", 7)
    assert tested["overrides"]["duration_s"] == 0.1
    assert tested["overrides"]["driver.throttle"].startswith("sha256:")
    sweep = run_sweep(scenario, vary={"road.grade_deg": [1, 2]})
    assert sweep.summary["tested"]["overrides"] == {"duration_s": 0.1, "seed": 7}
    assert sweep.rerun(1).summary["tested"]["overrides"]["road.grade_deg"] == 2
    assert run(load_scenario("s/one.toml")).summary["tested"]["controller"] is None
    remote = run(scenario, bus="virtual:evidence", remote=["controller"]).summary["tested"]
    assert (remote["controller"], remote["controller_sha256"]) == ("remote", None)


def test_so_does_a_job_that_has_no_scenario():
    design("sedan", size_only=True, values={"vehicle.laden_mass_kg": 2100}, out="out")
    assert "vehicle.laden_mass_kg=2100" in Path("out/report.html").read_text("utf-8")


def test_the_hash_covers_what_the_controller_imports():
    Path("mine.py").write_text(CONTROLLER)
    hashes = []
    for target in (9, 9, 8):
        Path("gains.py").write_text(f"OPEN = {{'target_position_mm': {target}}}")
        tested = suite("a", {"duration_s": 0.1}, ["launch"], "mine.py:Mine")["tested"]
        assert tested == json.loads(Path("a/runs/001-launch/summary.json").read_text())["tested"]
        hashes.append(tested["controller_sha256"])
    assert hashes[0] == hashes[1] != hashes[2]


def test_the_hash_covers_all_of_an_installed_controller(monkeypatch):
    (package := Path("site-packages/team_tcu")).mkdir(parents=True)
    monkeypatch.syspath_prepend(package.parent.resolve())
    (package / "__init__.py").write_text("from .law import Mine")
    (package / "law.py").write_text("from . import gains")
    hashes = set()
    for gain in (1, 2):
        (package / "gains.py").write_text(f"KP = {gain}")
        hashes.add(controller_digest("team_tcu:Mine"))
    ours = (f"bench.examples.controllers.{name}:Any" for name in ("launcher", "ramp"))
    assert len(hashes | set(map(controller_digest, ours))) == 4


def test_a_regression_fails_the_command_and_its_mending_does_not(cli):
    suite("a"), suite("b", WEAKER)
    summary = json.loads(cli("compare", "a", "b", "--json", status=1).stdout)
    assert changes(summary) == [("regressed", "s/one", "quick")]
    assert [(row["check"], row["change"]) for row in summary["margins"]] == [
        ("quick", pytest.approx(-0.48, abs=0.005))
    ]
    assert {row["figure"] for row in summary["figures"]} == {"lock_time_s", "slip_time_s"}
    assert summary["figures"][0]["change_pct"] == pytest.approx(60, abs=0.5)
    assert "fixed" in cli("compare", "b", "a").stdout
    assert "holds a suite" in cli("compare", "a", "b", "--out", "a", "--overwrite", status=2).stderr


def test_the_same_suite_in_another_checkout_has_no_changes():
    shutil.copytree("s", "pull/s")
    suite("a", WEAKER), suite("b", WEAKER, ["pull/s"])
    summary = compare_suites("a", "b")
    assert (summary["verdict"], summary["compared"]) == ("pass", 2)
    assert summary["verdicts"] == summary["margins"] == summary["figures"] == []


@pytest.mark.parametrize("worse", [{"inertia.a.speed_rad_s": 200}, {"inertia.a.torque_nm": 1e308}])
def test_a_scenario_that_already_failed_hides_no_regression(worse):
    suite("a", WEAKER, ["s/one.toml"]), suite("b", WEAKER | worse, ["s/one.toml"])
    assert compare_suites("a", "b")["verdict"] == "fail"


def test_a_dropped_or_loosened_check_is_pointed_out():
    suite("a"), suite("b", {"checks": {"slip_energy_j": {"max": 900}}}, ["s/one.toml"])
    assert comparison_problems(compare_suites("a", "b")) == [
        "s/one: quick [Req-9] is no longer tested.",
        "s/two is no longer tested.",
        "s/one: slip_energy_j [Req-10] now wants at most 900, not at most 500.",
    ]


def test_folders_that_do_not_compare_are_refused_and_an_older_one_is_read():
    summary = suite("a", paths=["s/one.toml"])
    suite("b", paths=["s/two.toml"])
    with pytest.raises(InputError, match="no scenario ran in both"):
        compare_suites("a", "b")
    with pytest.raises(InputError, match="s: is no folder of"):
        compare_suites("a", "s")
    for text, cause in (("{", "not valid JSON"), ('{"format": 1}', "scenarios: is missing")):
        Path("b/summary.json").write_text(text)
        with pytest.raises(InputError, match=cause):
            compare_suites("a", "b")
    del summary["tested"]
    Path("b/summary.json").write_text(json.dumps(summary))
    assert "figures of s/one were not compared" in compare_suites("a", "b")["warnings"][0]
