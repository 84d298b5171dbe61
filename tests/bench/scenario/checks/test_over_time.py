"""Rules over time, on made-up traces with a row each 0.1 s."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import load_scenario
from bench.scenario.checks.judge import judge

X, GO, STOP = "x.speed_rad_s", "go.speed_rad_s", "stop.speed_rad_s"
HIGH = {"signal": X, "min": 1}
AFTER, UNTIL = {"signal": GO, "equals": True}, {"signal": STOP, "equals": True}


def outcome(check, x, go=None, stop=None, planned_rows=None):
    rows = len(x)
    scenario = load_scenario(
        {
            "duration_s": ((planned_rows or rows) - 1) / 10,
            "step_s": 0.1,
            "inertia": [{"name": name, "inertia_kgm2": 1} for name in ("x", "go", "stop")],
            "checks": {"rule": check},
        }
    )
    columns = {"time_s": np.arange(rows) / 10, X: x, GO: go or [0] * rows, STOP: stop or [0] * rows}
    return judge(scenario, {}, {name: np.array(c, dtype=float) for name, c in columns.items()})[0]


def by_the_book(rule, x, go, stop, first, last, length, within):
    """The manual's definitions, step by step. `go` and `stop` are None where not asked for."""
    rows = range(first, min(last, len(x) - 1) + 1)
    starts = (
        rows[:1] if go is None else [i for i in rows if go[i] and (i == first or not go[i - 1])]
    )
    verdicts, stayed = [], rule != "settles"
    for start in starts:
        seen, whole, stopped = [], True, False
        for i in range(start, last + 1 if length is None else start + length + 1):
            if i not in rows:
                whole = False
                break
            if stop is not None and stop[i]:
                stopped = True
                break
            seen.append(x[i] >= 1)
        if seen:
            outlasts = len(seen) > (within or 0)
            stayed |= outlasts
            verdicts.append(
                {
                    "always": whole and all(seen),
                    "never": whole and not any(seen),
                    "reaches": any(seen[: None if within is None else within + 1]),
                    "settles": whole and (outlasts or stopped) and seen[-1] and all(seen[within:]),
                }[rule]
            )
    return bool(verdicts) and stayed and all(verdicts)


def column(values):
    return st.lists(st.sampled_from(values), min_size=12, max_size=12)


@pytest.mark.parametrize("rule", ["always", "never", "reaches", "settles"])
@settings(max_examples=250)
@given(
    x=column([0, 1, 2, 2, 2]) | column([0, 0, 0, 0, 1]),
    go=st.none() | column([0, 0, 1]),
    stop=st.none() | column([0, 0, 0, 1]),
    first=st.integers(0, 4),
    last=st.integers(4, 12),
    length=st.none() | st.integers(3, 5),
    within=st.none() | st.integers(1, 3),
)
def test_agrees_with_the_definitions(rule, x, go, stop, first, last, length, within):
    within = {"reaches": within, "settles": within or 1}.get(rule)
    check = {
        rule: HIGH,
        "after": go and AFTER,
        "until": stop and UNTIL,
        "from_s": first / 10,
        "to_s": last / 10,
        "for_s": length and length / 10,
        "within_s": within and within / 10,
    }
    found = outcome(check, x, go, stop)
    assert found["passed"] == by_the_book(rule, x, go, stop, first, last, length, within)
    assert found["margin"] >= 0 if found["passed"] else found["margin"] <= 0


@pytest.mark.parametrize(
    ("check", "margin", "failures"),
    [
        ({"always": {"signal": X, "max": 10}}, 0.2, []),
        ({"always": {"signal": X, "max": 4}}, -1.0, [[0.1, 0.2], [0.4, 0.4]]),
        ({"always": {"signal": X, "min": 0, "max": 10}, "from_s": 0.1}, 0.4, []),
        ({"never": {"signal": X, "above": 16}}, 0.5, []),
        ({"never": {"signal": X, "below": 2}}, -1.0, [[0.0, 0.0]]),
        ({"reaches": {"signal": X, "min": 10}}, -0.2, [[0.0, 0.6]]),
        ({"reaches": {"signal": X, "min": 7}, "within_s": 0.5}, 0.6, []),
        ({"reaches": {"signal": X, "min": 7}, "within_s": 0.1}, -1.0, [[0.1, 0.2]]),
        ({"settles": {"signal": X, "min": 3, "max": 4.5}, "within_s": 0.4}, -0.25, [[0.4, 0.5]]),
        ({"settles": {"signal": X, "min": 2, "max": 6}, "within_s": 0.4}, 0.25, []),
    ],
)
def test_margins_and_places(check, margin, failures):
    found = outcome(check, [0, 5, 8, 3, 5, 4, 4])
    assert found["margin"] == pytest.approx(margin)
    assert (found["passed"], found["failures_s"]) == (margin > 0, failures)


@pytest.mark.parametrize(
    ("limit", "passed"), [("min", True), ("max", True), ("above", False), ("below", False)]
)
def test_on_the_limit(limit, passed):
    found = outcome({"always": {"signal": X, limit: 3}}, [3, 3])
    assert (found["passed"], found["margin"]) == (passed, 0)


@pytest.mark.parametrize(("within_s", "passed"), [(0.3, True), (0.299, False)])
def test_a_deadline_from_both_sides(within_s, passed):
    check = {"after": AFTER, "reaches": HIGH, "within_s": within_s}
    assert outcome(check, [0, 0, 0, 0, 1], [0, 1, 1, 1, 1])["passed"] is passed


def test_every_trigger_counts_and_the_slowest_is_given():
    check = {"after": AFTER, "reaches": HIGH, "within_s": 0.2}
    found = outcome(check, [0, 1, 0, 0, 0, 0, 1], [1, 0, 0, 1, 0, 0, 0])
    assert (found["passed"], found["value"]) == (False, 0.3)
    assert found["found"] == "reached 0.3 s after 0.3 s, the slowest of 2"


def test_a_list_holds_while_all_of_it_does():
    both = {"never": [HIGH, AFTER]}
    assert outcome(both, [1, 0, 0], [0, 1, 0])["passed"]
    assert outcome(both, [1, 1, 0], [0, 1, 0])["failures_s"] == [[0.1, 0.1]]


@pytest.mark.parametrize(
    ("check", "x", "reason"),
    [
        ({"always": HIGH, "after": AFTER}, [1, 1, 1], "the trigger never came"),
        ({"always": HIGH, "from_s": 5}, [1, 1, 1], "the run ended before 5 s"),
        ({"always": HIGH, "until": HIGH}, [1, 1, 1], "the window is empty"),
        ({"always": HIGH, "for_s": 1}, [1, 1, 1], "cut off at 0.2 s"),
        ({"always": HIGH}, [1, 1], "cut off at 0.1 s"),
        ({"settles": HIGH, "within_s": 20}, [0, 0, 1], "before the deadline at 20 s"),
        ({"settles": HIGH, "within_s": 0.2, "to_s": 0.1}, [1, 1, 1], "before the deadline"),
        ({"settles": HIGH, "within_s": 0.2, "after": HIGH}, [0, 1, 1], "before the deadline"),
        (
            {"settles": HIGH, "within_s": 0.2, "until": {"signal": X, "above": 1}},
            [0, 1, 2],
            "before the deadline",
        ),
        ({"never": HIGH}, [0, np.nan, 0], "is not finite"),
    ],
)
def test_what_was_not_seen_does_not_pass(check, x, reason):
    found = outcome(check, x, planned_rows=3)
    assert (found["passed"], found["margin"]) == (False, -1)
    assert reason in found["found"]
