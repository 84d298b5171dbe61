"""Specs and libraries as people write them."""

import runpy
from pathlib import Path

import pytest

from bench.errors import InputError
from bench.io.files.bundled import bundled
from bench.scenario.definition.load import load_scenario
from bench.studies.design.libraries import load_library
from bench.studies.design.specs import load_spec

LIBRARY = """format = 1
[lining.Aramid]
mu = 0.36
max_pressure_psi = 120
design_pressure_bar = 3
"""


@pytest.mark.parametrize(
    ("key", "value", "own", "expected"),
    [
        ("engine.power_ps", 88, "engine.power_kw", 64.724),
        ("engine.power_hp", 88, "engine.power_kw", 65.622),
        ("engine.power_kw", "88 PS", "engine.power_kw", 64.724),
        ("engine.torque_kgf_m", 14.4, "engine.torque_nm", 141.216),
        ("engine.torque_nm", "14,4 kgf·m", "engine.torque_nm", 141.216),
        ("engine.torque_lb_ft", 100, "engine.torque_nm", 135.582),
        ("Engine.Torque_Nm", "100 lb-ft", "engine.torque_nm", 135.582),
        ("vehicle.laden_mass_lb", 3000, "vehicle.laden_mass_kg", 1360.78),
        ("lining.allowed_pressure_psi", 100, "lining.allowed_pressure_kpa", 689.476),
        ("lining.outer_diameter_in", 9, "lining.outer_diameter_mm", 228.6),
        ("lining.outer_diameter_mm", '9"', "lining.outer_diameter_mm", 228.6),
        ("lining.allowed_temp_f", 500, "lining.allowed_temp_c", 260),
        ("plate.allowed_rise_c", 12, "plate.allowed_rise_k", 12),
        ("plate.allowed_rise_k", "18 °F", "plate.allowed_rise_k", 10),
    ],
)
def test_data_sheet_units(key, value, own, expected):
    section, name = own.split(".")
    found = getattr(getattr(load_spec("sedan", {key: value}), section), name)
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "values", "key", "cause"),
    [
        ("suv", {"damper.radius_mm": 120}, "damper.radius_mm", "Damper inside the bore"),
        ("suv", {"damper.radius_mm": 25}, "damper.radius_mm", "Damper clear of the hub"),
        ("suv", {"damper.count": 12}, "damper.count", "windows around the circle"),
        ("suv", {"lining.inner_diameter_mm": 300}, "lining", "less than outer_diameter_mm"),
        ("suv", {"lining.outer_diameter_mm": 380}, "lining.outer_diameter_mm", "the flywheel"),
        ("suv", {"lining.faces": 3}, "lining", "must be even"),
        ("suv", {"rivets.outer_radius_mm": 150}, "rivets.outer_radius_mm", "inside the lining"),
        ("suv", {"spline.width_mm": 9}, "spline.width_mm", "Room for each tooth"),
        ("suv", {"shaft.diameter_mm": 30}, "shaft.diameter_mm", "passes through the bearing"),
        ("suv", {"bolts.circle_mm": 200}, "bolts.circle_mm", "inside the lining's bore"),
        ("suv", {"diaphragm.pivot_diameter_mm": 205}, "diaphragm.pivot_diameter_mm", "two thirds"),
        ("suv", {"diaphragm.finger_diameter_mm": 30}, "diaphragm.finger_diameter_mm", "spline"),
        ("suv", {"plate.thickness_mm": 20}, "plate.mass_kg", "each follows from the other"),
        ("sedan", {"diaphragm.outer_diameter_mm": 300}, "diaphragm.outer_diameter_mm", "within"),
        ("sedan", {"diaphragm.outer_diameter_mm": 130}, "diaphragm.outer_diameter_mm", "bore"),
        ("sedan", {"diaphragm.pivot_diameter_mm": 20}, "diaphragm.pivot_diameter_mm", "Lever"),
        ("pickup", {"coils.circle_mm": 250}, "coils.circle_mm", "within the pressure plate"),
        ("pickup", {"coils.count": 30}, "coils.count", "Room for each spring"),
        ("motorbike", {"coils.circle_mm": 30}, "coils.circle_mm", "impossible geometry"),
        ("sedan", {"engine.power_kw": 200}, "engine.power_kw", "check their units"),
        ("sedan", {"engine.torque_nm": "88 PS"}, "engine.torque_nm", "measures something else"),
        ("sedan", {"engine.torqe_nm": 100}, "engine.torqe_nm", "did you mean torque_nm"),
        ("sedan", {"vehicle.tyre": "7.50-16"}, "vehicle.tyre", "give wheel_radius_m"),
        ("sedan", {"vehicle.tyre": "00/00R0"}, "vehicle.tyre", "width of 50 to 900"),
        ("sedan", {"vehicle.ratios": [1, 3.2]}, "vehicle", "start with first gear"),
        ("sedan", {"vehicle.laden_mass_kg": 9000}, "launch.empirical_resistance", "cannot move"),
        ("sedan", {"lining.material": "cork"}, "lining.material", "choose from organic"),
        ("sedan", {"lining.material": "paper", "clutch.wet": False}, "clutch.wet", "in oil"),
        ("sedan", {"lining.disc": "190-k22"}, "lining.outer_diameter_mm", "catalogue has 190"),
        ("sedan", {"shaft.steel": "60g"}, "shaft.steel", "no tensile_mpa"),
        ("sedan", {"assumed": ["engine.colour"]}, "assumed", "engine.colour"),
        ("sedan", {"format": 2}, "format", "newer"),
    ],
)
def test_a_refusal_names_the_key_and_the_cause(sized, name, values, key, cause):
    with pytest.raises(InputError) as caught:
        sized(name, values)
    assert f": {key}: " in str(caught.value)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("tyre", "radius_m"),
    [("205/55 r16 91V", 0.31595), ("315/80R22,5", 0.53775), ("LT265/75R16", 0.40195)],
)
def test_tyre_sizes(sized, tyre, radius_m):
    s = sized("suv", {"vehicle.tyre": tyre}).design.sheet
    assert s["vehicle.tyre_radius_m"] == pytest.approx(radius_m)


