"""The modes of lists of parts, against the plain cars that they equal."""

import pytest

from bench import load_scenario
from bench.studies.modes.analysis import analyse


def figures(summary):
    modes = [mode for state in summary["states"] for mode in state["modes"]]
    found = [mode[key] for mode in modes for key in ("frequency_hz", "damping_ratio")]
    return found + [row["slope_nms"] for row in summary["judder"]]


def test_a_car_as_parts_has_the_same_modes_under_its_shafts_names():
    car = load_scenario("launch")
    listed = analyse(car.as_parts())
    assert figures(listed) == pytest.approx(figures(analyse(car)), rel=1e-6)
    shape = listed["states"][0]["modes"][0]["shape"]
    assert list(shape) == ["engine", "disc", "input", "gearbox.output", "wheel"]


@pytest.mark.parametrize(
    ("shaft", "table", "key"),
    [("wheel", "body", "wheel_inertia_kgm2"), ("input", "gearbox", "input_inertia_kgm2")],
)
def test_a_geared_motor_adds_its_inertia_in_every_gear(shaft, table, key):
    car, added_kgm2 = load_scenario("launch"), 0.02 * 3**2
    motor = {"name": "motor", "inertia_kgm2": 0.02}
    gear = {"name": "reduction", "between": ["motor", shaft], "ratio": 3}
    hybrid = analyse(car.with_values({"inertia": [motor], "gear": [gear]}))
    heavier = getattr(getattr(car.vehicle, table), key) + added_kgm2
    expected = analyse(car.with_values({f"vehicle.{table}.{key}": heavier}))
    assert figures(hybrid) == pytest.approx(figures(expected), rel=1e-5)
    assert figures(hybrid) != pytest.approx(figures(analyse(car)), rel=1e-5)
    assert hybrid["excited_at"] == "engine"


def test_a_unit_with_its_own_servo_has_the_modes_of_the_cars_starting_gear():
    car = load_scenario("launch", {"controller.mode": "none", "driver.pedal": 1, "checks": {}})
    values = {"clutch.target_mm": 20, "driver.pedal": None, "controller": {}}
    rig, expected = analyse(car.as_parts().with_values(values), torque_nm=40), analyse(car, (), 40)
    assert [state["name"] for state in rig["states"]] == ["At the start", "All locked"]
    assert rig["frequencies_hz"] == pytest.approx(expected["frequencies_hz"])
    assert (rig["excited_at"], rig["orders"]) == ("engine", [2, 4])
