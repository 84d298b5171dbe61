"""Search and shrinking, on margins whose failing region is known in closed form."""

import math

import pytest

from bench import InputError
from bench.scenario.ranges import Range
from bench.studies.falsify.search import search
from bench.studies.falsify.shrink import Shrinker
from bench.studies.falsify.space import Axis
from bench.studies.falsify.trials import Trials


class Formula(Trials):
    """Each function of the point is a check's margin. One that returns None makes it invalid."""

    def __init__(self, axes, *margins):
        super().__init__(None, axes)
        self.margins = margins

    def _run(self, point):
        assert all(a.low <= x <= a.high for a, x in zip(self.axes, point, strict=True))
        found = [margin(*point) for margin in self.margins]
        if None in found:
            return InputError("invalid")
        checks = [{"name": str(n), "margin": m, "passed": m >= 0} for n, m in enumerate(found)]
        return {"verdict": "judged", "checks": checks}


def axis(low=0, high=1, home=None, whole=False):
    spread = Range(low, high, whole=whole)
    return Axis("key", spread, low, high, whole, low if home is None else home, home)


def needle(*point):
    """Fails in a ball of radius 0.01: four millionths of a cube."""
    return math.dist(point, (0.62, 0.27, 0.81)) - 0.01


@pytest.mark.parametrize("seed", range(8))
def test_the_margin_leads_to_what_sampling_would_miss(seed):
    assert search(Formula([axis()] * 3, needle), 300, seed).failed == ("0",)


@pytest.mark.parametrize("seed", range(4))
def test_a_check_that_holds_narrowly_hides_no_other(seed):
    trials = Formula([axis()] * 3, lambda *p: 1e-4, lambda x, y, z: 1e-3 * (1 + x), needle)
    assert search(trials, 500, seed).failed == ("2",)


def test_a_far_corner_of_many_keys():
    trials = Formula([axis()] * 12, lambda *p: 5.99 - sum(p[::2]) + sum(p[1::2]))
    assert search(trials, 200, 0) is not None


def test_invalid_places_are_stepped_around():
    trials = Formula([axis()] * 3, lambda x, y, z: None if x < y else needle(x, y, z))
    assert search(trials, 500, 0) is not None


@pytest.mark.parametrize("runs", [1, 2, 7, 100])
@pytest.mark.parametrize("margin", [lambda x, y: 1.0, lambda x, y: 0.1 + x * y])
def test_with_nothing_to_find_it_makes_exactly_its_runs(runs, margin):
    trials = Formula([axis()] * 2, margin)
    assert search(trials, runs, 0) is None
    assert len(trials.done) == runs


def test_a_small_space_is_tried_in_full():
    trials = Formula([axis(1, 5, whole=True), axis(0, 3, whole=True), axis(2, 2)], lambda *p: 1)
    assert search(trials, 500, 0) is None
    assert len(trials.done) == 20


def test_a_seed_repeats():
    tried = [Formula([axis()] * 3, needle) for _ in range(3)]
    for trials, seed in zip(tried, (1, 1, 2), strict=True):
        search(trials, 20, seed)
    assert list(tried[0].done) == list(tried[1].done) != list(tried[2].done)


def shrunk(axes, point, *margins):
    shrinker = Shrinker(Formula(axes, *margins), point, "0")
    shrinker.shrink()
    return shrinker.point


def test_keys_that_do_not_matter_go_back_and_the_rest_stop_at_a_round_edge():
    axes = [axis(0, 20, 4), axis(900, 1400, 920), axis(0, 1, 0.7), axis(0, 99, 50, whole=True)]
    point = shrunk(axes, (17.123, 1333.3, 0.0123, 3), lambda a, b, c, d: max(11.234 - a, d - 20.5))
    assert point == (11.3, 920, 0.7, 20)


def test_one_key_is_preferred_to_two():
    assert shrunk([axis()] * 2, (0.5, 0.5), lambda x, y: 0.805 - x - y) == (0, 0.81)


def test_a_narrow_failure_keeps_the_digits_it_needs():
    assert shrunk([axis()], (0.4567123,), lambda x: abs(x - 0.45671) - 3e-5) == (0.4567,)


def test_shrinking_keeps_the_check_that_failed():
    assert shrunk([axis()], (0.9,), lambda x: 0.695 - x, lambda x: 0.2 - x) == (0.7,)
