import json
import math
import sys
from pathlib import Path

import pytest

from bench import BenchError, InputError, load_scenario
from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from bench.simulation.controllers.source import locate
from bench.simulation.offline import new_simulation
from firmware_model.protocol.messages import MESSAGES

PATIENT = {"reply_timeout_s": 120}
EITHER_PROCESS = pytest.mark.parametrize("where", [{}, PATIENT], ids=["here", "hosted"])
SHORT = {"duration_s": 0.1}
OPEN = 'return {"target_position_mm": 9.5}'
MINIMAL = f"class Mine:\n    def tick(self, inputs):\n        {OPEN}  # µm\n"
PAGE = Path(__file__).resolve().parents[4] / "docs/guides/own-controller.md"


@pytest.fixture
def seen(python_controller, drive, capsys):
    """The inputs of every tick."""
    spy = python_controller(f"import json; print(json.dumps(inputs))\n{OPEN}")

    def call(values):
        drive(spy, values)
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return call


def test_the_manual_lists_every_signal():
    text = PAGE.read_text(encoding="utf-8")
    assert [name for name in [*INPUTS, *OUTPUTS, *AGES.values()] if f"`{name}`" not in text] == []


def test_inputs_are_the_scenarios_values_in_their_units(seen):
    values = {"road.grade_deg": -3, "initial.speed_m_s": 5, "initial.engine_rpm": 2000}
    ticks = seen(SHORT | values | {"driver.gear": 2, "driver.throttle": 0.3, "driver.brake": 0})
    first, wheel_rpm = ticks[0], 5 / 0.25 * 30 / math.pi
    assert [tick["time_s"] for tick in ticks] == [ms / 1000 for ms in range(0, 100, 5)]
    assert [tick["powertrain_age_s"] for tick in ticks[:3]] == [0, 0.005, 0]
    assert (first["gear"], first["gear_lever"], type(first["gear"])) == (2, 2, int)
    assert first["throttle"] == pytest.approx(0.3, abs=0.01)
    assert first["grade_deg"] == pytest.approx(-3, abs=0.5)
    assert first["engine_speed_rpm"] == pytest.approx(2000, rel=0.01)
    assert first["wheel_speed_rpm"] == pytest.approx(wheel_rpm, rel=0.01)
    assert first["disc_speed_rpm"] == pytest.approx(wheel_rpm * 2.16 * 3.56, rel=0.01)
    assert ticks[-1]["position_mm"] == pytest.approx(9.5, abs=0.1)
    assert not any("true" in name or "rod" in name for name in first)


def test_behind_a_primary_drive_the_crank_turns_faster_than_the_clutch(seen):
    first = seen(SHORT | {"vehicle": {"base": "motorbike"}})[0]
    assert first["engine_speed_rpm"] == pytest.approx(667, abs=3)
    assert first["crank_speed_rpm"] == pytest.approx(1400, abs=6)


def test_a_bad_frame_shows_as_age_and_a_lost_sensor_as_nan(seen):
    faults = [
        {"kind": "corrupt", "message": "speeds", "at_s": 0.05},
        {"kind": "lost", "sensor": "position_mm", "at_s": 0.05},
    ]
    last = seen(SHORT | {"fault": faults})[-1]
    assert last["speeds_age_s"] == pytest.approx(0.05)
    assert last["engine_speed_rpm"] == pytest.approx(800, abs=20)
    assert math.isnan(last["position_mm"])


def test_the_first_tick_waits_for_every_message_but_not_for_ever(seen):
    drop = {"kind": "drop", "message": "powertrain"}
    first = seen({"duration_s": 0.2, "fault": [drop | {"for_s": 0.035}]})[0]
    assert (first["time_s"], first["gear"]) == (0.04, 1)
    first = seen({"duration_s": 0.2, "fault": [drop]})[0]
    assert (first["time_s"], first["powertrain_age_s"]) == (0.105, 0.105)
    assert math.isnan(first["gear"])


def test_outputs_reach_the_bus_as_cantools_reads_them(python_controller, drive):
    controller = python_controller("""
        import numpy as np
        return {"target_position_mm": np.float32(9.25), "torque_min_nm": -12.5, "state": "creep",
                "locked": np.True_, "active_fault": 3, "temperature_c": 61.25, "stalled": None}""")
    frames = []
    drive(controller, SHORT, on_frames=lambda batch: frames.extend(batch.tolist()))
    decoded = {}
    for _, slot, payload in frames:
        message = MESSAGES[slot]
        if message.senders == ["Controller"]:
            signals = message.decode(payload.to_bytes(8, "little", signed=True))
            decoded.setdefault(message.name, []).append(signals)
    assert [len(each) for each in decoded.values()] == [20, 10, 10]
    last = {name: value for each in decoded.values() for name, value in each[-1].items()}
    wanted = {"TargetPosition": 9.25, "Enable": 1, "TorqueMax": 5242.87, "TorqueMin": -12.5}
    wanted |= {"Locked": 1, "Stalled": 0, "Temperature": 61.25}
    assert {name: last[name] for name in wanted} == pytest.approx(wanted)
    assert (last["State"], last["ActiveFault"]) == ("creep", "frozen")


@EITHER_PROCESS
def test_a_reset_makes_a_new_instance(python_controller, drive, where):
    controller = python_controller(
        'self.ms += self.period; return {"enable": False, "temperature_c": self.ms}',
        init='self.ms, self.period = 0, cal["period_ms"]',
    )
    values = {"duration_s": 0.5, "fault": [{"kind": "reset", "at_s": 0.3}]}
    counted = drive(controller, values, **where).trace["controller.temp_c"]
    assert counted[[299, 499]] == pytest.approx([295, 190], abs=10)


