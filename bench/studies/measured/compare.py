"""Runs and measurements against a reference: each signal's error, each figure's change."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.documents import FORMAT
from bench.io.files.numbers import Array
from bench.io.files.units import split_name
from bench.io.files.validation import suggestion
from bench.scenario.recorded import names
from bench.studies.measured.align import Pair, best_shift_s
from bench.studies.measured.sources import Measurement, Signal, accounts
from bench.studies.measured.tolerances import Tolerance, check_names, limit_for

# Figures of the machine or of rounding, not of the clutch.
_NOT_COMPARED = ("format", "scenario", "loop_wall_s", "trace_sha256", "energy_residual", "overruns")
_LINED_UP_BY = (names.ENGINE_SPEED, names.DISC_SPEED, names.BODY_SPEED, names.WHEEL_SPEED)
ROUNDING = 1e-11  # of a signal's size: trace.csv holds 12 digits
LEAST_COVER = 0.98  # of a reference run's duration, for another run to pass


@dataclass
class Comparison:
    """`curves` maps a signal's name to each source's label and its signal, shifted."""

    summary: dict[str, Any]
    curves: dict[str, list[tuple[str, Signal]]]


def compare(
    sources: list[Measurement],
    tolerances: list[Tolerance],
    only: list[str],
    align: str | None = None,
) -> Comparison:
    """The first source is the reference. `align` is "auto", "none", seconds or a signal's name."""
    reference, offered = sources[0], sources[0].names()
    for pattern in only:
        if not any(Tolerance(pattern, "").covers(name) for name in offered):
            hint = suggestion(pattern, offered)
            raise InputError(f"--signal {pattern}: {reference.label} has no such signal; {hint}")
    wanted = [n for n in offered if not only or any(Tolerance(p, "").covers(n) for p in only)]
    check_names(tolerances, wanted + list(_figures(reference)))
    curves: dict[str, list[tuple[str, Signal]]] = {}
    outcomes = []
    for other in sources[1:]:
        pairs = _pairs(reference, other, wanted)
        shift_s = _shift_s(reference, other, pairs, align)
        pairs = {name: (a, b._replace(time_s=b.time_s + shift_s)) for name, (a, b) in pairs.items()}
        for name, (a, b) in pairs.items():
            curves.setdefault(name, [(reference.label, a)]).append((other.label, b))
        outcome = {"source": other.label, "shift_s": shift_s}
        outcomes.append(outcome | _judged(reference, other, pairs, wanted, tolerances))
    summary = {
        "format": FORMAT,
        "verdict": "pass" if not any(outcome["failures"] for outcome in outcomes) else "fail",
        "reference": reference.label,
        "checked": bool(tolerances),
        "comparisons": outcomes,
        "skipped": {each.label: dict(each.skipped) for each in sources if each.skipped},
        "read": accounts(sources),
    }
    return Comparison(summary, curves)


def _pairs(reference: Measurement, other: Measurement, wanted: list[str]) -> dict[str, Pair]:
    pairs = {}
    for name in wanted:
        if other.has(name) and (a := reference.get(name)) and (b := other.get(name, a.unit)):
            pairs[name] = (a, b)
    if not pairs:
        problems = [*other.matching.problems.values(), *reference.matching.problems.values()]
        found = (
            f"{other.label}: has no signal in common with {reference.label}; match them with "
            f"--column SIGNAL=NAME. It has {', '.join(other.names()[:12]) or 'none to use'}"
        )
        raise InputError("\n".join([*problems[:5], found]))
    return pairs


def _shift_s(a: Measurement, b: Measurement, pairs: dict[str, Pair], align: str | None) -> float:
    # Two runs share a clock, and a delay between them is a difference that must show.
    align = align or ("auto" if a.summary is None or b.summary is None else "none")
    if align.lower() == "none":
        return 0.0
    if align.lower() == "auto":
        speeds = [pairs[name] for name in _LINED_UP_BY if name in pairs]
        return best_shift_s(speeds or list(pairs.values())[:12])
    if chosen := [pair for name, pair in pairs.items() if Tolerance(align, "").covers(name)]:
        return best_shift_s(chosen)
    try:
        if np.isfinite(float(align)):
            return float(align)
    except ValueError:
        pass
    hint = suggestion(align, ["auto", "none", *pairs])
    raise InputError(f"--align {align}: is neither seconds nor a signal of both files; {hint}")


