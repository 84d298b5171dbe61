import csv
import math
import sys
from itertools import product

import numpy as np
import pytest
from scipy import stats

from bench import InputError, load_scenario
from bench.runner import many, pools
from bench.studies.sweep.statistics import explained_share, wilson_interval
from bench.sweep import run_sweep

MASS, GRADE, WEAR = "vehicle.body.mass_kg", "road.grade_deg", "vehicle.clutch.wear_mm"
VARY = {MASS: "920:1220", GRADE: "0:10"}


def results(folder):
    return (folder / "results.csv").read_bytes()


def test_every_row_is_the_run_that_set_would_give(simulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vary = VARY | {WEAR: "0:1.5", "vehicle.clutch.mu": "normal(0.55, 0.02)", "seed": "0:99"}
    vary |= {"vehicle.engine.lag_s": "0.02:0.06", "vehicle.gearbox.final_drive": [3.4, 3.7]}
    result = run_sweep("launch", vary, runs=12, jobs=1)
    table = result.table
    for row in range(12):
        values = {key: table[key][row].item() for key in vary} | {"seed": int(table["seed"][row])}
        alone = simulate("launch", values).summary
        for key in ("verdict", "slip_energy_j", "peak_jerk_m_s3", "distance_m", "final_wear_mm"):
            assert table[key][row] == alone[key]
        assert table["margin"][row] == min(check["margin"] for check in alone["checks"])
        assert result.rerun(row).summary["trace_sha256"] == alone["trace_sha256"]
    assert result.summary["passed"] == sum(table["verdict"] == "pass")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["launch", "stall", "lock-up"])
def test_every_cell_is_what_a_full_run_gives(name):
    values = {"checks.steps.min": 100, "checks.lock_time_s.max": 9}
    result = run_sweep(name, {"duration_s": [0.05, 4]}, values=values, jobs=1)
    for row in range(2):
        alone = result.rerun(row).summary
        alone |= {f"check.{c['name']}": "pass" if c["passed"] else "fail" for c in alone["checks"]}
        for part, figures in alone.get("parts", {}).items():
            alone |= {f"{part}.{key}": value for key, value in figures.items()}
        alone["margin"] = min(check["margin"] for check in alone["checks"])
        for key in result.table.keys() - {"row", "duration_s", "error"}:
            cell = result.table[key][row]
            assert cell == alone[key] or (alone[key] is None and not cell == cell != ""), key


def test_a_grid_has_every_combination_and_finds_the_stalls():
    loads, speeds = [920, 1220], [800, 4000]
    result = run_sweep("stall", {MASS: loads, "initial.engine_rpm": "800:4000:2"}, jobs=1)
    table = result.table
    assert [*zip(table[MASS], table["initial.engine_rpm"], strict=True)] == [
        *product(loads, speeds)
    ]
    assert (result.summary["kind"], result.summary["stalls"]) == ("grid", table["stalled"].sum())
    assert table["stalled"][2] == 1
    assert table["stalled"][1] == 0


def test_a_sobol_sample_fills_every_stratum_and_follows_its_seed():
    def sample(seed):
        return run_sweep("launch", VARY, values={"duration_s": 0.01}, runs=64, seed=seed).table

    table = sample(1)
    cells = np.histogram2d(table[MASS], table[GRADE], 8, [(920, 1220), (0, 10)])[0]
    assert (cells == 1).all()
    assert (sample(1)[MASS] == table[MASS]).all()
    assert (sample(2)[MASS] != table[MASS]).all()


def test_results_are_the_same_bytes_in_any_pool(tmp_path, monkeypatch):
    kinds = [lambda work, controller, jobs: pools.Threads(work, jobs)]
    if sys.platform == "linux":
        kinds.append(pools.Forks)
    run_sweep("launch", VARY, runs=70, jobs=1, out=tmp_path / "one")
    for kind, jobs in product(kinds, (2, 5)):
        monkeypatch.setattr(many, "local_pool", kind)
        run_sweep("launch", VARY, runs=70, jobs=jobs, out=tmp_path / "many", overwrite=True)
        assert results(tmp_path / "many") == results(tmp_path / "one")


