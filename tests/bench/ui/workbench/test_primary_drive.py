"""The motorbike idles at 1,400 rpm, behind a primary drive of 2.1."""

import numpy as np
import pytest

from bench import load_scenario, run
from bench.report.failures import failures
from bench.report.run_charts import run_charts
from bench.runner.watching import clear_status, write_status
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.ui.terminal.view import print_view

BIKE = {"base": "motorbike"}
IDLE_RAD_S = pytest.approx(1400 * np.pi / 30, rel=0.01)


def test_a_run_shows_the_crank_and_keeps_the_released_values(capsys, tmp_path):
    result = run(load_scenario("launch", {"vehicle": BIKE, "checks.min_crank_rpm": {"min": 1390}}))
    assert result.summary["min_engine_rpm"] == result.trace["engine.speed_rad_s"].min() / (
        np.pi / 30
    )
    assert result.summary["lock_crank_rpm"] == 2.1 * result.summary["lock_engine_rpm"]
    print_view(result.view(), tmp_path)
    lowest = f"Lowest engine speed {2.1 * result.summary['min_engine_rpm']:,.0f} rpm"
    assert lowest in " ".join(capsys.readouterr().out.split())
    starts = {line["name"]: line["y"][0] for line in run_charts(result)[0]["data"]}
    assert starts == pytest.approx({"Engine": 1400, "Disc": 0, "Clutch input": 666.7}, abs=0.1)
    course = failures(result)["min_crank_rpm"].charts[0]["data"][0]["y"]
    assert min(course) == pytest.approx(result.summary["min_crank_rpm"], abs=0.1)


def test_the_workbench_shows_the_crank_in_a_run_and_a_drive(api):
    draft = api.example(vehicle=BIKE)
    view = api.run(draft)
    assert view["trace"]["engine.speed_rad_s"][0] == IDLE_RAD_S
    assert view["curves"][2]["layout"]["xaxis"]["range"][1] == pytest.approx(10_000, abs=1)
    ticket = api.post("drives", **draft)["ticket"]
    rows = api.post(f"drives/{ticket}", controls={}, seconds=0.01)["rows"]
    assert rows[-1]["engine.speed_rad_s"] == IDLE_RAD_S


def test_a_watched_run_shows_the_crank_while_it_goes_and_after(api, folder):
    (place := folder / "bike").mkdir()
    ones = ",".join("1" * len(VEHICLE_SIGNALS))
    (place / "trace.csv").write_text(f"{','.join(VEHICLE_SIGNALS)}\n{ones}\n")
    status = {"time_s": 1, "duration_s": 2, "armed": False, "overruns": 0, "primary_ratio": 2.1}
    write_status(place, status)
    assert api.post("rigs/progress", folder="bike")["rows"][0]["engine.speed_rad_s"] == 2.1
    clear_status(place)
    (place / "summary.json").write_text('{"verdict": "pass", "primary_ratio": 2.1}')
    assert api.post("rigs/progress", folder="bike")["rows"][0]["engine.speed_rad_s"] == 2.1
