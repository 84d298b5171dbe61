"""The public functions, against their commands and with objects in place of files."""

import inspect
import json
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

import bench
from bench import InputError
from bench.io.files.bundled import locate
from bench.report.folder import strict_json
from bench.sweep import run_sweep
from bench.ui.cli.app import build

pd = pytest.importorskip("pandas")

SHORT = {"duration_s": 2.5}
HILL, GAIN = {"road.grade_deg": "0:20"}, {"slip_gain_hz": "2:15"}
# Each job as a command, and as a call.
JOBS = {
    "run": ("launch --set duration_s=2.5", lambda: bench.run("launch", values=SHORT)),
    "design": ("suv --size-only", lambda: bench.design("suv", size_only=True)),
    "modes": ("judder --order 2", lambda: bench.modes("judder", orders=2)),
    "analyze": ("shift --vehicle sedan", lambda: bench.analyze("shift", vehicle="sedan")),
    "compare": (
        "study-1 study-2 --tolerance engine.speed=2%",
        lambda: bench.compare("study-1", "study-2", tolerances={"engine.speed": "2%"}),
    ),
    "fit": ("study-1 --parameter mu=0.2:0.5", lambda: bench.fit("study-1", {"mu": (0.2, 0.5)})),
    "falsify": (
        "manual-hill-start --vary road.grade_deg=0:30 --runs 9 --jobs 1",
        lambda: bench.falsify("manual-hill-start", {"road.grade_deg": "0:30"}, runs=9, jobs=1),
    ),
    "tune": (
        "launch --vary slip_gain_hz=2:15 --maximize distance_m --runs 8 --jobs 1",
        lambda: bench.tune("launch", GAIN, maximize="distance_m", runs=8, jobs=1),
    ),
    "sweep": (
        "launch --vary road.grade_deg=0:20 --vary seed=[1,2] --runs 4 --jobs 1",
        lambda: run_sweep("launch", HILL | {"seed": [1, 2]}, runs=4, jobs=1),
    ),
    "test": ("stall lock-up --jobs 1", lambda: bench.run_suite(["stall", "lock-up"], jobs=1)),
}
FUNCTIONS = {job: getattr(bench, job, None) for job in JOBS}
FUNCTIONS |= {"sweep": run_sweep, "test": bench.run_suite}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *given: None)  # The sweep command sets a handler.


def steady(value, folder):
    """A summary as JSON, without its wall times, and with its paths as names in the folder."""
    text = strict_json(value).replace(json.dumps(f"{Path(folder).resolve()}/")[1:-1], "")
    unsteady = ("wall_s", "loop_wall_s", "folder")
    return json.loads(text, object_hook=lambda x: {k: x[k] for k in x if k not in unsteady})


