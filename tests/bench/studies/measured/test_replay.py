import json
import re
import shutil
from pathlib import Path

import can
import pytest

from bench import run
from bench.errors import InputError
from bench.ui.terminal.progress import progress_bar
from firmware_model.protocol import messages as m
from firmware_model.protocol.e2e import protect
from tests.bench.hil.wire import test_listed as listed

OWN = "bench.examples.controllers.launcher:Launcher"
# Each of the controller's frames, and its signals beside counter and checksum.
OUTPUTS = {e.frame_id: len(e.signals) - 2 for e in m.MESSAGES if e.senders == ["Controller"]}
REQUIREMENTS = Path(__file__).parents[4] / "bench/examples/requirements"


def rewritten(launch, change):
    """A copy of the log in which `change` has had each frame, and its time from the first."""
    frames = list(can.LogReader(launch / "frames.log"))
    start = frames[0].timestamp
    with can.Logger("changed.log") as logger:
        for frame in frames:
            if change(frame, round(frame.timestamp - start, 6)) is not False:
                logger(frame)
    return "changed.log"


def is_command(frame):
    return frame.arbitration_id == m.MESSAGES[m.CLUTCH_COMMAND].frame_id


def with_target_raised(launch):
    """By 0.25 mm, in the one frame that follows 2 s."""

    def change(frame, time_s):
        if is_command(frame) and 2 <= time_s < 2.005:
            message = m.MESSAGES[m.CLUTCH_COMMAND]
            values = message.decode(frame.data, decode_choices=False)
            changed = {"TargetPosition": values["TargetPosition"] + 0.25, "Crc": 0, "Counter": 0}
            payload = int.from_bytes(message.encode(values | changed), "little", signed=True)
            sealed = protect(m.CLUTCH_COMMAND, payload, values["Counter"])
            frame.data = sealed.to_bytes(8, "little", signed=True)

    return rewritten(launch, change)


@pytest.mark.parametrize(
    ("scenario", "form"),
    [
        ("launch", "candump"),
        ("shift", "asc"),
        ("hill-start", "blf"),
        *(
            (f"{REQUIREMENTS}/fault-{name}.toml", "candump")
            for name in ("corrupt", "delay", "drop-commands", "reset", "silence-controller")
        ),
    ],
    ids=lambda value: Path(value).stem,
)
def test_our_own_log_replays_with_no_difference(command, scenario, form):
    command("run", scenario, "--frames", form, "--out", "run")
    summary = command("replay", "run")
    assert (summary["first_difference"], summary["exact"]) == (None, True)
    assert summary["compared"] > 1000


def test_every_output_of_every_frame_is_compared(command, launch):
    values = sum(OUTPUTS.get(f.arbitration_id, 0) for f in can.LogReader(launch / "frames.log"))
    assert command("replay", launch)["compared"] == values


def test_one_changed_value_is_found_where_it_is(command, printed, launch):
    log = with_target_raised(launch)
    summary = command("replay", log, status=1)
    first = summary["first_difference"]
    assert (summary["differences"], first["signal"]) == (1, "ClutchCommand.TargetPosition")
    assert 2 <= first["time_s"] < 2.005
    assert first["recorded"] - first["replayed"] == pytest.approx(0.25)
    assert f"First difference at {first['time_s']:.3f} s" in printed("replay", log, status=1)


@pytest.mark.parametrize(("tolerance", "status"), [("target=0.25", 0), ("target=249 um", 1)])
def test_a_tolerance_holds_from_both_sides(command, launch, tolerance, status):
    summary = command("replay", with_target_raised(launch), "--tolerance", tolerance, status=status)
    assert summary["differences"] == status


def test_a_window_allows_for_late_answers(command, launch):
    def delay(frame, time_s):
        frame.timestamp += 0.007 * (is_command(frame) and time_s > 4 / 3)

    log = rewritten(launch, delay)
    assert command("replay", log, status=1)["first_difference"]["time_s"] > 4 / 3
    assert command("replay", log, "--window-ms", 7)["differences"] == 0


def test_a_changed_calibration_shows_when_it_first_matters(command, launch):
    """The slip gain plays no part until the brake comes off and the launch begins, at 1 s."""
    summary = command("replay", launch, "--set", "controller.calibration.slip_gain_hz=1", status=1)
    assert 1 < summary["first_difference"]["time_s"] < 2.3


