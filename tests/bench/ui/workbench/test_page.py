"""The main paths, in a browser. Each result is held to what the Python API gives."""

import tomllib

import numpy as np
import pytest

from bench import load_scenario
from bench.studies.design.libraries import load_library
from bench.studies.design.outcome import design_clutch
from bench.studies.design.specs import load_spec
from tests.bench.ui.workbench.pages import (
    chart,
    click,
    enter,
    error_beside,
    field,
    go_to,
    holds,
    open_file,
    shows,
    until,
)
from tests.bench.ui.workbench.pdf import text_of

MASS = "vehicle.body.mass_kg"


def test_an_edit_reruns_and_redraws_the_curves(bench_page, simulate):
    page, key = bench_page, "vehicle.clutch.diaphragm.thickness_mm"
    shows(page, simulate("launch"))
    peaks = "plot => Math.max(...plot.data[0].y)"
    before = {t: chart(page, t).evaluate(peaks) for t in ("Diaphragm spring", "Pedal force")}
    enter(page, key, "2,7")
    assert "0.2 to 12 mm" in page.inner_text(f'[data-key="{key}"] .hint')
    enter(page, "vehicle.engine.full_load_nm", "[[1000, 90], [4000, 140]]")
    changes = {key: 2.7, "vehicle.engine.full_load_nm": [[1000, 90], [4000, 140]]}
    shows(page, simulate("launch", changes))
    for title, peak in before.items():
        until(chart(page, title), f"Math.max(...plot.data[0].y) > {1.05 * peak}")
    until(chart(page, "Engine map"), "Math.max(...plot.data[0].y) > 135")


def test_errors_stand_beside_their_fields_and_lose_no_edits(bench_page, simulate):
    page, inner = bench_page, "vehicle.clutch.inner_diameter_mm"
    enter(page, "road.grade_deg", "3")
    enter(page, MASS, "1,220")
    error_beside(page, MASS, "must be a number")
    enter(page, inner, "200")
    error_beside(page, inner, "must be less than")
    enter(page, "driver.brake", "[[0, 1], [1")
    error_beside(page, "driver.brake", "cannot be read")

    assert page.locator(".banner:visible button, .banner.over button").count() == 3

    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    error_beside(page, inner, "must be less than")
    assert field(page, MASS).input_value() == "1,220"
    enter(page, MASS, "1220")
    enter(page, "driver.brake", "[[0, 1], [1, 0]]")
    field(page, inner)
    click(page, f"Reset {inner}")
    changes = {"road.grade_deg": 3, MASS: 1220, "driver.brake": [[0, 1], [1, 0]]}
    shows(page, simulate("launch", changes))
    assert page.locator("[aria-invalid], .banner .problem").count() == 0

    enter(page, "seed", "-1")
    page.select_option('[name="vehicle.base"]', "kart")
    holds(page, MASS, "160")
    holds(page, "sensors.position_mm.noise", "0.002")
    error_beside(page, "seed", "at least 0")


def test_faults_and_checks_can_be_added(bench_page, simulate):
    page = bench_page
    page.click('[data-group="fault"] > summary')
    click(page, "Add fault")
    error_beside(page, "fault.0.kind", "is missing")
    field(page, "fault.0.kind").select_option("jam")
    shows(page, simulate("launch", {"fault": [{"kind": "jam"}]}))
    page.fill(".search", "")
    click(page, "Remove fault 0")
    shows(page, simulate("launch"))
    page.click('[data-group="checks"] > summary')
    page.get_by_label("New key in Checks").fill("distance_m")
    page.keyboard.press("Enter")
    page.keyboard.type("{ min = 500 }\n")
    page.wait_for_selector('.summary summary:has-text("Fails distance_m")')