def test_a_run_that_cannot_be_made_loses_no_other():
    vary = {"vehicle.engine.idle_rpm": [600, 1000], "vehicle.engine.stall_rpm": [700, 400]}
    result = run_sweep("launch", vary, jobs=1)
    assert [verdict == "error" for verdict in result.table["verdict"]] == [
        True,
        False,
        False,
        False,
    ]
    assert "stall_rpm (700) must be less than idle_rpm (600)" in result.table["error"][0]
    assert (result.summary["verdict"], result.summary["errors"]) == ("error", 1)


def test_a_chain_agrees_with_the_closed_form():
    """10 Nm between inertias of 1 and J closes a slip of 20 rad/s in 2 J / (1 + J) seconds."""
    clutch = {"name": "C", "between": ["A", "B"], "mu_kinetic": 1, "radius_m": 1}
    chain = {
        "duration_s": 2,
        "inertia": [{"name": n, "inertia_kgm2": 1} for n in "AB"],
        "clutch": [clutch | {"normal_force_n": 10}],
    }
    scenario = load_scenario(chain, {"inertia.A.speed_rad_s": 20})
    table = run_sweep(scenario, {"inertia.B.inertia_kgm2": "0.5:4"}, runs=16, jobs=1).table
    inertia = table["inertia.B.inertia_kgm2"]
    assert table["lock_time_s"] == pytest.approx(2 * inertia / (1 + inertia), abs=1e-9)


def test_checks_on_signals_are_judged():
    values = {"checks": {"slow": {"always": {"signal": "body.speed_m_s", "max": 3}}}}
    table = run_sweep("launch", {"duration_s": [1, 5]}, values=values, jobs=1).table
    assert list(table["check.slow"]) == ["pass", "fail"]


def test_a_check_that_only_a_varied_key_adds_is_judged():
    levels = [{"always": {"signal": "body.speed_m_s", "max": top}} for top in (3, 30)]
    table = run_sweep("launch", {"checks.slow": levels}, jobs=1).table
    assert list(table["check.slow"]) == list(table["verdict"]) == ["fail", "pass"]


def test_vehicles_and_files_can_be_levels(tmp_path, simulate):
    (tmp_path / "van.toml").write_text('format = 1\nbase = "small-car"\nbody.mass_kg = 1400\n')
    (tmp_path / "foot.csv").write_text("time_s,throttle\n1,0\n1.4,0.5\n")
    (tmp_path / "study.toml").write_text(
        'format = 1\nscenario = "launch"\n[vary]\nvehicle.clutch.wear_mm = [0.5]\n'
        'vehicle.base = ["small-car", "van.toml"]\n'
        'driver.throttle = [0.2, { file = "foot.csv", column = "throttle" }]\n'
    )
    run_sweep(tmp_path / "study.toml", jobs=1, out=tmp_path / "out")
    values = {"vehicle.base": str(tmp_path / "van.toml"), "driver.throttle": [[1, 0], [1.4, 0.5]]}
    expected = simulate("launch", values | {WEAR: 0.5}).summary["trace_sha256"]
    for name in ("van.toml", "foot.csv", "study.toml"):
        (tmp_path / name).unlink()
    again = run_sweep(tmp_path / "out")
    assert list(again.table["vehicle"]) == ["small-car"] * 2 + ["van.toml"] * 2
    assert again.rerun(3).summary["trace_sha256"] == expected


