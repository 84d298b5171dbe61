import numpy as np
import pytest
from scipy import stats

from bench import InputError, load_scenario
from bench.scenario.ranges import fit_ranges, parse_ranges, split_vary

SHARES = np.linspace(0.001, 0.999, 41)


def parsed(text):
    return parse_ranges({"key": text})["key"]


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("-2:6", stats.uniform(-2, 8)),
        ("Uniform(-2, 6)", stats.uniform(-2, 8)),
        ("log-uniform(0.1, 50)", stats.loguniform(0.1, 50)),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("triangular(1, 1, 5)", stats.triang(0, 1, 4)),
        ("normal(10, 2)", stats.norm(10, 2)),
        ("normal(10, 2, 9, 16)", stats.truncnorm(-0.5, 3, 10, 2)),
        ("lognormal(60, 1.5)", stats.lognorm(np.log(1.5), scale=60)),
    ],
)
def test_quantiles_agree_with_scipy(text, reference):
    assert parsed(text).at(SHARES) == pytest.approx(reference.ppf(SHARES), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("0:0.4:5", (0, 0.1, 0.2, 0.3, 0.4)),
        ("[1, 2.5]", (1, 2.5)),
        ("[auto, by-wire]", ("auto", "by-wire")),
        ("[true, false]", (True, False)),
        (np.arange(3), (0, 1, 2)),
    ],
)
def test_levels(text, levels):
    assert parsed(text).values == levels


@pytest.mark.parametrize("key", ["seed", "driver.gear", "controller.calibration.lock_rpm"])
def test_a_key_of_whole_numbers_gets_each_equally_often(key):
    spread = fit_ranges(load_scenario(), parse_ranges({key: "1:4"}))[key]
    values = spread.at((np.arange(100) + 0.5) / 100)
    assert [values.count(n) for n in (1, 2, 3, 4)] == [25] * 4
    assert {type(value) for value in values} == {int}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("road.grade_deg", "must be KEY=LOW:HIGH"),
        ("road.grade_deg=5", "must be LOW:HIGH"),
        ("road.grade_deg=5:1", r"LOW \(5\) is above HIGH \(1\)"),
        ("road.grade_deg=0,5:1,5", "write decimals with a point"),
        ("road.grade_deg=0:nan", "nan is not a number"),
        ("road.grade_deg=0:1:0.25", "COUNT"),
        ("road.grade_deg=0:1:99999999999", "COUNT"),
        ("road.grade_deg=[]", "needs 1 to"),
        ("road.grade_deg=[1, 2", "not a TOML list"),
        ("road.grade_deg=normol(0, 1)", "did you mean normal"),
        ("road.grade_deg=normal(0)", "MEAN, DEVIATION"),
        ("road.grade_deg=normal(0, 0)", "DEVIATION must be above 0"),
        ("road.grade_deg=triangular(0, 7, 5)", "between LOW and HIGH"),
        ("road.grade_deg=loguniform(0, 1)", "above 0"),
        ("road.grade_deg=0:50", "road.grade_deg: values must lie between -45 and 45, not 50"),
        ("road.grade=0:5", "did you mean grade_deg"),
        ("controller.mode=0:1", "controller.mode"),
        ("seed=0.2:0.8", "whole number"),
    ],
)
def test_a_bad_range_names_its_cause(option, message):
    with pytest.raises(InputError, match=message):
        fit_ranges(load_scenario(), parse_ranges(split_vary([option])))
