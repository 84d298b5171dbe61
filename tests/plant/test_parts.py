"""Models that are lists of parts: the usual car written out, and layouts that it cannot give."""

import tomllib

import numpy as np
import pytest

from bench import InputError, load_scenario, run
from bench.sweep import run_sweep
from tests.golden.cases import CASES

CARS = ["launch", "shift", "stall", "converter", "coil", "fault-jam", "cycle-by-foot"]
CARS += [f"options-{seed}" for seed in range(8)]


def written_out(name="launch", values=None):
    return tomllib.loads(load_scenario(name, values).as_parts().to_toml())


@pytest.mark.parametrize("case", CARS)
def test_a_vehicle_written_out_as_parts_runs_the_same(case):
    document = written_out(*CASES[case])
    assert "vehicle" not in document
    short, long = run(load_scenario(*CASES[case])), run(load_scenario(document))
    turbine = {"converter.torque_nm": "converter.turbine.torque_nm"}
    for name, values in short.trace.items():
        zeros = np.zeros(len(values))  # A vehicle has columns for parts that it lacks.
        assert np.array_equal(long.trace.get(turbine.get(name, name), zeros), values), name
    for key in ("verdict", "lock_time_s", "energy_j", "engagements", "events", "faulted"):
        assert long.summary[key] == short.summary[key], key


def two_clutches(first_mm, second_mm):
    """Each clutch drives a gearbox of its own, in first and in second gear."""
    car = written_out()
    (unit,), (box,) = car["clutch_unit"], car["gearbox"]
    del unit["disc"], box["driveshaft"]["name"], car["controller"], car["checks"]
    car["clutch_unit"] = [
        unit | {"name": name, "between": ["engine", shaft], "target_mm": target}
        for name, shaft, target in (("K1", "odd", first_mm), ("K2", "even", second_mm))
    ]
    car["gearbox"] = [
        box | {"name": f"{shaft}_box", "between": [shaft, "wheel"], "gear": gear}
        for shaft, gear in (("odd", 1), ("even", 2))
    ]
    return car | {"duration_s": 8.0, "driver": {"throttle": 0.4}}


def test_each_clutch_has_its_own_signals_engagements_and_heat():
    first = [[0.2, 14], [0.4, 9], [3, 4], [4.5, 4], [4.6, 14]]
    result = run(load_scenario(two_clutches(first, [[4.4, 14], [4.6, 9], [6, 3]])))
    trace, summary, car = result.trace, result.summary, load_scenario("launch").vehicle
    for time_s, gear in ((4.4, 1), (8.0, 2)):
        row = round(1000 * time_s)
        geared = trace["wheel.speed_rad_s"][row] * car.gearbox.overall_ratio(gear)
        assert trace["engine.speed_rad_s"][row] == pytest.approx(geared, rel=0.01)
    for name in ("K1", "K2"):
        heat_j = np.trapezoid(trace[f"{name}.torque_nm"] * trace[f"{name}.slip_rad_s"], dx=0.001)
        assert heat_j > 500
        assert summary["parts"][name]["slip_energy_j"] == pytest.approx(heat_j, rel=0.01)
        rise = trace[f"{name}.bulk_temp_c"][-1] - trace[f"{name}.bulk_temp_c"][0]
        assert rise == pytest.approx(heat_j / car.heat.capacity_j_k, rel=0.05)
    assert trace["K2.bulk_temp_c"][4000] == trace["K2.bulk_temp_c"][0]
    assert [each["clutch"] for each in summary["engagements"]] == ["K1", "K2"]
    assert summary["slip_energy_j"] == pytest.approx(
        sum(summary["parts"][name]["slip_energy_j"] for name in ("K1", "K2"))
    )
    assert summary["energy_residual"] < 1e-6


