"""Each lazy, wrong controller fails the requirements, the promises and a cycle."""

from pathlib import Path

import pytest

from bench import load_scenario, run
from bench.io.files.bundled import bundled
from bench.testing.promises import broken_promises

FILE = Path(__file__).with_name("wrong_controllers.py")
# Each controller, and a promise that it breaks in the bundled `shift`.
WRONG = {
    "NeverCloses": "lost drive",
    "NeverOpens": "stall",
    "ClosesAtOnce": "stall",
    "Silent": "lost drive",
    "ClaimsALock": "lost drive",
    "BlamesTheHeat": "false fault",
}


def driven(name, source, values=None):
    return run(load_scenario(source, values), controller=name and f"{FILE}:{name}")


def broken(result):
    return [text.partition(" at ")[0] for text in broken_promises(result)]


@pytest.mark.parametrize("name", WRONG)
@pytest.mark.parametrize("requirement", ["launch-level", "fault-drop", "overheat"])
def test_it_fails_the_requirements(name, requirement):
    assert driven(name, bundled("requirements")[requirement]).summary["verdict"] == "fail"


@pytest.mark.parametrize(("name", "promise"), WRONG.items())
def test_it_breaks_a_promise(name, promise):
    result = driven(name, "shift")
    assert promise in broken(result) and result.summary["verdict"] == "fail"


@pytest.mark.parametrize("name", [None, *WRONG])
def test_only_the_built_in_controller_drives_a_cycle(name):
    summary = driven(name, "urban-cycle", {"duration_s": 25}).summary
    assert summary["verdict"] == ("fail" if name else "pass")
    assert summary["short_of_power_s"] < 1


def test_a_hot_start_is_no_excuse_for_staying_open():
    result = driven("BlamesTheHeat", "launch", {"initial.clutch_temp_c": 235, "road.grade_deg": 8})
    assert broken(result) == ["lost drive", "roll-back"]


def test_short_presses_of_the_throttle_add_up():
    taps = {"throttle": [[0, 0.4], [1.2, 0.4], [1.3, 0], [1.5, 0]], "repeat_s": 1.5}
    assert broken(driven("NeverCloses", "launch", {"driver": taps})) == ["lost drive"]
    assert broken(driven(None, "launch", {"driver": taps})) == []


@pytest.mark.parametrize(("first", "at_s"), [(2, 2.5), (0, 4.5)])
def test_a_clutch_that_never_opens_lets_no_gear_in(first, at_s):
    values = {"driver": {"gear": [[0, first], [0.5, 3]], "throttle": 0.2}, "initial.speed_m_s": 10}
    (text,) = broken_promises(driven("NeverOpens", "launch", values))
    assert text.startswith("no shift") and float(text.split()[-2]) == pytest.approx(at_s, abs=0.03)
