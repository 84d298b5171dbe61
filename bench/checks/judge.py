"""Holding a run to its checks."""

from collections.abc import Mapping
from typing import Any

from bench.checks.definitions import Band, Check


def judge(checks: Mapping[str, Check], summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One outcome a check. A value that the run did not produce passes no check."""
    return [_judge(name, check, summary.get(name)) for name, check in checks.items()]


def _judge(name: str, check: Check, value: Any) -> dict[str, Any]:
    if isinstance(check, Band):
        limits = {"at least": check.min, "at most": check.max}
        expected = " and ".join(f"{word} {x:g}" for word, x in limits.items() if x is not None)
        passed = value is not None and all(
            (check.min is None or value >= check.min, check.max is None or value <= check.max)
        )
    else:
        expected, passed = str(check).lower(), value is not None and value == check
    return {"name": name, "passed": passed, "value": value, "expected": expected}
