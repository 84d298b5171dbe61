import subprocess
import sys

import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

from bench import InputError, load_scenario
from bench.testing import strategies
from bench.testing.envelope import presets

PROPERTY = """
from hypothesis import given, settings
from bench.testing.strategies import scenarios

@settings(max_examples=5, deadline=None, database=None, derandomize=True)
@given(scenarios(duration_s=1))
def test_no_stall(clutchbench, scenario):
    assert not clutchbench(scenario).summary["stalled"]
"""
RAISES = """
class Broken:
    def __init__(self, *arguments, **keywords):
        raise RuntimeError("out of order")
"""


def run_pytest(folder, source, *options):
    (folder / "test_user.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-q", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_a_users_property_runs_with_no_conftest(tmp_path):
    assert "1 passed" in run_pytest(tmp_path, PROPERTY).stdout


def test_the_controller_option_reaches_the_run(tmp_path):
    (tmp_path / "mine.py").write_text(RAISES)
    source = "def test_launch(clutchbench): clutchbench('launch')"
    output = run_pytest(tmp_path, source, "--clutch-controller=mine:Broken").stdout
    assert "1 failed" in output
    assert "BenchError" in output
    assert "out of order" in output


@pytest.mark.parametrize("options", [[], ["-n1"]], ids=["plain", "xdist"])
def test_a_hung_controller_fails_its_test_and_no_other(tmp_path, options):
    (tmp_path / "mine.py").write_text(
        "import time\nclass Hangs:\n    def tick(self, inputs): time.sleep(1e6)"
    )
    source = """
from bench.simulation.controllers import hangs
hangs.HANG_S = 1
def test_launch(clutchbench): clutchbench('launch')
def test_next(): pass
"""
    output = run_pytest(tmp_path, source, "--clutch-controller=mine:Hangs", *options).stdout
    assert "1 failed, 1 passed" in output
    assert "hung: tick did not return within 1 s (mine.py, line 3)" in output


def test_the_link_options_reach_the_run(tmp_path):
    source = """
def test_same(clutchbench, clutchbench_options):
    from bench import load_scenario, run
    assert clutchbench_options == {"bus": "virtual:a", "remote": ["actuator"]}
    here = run(load_scenario({"duration_s": 0.3})).summary
    assert clutchbench({"duration_s": 0.3}).summary["trace_sha256"] == here["trace_sha256"]
"""
    done = run_pytest(tmp_path, source, "--clutch-bus=virtual:a", "--clutch-remote=actuator")
    assert "1 passed" in done.stdout, done.stdout


def test_the_options_may_be_overridden_in_any_scope(tmp_path):
    source = """
import pytest
from hypothesis import given, settings, strategies as st

SHORT, seen = {"duration_s": 0.05}, []
class One:
    def tick(self, inputs): return {"target_position_mm": 9}
class Two(One): pass

def controller_of(result): return result.summary["tested"]["controller"]

class TestPlain:
    @pytest.fixture
    def clutchbench_options(self, tmp_path): return {"controller": One}

    @settings(max_examples=2, deadline=None, database=None)
    @given(st.integers(0, 9))
    def test_it(self, clutchbench, seed):
        assert controller_of(clutchbench(SHORT, {"seed": seed})) == "One"

@pytest.fixture(scope="module", params=[One, Two])
def each(request): return request.param

class TestWide:
    @pytest.fixture(scope="class")
    @staticmethod
    def clutchbench_options(each): return {"controller": each}

    @pytest.fixture(scope="class")
    @staticmethod
    def once(clutchbench): return clutchbench(SHORT)

    def test_it(self, clutchbench, once):
        assert controller_of(once) == controller_of(clutchbench(SHORT))
        seen.append(controller_of(once))

def test_elsewhere(clutchbench):
    assert (seen, controller_of(clutchbench(SHORT))) == (["One", "Two"], "built-in")
"""
    output = run_pytest(tmp_path, source).stdout
    assert "4 passed" in output, output


@given(strategies.drives("sedan", throttle=(0.2004, 0.3), grade_deg=(2, 3), clutch_temp_c=(5, 5)))
def test_drives_keep_to_a_teams_own_envelope(drive):
    assert all(x == 0 or 0.2004 <= x <= 0.3 for _, x in drive["driver"]["throttle"])
    assert 2 <= drive["road"]["grade_deg"] <= 3
    assert drive["initial"]["clutch_temp_c"] == 5


@pytest.mark.parametrize("stated", [(0.5, 0.1), (10, 50), 0.5, ("0", "1")])
def test_a_wrong_range_is_refused(stated):
    with pytest.raises(InputError, match="throttle"):
        find(strategies.drives("sedan", throttle=stated), lambda drive: True)


def test_an_unrelated_run_imports_nothing_heavy(tmp_path):
    source = """
import sys
def test_light():
    assert "bench.testing.plugin" in sys.modules
    assert not {"numpy", "pydantic", "can"} & set(sys.modules)
"""
    assert "1 passed" in run_pytest(tmp_path, source, "-p", "no:anyio").stdout


@pytest.mark.parametrize("mode", ["auto", "by-wire"])
@given(data=st.data())
def test_strategies_draw_valid_scenarios_within_their_ranges(mode, data):
    drawn = strategies.scenarios(
        mode=mode,
        vehicle=strategies.vehicles(mass_kg=(1000, 1100)),
        driver=strategies.drivers(pedal=True) | strategies.erratic_drivers(pedal=True),
        fault=strategies.faults(),
    )
    scenario = load_scenario(data.draw(drawn))
    assert 1000 <= scenario.vehicle.body.mass_kg <= 1100
    assert len(scenario.fault) == 1


@pytest.mark.parametrize("base", presets())
@settings(max_examples=10)
@given(data=st.data())
def test_a_vehicle_is_drawn_around_its_own_mass(base, data):
    own = load_scenario({"duration_s": 1, "vehicle": {"base": base}}).vehicle.body.mass_kg
    drawn = load_scenario(data.draw(strategies.scenarios(vehicle=strategies.vehicles(base))))
    assert own <= drawn.vehicle.body.mass_kg < 1.33 * own


def test_one_kind_of_fault_may_be_named_alone_but_not_misspelt():
    assert find(strategies.faults("jam"), lambda fault: True)["kind"] == "jam"
    with pytest.raises(InputError, match="did you mean leak"):
        find(strategies.faults(["jam", "leek"]), lambda fault: True)