def test_a_part_can_join_a_vehicles_shafts():
    """A rotor geared to the wheels counts as the mass that its inertia reflects to."""
    rotor = {
        "inertia": [{"name": "rotor", "inertia_kgm2": 0.5}],
        "gear": [{"name": "drive", "between": ["rotor", "wheel"], "ratio": 4}],
    }
    coasting = {"duration_s": 3, "driver": {"gear": 0}, "initial": {"speed_m_s": 20}}
    geared = run(load_scenario({"vehicle": {"base": "small-car"}, **coasting, **rotor}))
    body = geared.scenario.vehicle.body
    heavy = {"vehicle.body.wheel_inertia_kgm2": body.wheel_inertia_kgm2 + 0.5 * 4**2}
    plain = run(load_scenario(coasting, heavy))
    assert geared.trace["rotor.speed_rad_s"][0] == pytest.approx(4 * 20 / body.wheel_radius_m)
    assert geared.trace["body.speed_m_s"] == pytest.approx(plain.trace["body.speed_m_s"], rel=1e-9)


def test_an_engine_runs_on_a_stand_with_no_car():
    engine = written_out()["engine"][0] | {"on": "crank", "throttle": 1.0}
    dyno = {"name": "crank", "inertia_kgm2": 0.2, "damping_nms": 0.3}
    result = run(load_scenario({"duration_s": 20, "engine": [engine], "inertia": [dyno]}))
    speed, torque = (result.trace[f"engine.{name}"][-1] for name in ("speed_rad_s", "torque_nm"))
    assert speed > 150 and torque == pytest.approx(0.3 * speed, rel=1e-3)
    assert result.summary["energy_residual"] < 1e-6 and not result.summary["stalled"]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("engine.0.on", "crnk", "clutch_unit.0.between: no inertia is named engine"),
        ("body.0.on", "ground", "body.0: cannot sit on the ground"),
        ("clutch_unit.1.between", ["engine", "odd"], "gearbox.1.between: nothing else is on even"),
        ("clutch_unit.1.between", ["engine", "even_box.output"], "no inertia is named even_box"),
        ("clutch_unit.1.name", "K1", "clutch_unit.1.name: K1 is already taken"),
        ("clutch_unit.1.name", "driver", "clutch_unit.1.name: driver is already taken"),
        ("clutch_unit.1.target_mm", None, "clutch_unit.1.target_mm: is missing"),
        ("gearbox.1.gear", 9, "even_box.gear: asks for gear 9"),
        ("controller.mode", "auto", "needs an engine, a clutch_unit with no target_mm"),
        ("driver.pedal", 1, "need a clutch_unit with no target_mm"),
        ("fault", [{"kind": "jam"}], "fault.0: needs a clutch_unit with no target_mm"),
    ],
)
def test_an_impossible_layout_is_refused_by_name(key, value, words):
    with pytest.raises(InputError, match=words):
        load_scenario(two_clutches(14, 14), {key: value})


def test_a_speed_that_the_car_contradicts_is_refused():
    rotor = {"name": "wheel", "inertia_kgm2": 1, "speed_rad_s": 50}
    with pytest.raises(InputError, match=r"wheel\.speed_rad_s: is 50, but .* give 0"):
        run(load_scenario("launch", {"inertia": [rotor]}))


def test_the_command_prints_a_file_that_runs(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(cli("parts", "launch").stdout, encoding="utf-8")
    assert run(load_scenario(tmp_path / "mine.toml")).summary["verdict"] == "pass"
    reads, writes = cli("parts", "lock-up", "--names").stdout.split("writes:")
    assert "clutch.mode" in reads.split() and "clutch.normal_force_n" in writes.split()


def test_a_sweep_varies_a_key_by_its_name_in_the_table():
    scenario = load_scenario(written_out())
    assert {"body.mass_kg", "clutch.mu"} <= scenario.names.keys.keys()
    listed = run_sweep(scenario, {"body.mass_kg": [950, 1200]}, jobs=1).table
    short = run_sweep("launch", {"vehicle.body.mass_kg": [950, 1200]}, jobs=1).table
    assert listed["slip_energy_j"].tolist() == short["slip_energy_j"].tolist()
    assert listed["slip_energy_j"][1] > 1.1 * listed["slip_energy_j"][0]


def test_a_copy_with_another_vehicle_has_that_ones_parts():
    scenario, sedan = load_scenario("launch"), load_scenario("launch", {"vehicle.base": "sedan"})
    copy = scenario.model_copy(update={"vehicle": sedan.vehicle})
    assert copy.names.keys["body.mass_kg"].value == sedan.vehicle.body.mass_kg != 920