def test_the_inputs_come_from_the_log_and_not_from_the_scenario(command, launch):
    assert command("replay", launch, "--set", "driver.throttle=1")["differences"] == 0
    speeds = m.MESSAGES[m.SPEEDS].frame_id
    log = rewritten(launch, lambda frame, time_s: frame.arbitration_id != speeds or time_s < 3)
    assert 3 < command("replay", log, status=1)["first_difference"]["time_s"] < 3.2


def test_a_users_controller_repeats_its_own_log_and_not_ours(command, launch):
    command("run", "launch", "--controller", OWN, "--frames", "blf", "--out", "own")
    assert command("replay", "own", "--controller", OWN)["differences"] == 0
    assert command("replay", launch, "--controller", OWN, status=1)["differences"] > 100


def test_a_log_is_read_through_the_users_dbc_file(command, launch):
    assert command("replay", launch, "--dbc", m.DBC_PATH)["exact"]
    Path("car.dbc").write_text(re.sub(r"\bDiscSpeed\b", "n_in", m.DBC_PATH.read_text("utf-8")))
    with pytest.raises(InputError, match=r"name it with --column disc\.speed_rad_s=NAME"):
        command("replay", launch, "--dbc", "car.dbc")
    summary = command("replay", launch, "--dbc", "car.dbc", "--column", "disc.speed=n_in")
    assert (summary["exact"], summary["differences"], summary["assumed"]) == (False, 0, [])
    assert "EngineRequest.TorqueMax" in summary["outputs"]


def test_a_table_replays_closely_and_says_what_it_lacks(command, launch):
    """A trace has the true speeds, without the noise and delay that the controller met."""
    summary = command("replay", launch / "trace.csv", "--window-ms", 30, status=1)
    assert not summary["exact"]
    assert summary["assumed"] == ["engine.demand_nm = engine.torque_nm"]
    assert 0 < summary["outputs"]["ClutchCommand.TargetPosition"]["max"] < 0.5


def test_what_cannot_be_replayed_is_refused(command, launch):
    Path("empty").mkdir()
    with pytest.raises(InputError, match="holds no frames; record them"):
        command("replay", "empty")
    with pytest.raises(InputError, match="holds no output"):
        command("replay", rewritten(launch, lambda f, _: f.arbitration_id not in OUTPUTS))
    with pytest.raises(InputError, match="holds no input"):
        command("replay", rewritten(launch, lambda f, _: f.arbitration_id in OUTPUTS))
    with pytest.raises(InputError, match="has no controller to replay to"):
        command("replay", launch, "--scenario", "lock-up")
    with pytest.raises(InputError, match="nothing has that name"):
        command("replay", launch, "--tolerance", "speed=1")
    assert not Path("results").exists()


def test_a_terminal_shows_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Reading a.log") as progress:
        progress(0.4)
    shown = capsys.readouterr()
    assert ("Reading a.log" in shown.err, "40%" in shown.err, shown.out) == (True, True, "")


def test_another_version_of_the_controller_is_named_as_the_likely_cause(command, launch, tmp_path):
    old = shutil.copytree(launch, tmp_path / "old")
    changed = ("--set", "controller.calibration.slip_gain_hz=1")
    assert command("replay", old, *changed, status=1)["likely_cause"] is None
    summary = json.loads((old / "summary.json").read_text())
    del summary["controller_version"]  # as the first version wrote it
    (old / "summary.json").write_text(json.dumps(summary))
    assert "recorded with version 1" in command("replay", old, *changed, status=1)["likely_cause"]


def test_listed_reads_and_writes_replay_through_faults_and_a_reset(command):
    own, other = f"{listed.__file__}:Integrator", f"{listed.HERE / 'governor.py'}:Governor"
    run(listed.flywheel(fault=listed.FAULTS), controller=own, out="run", frames="candump")
    same = command("replay", "run", "--controller", own, "--dbc", "run/run.dbc")
    assert (same["verdict"], same["exact"]) == ("pass", True) and same["compared"] > 70
    first = command("replay", "run", "--controller", other, status=1)["first_difference"]
    assert first["signal"] == "wheel.torque_nm"
    assert first["replayed"] == pytest.approx(200 * first["recorded"])