def test_the_drivers_inputs_are_shaped_on_the_chart(bench_page, simulate):
    page = bench_page

    def throttle():
        return tomllib.loads(f"x = {field(page, 'driver.throttle').input_value()}")["x"]

    def centre(index):
        # In one call, since each answer from the server draws the handles afresh.
        handle = f"document.querySelectorAll('.handle')[{index}]"
        box = page.evaluate(f"{handle}.getBoundingClientRect().toJSON()")
        return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    # The curves above get their legends as they are drawn, which moves this chart down.
    page.wait_for_function("!document.querySelector('.curves .plot:empty')")
    (x0, y0), (x1, y1) = centre(0), centre(1)  # [1, 0] and [1.4, 0.3]

    def place(time, value):
        return x0 + (time - 1) / 0.4 * (x1 - x0), y0 + value / 0.3 * (y1 - y0)

    page.mouse.move(x1, y1)
    page.mouse.down()
    page.mouse.move(*place(2, 0.6), steps=4)
    page.mouse.up()
    page.mouse.click(*place(4, 0.2))
    page.keyboard.press("ArrowUp")
    assert np.array(throttle()) == pytest.approx(np.array([[1, 0], [2, 0.6], [4, 0.21]]), abs=0.011)
    shows(page, simulate("launch", {"driver.throttle": throttle()}))
    page.mouse.dblclick(*centre(2))
    (_, (arrive, level)) = throttle()
    page.get_by_label("Shape", exact=True).select_option("slow-first")
    ramp = {"shape": "slow-first", "wait_s": 1, "ramp_s": round(arrive - 1, 9), "end": level}
    shows(page, simulate("launch", {"driver.throttle": ramp}))

    counts = []  # the shape, the removal, the arrow key, the click and the drag are a step each
    for _ in range(5):
        click(page, "Undo")
        counts.append(len(throttle()))
    assert counts == [2, 3, 3, 2, 2] and throttle() == [[1, 0], [1.4, 0.3]]


def test_the_cursor_reads_every_signal_and_the_charts_zoom_together(bench_page, simulate):
    page, trace = bench_page, simulate("launch").trace
    speeds = chart(page, "Speeds")
    box = speeds.bounding_box()
    page.mouse.move(box["x"] + 150, box["y"] + 60)
    row = round(1000 * float(page.inner_text(".readout output").split()[0]))
    assert 1000 < row < 2500
    assert page.locator(".readout tr[title]").count() == len(trace) - 1
    for name, factor in (("engine.speed_rad_s", 30 / np.pi), ("clutch.clamp_load_n", 1)):
        read = float(page.locator(f'.readout tr[title="{name}"] td').first.inner_text())
        assert read == pytest.approx(factor * trace[name][row], rel=1e-3)

    page.mouse.down()
    page.mouse.move(box["x"] + 220, box["y"] + 62, steps=4)
    page.mouse.up()
    until(chart(page, "Driver"), f"Math.abs(plot.layout.xaxis.range[0] - {row / 1000}) < 0.03")
    chart(page, "Driver").dblclick()
    until(chart(page, "Speeds"), "plot.layout.xaxis.range.join() === '0,5'")


def test_a_pinned_run_stays_under_the_next(bench_page, simulate):
    page, first, second = bench_page, simulate("launch"), simulate("launch", {MASS: 1400})
    click(page, "Pin this run")
    enter(page, MASS, "1400")
    shows(page, second)
    plot = chart(page, "Distance")
    until(plot, "plot.data.length === 2 && plot.data[0].y.at(-1) !== plot.data[1].y.at(-1)")
    ends = plot.evaluate("plot => plot.data.map((line) => line.y.at(-1))")
    assert ends == pytest.approx([each.summary["distance_m"] for each in (first, second)])
    pinned = page.inner_text('[data-figure="slip_energy_j"] .pinned')
    assert f"{first.summary['slip_energy_j']:,.0f} J" in pinned
    click(page, "Go back to the settings of A")
    shows(page, first)
    click(page, "Undo")
    shows(page, second)
    assert page.inner_text(".settings") == f"A{MASS} = 920"

    click(page, "Unpin A")
    field(page, "driver.throttle").fill("[[1, 0], [2, 0.5]]")  # the server has yet to read it
    click(page, "Pin this run")
    third = simulate("launch", {MASS: 1400, "driver.throttle": [[1, 0], [2, 0.5]]})
    page.wait_for_selector('.settings:has-text("the same settings")')
    pinned = page.inner_text('[data-figure="slip_energy_j"] .pinned')
    assert f"{third.summary['slip_energy_j']:,.0f} J" in pinned

    engine = chart(page, "Engine map").evaluate("plot => plot.data.map((line) => line.y)")
    page.select_option('[name="vehicle.base"]', "kart")
    page.wait_for_selector('.summary :text("no actuator")')
    until(chart(page, "Engine map"), "plot.data.length === 8")
    behind = chart(page, "Engine map").evaluate("plot => plot.data.map((line) => line.y)")[:4]
    assert behind == engine


