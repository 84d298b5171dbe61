"""The modes of vehicles against time runs, and the command."""

import json
import math

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bench import load_scenario, run
from bench.errors import InputError
from bench.io.files.bundled import bundled
from bench.studies.modes.analysis import analyse
from bench.studies.modes.result import ModesResult

FLYWHEEL = {"inertia_kgm2": 0.08, "stiffness_nm_rad": 400, "damping_nms": 0.3}


def ringing(trace, signal, start_s, end_s):
    """Frequency in Hz and growth in 1/s of the strongest swing, by a fit of exponentials."""
    step = trace["time_s"][1]
    values = np.diff(
        trace[signal][round(start_s / step) : round(end_s / step) : round(0.002 / step)]
    )
    basis = np.linalg.svd(sliding_window_view(values, len(values) // 3), full_matrices=False)[2][
        :6
    ].T
    poles = np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:]).astype(complex)
    waves = poles ** np.arange(len(values))[:, None]
    sizes = abs(np.linalg.lstsq(waves, values)[0]) * np.linalg.norm(waves, axis=0)
    roots = np.log(poles) / 0.002
    root = roots[np.argmax(sizes * (roots.imag > 2 * np.pi))]
    return root.imag / (2 * np.pi), root.real


def state(summary, name):
    return next(state for state in summary["states"] if state["name"] == name)


def test_the_judder_example_shakes_at_the_frequency_found(simulate):
    summary, trace = analyse(load_scenario("judder")), simulate("judder").trace
    shaking = ringing(trace, "disc.speed_rad_s", 0.6, 1.5)[0]
    assert summary["start"] == "Gear 1, slipping"
    assert summary["frequencies_hz"][0] == pytest.approx(shaking, rel=0.02)
    assert summary["judder"][0]["from_torque_nm"] < trace["clutch.torque_nm"][600:1500].min()


def steady_slip(values, gear):
    """A scenario, and its copy for a slope. A heavy flywheel and a hill hold 50 rad/s of slip."""
    clutch = {"wear_rate_mm3_mj": 0, "mu_by_temp": [[0, 1]], "static_ratio": 1}
    vehicle = {"base": "small-car", "clutch": clutch, "engine": {"inertia_kgm2": 20}}
    document = {"duration_s": 0.95, "vehicle": vehicle, "controller": {"mode": "none"}}
    scenario = load_scenario(document | {"driver": {"gear": gear, "engagement": 0.25}}, values)
    body, box = scenario.vehicle.body, scenario.vehicle.gearbox
    gearing = box.overall_ratio(gear) / body.wheel_radius_m
    scenario = scenario.with_values(
        {
            "initial": {"speed_m_s": 100 / gearing, "engine_rpm": 150 * 30 / np.pi},
            "driver.engagement": [[0, 0], [0.3, 0.25]],
        }
    )
    torque = float(run(scenario).trace["clutch.capacity_nm"][-1])
    pull = torque * gearing * box.efficiency / (9.81 * body.mass_kg) - body.rolling_resistance
    flat = {"speed_rpm": [0, 9000], "throttle": [0, 1], "torque_nm": [[0, torque]] * 2}
    scenario = scenario.with_values(
        {
            "vehicle.engine.map": flat,
            "driver.throttle": [[0, 0], [0.27, 1]],
            "road.grade_deg": [[0.01, 0], [0.31, math.degrees(math.asin(pull))]],
        }
    )

    def sloped(slope_nms):
        reach = min(0.9 * torque / slope_nms, 50)
        line = [[50 + x, 1 - slope_nms * x / torque] for x in (-reach, reach)]
        return scenario.with_values({"vehicle.clutch.mu_by_slip": line})

    return scenario, sloped