def test_a_label_is_never_a_formula(tmp_path):
    levels = [{"label": "=1+1\n<b>", "ramp_s": 1, "end": 0.3}, {"ramp_s": 1, "end": 0.4}]
    run_sweep("launch", {"driver.throttle": levels}, jobs=1, out=tmp_path)
    rows = list(csv.DictReader(results(tmp_path).decode().splitlines()))
    assert [row["driver.throttle"] for row in rows] == ["'=1+1 <b>", '{"ramp_s": 1, "end": 0.4}']
    assert "1+1 <b>" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {}}, "nothing is varied"),
        ({"runs": 0}, "^--runs: must be at least 1"),
        ({"runs": 10**9}, "runs: must be at most"),
        ({"vary": {MASS: "900:1200:2000", GRADE: "0:9:2000"}}, "4,000,000 runs"),
        ({"jobs": 0}, "--jobs"),
        ({"map_keys": (WEAR,)}, "is not varied"),
        ({"map_keys": (MASS, GRADE, WEAR)}, "at most twice"),
        ({"vary": {GRADE: [0, 99]}}, "^--vary: road.grade_deg: .* not 99"),
        ({"scheduler": ""}, "tcp://HOST:PORT"),
        ({"life": True}, "varies no keys"),
        ({"controller": "missing.so"}, "no such file"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "leave it out"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run_sweep("launch", **{"vary": VARY, "out": tmp_path / "out", **options})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario = 'launch'\nvary.road.grade_deg = [0, 99]", "s.toml: vary: road.grade_deg"),
        ("scenario = 'launch'\nset.road.grade = 1", "s.toml, on launch: road.grade: unknown"),
        ("scenario = 'lunch'", "s.toml: scenario: .* did you mean launch"),
        ("duration_s = 1\nvary.seed = [1, 2]", "s.toml: scenario: is missing; a sweep file"),
    ],
)
def test_a_fault_in_a_sweep_file_names_that_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(f"format = 1\n{text}\n")
    with pytest.raises(InputError, match=message):
        run_sweep(tmp_path / "s.toml")


@pytest.mark.parametrize(("typed", "meant"), [("lag-tme", "lag-time"), ("lanch", "launch")])
def test_a_mistyped_name_gets_the_nearest_sweep_or_scenario(typed, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        run_sweep(typed)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_sweep_file_as_windows_saves_it(tmp_path, encoding):
    text = "Format = 1\r\nName = 'Größe'\r\nScenario = 'Launch'\r\n[VARY]\r\nSeed = '1 : 3 : 2'"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    result = run_sweep(tmp_path / "s.toml", jobs=1)
    assert (result.summary["sweep"], list(result.table["seed"])) == ("Größe", [1, 3])


@pytest.mark.parametrize(("passed", "runs"), [(0, 20), (1, 29), (81, 263), (2000, 2000)])
def test_the_interval_is_wilsons(passed, runs):
    expected = stats.binomtest(passed, runs).proportion_ci(method="wilson")
    assert wilson_interval(passed, runs) == pytest.approx(tuple(expected), abs=1e-12)


def test_the_shares_are_the_ishigami_functions_known_indices():
    u = np.random.default_rng(0).random((3, 16384))
    x = math.pi * (2 * u - 1)
    y = np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])
    shares = [explained_share((32 * each).astype(int), y, exact=False) for each in u]
    assert shares == pytest.approx([0.3139, 0.4424, 0], abs=0.015)


def test_the_key_that_matters_comes_first_and_the_worst_case_is_the_worst():
    result = run_sweep("launch", {"road.ambient_c": "20:21", GRADE: "0:10"}, runs=64, jobs=1)
    shares = result.summary["sensitivity"]
    assert list(shares) == [GRADE, "road.ambient_c"]
    assert shares[GRADE]["slip_energy_j"] > 0.9 > 0.1 > shares["road.ambient_c"]["slip_energy_j"]
    assert result.summary["worst_rows"][0] == np.argmin(result.table["margin"])


def test_a_longer_wait_gives_a_longer_and_hotter_slip():
    result = run_sweep("lag-time", jobs=1)
    assert result.summary["verdict"] == "pass"
    for key in ("slip_time_s", "slip_energy_j", "peak_surface_temp_c", "lock_engine_rpm"):
        assert (np.diff(result.table[key]) > 0).all(), key


def test_the_ramp_shapes_match_the_study():
    table = run_sweep("ramp-shape", jobs=1).table
    row = list(table["driver.engagement"]).index
    assert (np.diff(table["slip_time_s"]) < 0).all()
    assert table["slip_time_s"][row("fast-first 3")] == pytest.approx(0.4, rel=0.1)
    assert table["lock_time_s"][row("slow-first 3")] == pytest.approx(1.91, rel=0.1)