def test_files_open_and_save(bench_page, folder, simulate):
    page, path = bench_page, folder / "mine.toml"
    text = 'format = 1\ndescription = "<img src=x onerror=fail()>"\nduration_s = 2\nsede = 4\n'
    path.write_text(text)
    click(page, "Open")
    page.click('dialog button:has-text("mine.toml")')
    page.wait_for_selector('.loose :text("did you mean seed?")')
    click(page, "Remove it")
    enter(page, MASS, "1000")
    page.wait_for_selector('.summary :text("<img src=x")')
    click(page, "Save")
    click(page, "Save")
    page.wait_for_selector('dialog :text("mine.toml is already there")')
    assert path.read_text() == text
    click(page, "Replace it")
    page.wait_for_selector('#notice:text("Saved mine.toml")')
    assert load_scenario(path).vehicle.body.mass_kg == 1000
    shows(page, simulate(path))

    click(page, "Open")
    page.click('dialog button:has(b:text-is("coupled-clutches"))')
    enter(page, "inertia.1.inertia_kgm2", "2")
    shows(page, simulate("coupled-clutches", {"inertia.1.inertia_kgm2": 2}))


def test_each_entry_is_a_step_and_the_title_follows_the_disk(bench_page, folder):
    page, grade, path = bench_page, "road.grade_deg", folder / "hill-start.toml"

    def title_is(text):
        page.wait_for_function("t => document.querySelector('.file').textContent === t", arg=text)

    open_file(page, "hill-start")
    for key, first, second in ((grade, "12", "120"), ("driver.brake", "[[0, 1]]", "[[0, 0]]")):
        enter(page, key, first)
        page.locator(f'[name="{key}"]').fill(second)
        page.keyboard.press("Enter")
        for label, text in (("Undo", first), ("Redo", second), ("Undo", first)):
            click(page, label)
            holds(page, key, text)
    for text in ("13", "14"):
        field(page, grade).fill(text)
        page.keyboard.press("Tab")
    click(page, "Undo")
    holds(page, grade, "13")

    click(page, "Save")
    click(page, "Save")
    title_is("hill-start.toml")
    assert "10 degree" not in load_scenario(path).description
    enter(page, grade, "5")
    for label in ("Save", "Save", "Replace it"):
        click(page, label)
    title_is("hill-start.toml")
    click(page, "Undo")
    holds(page, grade, "13")
    title_is("hill-start.toml · not saved")
    click(page, "Redo")
    title_is("hill-start.toml")

    path.write_text(path.read_text().replace("grade_deg = 5", "grade_pct = 7"))
    page.evaluate("dispatchEvent(new Event('focus'))")
    title_is("hill-start.toml · not saved")
    click(page, "Save")
    click(page, "Save")
    page.wait_for_selector('dialog :text("has changed on disk")')
    page.select_option("dialog select", "vehicle")
    click(page, "Save")
    page.wait_for_selector('#notice:text("Saved hill-start-vehicle.toml")')
    open_file(page, "hill-start.toml")
    holds(page, "road.grade_pct", "7")
    enter(page, "road.grade_pct", "700")
    error_beside(page, "road.grade_pct", "between -45 and 45")
    assert page.locator('[data-key="road.grade_pct"] .unit:visible').inner_text() == "%"
    enter(page, "road.grade_pct", "8")
    click(page, "Open")
    page.click('dialog button:has-text("hill-start-vehicle.toml")')
    holds(page, "vehicle.base", "hill-start-vehicle.toml")
    page.wait_for_selector('.results[aria-busy="false"]:not(.outdated)')


def test_the_report_downloads_and_prints_whole(bench_page, simulate):
    page = bench_page
    with page.expect_download() as download:
        click(page, "Download report")
    assert download.value.suggested_filename == "launch-report.html"
    text = download.value.path().read_text(encoding="utf-8")
    assert simulate("launch").summary["trace_sha256"] in text

    open_file(page, "urban-cycle")
    enter(page, "duration_s", "200")
    page.context.add_init_script("window.print = () => document.body.classList.add('printed')")
    with page.expect_popup() as popup:
        click(page, "Print")
    sheet = popup.value
    sheet.set_viewport_size({"width": 950, "height": 900})  # one column, wider than the paper
    sheet.wait_for_selector("body.printed .chart .main-svg")
    widths = sheet.locator(".main-svg").evaluate_all("all => all.map((svg) => svg.clientWidth)")
    assert max(widths) * 25.4 / 96 < 190
    printed = text_of(sheet.pdf(format="A4"))
    summary = simulate("urban-cycle", {"duration_s": 200}).summary
    assert summary["trace_sha256"] in printed and len(summary["engagements"]) > 12
    for each in summary["engagements"]:
        assert f"{each['start_s']:.2f}" in printed
    assert printed.count("Time,s") == sheet.locator('.xtitle:text-is("Time, s")').count() > 8


