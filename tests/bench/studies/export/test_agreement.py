"""Firmware on which Python and C could differ: they agree, or the difference is said."""

import json

import pytest

from bench import InputError, load_scenario, run
from bench.simulation.controllers.compiled import fastest_form
from bench.studies.export.job import export_firmware

pytestmark = pytest.mark.needs("cc")

# A test's statements start at line 25, and set the target in micrometres.
FIRMWARE = """\
from enum import IntEnum
from typing import Annotated, NamedTuple
import numpy as np
from bench.firmware import *
from bench.firmware import messages as m
class Mode(IntEnum):
    OPEN = 0
    CLOSING = 1
class Pair(NamedTuple):
    product: I32
    other: I32
TABLE, WIDE, ODD = np.array([1, 200], np.uint8), np.array([1], np.uint64), Pair(0.5, 1)
ROWS = ((1, 2), (3, 4))
class State:
    inbox: Mailbox
    mode: Mode
    ticks: I32
    two: tuple[int, int]
    row: Annotated[I32s, 3]
def advance(s: State) -> int:
    s.ticks += 1
    return 1
def tick(s: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    engine = unpack_raw(m.ENGINE_SPEED, s.inbox.payloads[m.SPEEDS]) * advance(s)
    {}
    send(outbox, m.CLUTCH_COMMAND, pack_raw(m.TARGET_POSITION, um) | pack_raw(m.ENABLE, 1))
"""
BRIEF = {"duration_s": 0.3, "checks": {}}


@pytest.fixture
def mine(tmp_path):
    def save(*lines):
        (tmp_path / "mine.py").write_text(FIRMWARE.format("\n    ".join(lines)))
        return f"{tmp_path}/mine.py:tick"

    return save


def test_what_numpy_would_get_wrong_is_right_in_all_three_forms(mine, tmp_path):
    """Each term is worked out by hand, and has a digit of its own."""
    controller = mine(
        "um = 7000 if s.mode == Mode.CLOSING else 0",
        "s.mode, s.row[0] = Mode.CLOSING, 2**32 + 3",
        "s.two = ((engine > 1) + (engine > 2), Pair(2**40, 0).product >> 40)",
        "um += 100 * s.two[0] + 10 * s.two[1] + s.row[0] - ~TABLE[0] + cal.ramp_cnm_s[-1]",
    )
    scenario = load_scenario("launch", BRIEF)
    python, checked = (
        run(scenario, controller=x) for x in (controller, fastest_form(controller)[0])
    )
    assert python.trace["controller.target_mm"][-1] == pytest.approx(7.215)
    assert python.summary["trace_sha256"] == checked.summary["trace_sha256"]
    assert export_firmware(scenario, tmp_path / "out", controller)["traces_equal"] is True


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("um = np.uint8(engine) + 1", "np.uint8 does not count as C does"),
        ("um = WIDE[0] - 2", "is an np.uint64"),
        ("um = ODD.product", "ODD: an int is needed here, not 0.5"),
        ("um = ROWS[0, 1]", "one index at a time"),
        ("s.row[s.ticks & 1] += advance(s); um = 0", "may change the index"),
    ],
)
def test_what_cannot_agree_is_refused_and_stays_python(mine, tmp_path, line, reason):
    controller = mine(line)
    with pytest.raises(InputError, match=rf"mine\.py, line 25: .*{reason}"):
        export_firmware(load_scenario("launch"), tmp_path / "out", controller)
    form = fastest_form(controller)
    assert form.controller == controller
    assert "plain Python" in form.note and reason in form.note


@pytest.mark.parametrize(
    ("lines", "error"),
    [
        (["um = scale(7000, 1, 30 - s.ticks)"], "ZeroDivisionError"),
        (["um = s.row[s.ticks // 10]"], "IndexError"),
        (["if s.ticks < 30: late = 1", "um = late"], "UnboundLocalError"),
    ],
)
def test_the_checked_build_ends_a_run_as_python_does(mine, lines, error):
    controller, scenario = mine(*lines), load_scenario("launch", BRIEF)
    form = fastest_form(controller)
    assert "as C" in form.note
    for each in (controller, form.controller):
        message = run(scenario, controller=each).summary["error"]
        assert message.startswith(f"controller {controller} at 0.146 s: tick raised {error}")
        assert message.endswith(f"(mine.py, line {24 + len(lines)})")


def test_outside_the_subset_numpy_still_works_on_the_state(mine):
    controller = mine("s.row[1:] = TABLE", "um = int(np.sum(s.row * 2) + s.row.max())")
    result = run(load_scenario("launch", BRIEF), controller=controller)
    assert result.trace["controller.target_mm"][-1] == pytest.approx(0.602)


def test_the_export_says_where_they_differ_or_that_it_could_not_tell(
    mine, cli, tmp_path, monkeypatch
):
    arguments = ["--controller", mine("um = 7000 // (30 - s.ticks)"), "--set", "duration_s=0.3"]
    done = cli("export", "firmware", *arguments, "--out", "one", "--json", status=1)
    summary = json.loads(done.stdout)
    assert summary["traces_equal"] is False
    assert "differ from 0.14" in summary["comparison"]
    assert "ZeroDivisionError" in summary["comparison"]

    monkeypatch.setenv("CC", "no-cc")
    summary = export_firmware(load_scenario("launch"), tmp_path / "two", mine("um = 1"))
    assert summary["traces_equal"] is None
    assert "not compared" in summary["comparison"]
    assert "plain Python" in fastest_form(mine("um = 1")).note


def test_the_checked_build_ends_a_tick_that_never_would(mine):
    form = fastest_form(mine("um = 0", "while s.ticks > 20: um ^= 1"))
    error = run(load_scenario("launch", BRIEF), controller=form.controller).summary["error"]
    assert error.endswith("it hung in a loop (mine.py, line 26)")


@pytest.mark.parametrize(
    "command",
    [
        ["sweep", "launch", "--vary", "road.grade_deg=0:5", "--runs", "2"],
        ["falsify", "launch", "--vary", "road.grade_deg=0:5", "--runs", "2"],
        ["test", "launch"],
    ],
)
def test_work_of_many_runs_uses_the_checked_build_and_says_so(mine, cli, tmp_path, command):
    """Only that build minds a number beyond 64 bits."""
    controller = mine("um = (s.ticks << 60) & 255")
    done = cli(*command, "--controller", controller, "--out", "out", "--json", status=3)
    assert "runs as C" in done.stderr
    assert "runs as C" in json.loads(done.stdout)["controller_form"]
    written = [path for path in (tmp_path / "out").iterdir() if path.suffix in (".json", ".csv")]
    assert "more than 64 bits" in "".join(path.read_text() for path in written)
