"""`Stepper` against `run`, and the Gymnasium environment against Gymnasium's checker."""

import math
import runpy

import numpy as np
import pytest

from bench import BenchError, InputError, Stepper, load_scenario, run
from bench.io.files.bundled import FOLDER

Launcher = runpy.run_path(str(FOLDER / "controllers/launcher.py"))["Launcher"]
FLYWHEEL = {
    "duration_s": 0.3,
    "inertia": [{"name": "wheel", "inertia_kgm2": 0.5, "torque_nm": 7}],
    "controller": {"period_ms": 1, "reads": ["wheel.speed_rad_s"], "writes": ["wheel.torque_nm"]},
}
NOISY = {"duration_s": 2.2, "sensors.engine_speed_rpm.noise": 5}
FAULTS = [
    {"kind": "reset", "at_s": 1.3},
    {"kind": "delay", "message": "speeds", "at_s": 1.5, "for_s": 0.2, "delay_s": 0.02},
    {"kind": "silence", "node": "actuator", "at_s": 0, "for_s": 0.03},
]


class Governor:
    def __init__(self, calibration):
        self.sum = 0.0

    def tick(self, inputs):
        self.sum += 100 - inputs["wheel.speed_rad_s"]
        return {"wheel.torque_nm": 0.01 * self.sum + math.sin(50 * inputs["time_s"])}


class Silent(Governor):
    def tick(self, inputs):
        return {}


def drive(stepper, inputs, kind):
    while not stepper.done:
        if stepper.restarted:
            controller = kind(stepper.calibration)
        inputs = stepper.step(controller.tick(inputs))
    return stepper.result()


def essence(result):
    return {k: v for k, v in result.summary.items() if k not in ("loop_wall_s", "tested")}


@pytest.mark.parametrize(
    ("source", "values", "kind"),
    [
        ("launch", NOISY, Launcher),
        ("launch", NOISY | {"fault": FAULTS, "trace_step_s": 0.01, "step_s": 0.0005}, Launcher),
        ("launch", {"duration_s": 0.002}, Launcher),
        ("launch", {"duration_s": 0.001}, Launcher),
        ("launch", NOISY | {"vehicle.base": "small-car-dc"}, Launcher),
        (FLYWHEEL, {}, Governor),
        (FLYWHEEL, {}, Silent),
        (
            FLYWHEEL,
            {"controller.period_ms": 7, "fault": [{"kind": "reset", "at_s": 0.1}]},
            Governor,
        ),
    ],
)
def test_it_gives_the_result_of_run_bit_for_bit(source, values, kind):
    scenario = load_scenario(source, values)
    stepper, expected = Stepper(scenario), run(scenario, controller=kind)
    for _ in range(2):
        result = drive(stepper, stepper.reset(), kind)
        assert essence(result) == essence(expected)
    assert result.summary["tested"]["controller"] == "Stepper"
    with pytest.raises(BenchError, match="has ended"):
        stepper.step({})


def test_a_resets_values_and_seed_hold_for_one_run():
    scenario = load_scenario("launch", NOISY)
    stepper, hashes = Stepper(scenario), set()
    for values, seed in (({"vehicle.body.mass_kg": 1200}, 5), ({}, 5), ({}, 6), ({}, None)):
        changed = scenario.with_values(values | {"seed": seed or 0})
        result = drive(stepper, stepper.reset(values, seed=seed), Launcher)
        assert essence(result) == essence(run(changed, controller=Launcher))
        assert result.scenario == changed
        hashes.add(result.summary["trace_sha256"])
    assert len(hashes) == 4
    for wrong in (
        {"values": {"road.grade": 1}},
        {"seed": -1},
        {"values": {"controller.mode": "none"}},
    ):
        with pytest.raises(InputError):
            stepper.reset(**wrong)
        assert essence(stepper.result()) == essence(result)


class ByTheClock:
    """It has no state, and so needs no saving. It launches twice, so an engagement is closed."""

    def tick(self, inputs):
        return {"target_position_mm": np.interp(inputs["time_s"] % 1.6, [0.2, 1.4], [7.5, 3])}


