"""Checks in words, for tables and reports."""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

from bench.scenario.definition.checks import Band, Condition, EngagementCheck, SignalCheck, each
from bench.scenario.run_data import Outcome, Summary

HASH_DIGITS = 12
_LIMITS = {"min": "at least", "above": "above", "max": "at most", "below": "below"}
_RULES = {
    "always": "always {}",
    "never": "never {}",
    "reaches": "{}, reached",
    "settles": "{}, settled",
}


# A sweep or a search words the same checks once a run.
@lru_cache(maxsize=256)
def limits_text(limits: Band | Condition) -> str:
    given = {word: getattr(limits, key, None) for key, word in _LIMITS.items()}
    return " and ".join(f"{word} {x:.12g}" for word, x in given.items() if x is not None)


def value_text(value: bool | float | str) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()


def told_apart(number: str, value: float, limits: Iterable[object]) -> str:
    """`number` is `value` rounded. It gets more digits while it reads as on the other side of a
    limit, or on it, so that no failure says "3.000 s; wanted at most 3"."""
    numeric = [limit for limit in limits if isinstance(limit, float)]

    def sides(x: float) -> list[tuple[bool, bool]]:
        return [(x < limit, x > limit) for limit in numeric]

    finer = chain([number], (f"{value:.{digits}g}" for digits in range(4, 18)))
    return next(text for text in finer if sides(float(text.replace(",", ""))) == sides(value))


def conditions_text(conditions: Condition | tuple[Condition, ...] | None) -> str:
    return " with ".join(
        f"{c.signal} {limits_text(c) if c.equals is None else f'= {value_text(c.equals)}'}"
        for c in each(conditions)
    )


@lru_cache(maxsize=256)
def rule_text(check: SignalCheck) -> str:
    text = _RULES[check.rule].format(conditions_text(check.conditions))
    if check.within_s is not None:
        text += f" within {check.within_s:g} s"
    window = [
        check.after and f"after {conditions_text(check.after)}",
        check.until and f"until {conditions_text(check.until)}",
        check.for_s and f"for {check.for_s:g} s",
        check.from_s and f"from {check.from_s:g} s",
        check.to_s is not None and f"to {check.to_s:g} s",
    ]
    return ", ".join([text, *(str(part) for part in window if part)])


def kind_text(check: EngagementCheck) -> str:
    return f"{check.every} of {check.clutch}" if check.clutch else check.every


def every_text(check: EngagementCheck) -> str:
    limits = (f"{key} {limits_text(band)}" for key, band in check.limits.items())
    return f"in every {kind_text(check)}, {' and '.join(limits)}"


def caveats(summary: Summary) -> list[str]:
    """What a reader might take a run's verdict to cover, though it does not."""
    lines = list(summary.get("warnings", ()))
    lines += [
        f"{name} never acted, so it was not tested." for name in summary.get("idle_faults", ())
    ]
    if summary["verdict"] == "pass" and not summary["checks"]:
        lines.append("The scenario has no checks, so this pass says only that the run finished.")
    return lines


def check_line(check: Outcome) -> str:
    requirement = f" [{check['requirement']}]" if "requirement" in check else ""
    return f"{check['name']}{requirement}: {check['found']}; wanted {check['expected']}"


def identity_rows(tested: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A summary's `tested` as labels and text."""

    def with_hash(name: str, digest: str | None) -> str:
        return f"{name}, code {digest[:HASH_DIGITS]}" if digest else name

    overrides = [
        f"{key}={json.dumps(value, ensure_ascii=False)}"
        for key, value in tested["overrides"].items()
    ]
    return [
        ("Bench", with_hash(f"clutchbench {tested['bench_version']}", tested["bench_sha256"])),
        ("Controller", with_hash(tested["controller"] or "none", tested["controller_sha256"])),
        *(
            (f"Part {k}", with_hash(x["code"], x["sha256"]))
            for k, x in tested.get("parts", {}).items()
        ),
        ("Overrides", ", ".join(overrides) or "none"),
        ("Seed", "no single one" if tested["seed"] is None else str(tested["seed"])),
    ]