def differences(a: Signal, b: Signal) -> tuple[Array, Array]:
    """Times, and b less a, at the samples of the one that has fewer where both exist."""
    first, last = max(a.time_s[0], b.time_s[0]) - 1e-9, min(a.time_s[-1], b.time_s[-1]) + 1e-9
    in_a, in_b = ((signal.time_s >= first) & (signal.time_s <= last) for signal in (a, b))
    if in_a.sum() == in_b.sum() and np.allclose(a.time_s[in_a], b.time_s[in_b], rtol=0, atol=1e-9):
        return a.time_s[in_a], b.values[in_b] - a.values[in_a]
    if 0 < in_a.sum() <= in_b.sum() or not in_b.any():
        return a.time_s[in_a], b.at(a.time_s[in_a]) - a.values[in_a]
    return b.time_s[in_b], b.values[in_b] - a.at(b.time_s[in_b])


def _judged(
    reference: Measurement,
    other: Measurement,
    pairs: dict[str, Pair],
    wanted: list[str],
    tolerances: list[Tolerance],
) -> dict[str, Any]:
    signals = {
        name: row for name, pair in pairs.items() if (row := _error(name, *pair, tolerances))
    }
    if not signals:
        raise InputError(f"{other.label}: does not overlap {reference.label} in time; see --align")
    figures, theirs = {}, _figures(other)
    for key, value in _figures(reference).items():
        if key in theirs:
            figures[key] = _change(key, value, theirs[key], tolerances)
    failures = [name for name, row in (signals | figures).items() if row["passed"] is False]

    # Between two runs, all that a tolerance covers must be there; else only what one names.
    are_runs = reference.summary is not None and other.summary is not None
    binding = [each for each in tolerances if are_runs or "*" not in each.pattern]
    for name in (*wanted, *_figures(reference)):
        if name not in signals | figures and any(each.covers(name) for each in binding):
            failures.append(f"{name} is missing")
    for each in tolerances:
        if each not in binding and not any(map(each.covers, signals | figures)):
            failures.append(f"nothing matches {each.pattern}")
    spans = [(a.time_s[0], a.time_s[-1], b.time_s[0], b.time_s[-1]) for a, b in pairs.values()]
    first, last, start, end = max(spans, key=lambda span: span[1] - span[0])
    overlap_s = float(max(min(last, end) - max(first, start), 0))
    if tolerances and are_runs and end - start < LEAST_COVER * (last - first):
        failures.append(f"it lasts only {end - start:g} of {last - first:g} s")
    return {"overlap_s": overlap_s, "signals": signals, "summary": figures, "failures": failures}


def _error(name: str, a: Signal, b: Signal, tolerances: list[Tolerance]) -> dict[str, Any] | None:
    time_s, error = differences(a, b)
    if len(error) == 0:
        return None
    size = float(np.max(abs(a.values)))
    error = np.where(abs(error) <= ROUNDING * size, 0.0, error)
    worst, limit = int(np.argmax(abs(error))), limit_for(tolerances, name, a.unit, size)
    return {
        "unit": a.unit,
        "rms": float(np.sqrt(np.mean(error**2))),
        "mean": float(np.mean(error)),
        "max": float(abs(error[worst])),
        "max_at_s": float(time_s[worst]),
        "tolerance": limit,
        "passed": None if limit is None else bool(abs(error[worst]) <= limit),
    }


def _figures(source: Measurement) -> dict[str, Any]:
    return {
        key: value
        for key, value in (source.summary or {}).items()
        if not (isinstance(value, list | dict) or key in _NOT_COMPARED or key.endswith("_us"))
    }


def _change(key: str, before: Any, after: Any, tolerances: list[Tolerance]) -> dict[str, Any]:
    """A word, a flag or a figure that has come or gone must stay the same to pass."""
    are_numbers = all(type(value) in (int, float) for value in (before, after))
    unit = split_name(key)[1]
    limit = limit_for(tolerances, key, unit, abs(before) if are_numbers else 0.0)
    change = after - before if are_numbers else None
    passed = None if limit is None else before == after if change is None else abs(change) <= limit
    return {
        "reference": before,
        "value": after,
        "change": change,
        "tolerance": limit,
        "passed": passed,
    }
