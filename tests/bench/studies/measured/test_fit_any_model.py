"""`fit --scenario`, against closed forms and against runs whose values it is not told."""

from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError

PENDULUM = """format = 1
duration_s = 0.1
step_s = 0.0002
[[inertia]]
name = "Rotor"
inertia_kgm2 = 0.5
[[spring]]
name = "shaft"
between = ["Rotor", "ground"]
stiffness_nm_rad = 170
"""
TIME = np.arange(0, 1, 0.004)
BOTH = ("--parameter", "shaft.stiffness_nm_rad,spring.shaft.damping_nms")


@pytest.fixture
def rig(printed, table):
    """A torque of 10 Nm from 0.1 s on meets 0.5 kg m2, 200 Nm/rad and 2 Nm s."""
    Path("rig.toml").write_text(PENDULUM)
    since, decay = np.maximum(TIME - 0.102, 0), 2 / (2 * 0.5)
    swing = (200 / 0.5 - decay**2) ** 0.5
    speed = 10 / (0.5 * swing) * np.exp(-decay * since) * np.sin(swing * since)
    speed += np.random.default_rng(1).normal(0, 0.005, len(TIME))
    columns = {"Time [s]": TIME, "Drive [Nm]": 10 * (since > 0), "n [rpm]": speed * 30 / np.pi}
    names = ("--signal", "rotor.torque_nm=Drive", "--signal", "Rotor.speed_rpm=n")
    return table("rig.csv", columns), "--scenario", "rig.toml", *names


def values(summary):
    return {key: each["value"] for key, each in summary["parameters"].items()}


def test_a_chain_is_driven_by_one_column_and_matched_to_another(command, simulate, rig):
    summary = command("fit", *rig, *BOTH)
    truth = {"shaft.stiffness_nm_rad": 200, "shaft.damping_nms": 2}
    assert values(summary) == pytest.approx(truth, rel=0.02)
    for key, each in summary["parameters"].items():
        assert 0 < each["uncertainty"] < 0.02 * truth[key]
    (spring,) = simulate(summary["scenario"]).scenario.spring
    assert spring.damping_nms == values(summary)["shaft.damping_nms"]


def test_a_wrong_value_that_is_held_fails(command, rig):
    summary = command("fit", *rig, "--parameter", "shaft.damping_nms", status=1)
    assert "misses Rotor.speed_rad_s" in summary["warnings"][-1]


@pytest.mark.parametrize(
    ("scenario", "key", "name", "hidden"),
    [
        ("two-speed", "clutch.direct.mu_kinetic", "direct.mu_kinetic", 0.11),
        ("two-speed", "inertia.motor.torque_nm", "motor.torque_nm", 42.0),
        ("backlash", "spring.shaft.backlash_rad", "shaft.backlash_rad", 0.8),
    ],
)
def test_columns_with_our_names_need_no_naming(
    command, simulate, table, scenario, key, name, hidden
):
    file = table("hidden.csv", simulate(scenario, {key: hidden}).trace)
    summary = command("fit", file, "--scenario", scenario, "--parameter", name)
    assert values(summary) == {name: pytest.approx(hidden, rel=1e-3)}


def test_a_runs_pedals_replace_those_of_the_scenario(command):
    command("run", "manual-hill-start", "--set", "vehicle.body.mass_kg=900", "--out", "hidden")
    options = ("--parameter", "mass", "--set", "driver.throttle=0.9", "--signal", "body.speed_m_s")
    summary = command("fit", "hidden", "--scenario", "manual-hill-start", *options)
    assert values(summary) == {"body.mass_kg": pytest.approx(900, rel=1e-3)}


def test_a_motors_recorded_duty_drives_it(command):
    Path("motor.toml").write_text('format = 1\nduration_s = 0.4\nvehicle.base = "small-car-dc"')
    duty = "vehicle.dc_motor.duty=[[0, 0], [0.1, -0.3], [0.2, 0.2], [0.4, -0.1]]"
    hidden = ("--set", duty, "--set", "vehicle.dc_motor.resistance_ohm=0.5")
    command("run", "motor.toml", *hidden, "--out", "hidden")
    options = ("--set", "vehicle.dc_motor.duty=0.5", "--parameter", "dc_motor.resistance_ohm")
    summary = command("fit", "hidden", "--scenario", "motor.toml", *options)
    assert values(summary) == {"dc_motor.resistance_ohm": pytest.approx(0.5, rel=1e-3)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "say which of its numbers"),
        (("--parameter", "shaft.stiffness"), "did you mean shaft.stiffness_nm_rad"),
        ((*BOTH, "--signal", "shaft.torque"), "did you mean shaft.torque_nm"),
        ((*BOTH, "--signal", "shaft.torque_nm"), "has no .* shaft.torque_nm"),
        ((*BOTH, "--signal", "shaft.torque_nm=n"), "rig.csv: n "),
        ((*BOTH, "--start", 0.99), "a fit needs at least 20"),
        ((*BOTH, "--curve", "clamp"), "not to a --scenario"),
    ],
)
def test_bad_input_names_its_cause(command, rig, options, cause):
    with pytest.raises(InputError, match=cause):
        command("fit", *rig, *options)


def test_a_file_without_a_known_column_is_told_the_names(command, rig):
    with pytest.raises(InputError, match=r"--signal NAME=COLUMN, from Rotor\.speed_rad_s"):
        command("fit", *rig[:3], *BOTH)
