"""A list of parts that needs firmware, in a browser."""

from bench import load_scenario, run
from bench.io.files.bundled import example_controllers
from bench.simulation.controllers.compiled import fastest_form
from tests.bench.ui.workbench.pages import chart, click, enter, shows, until

NAME = "dual-clutch-shift"


def test_it_opens_without_firmware_and_runs_the_example_when_asked(bench_page, simulate):
    page, firmware = bench_page, fastest_form(f"{example_controllers()[NAME]}:tick").controller
    click(page, "Open")
    page.click(f'dialog button:has(b:text-is("{NAME}"))')
    shows(page, simulate(NAME))
    page.get_by_label("Run with the example controller").check()
    shows(page, run(load_scenario(NAME), controller=firmware))
    until(chart(page, "Chamber pressures"), "plot.data.map((line) => line.name) == 'K1,K2'")
    changes = {"clutch.1.piston.gap_mm": 1.3, "controller.parameters.overlap_ms": 50}
    for key, value in changes.items():
        enter(page, key, str(value))
    shows(page, run(load_scenario(NAME, changes), controller=firmware))
