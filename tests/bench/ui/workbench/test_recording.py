"""Opening a recording in the workbench."""

import pytest

from tests.bench.ui.workbench.pages import click, go_to, open_file, shows
from tools.benchmarks._drives import Logger, write_log


@pytest.fixture
def log(folder, simulate):
    return write_log(simulate("shift"), Logger(), folder / "drive.csv")


def test_it_reads_nothing_outside_its_folder(api, log, folder):
    (folder.parent / "outside.csv").write_bytes(log.read_bytes())
    assert api.get("recordings") == {"recordings": ["drive.csv"], "databases": []}
    for body in ({"name": "../outside.csv"}, {"name": "drive.csv", "dbc": "../outside.csv"}):
        assert "outside the folder" in api.post("recordings", 422, **body)["error"]


def test_its_messages_speak_of_fields_and_not_of_options(api, log, folder):
    (folder / "odd.csv").write_text("time_s,a,b\n0,1,2\n1,2,3\n")
    notes = api.post("recordings", name="drive.csv")["notes"]
    assert "--" not in str(notes) and "the Mass field" in str(notes)
    for body in ({"name": "odd.csv"}, {"name": "drive.csv", "columns": ["speed"]}):
        error = api.post("recordings", 422, **body)["error"]
        assert "--" not in error and "the Columns line" in error
    (folder / "two.csv").write_text("time_s,VSS,a\n0,1,0\n1,2,0\n")
    [cause] = api.problems(api.example(driver={"speed_m_s": {"file": "two.csv"}})).values()
    assert "--" not in cause and "column = 'VSS [UNIT]'" in cause


def test_a_row_zooms_the_charts_and_the_driver_follows_the_speed(bench_page, log, simulate):
    page, long = bench_page, log.with_name("long.csv")
    rows = [f"{row / 10},{2000 + row / 10},{36 + row / 100 * 0.18:.2f}" for row in range(6101)]
    long.write_text("\n".join(["Time (s),Engine RPM,Speed (km/h)", *rows]))
    page.get_by_role("link", name="Recording").click()
    page.locator('.opening [name="name"]').select_option("drive.csv")
    row = page.locator('.recording tr:has(td:text-is("1 → 2"))')
    start_s = float(row.locator("button").inner_text())
    row.locator("button").click()
    plot = page.locator(".recording .plot").first
    zoomed = f"plot => plot.layout?.xaxis.range[0] > {start_s - 1}"
    page.wait_for_function(zoomed, arg=plot.element_handle())

    go_to(page, "Simulate")
    open_file(page, "hill-start")
    go_to(page, "Recording")
    page.locator('.opening [name="vehicle"]').select_option(label="sedan")
    page.locator('.opening [name="name"]').select_option("long.csv")
    page.wait_for_selector('.recording :text("Read from long.csv")')
    click(page, "Follow its speed in the simulator")
    driver = {"gear": "auto", "speed_m_s": {"file": str(long), "column": "Speed"}}
    following = {"duration_s": 610, "trace_step_s": 0.011, "vehicle": {"base": "sedan"}}
    shows(page, simulate(following | {"driver": driver}))
