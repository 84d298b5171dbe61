"""Watching a real-time run, and stopping it."""

import json
import os

import pytest

from bench.runner.watching import STATUS_FILE, STOP_FILE, clear_status, read_status, write_status
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from tests.bench.hil.rig import conftest as rigs

patient, processes, rig_file = rigs.patient, rigs.processes, rigs.rig_file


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


def test_the_page_keeps_a_run_that_falls_silent_in_view(page, address, folder):
    for name, time_s in (("armed", 2**32), ("other", 2**31 + 2**30)):
        pretend_run(folder / name, 5)
        os.utime(folder / name / STATUS_FILE, (time_s, time_s))  # fresh, however slow this machine
    page.goto(f"{address}/#rig")
    page.wait_for_selector('.state :text-is("armed")')
    assert page.locator(".stale").count() == 0
    os.utime(folder / "armed" / STATUS_FILE, (0, 0))
    page.wait_for_selector('.runs button:has-text("armed") :text-is("silent")')
    page.wait_for_selector('.problem:has-text("Check the rig")')
    assert page.locator(".stale").count() == 1 and page.inner_text(".file") == "armed"

    page.click('.runs button:has-text("other")')
    clear_status(folder / "other")
    (folder / "other" / "summary.json").write_text('{"verdict": "pass"}')
    page.wait_for_selector('.runs button:has-text("other") :text-is("pass")')
    pretend_run(folder / "next", 5)
    os.utime(folder / "next" / STATUS_FILE, (2**32, 2**32))
    page.wait_for_selector('.file:text-is("next")')
    assert page.locator(".runs .verdict").all_text_contents() == ["silent", "pass", "going"]


def test_stop_sends_an_armed_drive_to_its_safe_state_and_stays_with_it(
    page, address, folder, processes, rig_file, patient
):
    pytest.importorskip("termios")
    desk, out = processes.desk(), folder / "out"
    health = [f"--set=rig.actuator.health.{index}.timeout_s=60" for index in (0, 1)]
    rig = [f"--rig={rig_file}", f"--bus={desk.link}", "--arm", *patient, *health]
    child = processes.bench(
        "run", *rig, "--set=duration_s=600", "--set=driver.gear=0", "--out", out
    )
    page.goto(f"{address}/#rig")
    page.wait_for_selector('.state :text-is("armed")')
    page.goto("about:blank")  # the run goes on without the page
    left_at = read_status(out)["time_s"]
    processes.until(lambda: read_status(out)["time_s"] > left_at + 0.5, child)
    page.goto(f"{address}/#rig")
    page.wait_for_selector('[data-signal="clutch.mode"] dd:text-is("open")')
    pretend_run(folder / "other", 5)
    os.utime(folder / "other" / STATUS_FILE, (2**32, 2**32))
    page.wait_for_selector('.runs button:has-text("other")')
    assert desk.mode == rigs.ON and desk.position > 8

    page.click(".stop")
    processes.finish(child, 130)
    processes.until(lambda: desk.mode == rigs.OFF)
    assert desk.position == pytest.approx(2, abs=0.5)
    page.wait_for_selector('.runs button:has-text("out") :text-is("aborted")')
    page.wait_for_selector('.state :text-is("aborted")')
    summary = json.loads((out / "summary.json").read_text())
    assert "ramped to 2.00 mm" in summary["safe_state"] in page.inner_text(".plain")
    assert page.is_disabled(".stop") and not (folder / "other" / STOP_FILE).exists()
