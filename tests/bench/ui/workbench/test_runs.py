"""The page is sent what the Python API gives."""

from itertools import combinations

import numpy as np
import pytest

from bench.io.files.bundled import bundled
from bench.io.files.documents import with_value
from bench.scenario.definition.model import Scenario
from bench.ui.workbench.forms import form_of
from bench.ui.workbench.labels import label_and_unit


def fields_by_key(form, prefix=""):
    found = {}
    for field in form:
        found[prefix + field["key"]] = field
        found |= fields_by_key(field.get("fields", []), f"{prefix}{field['key']}.")
    return found


def test_the_form_has_each_keys_unit_range_and_choices():
    fields = fields_by_key(form_of(Scenario))
    mass = fields["vehicle.body.mass_kg"]
    assert [mass[key] for key in ("label", "unit", "min", "max")] == ["Mass", "kg", 20, 60_000]
    assert fields["controller.mode"]["choices"] == ("auto", "by-wire", "none")
    assert fields["vehicle.clutch.faces"]["whole"] and not mass["whole"]
    assert fields["bus.cycle_ms"]["default"]["clutch_command"] > 0
    assert "freeze-counter" in fields["fault.kind"]["choices"]
    assert fields["driver.speed_m_s"]["spellings"]["speed_km_h"] == "km/h"
    kinds = [fields[key]["kind"] for key in ("driver.throttle", "fault", "fault.when", "checks")]
    assert kinds == ["value", "list", "section", "table"]


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("speed_m_s", ("Speed", "m/s")),
        ("rolling_per_m_s", ("Rolling", "s/m")),
        ("rate_n_mm", ("Rate", "N/mm")),
        ("stiffness_nm_rad", ("Stiffness", "Nm/rad")),
        ("lever_ratio", ("Lever ratio", "")),
    ],
)
def test_the_longest_unit_wins(key, expected):
    assert label_and_unit(key) == expected


def test_every_bundled_scenario_runs_as_it_does_from_python(api, simulate):
    for name in bundled("scenarios"):
        run, result = api.run(api.example(name)), simulate(name)
        assert run["trace_sha256"] == result.summary["trace_sha256"], name
        assert run["verdict"] == result.summary["verdict"]
        crank = {"engine.speed_rad_s": result.summary.get("primary_ratio", 1)}
        for signal, values in result.trace.items():
            values = values * crank.get(signal, 1)
            assert np.array_equal(run["trace"][signal], values.astype("f4"))


def test_the_pedal_curve_is_what_a_slow_foot_feels_in_the_simulation(api):
    driver = {"gear": 0, "pedal": [[0, 0], [20, 1]]}
    run = api.run(api.example(duration_s=20, controller={"mode": "none"}, driver=driver))
    pressing = run["curves"][1]["data"][0]
    travel = 120 * run["trace"]["driver.pedal"][4000:]
    drawn = np.interp(travel, pressing["x"], pressing["y"])
    assert drawn == pytest.approx(run["trace"]["driver.pedal_force_n"][4000:], abs=1.5)


def test_problems_are_pinned_on_keys(api):
    def problems(**changes):
        return api.problems(api.example(**changes))

    vehicle = {"base": "small-car", "body": {"mass_kg": 5}, "clutch": {"mu": "high"}}
    assert problems(vehicle=vehicle) == {
        "vehicle.clutch.mu": "must be a number, not 'high'",
        "vehicle.body.mass_kg": "must be at least 20, not 5",
    }
    assert list(problems(driver={"gear": 9})) == ["driver.gear"]
    assert list(problems(driver={"brake": {"file": "absent.csv"}})) == ["driver.brake"]
    assert list(problems(vehicle={"base": "absent"})) == ["vehicle.base"]


MISTAKES = {
    "duration_s": -1,
    "driver.gear": 9,
    "driver.brake": {"file": "absent.csv"},
    "driver.throttle": [[0, 0], [1, "x"]],
    "road.grade_pct": 900,
    "initial.speed_km_h": "3 kg",
    "vehicle.clutch.inner_diameter_mm": 200,
    "vehicle.clutch.mu": "high",
    "vehicle.engine.full_load_nm": {"file": "absent.csv"},
    "vehicle.engine.stall_rpm": 900,
    "trace_step_s": 0.0015,
    "fault": [{"kind": "drop"}],
    "sensors.brake.delay_s": 9,
}


def test_no_mistake_hides_another_or_makes_one_up(api):
    def problems(keys):
        draft = api.example()
        for key in keys:
            draft["document"] = with_value(draft["document"], key, MISTAKES[key], "test")
        return api.problems(draft)

    alone = {key: problems([key]) for key in MISTAKES}
    assert list(alone["road.grade_pct"]) == ["road.grade_pct"]
    for keys in (*combinations(MISTAKES, 2), MISTAKES):
        assert problems(keys) == {k: v for key in keys for k, v in alone[key].items()}, keys


def test_a_report_runs_in_a_sandbox_and_keeps_text_as_text(api):
    ticket = api.post("reports", **api.example(description="<img src=x>"))["ticket"]
    answer = api.client.get(f"/api/reports/{ticket}")
    assert "&lt;img src=x&gt;" in answer.text
    policy = answer.headers["content-security-policy"]
    assert policy.startswith("sandbox") and "allow-same-origin" not in policy
    assert api.client.get("/api/reports/other").status_code == 422
