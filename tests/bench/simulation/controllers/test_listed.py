"""`controller.reads` and `writes`, with every kind of controller, against closed forms."""

import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

from bench import InputError, load_scenario, run
from bench.simulation.controllers.compiled import fastest_form
from bench.studies.export.job import export_firmware
from bench.sweep import run_sweep

HERE = Path(__file__).with_name("governor")
CLASS, FIRMWARE = (f"{HERE / 'governor.py'}:{name}" for name in ("Governor", "tick"))
SPEED, TORQUE = "wheel.speed_rad_s", "wheel.torque_nm"
# The frames are built by hand, from the protocol's page.
IN_C = """
#include "clutchbench_controller.h"
const clutchbench_description clutchbench_controller = {1, 1, 0};
int32_t clutchbench_init(void *state, const clutchbench_value *calibration) { return 0; }
int32_t clutchbench_tick(void *state, const clutchbench_frame *received, uint32_t count,
                         clutchbench_frame *sent) {
    uint8_t *counter = state;
    int64_t word, raw;
    if (count != 1 || received->id != 0x161) return -7;
    memcpy(&word, received->data, 8);
    raw = %s;
    word = (raw & 0x7FFFFFFFFFFF) << 16 | *counter << 8;
    *counter = (*counter + 1) %% 15;
    *sent = (clutchbench_frame){%d, 8};
    memcpy(sent->data, &word, 8);
    sent->data[0] = clutchbench_crc(sent) + %d;
    return 1;
}
"""
LAW = "2 * (100000000 - (word >> 16))"


def flywheel(**values):
    return load_scenario(HERE / "flywheel.toml", values)


def by_hand():
    """The speed after step n is read in step n + 1, and the torque acts from step n + 2."""
    speeds, torque = [0.0], 7.0
    for step in range(500):
        if step % 5 == 2:
            torque = 2 * (100 - speeds[step - 1])
        speeds.append(speeds[-1] + torque / 0.5 * 0.001)
    return speeds


def writing(value):
    class Writer:
        def tick(self, inputs):
            return value(inputs)

    return Writer


def seen(scenario):
    inputs = []
    run(scenario, controller=writing(lambda given: inputs.append(given) or {TORQUE: 50}))
    return inputs


@pytest.mark.parametrize("kind", ["class", "firmware", "checked", "library"])
def test_each_kind_governs_a_flywheel_as_the_recursion_does(kind, build):
    controller = {
        "class": lambda: CLASS,
        "firmware": lambda: FIRMWARE,
        "checked": lambda: fastest_form(FIRMWARE).controller,
        "library": lambda: build(IN_C % (LAW, 0x171, 0)),
    }[kind]()
    assert kind != "checked" or controller != FIRMWARE
    result = run(flywheel(), controller=controller)
    assert (result.summary["verdict"], result.summary["warnings"]) == ("pass", [])
    assert result.trace[SPEED] == pytest.approx(by_hand(), abs=1e-5)


@pytest.mark.needs("make", "arm-none-eabi-gcc", "qemu-system-arm")
def test_so_does_its_export_on_a_cortex_m3(tmp_path):
    assert export_firmware(flywheel(), tmp_path, FIRMWARE)["traces_equal"]
    subprocess.run(["make", "-s", "-C", tmp_path], check=True, capture_output=True)
    result = run(flywheel(), controller=str(tmp_path / "firmware.elf"))
    assert result.trace[SPEED] == pytest.approx(by_hand(), abs=1e-5)


@pytest.mark.parametrize("controller", [CLASS, FIRMWARE], ids=["class", "firmware"])
def test_a_sweep_finds_each_inertias_time_constant(controller):
    check = {"checks.below": {"always": {"signal": SPEED, "max": 100}}, "controller.period_ms": 1}
    vary = {"inertia.wheel.inertia_kgm2": [1.0, 2.0, 4.0]}
    table = run_sweep(flywheel(**check), vary, jobs=1, controller=controller).table
    assert table["margin"] == pytest.approx(np.exp([-1, -1 / 2, -1 / 4]), rel=0.005)


def test_a_key_keeps_the_files_value_until_it_is_written_and_then_the_last_write():
    ramp = {"inertia.wheel.torque_nm": [[0, 0], [1, 100]]}
    once = writing(lambda inputs: {TORQUE: -3} if inputs["time_s"] == 0.2 else {})
    torques = np.diff(run(flywheel(**ramp), controller=once).trace[SPEED]) * 0.5 / 0.001
    assert torques[:202] == pytest.approx(0.1 * np.arange(202), abs=0.1)
    assert torques[202:] == pytest.approx(-3)