def test_branches_that_are_tried_and_left_leave_no_mark():
    scenario = load_scenario("launch", NOISY | {"duration_s": 3, "fault": FAULTS})
    stepper, other, saved = Stepper(scenario), Stepper(load_scenario(FLYWHEEL)), []
    inputs, expected = stepper.reset(), essence(run(scenario, controller=ByTheClock))
    while not stepper.done:
        if round(stepper.time_s * 200) % 50 == 1:
            saved.append((state := stepper.save(), stepper.signals))
            for _ in range(80):
                if not stepper.done:
                    stepper.step({"target_position_mm": 0})
            assert stepper.restore(state) == inputs
        inputs = stepper.step(ByTheClock().tick(inputs))
    assert essence(stepper.result()) == expected
    assert len(saved) > 10 and expected["engagements"]
    for each, (state, signals) in ((stepper, saved[2]), (stepper, saved[-2]), (other, saved[8])):
        inputs = each.restore(state)
        assert each.signals == signals
        while not each.done:
            inputs = each.step(ByTheClock().tick(inputs))
        assert essence(each.result()) == expected


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ({"target_mm": 4}, "step was given target_mm, .* did you mean target_position_mm"),
        ({"target_position_mm": math.nan}, "target_position_mm = nan"),
        ({}, "no target_position_mm"),
        (4.0, "not a dict"),
    ],
)
def test_wrong_outputs_are_named_and_change_nothing(outputs, cause):
    scenario = load_scenario("launch", {"duration_s": 0.1})
    stepper = Stepper(scenario)
    inputs = stepper.reset()
    with pytest.raises(InputError, match=cause):
        stepper.step(outputs)
    assert essence(drive(stepper, inputs, Launcher)) == essence(run(scenario, controller=Launcher))


def test_a_run_that_is_left_early_does_not_pass():
    stepper = Stepper(load_scenario(FLYWHEEL))
    for _ in range(100):
        stepper.step({"wheel.torque_nm": 7})
    result = stepper.result()
    assert result.summary["verdict"] == "aborted"
    assert result.trace["time_s"][-1] == stepper.time_s == pytest.approx(0.102)
    assert stepper.signals["wheel.speed_rad_s"] == pytest.approx(7 / 0.5 * 0.102)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (lambda: load_scenario("lock-up"), "controller.reads and controller.writes"),
        (lambda: load_scenario("launch", {"controller.watch": ["state"]}), "leave them out"),
        (lambda: "launch", "load_scenario"),
    ],
)
def test_what_cannot_be_stepped(scenario, cause):
    with pytest.raises(InputError, match=cause):
        Stepper(scenario())


@pytest.fixture
def environment():
    pytest.importorskip("gymnasium")
    from bench.learning import Environment

    return Environment


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "values", "actions"),
    [("launch", NOISY, None), (FLYWHEEL, {}, {"wheel.torque_nm": (-5, 15)})],
)
def test_gymnasiums_checker_finds_nothing(environment, source, values, actions):
    from gymnasium.utils.env_checker import check_env

    env = environment(load_scenario(source, values), lambda *_: 0.0, actions=actions)
    check_env(env, skip_render_check=True)


def test_an_episode_has_the_users_actions_reward_and_end(environment):
    with pytest.raises(InputError, match=r"give a range for wheel\.torque_nm"):
        environment(load_scenario(FLYWHEEL), lambda *_: 0.0)
    env = environment(
        load_scenario(FLYWHEEL),
        lambda signals, outputs: signals["wheel.speed_rad_s"] - outputs["wheel.torque_nm"],
        actions={"wheel.torque_nm": (-3, 37)},
        ended=lambda signals: signals["wheel.speed_rad_s"] > 10,
    )
    for action, is_terminated in ((-0.5, False), (1.0, True)):
        env.reset(seed=0)
        terminated = truncated = False
        while not (terminated or truncated):
            observed, reward, terminated, truncated, _ = env.step(np.float32([action]))
        assert (terminated, truncated) == (is_terminated, not is_terminated)
        speed = observed[env.observations.index("wheel.speed_rad_s")]
        if truncated:
            assert (speed, reward) == pytest.approx((4.2, 4.2 - 7), abs=0.02)
    assert speed == pytest.approx(10, abs=0.1)