@pytest.mark.parametrize(
    ("values", "gear"),
    [
        ({}, 1),
        ({"vehicle.driveshaft.damping_nms": 15}, 1),
        ({"vehicle.driveshaft.damping_nms": 15, "step_s": 0.0002}, 1),
        ({"vehicle.driveshaft.damping_nms": 15}, 3),
        ({"vehicle.base": "sedan"}, 1),
        ({"vehicle.base": "motorbike"}, 2),
        ({"vehicle.base": "truck", "vehicle.body.tyre_grip": 0.9}, 2),
    ],
)
def test_time_runs_judder_from_the_threshold_found_and_at_its_frequency(values, gear):
    scenario, sloped = steady_slip(values, gear)
    found = analyse(scenario)["judder"][gear - 1]
    for factor in (0.95, 1.05):
        scenario = sloped(factor * found["slope_nms"])
        trace = run(scenario).trace
        hertz, growth = ringing(trace, "disc.speed_rad_s", 0.45, 0.95)
        assert (growth > 0) == (factor > 1)
        if factor < 1:  # a large swing frees the damper's friction
            assert hertz == pytest.approx(found["frequency_hz"], rel=0.02)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"vehicle.flywheel": FLYWHEEL},
        {"vehicle.clutch.damper.stages": [[0.01, 2500]], "vehicle.driveshaft.backlash_rad": 0.03},
    ],
)
def test_a_tip_in_shuffles_at_the_frequency_and_damping_found(values):
    flat = {"speed_rpm": [0, 9000], "throttle": [0, 1], "torque_nm": [[0, 100]] * 2}
    document = {"duration_s": 2, "vehicle": {"base": "small-car", "engine": {"map": flat}}}
    driver = {"gear": 2, "engagement": 1, "throttle": [[0.2, 0.5], [0.21, 0.6]]}
    document |= {"driver": driver, "controller": {"mode": "none"}, "initial": {"speed_m_s": 8}}
    scenario = load_scenario(document, values)
    summary = analyse(scenario)
    mode = state(summary, summary["start"])["modes"][0]
    hertz, growth = ringing(run(scenario).trace, "body.acceleration_m_s2", 0.6, 1.6)
    assert math.hypot(hertz, growth / math.tau) == pytest.approx(mode["frequency_hz"], rel=0.01)
    assert -growth / (math.tau * hertz) == pytest.approx(mode["damping_ratio"], rel=0.05)


def test_the_engines_own_firing_order_is_counted_at_the_crank():
    values = {"vehicle.base": "motorbike", "vehicle.engine.firing": {"cylinders": 3}}
    summary = analyse(load_scenario("launch", values))
    mode = state(summary, "Gear 1, locked")["modes"][1]
    assert summary["speed_range_rpm"] == pytest.approx([1400, 10_000], rel=1e-3)
    assert mode["crossings"][0] == {"order": 1.5, "speed_rpm": 60 * mode["frequency_hz"] / 1.5}


def test_each_gear_has_both_states_and_the_start_is_one_of_them():
    summary = analyse(load_scenario("launch", {"initial.speed_m_s": 12, "driver.gear": 3}))
    assert len(summary["states"]) == 2 * (5 + 2)
    assert summary["start"] == "Gear 3, locked"
    expected = [mode["frequency_hz"] for mode in state(summary, "Gear 3, locked")["modes"]]
    assert summary["frequencies_hz"] == expected == sorted(expected)


@pytest.mark.parametrize("name", bundled("vehicles"))
def test_every_preset_shuffles_slowly_and_judders_faster(name):
    values = {"vehicle.base": name, "controller.mode": "none"}
    summary = analyse(load_scenario("launch", values))
    locked, free = (state(summary, f"Gear 1, {x}")["modes"][0] for x in ("locked", "slipping"))
    assert 0.5 < locked["frequency_hz"] < free["frequency_hz"] < 30
    assert (locked["spring"], free["shape"]["engine"], free["crossings"]) == ("driveshaft", 0, [])


def test_the_command_its_files_and_its_refusals(cli, tmp_path):
    summary = json.loads(cli("modes", "--json", "--order", "1.5", "--out", "out").stdout)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert (summary["scenario"], summary["orders"]) == ("launch", [1.5])
    assert "--overwrite" in cli("modes", "--out", "out", status=2).stderr
    for orders, torque in (([0], None), ([float("nan")], None), ([1] * 13, None), ((), -5)):
        with pytest.raises(InputError, match="--torque-nm" if torque else "--order"):
            analyse(load_scenario(), orders, torque)


def test_the_report_draws_and_keeps_text_as_text(page, tmp_path):
    text = "</script><b>bold</b>"
    summary = analyse(load_scenario("judder", {"name": text}))
    ModesResult(summary, text).save(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == text
    assert page.locator(".plot .cartesianlayer").count() == 2
    assert page.locator("h3:text-is('Modes') + div tr").count() == 1 + sum(
        len(x["modes"]) for x in summary["states"]
    )
    assert page.locator("h3:text('Judder') + div tr").count() == 1 + 6