def test_presets_and_library_parts_are_picked(bench_page, simulate):
    page, library = bench_page, load_library()
    disc = page.get_by_label("Disc", exact=True).locator("option:checked")
    disc.get_by_text("190-x110q").wait_for(state="attached")  # the small car's own
    enter(page, "description", "Mine")
    for preset in ("suv", "pickup", "motorbike", "sedan"):
        page.select_option('[name="vehicle.base"]', preset)
        shows(page, simulate("launch", {"vehicle.base": preset}))
    page.get_by_label("Disc", exact=True).select_option("200-r32")  # it has an inertia
    page.get_by_label("Disc", exact=True).select_option("215-m")  # and this one has none
    page.get_by_label("Lining", exact=True).select_option("cermet")
    values = library.disc["215-m"].vehicle_values() | library.lining["cermet"].vehicle_values()
    changes = {f"vehicle.{key}": value for key, value in ({"base": "sedan"} | values).items()}
    shows(page, simulate("launch", changes))
    holds(page, "description", "Mine")
    enter(page, "vehicle.clutch.cushion.travel_mm", "0.7")
    disc.get_by_text("215-m · with other values").wait_for(state="attached")
    page.get_by_label("Spring", exact=True).first.select_option("215-dbr-4850")
    until(chart(page, "Diaphragm spring"), "Math.abs(plot.data[1].y[0] - 4850) < 10")
    for label in ("Disc", "Spring", "Lining"):
        page.get_by_label(label, exact=True).first.select_option(index=0)
    shows(page, simulate("launch", {"vehicle.base": "sedan"}))


def test_a_clutch_is_sized_and_sent_to_the_simulator(page, address, folder, simulate):
    page.goto(f"{address}/#size")
    click(page, "Open")
    page.click('dialog button:has(b:text-is("pickup"))')
    page.wait_for_selector(".checks .fail")
    click(page, "Propose every dimension")
    page.wait_for_selector(".summary .verdict.pass")
    enter(page, "engine.torque_nm", "28 kg")
    error_beside(page, "engine.torque_nm", "kg")
    enter(page, "engine.torque_nm", "28 kgf m")
    spec = load_spec("pickup", {"engine.torque_kgfm": 28}, leave_open=True)
    outcome = design_clutch(spec, "pickup", simulate=False)
    page.wait_for_selector('[data-figure="clutch.design_torque_nm"] :text("411.9 Nm")')
    proposed = field(page, "lining.outer_diameter_mm").get_attribute("placeholder")
    assert float(proposed) == outcome.vehicle.clutch.outer_diameter_mm

    with page.expect_download() as download:
        click(page, "Download report")
    assert "Hand, as run" in download.value.path().read_text(encoding="utf-8")
    click(page, "Send to the simulator")
    (folder / "vehicle.toml").write_text(outcome.vehicle_toml, encoding="utf-8")
    shows(page, simulate("launch", {"vehicle.base": str(folder / "vehicle.toml")}))


def test_nothing_of_one_design_stays_with_the_next(page, address, folder, simulate):
    page.goto(f"{address}/#size")
    open_file(page, "kart")
    click(page, "Send to the simulator")
    holds(page, MASS, "160")
    go_to(page, "Size a clutch")
    open_file(page, "sedan")
    click(page, "Propose every dimension")
    holds(page, "lining.outer_diameter_mm", "")
    field(page, "lining.disc").select_option("215-m")
    click(page, "Send to the simulator")
    spec = load_spec("sedan", {"lining.disc": "215-m"}, leave_open=True)
    vehicle = folder / "vehicle.toml"
    vehicle.write_text(design_clutch(spec, "sedan", simulate=False).vehicle_toml, encoding="utf-8")
    shows(page, simulate("launch", {"vehicle.base": str(vehicle)}))
    disc = page.locator('.pickers [aria-label="Disc"] option:checked')
    assert disc.text_content().startswith("215-m")

    go_to(page, "Size a clutch")
    enter(page, "vehicle.kerb_mass_kg", "1100")
    click(page, "Save")
    click(page, "Save")
    page.wait_for_selector('#notice:text("Saved sedan.toml")')
    mine = load_spec(folder / "sedan.toml")
    assert set(load_spec("sedan").assumed) - set(mine.assumed) == {"vehicle.kerb_mass_kg"}
    assert "88 PS" not in mine.description and "Rasyid" not in (folder / "sedan.toml").read_text()

    click(page, "Start a blank spec")
    error_beside(page, "vehicle.ratios", "is missing")
    assert page.locator(".results:visible").count() == 0
    typed = {"engine.torque_nm": "120", "vehicle.kerb_mass_kg": "900", "vehicle.tyre": "175/65R14"}
    for key, text in (typed | {"vehicle.ratios": "[3.5, 2]", "vehicle.final_drive": "4"}).items():
        enter(page, key, text)
    page.wait_for_selector(".results:not(.outdated) .checks:visible")
    holds(page, "description", "")


