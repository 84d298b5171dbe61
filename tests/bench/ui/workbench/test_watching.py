"""Watching a real-time run, and stopping it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bench.runner.watching import STATUS_FILE, STOP_FILE, read_status, write_status
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS

ROOT = Path(__file__).resolve().parents[4]


def pretend_run(place, rows):
    place.mkdir(parents=True)
    write_status(place, {"time_s": rows / 1000, "duration_s": 60, "armed": True, "overruns": 0})
    lines = [f"{row / 1000}" + ",1" * (len(VEHICLE_SIGNALS) - 1) for row in range(rows)]
    half_written = lines[-1][:9] if lines else ""
    (place / "trace.csv").write_text("\n".join([",".join(VEHICLE_SIGNALS), *lines, half_written]))


@pytest.mark.parametrize("rows", [0, 1, 50, 20_000])
def test_a_look_gives_the_newest_whole_rows(api, folder, rows):
    pretend_run(folder / "results" / "a", rows)
    times = [row["time_s"] for row in api.post("rigs/progress", folder="results/a")["rows"]]
    assert len(times) == min(rows, 60) and times == sorted(times)
    assert times[-1:] == [(rows - 1) / 1000] * (rows > 0)


def test_a_killed_run_is_marked_silent_and_other_status_files_are_ignored(api, folder):
    pretend_run(folder / "killed", 5)
    os.utime(folder / "killed" / STATUS_FILE, (0, 0))
    (folder / STATUS_FILE).write_text('{"build": "green"}')
    assert [(run["folder"], run["silent"]) for run in api.get("rigs")] == [("killed", True)]
    api.post("rigs/stop", 422, folder=".")
    assert not (folder / STOP_FILE).exists()


def test_a_run_outside_the_folder_is_out_of_reach(api, folder):
    pretend_run(folder.parent / "other", 5)
    for route in ("rigs/progress", "rigs/stop"):
        assert "outside the folder" in api.post(route, 422, folder="../other")["error"]
    assert not (folder.parent / "other" / STOP_FILE).exists()


def test_the_page_shows_an_armed_run_and_warns_when_it_falls_silent(page, address, folder):
    pretend_run(folder / "armed", 5)
    os.utime(folder / "armed" / STATUS_FILE, (2**32, 2**32))  # fresh, however slow this machine
    page.goto(f"{address}/#rig")
    page.wait_for_selector('.state :text-is("armed")')
    assert page.locator(".stale").count() == 0
    os.utime(folder / "armed" / STATUS_FILE, (0, 0))
    page.wait_for_selector('.problem:has-text("Check the rig")')
    assert page.locator(".stale").count() == 1


def test_a_rig_run_goes_on_without_the_page_and_stops_at_its_button(page, address, folder):
    patient = ["--set", "duration_s=600", "--late-budget-ms", "600000"]
    process = subprocess.Popen(
        [sys.executable, "-m", "bench", "run", "--rig", "emulated", "--out", "out", *patient],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    try:
        page.goto(f"{address}/#rig")
        page.wait_for_selector('.state :text-is("not armed")')
        page.goto("about:blank")
        left_at = read_status(folder / "out")["time_s"]
        while read_status(folder / "out")["time_s"] < left_at + 1:
            time.sleep(0.1)
        page.goto(f"{address}/#rig")
        page.wait_for_selector('[data-signal="clutch.mode"] dd:text-is("locked")')
        page.click(".stop")
        assert process.wait(timeout=300) == 130
    finally:
        process.kill()
    page.wait_for_selector('.state :text-is("aborted")')
    summary = json.loads((folder / "out" / "summary.json").read_text())
    assert summary["verdict"] == "aborted" and 0 < summary["steps"] < 600_000
    assert summary["safe_state"] in page.inner_text(".plain")
