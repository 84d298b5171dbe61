"""Engine, gearbox, body, actuator and sensors, through whole runs."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bench import load_scenario
from bench.io.files.bundled import bundled, example_controllers
from bench.simulation.stepping.simulation import Simulation
from plant.model import step_model
from plant.parts.engine_map import torque_map

RPM = 30 / np.pi


def manual(driver, duration_s=5, **more):
    return {"duration_s": duration_s, "controller": {"mode": "none"}, "driver": driver, **more}


@pytest.mark.parametrize("name", sorted(bundled("scenarios") - example_controllers().keys()))
def test_bundled_scenarios_pass_close_their_ledger_and_converge(simulate, name):
    summary, halved = simulate(name).summary, simulate(name, {"step_s": 0.0005}).summary
    assert summary["verdict"] == "pass"
    assert summary["energy_residual"] < 0.001
    for key in ("lock_time_s", "slip_energy_j"):
        assert (halved[key] or 0) == pytest.approx(summary[key] or 0, rel=0.005)


def test_the_ledger_agrees_with_the_trace(simulate):
    result = simulate("hill-start")
    trace, ledger = result.trace, result.summary["energy_j"]

    def work(torque, speed):
        return np.trapezoid(trace[torque] * trace[speed], trace["time_s"])

    assert ledger["work"] == pytest.approx(
        work("engine.torque_nm", "engine.speed_rad_s"), rel=0.002
    )
    assert ledger["slip"] == pytest.approx(work("clutch.torque_nm", "clutch.slip_rad_s"), rel=0.002)
    height = trace["body.distance_m"][-1] * np.sin(np.radians(10))
    assert ledger["potential"] == pytest.approx(1220 * 9.81 * height)


def test_work_that_the_engine_takes_back_counts_as_energy_moved(simulate):
    summary = simulate(manual({"gear": 0, "throttle": [[2, 0.1], [2, 0]]}, 20)).summary
    work, *rest = summary["energy_j"].values()
    assert abs(work) < 500
    assert summary["energy_residual"] <= abs(work - sum(rest)) / 10_000


def test_the_disc_sees_the_published_inertia():
    assert load_scenario().vehicle.driven_inertia_kgm2(1, 920) == pytest.approx(0.3553, abs=1e-4)


@pytest.mark.parametrize(
    ("rpm", "throttle", "nm"), [(1000, 1, 80), (4000, 1, 105), (1375, 0.3, 84.1)]
)
def test_engine_map(rpm, throttle, nm):
    speeds, throttles, torques = torque_map(load_scenario().vehicle.engine)
    found = np.interp(rpm, speeds, [np.interp(throttle, throttles, row) for row in torques])
    assert found == pytest.approx(nm, rel=0.03)


def test_a_measured_map_is_used_and_torque_lags(simulate):
    flat = {"speed_rpm": [0, 7000], "throttle": [0, 1], "torque_nm": [[0, 50], [0, 50]]}
    scenario = manual(
        {"gear": 0, "pedal": 1, "throttle": [[1, 0], [1, 1]]}, initial={"engine_rpm": 1000}
    )
    torque = simulate(scenario, {"vehicle.engine.map": flat}).trace["engine.torque_nm"]
    assert torque[1040] == pytest.approx(50 * (1 - np.exp(-1)), abs=0.5)
    assert torque[1500] == pytest.approx(50, abs=0.5)


def test_the_engine_revs_to_its_limit_and_brakes_back_to_idle(simulate):
    trace = simulate(manual({"gear": 0, "throttle": [[5, 1], [5, 0]]}, 25)).trace
    assert 6300 < trace["engine.speed_rad_s"].max() * RPM < 6600
    assert trace["engine.torque_nm"][6000] < -20
    assert trace["engine.speed_rad_s"][-1] * RPM == pytest.approx(800, abs=2)


def test_idle_control_carries_a_load(simulate):
    trace = simulate(manual({"brake": 1, "engagement": [[0, 0], [1, 0.05]]}, 8)).trace
    assert trace["clutch.torque_nm"][-1] > 15
    assert trace["engine.speed_rad_s"][-1] * RPM == pytest.approx(800, abs=2)


@pytest.mark.parametrize("grade", [0, 15, -15])
def test_a_stalled_engine_neither_restarts_nor_runs_backwards(simulate, grade):
    driver = {
        "brake": [[2, 1], [2, 0]],
        "pedal": [[0.2, 1], [0.3, 0]],
        "throttle": [[1, 0], [1, 1]],
    }
    result = simulate(manual(driver, road={"grade_deg": grade}))
    after = result.trace["time_s"] > result.summary["stall_time_s"] + 0.002
    assert result.trace["engine.speed_rad_s"].min() == 0
    assert np.all(result.trace["engine.torque_nm"][after] <= 0)
    assert np.all(result.trace["engine.stalled"][after] == 1)


@pytest.mark.parametrize("mode", ["none", "auto"])
@pytest.mark.parametrize("grade", [15, -15])
def test_a_braked_car_does_not_creep(simulate, mode, grade):
    scenario = manual({"brake": 0.5, "pedal": 1}, 60, road={"grade_deg": grade})
    assert not simulate(scenario, {"controller.mode": mode}).trace["body.distance_m"].any()


@pytest.mark.parametrize(("grade", "start"), [(0, 30.0), (8, 2.0)])
def test_coasting_and_rolling_back_match_an_independent_integration(simulate, grade, start):
    road, initial = {"grade_deg": grade}, {"speed_m_s": start}
    trace = simulate(manual({"gear": 0}, 10, road=road, initial=initial)).trace
    mass, slope = 920 + (6.76 + 0.03 * 3.56**2) / 0.25**2, np.radians(grade)

    def slowing(_, v):
        rolling = np.sign(v) * (0.011 + 0.000054 * abs(v)) * np.cos(slope)
        return -(920 * 9.81 * (np.sin(slope) + rolling) + 0.61 * 0.32 * 1.933 * v * abs(v)) / mass

    expected = solve_ivp(slowing, (0, 10), [start], rtol=1e-8, atol=1e-8).y[0, -1]
    assert trace["body.speed_m_s"][-1] == pytest.approx(expected, rel=0.003)


def test_gearbox_efficiency(simulate):
    scenario = manual({"gear": 3, "throttle": 1}, initial={"speed_m_s": 15})
    ledger = simulate(scenario).summary["energy_j"]
    through = ledger["gearbox"] / 0.15
    engine_spin_up = ledger["work"] - through
    share = (0.28 + 0.02 + 0.03 / 1.45**2) / (
        0.28 + load_scenario().vehicle.driven_inertia_kgm2(3, 920)
    )
    assert engine_spin_up == pytest.approx(share * ledger["kinetic"], rel=0.01)


def test_tyre_grip_limits_acceleration(simulate):
    result = simulate("study-4-fast", {"vehicle.body.tyre_grip": 0.2})
    assert result.trace["body.acceleration_m_s2"].max() == pytest.approx(
        9.81 * (0.2 - 0.011), rel=0.01
    )
    assert ("tyre", "slipping") in [(e["element"], e["mode"]) for e in result.summary["events"]]
    assert result.summary["energy_residual"] < 0.001


def test_damper_friction_is_booked(simulate):
    plain = simulate("study-1").summary
    rubbing = simulate("study-1", {"vehicle.clutch.damper.friction_nm": 10}).summary
    assert rubbing["energy_j"]["damping"] != pytest.approx(plain["energy_j"]["damping"], rel=0.001)
    assert rubbing["energy_residual"] < 1e-5


def test_a_shift_waits_for_the_clutch(simulate):
    driver = {
        "gear": [[0, 2], [1, 3]],
        "throttle": 0.1,
        "pedal": [[2, 0], [2.2, 1], [3, 1], [4, 0]],
    }
    trace = simulate(manual(driver, initial={"speed_m_s": 8})).trace
    assert trace["gearbox.gear"][[1900, 2150, 2900]].tolist() == [2, 0, 3]
    ratio = trace["engine.speed_rad_s"] / trace["wheel.speed_rad_s"]
    assert ratio[[900, -1]] == pytest.approx([2.16 * 3.56, 1.45 * 3.56], rel=0.01)


def test_the_motor_keeps_its_rate_and_force_limits(simulate):
    scenario = {
        "duration_s": 2,
        "initial": {"speed_m_s": 5},
        "driver": {"gear": [[0, 1], [0.5, 0]]},
    }
    position = simulate(scenario, {"vehicle.motor.max_speed_mm_s": 20}).trace[
        "actuator.position_mm"
    ]
    assert np.diff(position).max() == pytest.approx(0.020, rel=0.03)  # the line adds a little
    weak = simulate(scenario, {"vehicle.motor.max_force_n": 300}).trace
    assert weak["clutch.bearing_load_n"][-1] / 1.5 == pytest.approx(300, rel=0.11)


def test_sensor_resolution_delay_and_noise(simulate):
    def error(sensor, seed=0):
        values = {"sensors.position_mm": {"resolution": 0, "noise": 0, **sensor}, "seed": seed}
        driver = {"gear": 0, "pedal": [[0, 0.7], [20, 1]]}
        trace = simulate(manual(driver, 20), values).trace
        return trace["actuator.measured_mm"][1000:], (
            trace["actuator.measured_mm"] - trace["actuator.position_mm"]
        )[1000:]

    assert set(np.round(error({"resolution": 0.5})[0] % 0.5, 6)) <= {0, 0.5}
    assert error({"delay_s": 0.4})[1].mean() == pytest.approx(-0.4 * 4.5 / 20, rel=0.05)
    assert error({"noise": 0.1})[1].std() == pytest.approx(0.1, rel=0.05)
    assert not np.array_equal(error({"noise": 0.1})[1], error({"noise": 0.1}, seed=1)[1])


def test_the_rod_shows_no_steps_and_no_ringing(simulate):
    load = simulate("study-2").trace["clutch.clamp_load_n"][800:2400]
    assert np.diff(load) == pytest.approx(4110 * 0.9 / 3000, rel=0.12)


def test_a_pedal_that_asks_for_torque_gets_its_share():
    engine = load_scenario("launch", {"vehicle.engine.pedal": "torque"}).vehicle.engine
    speeds, pedals, torques = torque_map(engine)
    shut, light, full = np.interp([0, 0.09, 1], pedals, torques[speeds == engine.idle_rpm][0])
    assert (shut, light / full) == pytest.approx((0, 0.16), abs=0.005)
    assert np.all(np.diff(torques) >= 0)


def test_the_starter_brings_a_stalled_engine_back_to_idle():
    scenario = load_scenario(manual({"gear": 0, "pedal": 1}, initial={"engine_rpm": 0}))
    simulation = Simulation(scenario)
    engine = simulation.model.parts.engine[0]
    simulation.advance(1000)
    assert engine.stalled
    simulation.hold_input("starter", 1)
    step = 0
    while engine.stalled and step < 2000:
        step_model(simulation.model, np.zeros((1, 2)), 1000 + step)  # as plain Python
        step += 1
    assert step * scenario.step_s == pytest.approx(scenario.vehicle.engine.cranking_s, rel=0.02)
    simulation.advance(4000)
    assert engine.speed_rad_s * RPM == pytest.approx(800, abs=5)
    assert simulation.figures()["energy_residual"] < 1e-6