def test_a_value_given_in_two_units_is_refused(sized):
    with pytest.raises(InputError, match=r"engine.power_kw: is given twice"):
        sized({"format": 1, "engine": {"power_kw": 60, "power_ps": 88}})


def test_a_limit_that_no_size_meets_is_named(sized):
    summary = sized("suv", {"lining.max_diameter_mm": 200}, leave_open=True).summary
    assert summary["verdict"] == "fail"
    assert any("Found no size" in x and "lining.pressure_kpa" in x for x in summary["notes"])


def test_less_room_gives_a_second_disc(sized, failures):
    outcome = sized("suv", {"lining.max_diameter_mm": 260}, leave_open=True)
    assert (outcome.vehicle.clutch.faces, failures(outcome)) == (4, set())


def test_power_alone_stands_in_for_torque(sized):
    results = sized("sedan", {"engine.torque_nm": "open"}).summary["results"]
    assert results["engine.torque_nm"]["value"] == pytest.approx(1.15 * 102.94, rel=1e-4)
    assert results["engine.torque_nm"]["origin"] == "assumed"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows_with_a_library_beside_it(sized, tmp_path, encoding):
    text = bundled("specs")["sedan"].read_text(encoding="utf-8")
    text = text.replace("[engine]", 'libraries = ["mine.toml"]\n[ENGINE]')
    (tmp_path / "car.toml").write_text(text, encoding=encoding, newline="\r\n")
    (tmp_path / "mine.toml").write_text(LIBRARY, encoding=encoding, newline="\r\n")
    s = sized(tmp_path / "car.toml", {"lining.material": "aramid"}).design.sheet
    assert (s["lining.mu"], s["lining.allowed_pressure_kpa"]) == (0.36, 300)


def test_a_fault_in_a_library_names_that_file(tmp_path):
    (tmp_path / "mine.toml").write_text(LIBRARY.replace("0.36", "36"), encoding="utf-8")
    with pytest.raises(InputError, match=r"mine.toml: lining.aramid.mu: must be at most 1"):
        load_library(["mine.toml"], tmp_path)


def test_asbestos_is_marked_and_never_proposed(sized):
    linings = load_library().lining
    assert {name for name in linings if linings[name].historical} == {
        name for name in linings if "asbestos" in name
    }
    tempting = {"mu": 0.5, "max_pressure_kpa": 2000, "design_pressure_kpa": 1000}
    values = {"library.lining.organic": {**tempting, "historical": True}}
    assert sized("sedan", values).summary["choices"]["lining.material"] == "cermet"
    notes = sized("sedan", {"lining.material": "asbestos-rigid"}).summary["notes"]
    assert any("holds asbestos" in note for note in notes)


def test_catalogue_parts_fix_dimensions_and_bring_their_ratings(sized, failures):
    parts = {"lining.disc": "190-k22", "lining.faces": 2, "diaphragm.part": "190-cp-4000"}
    outcome = sized("sedan", {**parts, "engine.torque_nm": 160}, leave_open=True)
    clutch = outcome.vehicle.clutch
    assert (clutch.inner_diameter_mm, clutch.diaphragm.outer_diameter_mm) == (134, 191.5)
    assert {"diaphragm.rated_load_n", "damper.rated_torque_nm"} <= failures(outcome)


def test_the_catalogue_leaves_out_what_its_source_does_not_show():
    library = load_library()
    assert (len(library.disc), len(library.diaphragm)) == (7, 10)
    assert library.disc["215-m"].drive_torque_nm is None
    assert library.diaphragm["190-cpr-4000"].release_max_n is None


def test_every_library_part_fits_into_a_vehicle():
    library = load_library()
    for entry in (*library.disc.values(), *library.diaphragm.values(), *library.lining.values()):
        values = {f"vehicle.{key}": x for key, x in entry.vehicle_values().items()}
        clutch = load_scenario("launch", values).vehicle.clutch.model_dump()
        for key, value in entry.vehicle_values().items():
            *_, table, name = key.split(".")
            assert clutch.get(table, clutch)[name] == value


def test_the_page_of_keys_is_what_the_definitions_give():
    tool = runpy.run_path(str(Path(__file__).parents[4] / "tools" / "spec_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), "run tools/spec_reference.py"


def test_a_bundled_spec_finds_a_library_in_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(
        bundled("libraries")["steels"].read_text(encoding="utf-8").replace("[steel.", "[steel.my-")
    )
    steels = load_spec("sedan", {"libraries": ["mine.toml"]}).library.steel
    assert any(name.startswith("my-") for name in steels)
