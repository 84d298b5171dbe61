"""What a moteus reports while it is healthy, and what it does as it leaves the factory."""

import pytest

from ..stand_ins.moteus import RELATIVE, ROTOR

pytestmark = pytest.mark.parametrize("bench", ["moteus"], indirect=True)


@pytest.mark.parametrize("code", [96, 99, 103])
def test_a_limit_that_acts_is_no_fault(bench, code):
    bench.once_open(limit=code)
    assert bench.run()["verdict"] == "pass"


def test_a_real_fault_is_named(bench):
    bench.once(lambda drive: drive.mm > 9, lambda drive: drive.fail())
    assert "Reply.Fault is 33 (MotorDriver)" in bench.run()["error"]


@pytest.mark.parametrize("home", [RELATIVE, ROTOR])
def test_a_position_that_is_not_referenced_to_the_output_does_not_arm(bench, home):
    bench.drive.home = home
    assert f"Reply.Home is {home}" in bench.run()["error"] and not bench.drive.has_been_on


@pytest.mark.parametrize(("mm", "cause"), [(1.5, "39 (OutsideLimit)"), (0.0, "following error")])
def test_the_position_bounds_from_the_factory_end_the_run(bench, mm, cause):
    bench.new(mm=mm).bounds = (-0.01, 0.01)
    assert cause in bench.run()["error"]
