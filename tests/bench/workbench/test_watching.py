"""Watching a real-time run, and stopping it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bench.loop.signals import VEHICLE_SIGNALS
from bench.wire.watching import STATUS_FILE, STOP_FILE, write_status

ROOT = Path(__file__).resolve().parents[3]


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


def test_the_page_follows_a_real_time_run_and_stops_it(page, address, folder):
    page.goto(f"{address}/#rig")
    page.wait_for_selector(".stop:disabled")
    patient = ["--set", "duration_s=600", "--late-budget-ms", "600000"]
    process = subprocess.Popen(
        [sys.executable, "-m", "bench", "run", "--realtime", *patient],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    try:
        page.wait_for_selector('.state :text-is("not armed")')
        page.wait_for_selector('[data-signal="gearbox.gear"] dd:text-is("1")')
        page.click(".stop")
        assert process.wait(timeout=300) == 130
    finally:
        process.kill()
    page.wait_for_selector('.state :text-is("aborted")')
    summary = json.loads(next(folder.glob("results/*/summary.json")).read_text())
    assert summary["verdict"] == "aborted" and 0 < summary["steps"] < 600_000