@EITHER_PROCESS
@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("1 / 0", "tick raised ZeroDivisionError: division by zero (mine.py, line 6)"),
        ("sys.exit(0)", "tick raised SystemExit: 0 (mine.py, line 6)"),
        ("return None", "tick returned None, not a dict of signals"),
        ('return {"target_position_mm": [1]}', "target_position_mm = [1], which is not a number"),
    ],
)
def test_a_broken_tick_ends_the_run_by_name(python_controller, drive, statement, message, where):
    controller = python_controller(f'if inputs["time_s"] == 0.05: {statement}\n{OPEN}')
    result = drive(controller, **where)
    assert result.summary["verdict"] == "error"
    assert result.summary["error"].startswith("controller mine:Mine at 0.051 s: ")
    assert result.summary["error"].endswith(message)
    assert len(result.trace["time_s"]) == 53


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ("", "no target_position_mm"),
        ("target_mm=1", "target_mm, which is not an output; did you mean target_position_mm"),
        ("target_position_mm=math.nan", "= nan; it must be from -131.072 to 131.071"),
        ("target_position_mm=9000", "= 9000; it must be from"),
        ("target_position_mm='9'", "= '9'; it takes a number"),
        ("enable=False, torque_max_nm=-math.inf", "torque_max_nm = -inf"),
        ("enable=0.5", "enable = 0.5; it must be a whole number from 0 to 1"),
        ("enable=False, state='slipp'", "did you mean slip"),
    ],
)
def test_nonsense_is_refused(python_controller, drive, outputs, message):
    assert message in drive(python_controller(f"return dict({outputs})")).summary["error"]


def test_a_nan_is_traced_to_the_input_that_had_no_value(python_controller, drive):
    controller = python_controller('return {"target_position_mm": inputs["position_mm"]}')
    lost = {"fault": [{"kind": "lost", "sensor": "position_mm", "at_s": 0.05}]}
    assert "= nan (position_mm had no value)" in drive(controller, lost).summary["error"]


@EITHER_PROCESS
@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("import absent_one", BenchError, r"No module named 'absent_one' \(mine.py, line 1\)"),
        ("\nclass Mine(:", BenchError, r"raised SyntaxError: .* \(mine.py, line 2\)$"),
        ("class Mine: pass", BenchError, r"has no method tick\(self, inputs\)"),
        ("class Other:\n def tick(): pass", InputError, "mine has no class Mine; it has Other"),
        ("class Mine:\n def __init__(s, c): c['x']", BenchError, "__init__ raised KeyError: 'x'"),
    ],
)
def test_a_class_that_cannot_start_says_why(python_controller, drive, text, error, message, where):
    Path("mine.py").write_text(text)
    with pytest.raises(error, match=f"^controller mine:Mine: .*{message}"):
        drive("mine:Mine", **where)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("absent:Mine", "no module named absent"),
        ("absent.part:Mine", "no module named absent.part"),
        ("absent.py:Mine", "no such file: absent.py"),
        ("absent.so", "no such file; give module:Class"),
        ("", "no such file"),
        (".", "is a folder"),
        ("mine.py", r"name the class too, as in mine\.py:Class"),
        ("a/b:Mine", "a/b is not a module's name"),
        (7, "is neither a class nor text"),
    ],
)
def test_text_that_points_nowhere_is_bad_input(python_controller, drive, text, message):
    python_controller(OPEN)
    with pytest.raises(InputError, match=message):
        drive(text)


@EITHER_PROCESS
@pytest.mark.parametrize(
    ("file", "text", "encoding"),
    [
        ("signal.py", "signal:Mine", "utf-8"),
        ("my-clutch.py", "my-clutch:Mine", "utf-8-sig"),
        ("a folder/v1.2.py", "a folder/v1.2.py:Mine", "utf-16"),
        ("own_package/part.py", "own_package.part:Mine", "utf-8"),
    ],
)
def test_a_class_is_found_as_people_save_it(python_controller, drive, file, text, encoding, where):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(MINIMAL, encoding=encoding)
    assert drive(text, SHORT, **where).trace["controller.target_mm"][-1] == 9.5
    assert hasattr(sys.modules["signal"], "SIGINT")


def test_a_file_imports_its_neighbours_and_an_edit_takes_effect(python_controller, drive):
    Path("parts").mkdir()
    Path("parts/neighbouring_gains.py").write_text("GAIN = 2")
    for factor in (4, 5):
        text = "from neighbouring_gains import GAIN\n" + MINIMAL.replace("9.5", f"{factor} * GAIN")
        Path("parts/law.py").write_text(text, encoding="utf-8")
        trace = drive(locate("parts/law.py:Mine").absolute, SHORT).trace
        assert trace["controller.target_mm"][-1] == 2 * factor


@pytest.mark.parametrize(
    ("name", "local", "message"),
    [
        ("lock-up", ["controller"], "controller.reads and controller.writes"),
        ("study-1", ["controller"], 'controller.mode = "none"'),
        ("launch", ["vehicle", "actuator"], "remote controller"),
    ],
)
def test_a_controller_that_would_not_run_is_refused(python_example, name, local, message):
    with pytest.raises(InputError, match=message):
        new_simulation(load_scenario(name), python_example, local=local)
