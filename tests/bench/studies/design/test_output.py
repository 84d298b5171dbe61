"""The command, the report and the drawing."""

import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from bench.studies.design.drawing import section_svg
from bench.studies.design.report import design_report, typeset
from plant.units import printed

SVG = "{http://www.w3.org/2000/svg}"


def test_a_failing_design_exits_1_and_shows_its_failures_first(cli):
    text = cli("design", "suv", "--size-only", status=1).stdout
    verdicts = re.findall(r"^(PASS|FAIL)  (?!suv)", text, re.M)
    assert verdicts[:7] == ["FAIL"] * 6 + ["PASS"]
    assert re.search(r"Lining pressure +260.7 kPa +at most 250 kPa +-4.3 %", text)
    assert "p = 1000 * F / A = 1000 * 9991.5 / 38331" in text


def test_json_and_files_and_no_overwriting(cli, tmp_path):
    arguments = ("design", "pickup", "--size-only", "--json", "--out", "out")
    summary = json.loads(cli(*arguments, status=1).stdout)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["verdict"], summary["cost"]) == ("fail", {"value": 2050, "unit": "INR"})
    assert all(type(x["value"]) in (int, float) and x["unit"] for x in summary["results"].values())
    assert "--overwrite" in cli(*arguments, "--open", status=2).stderr


def test_an_open_design_exits_0_and_its_vehicle_runs(cli, tmp_path):
    assert "Simulated" in cli("design", "sedan", "--open", "--out", "out").stdout
    cli("run", "launch", "--set", f"vehicle.base={tmp_path / 'out' / 'vehicle.toml'}")


def test_impossible_geometry_exits_2_and_writes_nothing(cli, tmp_path):
    done = cli("design", "pickup", "--set", "damper.radius_mm=200", status=2)
    assert "pickup: damper.radius_mm: 200 is impossible geometry" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_sizing_alone_leaves_out_the_compiler():
    code = (
        "import sys; from bench import design; from bench.ui.terminal import view;"
        "design('suv', size_only=True)._files();"
        "sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[4], check=True)


def test_examples_lists_and_prints(cli):
    listed = json.loads(cli("examples", "--json").stdout)
    assert {"scenarios/launch", "specs/suv", "vehicles/suv", "libraries/linings"} <= set(listed)
    assert "[diaphragm]" in cli("examples", "suv").stdout
    assert "[clutch.diaphragm]" in cli("examples", "vehicles/suv").stdout
    assert "did you mean sedan" in cli("examples", "sedn", status=2).stderr


@pytest.mark.parametrize(
    ("name", "values"),
    [("suv", {}), ("pickup", {}), ("motorbike", {}), ("sedan", {"lining.faces": 4})],
)
def test_the_section_is_to_scale_and_on_its_sheet(sized, name, values):
    outcome = sized(name, values)
    s, svg = outcome.design.sheet, ElementTree.fromstring(section_svg(outcome.design))
    _, _, width, height = map(float, svg.get("viewBox").split())
    assert (svg.get("width"), svg.get("height")) == (f"{width:g}mm", f"{height:g}mm")
    corners = {}
    for shape in svg.iter(f"{SVG}polygon"):
        points = [tuple(map(float, x.split(","))) for x in shape.get("points").split()]
        assert all(0 < x < width and 0 < y < height for x, y in points)
        corners.setdefault(shape.get("class"), []).append(points)

    def extent(points, axis):
        along = [point[axis] for point in points]
        return (max(along) - min(along)) * float(svg.get("data-scale"))

    linings = corners["lining"]
    assert len(linings) == 2 * s["lining.faces"]
    assert extent(linings[0] + linings[1], 1) == pytest.approx(s["lining.outer_diameter_mm"], 1e-3)
    assert extent(linings[0], 0) == pytest.approx(s["lining.thickness_mm"], abs=0.01)
    assert extent(corners["shaft"][0], 1) == pytest.approx(s["shaft.diameter_mm"], abs=0.01)
    words = {text.text for text in svg.iter(f"{SVG}text")}
    assert f"Ø{s['lining.inner_diameter_mm']:g} lining" in words
    drawn = [part for part in outcome.summary["parts"] if part["key"] not in ("linkage", "booster")]
    assert {str(number) for number in range(1, len(drawn) + 1)} <= words


def test_formulas_and_units_are_typeset():
    assert typeset("tau_a = 2e6 * (d - 1)^0.28") == (
        "&tau;<sub>a</sub> = 2&middot;10<sup>6</sup> &times; (d &minus; 1)<sup>0.28</sup>"
    )
    assert [printed(x) for x in ("2 kg m2", "38 C", "23 um")] == ["2 kg m²", "38 °C", "23 µm"]


def test_the_report_in_a_browser(sized, page, tmp_path):
    text = "<script>throw 1</script> & Söhne"
    values = {"name": text, "description": text, "prices.currency": "<b>", "launch.hill_starts": 1}
    outcome = sized("pickup", values).simulated()
    (tmp_path / "report.html").write_text(design_report(outcome), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_function("document.querySelectorAll('.js-plotly-plot .lines').length >= 6")
    assert page.inner_text("h1").startswith(text)
    assert page.locator(".judged tbody").count() == len(outcome.summary["checks"])
    first = page.locator(".judged tbody").nth(1).inner_text()
    assert re.search(r"as installed\s+634.1 MPa\s+at most 417 MPa\s+-52.\d %.*1.3105", first, re.S)
    assert "2,050.00" in page.inner_text(".parts")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 681, "height": 900})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 681
    assert page.locator("figure svg").bounding_box()["width"] == pytest.approx(
        180 / 25.4 * 96, 1e-3
    )