def test_a_controller_gets_its_list_and_the_time_and_nothing_else():
    inputs = seen(flywheel(**{"controller.reads": ["wheel.speed_rpm", "time_s", SPEED]}))
    assert [each["time_s"] for each in inputs] == pytest.approx(0.005 * np.arange(100))
    speed = 0.028 + 100 * 0.494
    wanted = {"time_s": 0.495, SPEED: speed, "wheel.speed_rpm": speed * 30 / math.pi}
    assert inputs[-1] == pytest.approx(wanted, abs=1e-6)


def test_a_read_has_a_sensor_and_takes_faults():
    clean = np.array([each[SPEED] for each in seen(flywheel())])

    def error(**values):
        return np.array([each[SPEED] for each in seen(flywheel(**values))]) - clean

    sensor = f"sensors.reads.{SPEED}"
    assert error(**{f"{sensor}.delay_s": 0.01})[5:] == pytest.approx(-1)
    assert np.std(error(**{f"{sensor}.noise": 2})) == pytest.approx(2, rel=0.2)
    assert error(fault=[{"kind": "offset", "sensor": SPEED, "by": 4}]) == pytest.approx(4)
    assert np.isnan(error(fault=[{"kind": "lost", "sensor": SPEED, "at_s": 0.25}])[50:]).all()
    held = error(fault=[{"kind": "corrupt", "message": SPEED, "at_s": 0.25}]) + clean
    assert held[50:] == pytest.approx(clean[49])


def test_a_car_takes_a_mixed_list_and_so_do_its_parts():
    lists = {"reads": ["gear", "body.speed_m_s"], "writes": ["target_position_mm", "driver.brake"]}
    car = load_scenario("launch", {"controller": lists, "checks": {}, "duration_s": 1})
    law = writing(lambda x: {"target_position_mm": 8 + x["gear"], "driver.brake": 0.25})
    for scenario in (car, car.as_parts()):
        trace = run(scenario, controller=law).trace
        assert (trace["driver.brake"][-1], trace["controller.target_mm"][-1]) == (0.25, 9)


@pytest.mark.parametrize(
    ("key", "name", "message"),
    [
        ("writes", "wheel.torque", "is unknown; did you mean wheel.torque_nm"),
        ("writes", "wheel.inertia_kgm2", "is not writable"),
        ("writes", SPEED, "is not writable"),
        ("writes", "target_position_mm", "is unknown"),
        ("reads", "engine_speed_rpm", "is unknown"),
    ],
)
def test_a_name_that_the_model_lacks_is_bad_input(key, name, message):
    with pytest.raises(InputError, match=f"controller.{key}: {name} {message}"):
        flywheel(**{f"controller.{key}": [name]})


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e12])
def test_a_value_that_the_key_does_not_allow_ends_the_run(value):
    summary = run(flywheel(), controller=writing(lambda inputs: {TORQUE: value})).summary
    assert summary["verdict"] == "error" and f"{TORQUE} = {value:g}; it must" in summary["error"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (("0x3FFFFFFFFFFF", 0x171, 0), f"wrote {TORQUE} = nan"),
        (("-70200000000000", 0x171, 0), f"wrote {TORQUE} = -7.02e+07"),
        ((LAW, 0x171, 1), f"{TORQUE} never got through: the last had the CRC"),
        ((LAW, 0x172, 0), f"no write of {TORQUE} came"),  # The run does not list a second write.
        ((LAW, 0x161, 0), "which is the vehicle's to send"),
    ],
)
def test_a_library_that_gets_its_frame_wrong_does_not_pass(build, parts, message):
    summary = run(flywheel(), controller=build(IN_C % parts)).summary
    assert summary["verdict"] == "error" and message in summary["error"]


def test_frames_on_these_ids_reach_nobody_in_a_run_that_lists_nothing(firmware, drive):
    stray = """int count = example_tick(state, received, received_count, sent);
        for (uint32_t id = 0x161; id < 0x179; id++) sent[count++] = (clutchbench_frame){id, 3};
        return count"""
    plain, noisy = (drive(firmware(tick=tick)).summary for tick in ("", stray))
    assert (noisy["verdict"], noisy["trace_sha256"]) == ("pass", plain["trace_sha256"])


def test_writes_that_never_come_are_an_error_and_one_of_several_a_warning():
    summary = run(flywheel(), controller=writing(lambda inputs: {})).summary
    assert summary["verdict"] == "error" and f"no write of {TORQUE}" in summary["error"]
    lists = {"writes": ["driver.brake", "driver.throttle"]}
    car = load_scenario("launch", {"controller": lists, "checks": {}, "duration_s": 0.1})
    summary = run(car, controller=writing(lambda inputs: {"driver.throttle": 0})).summary
    assert summary["warnings"] == ["No controller wrote driver.brake, so the file's values held."]