def test_a_drive_by_keys_is_saved_and_replays_the_same(bench_page, folder, simulate):
    page = bench_page
    page.click('nav a:text("Drive")')
    click(page, "Start")
    page.keyboard.press("1")
    page.keyboard.down("w")
    page.wait_for_selector('[data-signal="gearbox.gear"] dd:text-is("1")')
    page.wait_for_selector('[data-signal="clutch.mode"] dd:text-is("locked")')
    page.keyboard.up("w")
    page.get_by_role("slider", name="Brake").fill("0.25")
    page.get_by_label("Speed frames lost").check()
    page.wait_for_selector('[data-signal="controller.fault"] dd:text-is("stale")')
    page.get_by_label("Controller silent").check()
    page.wait_for_selector('[data-signal="controller.state"] dd:text-is("\N{EN DASH}")')

    asked = []
    page.on("dialog", lambda dialog: asked.append(dialog.type) or dialog.dismiss())
    click(page, "Start again")
    page.get_by_label("Controller mode").select_option("none")
    page.evaluate("location.reload()")
    click(page, "Save as a scenario")
    assert asked == ["confirm", "confirm", "beforeunload"]
    assert page.get_by_label("Controller mode").input_value() == "auto"
    assert page.locator(".stale:visible").count() == 1
    click(page, "Close")
    go_to(page, "Simulate")
    assert page.inner_text(".view:visible .file") == "launch"
    enter(page, MASS, "1000")
    go_to(page, "Drive")
    page.wait_for_selector('.plain:has-text("The scenario has changed")')

    click(page, "Save as a scenario")
    page.click('dialog button:text-is("Save")')
    page.wait_for_selector('#notice:text("Saved drive.toml")')

    replay = simulate(folder / "drive.toml")
    assert page.get_attribute(".good", "data-trace") == replay.summary["trace_sha256"]
    assert replay.summary["stored_fault"] == "stale"
    assert replay.trace["driver.throttle"].max() > 0 and replay.trace["driver.brake"][-1] == 0.25
    page.get_by_label("Controller mode").select_option("none")
    page.wait_for_selector('.clock:text-is("0.0 s")')
    click(page, "Start")
    page.wait_for_selector('[data-signal="engine.stalled"] dd:text-is("no")')
    assert page.locator(".lamps .fail").count() == 0 and len(asked) == 3
    for pedal in ("Brake", "Clutch"):
        page.get_by_role("slider", name=pedal).fill("1")
    page.keyboard.press("1")
    page.wait_for_selector('[data-signal="gearbox.gear"] dd:text-is("1")')
    page.get_by_role("slider", name="Clutch").fill("0")
    page.wait_for_selector('[data-signal="engine.stalled"] dd:text-is("yes")')
    page.get_by_role("slider", name="Clutch").fill("1")
    page.keyboard.press("e")
    page.wait_for_selector('[data-signal="engine.stalled"] dd:text-is("no")')
    go_to(page, "Simulate")
    shows(page, replay)


def test_no_view_is_wider_than_a_phone_or_asks_another_host(page, address):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 380, "height": 800})
    marks = {"simulate": ".main-svg", "drive": ".gauge", "size": ".margin", "rig": ".help"}
    for view, mark in marks.items():
        page.goto(f"{address}/#{view}")
        page.wait_for_selector(f".view:visible {mark}")
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert [url for url in asked if not url.startswith(address)] == []


def test_an_engagements_row_zooms_the_charts_of_a_thinned_run(bench_page, simulate):
    page = bench_page
    enter(page, "trace_step_s", "0.01")
    result = simulate("launch", {"trace_step_s": 0.01})
    shows(page, result)
    (launch,) = result.summary["engagements"]
    row = page.locator(".view:visible .engagements tr", has_text="launch")
    assert f"{launch['slip_energy_j']:,.0f}" in row.inner_text()
    row.click()
    end = "plot.layout.xaxis.range[1]"
    until(chart(page, "Speeds"), f"{launch['end_s']} < {end} && {end} < 5")
    row.click()
    until(chart(page, "Speeds"), "plot.layout.xaxis.range[1] === 5")