def files_in(folder):
    return {path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("job", JOBS)
def test_a_function_gives_what_its_command_gives(job):
    arguments, call = JOBS[job]
    result = call()
    assert list(Path().iterdir()) == []
    done = CliRunner().invoke(build([job]), [job, *arguments.split(), "--json", "--out", "cli"])
    printed = steady(json.loads(done.stdout), "cli")
    assert steady(result.summary, "nowhere") == printed

    saved = result.save("saved")
    assert files_in(saved) == files_in("cli")
    assert steady(json.loads((saved / "summary.json").read_bytes()), saved) == printed
    with pytest.raises(InputError, match="already holds"):
        result.save("saved")

    assert len(repr(result)) < 150 and result.summary["verdict"] in repr(result)
    assert 500 < len(result._repr_html_()) < 20_000
    assert len(result.to_pandas()) > 0
    for chart in result._charts()[:12]:
        assert len(result.plot(chart["title"]).data) == len(chart["data"])
    with pytest.raises(InputError, match="has no chart called"):
        result.plot("nonsense")
    if job != "test":
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("job", JOBS)
def test_a_function_takes_every_argument_of_its_command(job):
    command = build([job]).registered_commands[0].callback
    wanted = set(inspect.signature(command).parameters) - {"json", "row"}
    renamed = {"settings": "values", "scenario": "source" if job == "sweep" else "scenario"}
    taken = inspect.signature(FUNCTIONS[job]).parameters
    assert {renamed.get(name, name) for name in wanted} <= set(taken)
    if job != "test":  # Its docstring points to `run` for the rest.
        assert [name for name in taken if f"{name}:" not in FUNCTIONS[job].__doc__] == []


def test_importing_the_package_loads_nothing_heavy_and_pandas_is_optional():
    code = (
        "import sys, bench; assert not {'numpy', 'pydantic', 'jinja2'} & set(sys.modules);"
        "assert 'tune' in dir(bench); sys.modules['pandas'] = None;"
        "found = bench.analyze(dict(bench.run('shift').trace)); found.plot(); found.to_pandas()"
    )
    root = Path(bench.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert done.stderr.endswith("add it with pip install pandas\n")


def test_a_data_frame_gives_what_its_file_gives():
    trace = bench.run("shift").trace
    columns = {"t [ms]": 1000 * trace["time_s"], "n_mot": trace["engine.speed_rad_s"] * 30 / np.pi}
    frame = pd.DataFrame(columns | {"Speed [km/h]": 3.6 * trace["body.speed_m_s"]}).iloc[::20]
    frame.to_csv("log.csv", index=False)
    given = {"columns": {"engine.speed": "n_mot [rpm]"}, "vehicle": {"base": "small-car"}}
    wanted = bench.analyze(Path("log.csv"), **given).summary["engagements"]
    assert {"upshift"} <= {each["kind"] for each in wanted}
    for form in (frame, frame.set_index("t [ms]"), frame.to_records(), frame.to_dict("list")):
        assert bench.analyze(form, **given).summary["engagements"] == wanted
    with pytest.raises(InputError, match="columns need names"):
        bench.analyze(frame.to_numpy())


def test_a_fit_of_a_data_frame_finds_the_value_and_gives_the_vehicle():
    frame = bench.run("study-1", values={"vehicle.clutch.mu": 0.24}).to_pandas()
    fitted = bench.fit(frame, "mu", vehicle=bench.load_scenario("study-1").vehicle)
    assert fitted.vehicle.clutch.mu == pytest.approx(0.24, rel=0.01)
    assert fitted.to_pandas().set_index("name").value["clutch.mu"] == fitted.vehicle.clutch.mu
    with pytest.raises(InputError, match="given twice"):
        bench.fit([frame, frame])


def test_runs_of_one_name_stay_apart_in_a_comparison():
    level, steep = (bench.run(values=SHORT | {"road.grade_deg": x}) for x in (0, 5))
    found = bench.compare(level, [steep, level], signals="body.speed", tolerances={"*": 0})
    worst = abs(steep.trace["body.speed_m_s"] - level.trace["body.speed_m_s"]).max()
    table = found.to_pandas()
    assert list(table["source"]) == ["launch 2", "launch"]
    assert list(table["max"]) == [pytest.approx(worst), 0]


def test_suites_of_objects_compare_without_folders():
    case = {"name": "a/b", "duration_s": 0.1, "checks": {"distance_m": {"min": -0.001}}}
    before, after = (
        bench.run_suite([case, case], values={"road.grade_deg": x}, jobs=1) for x in (0, 20)
    )
    found = bench.compare(before, after).summary
    assert [row["change"] for row in found["verdicts"]] == ["regressed"] * 2
    assert found["figures"] and list(Path().iterdir()) == []
    assert bench.compare(before.save("before"), after).summary["margins"] == found["margins"]


def test_a_saved_sweep_resumes_and_a_replaced_one_is_not_saved():
    given = {"values": {"duration_s": 0.1}, "jobs": 1}
    run_sweep("launch", HILL, runs=4, **given).save("a")
    longer = run_sweep("launch", HILL, runs=8, out="a", **given)
    assert longer.summary["resumed_runs"] == 4
    assert run_sweep(longer.save("b")).summary["runs"] == 8
    run_sweep("launch", HILL, runs=2, out="a", overwrite=True, **given)
    with pytest.raises(InputError, match="no longer holds"):
        longer.save("c")


def test_a_design_takes_a_dict_and_a_counterexample_is_a_scenario():
    keys = tomllib.loads(locate("sedan", "specs").read_text("utf-8"))
    named, given = (bench.design(spec, size_only=True).summary for spec in ("sedan", keys))
    assert given["results"] == named["results"]
    laden = {"vehicle.body.mass_kg": 1400}
    found = bench.falsify("manual-hill-start", HILL, runs=9, jobs=1, values=laden)
    assert bench.run(found.scenario).summary["stalled"] and found.run.summary["stalled"]
    assert found.summary["values"]["road.grade_deg"] in set(found.to_pandas()["road.grade_deg"])


def test_signals_are_plotted_in_a_panel_for_each_unit():
    result = bench.run(values={"duration_s": 1, "name": "<b>x</b>"})
    drawn = result.plot("engine.speed_rad_s", "clutch.torque_nm", "disc.speed_rad_s")
    assert [line.yaxis for line in drawn.data] == ["y", "y2", "y"]
    assert drawn.data[1].y == pytest.approx(result.trace["clutch.torque_nm"], abs=1e-3)
    assert "<b>x" not in result._repr_html_() + drawn.layout.title.text
    with pytest.raises(InputError, match=r"did you mean clutch\.torque_nm"):
        result.plot("clutch.torque")


def test_progress_shows_in_a_notebook_and_nowhere_else(monkeypatch, capsys):
    shown = []

    def display(data, raw, display_id=None):
        shown.append(data["text/html"])
        return SimpleNamespace(update=display)

    bench.falsify("manual-hill-start", HILL, runs=9, jobs=1)
    assert capsys.readouterr() == ("", "")
    shell, module = SimpleNamespace(kernel=None), SimpleNamespace(display=display)
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=module)
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    bench.falsify("manual-hill-start", HILL, runs=9, jobs=1)
    assert "1 of 9 runs" in shown[1] and shown[-1] == ""


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bench.run(3), "must be a name, a file or a dict"),
        (lambda: bench.run(mdf=True), "needs out"),
        (lambda: bench.falsify("stall", HILL, runs=2.5), "runs: must be a whole number"),
        (lambda: bench.falsify("stall", HILL, seed=-1), "seed: must be a whole number"),
        (lambda: bench.tune([], GAIN, minimize="distance_m"), "there are none"),
        (lambda: bench.fit([]), "there are none"),
        (lambda: bench.compare("launch"), "2 to 20"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
