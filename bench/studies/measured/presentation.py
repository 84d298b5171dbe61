"""The views of comparisons, replays and fits."""

import math
from typing import Any

from bench.io.files.headings import name_and_unit
from bench.report.view import Block, View, outcome_of
from bench.scenario.catalogue.figures import FIGURES, shown
from bench.scenario.recorded.matching import account_lines


def _number(value: float | None, unit: str = "") -> str:
    if value is None:
        return "none"
    return f"{value:,.0f} {unit}".strip() if abs(value) >= 1e4 else f"{value:.4g} {unit}".strip()


def _with_unit(name: str, unit: str) -> str:
    """Our own names end in theirs."""
    return name if not unit or name_and_unit(name)[1] else f"{name} [{unit}]"


def _assumed(summary: dict[str, Any]) -> list[str]:
    return [f"Assumed: {', '.join(summary['assumed'])}"] * bool(summary["assumed"])


def comparison_view(summary: dict[str, Any]) -> View:
    lines, problems, blocks = [], [], []
    width = 7 if summary["checked"] else 5
    for each in summary["comparisons"]:
        source = each["source"]
        signals = {n: row for n, row in each["signals"].items() if row["max"] > 0}
        figures = {k: row for k, row in each["summary"].items() if row["value"] != row["reference"]}
        same = f"{len(each['signals']) - len(signals)} of {len(each['signals'])} signals"
        if each["summary"]:
            same += f" and {len(each['summary']) - len(figures)} of {len(each['summary'])} figures"
        lines.append(
            f"{source}: shifted by {each['shift_s']:+.3f} s, "
            f"overlaps for {each['overlap_s']:.4g} s; {same} are equal"
        )
        problems += [f"{source} fails: {', '.join(each['failures'])}"] * bool(each["failures"])
        header = ["Signal", "RMS", "Mean", "Largest", "At", "Allowed", ""]
        rows = [_error_row(name, row)[:width] for name, row in signals.items()]
        blocks.append(Block(f"Error of {source}", header[:width], rows))
        header = ["Figure", "Reference", "Found", "Change", "", "Allowed", ""]
        rows = [_change_row(key, row)[:width] for key, row in figures.items()]
        blocks.append(Block(f"Summary of {source}", header[:width], rows))
    verdict = summary["verdict"] if summary["checked"] else None
    title = f"Comparison with {summary['reference']}"
    return View(title, verdict, lines, problems, blocks, account_lines(summary["read"]))


def _judgement(row: dict[str, Any]) -> list[str]:
    return [
        "" if row["tolerance"] is None else _number(row["tolerance"]),
        outcome_of(row["passed"]),
    ]


def _error_row(name: str, row: dict[str, Any]) -> list[str]:
    errors = [_number(row[key]) for key in ("rms", "mean", "max")]
    return [_with_unit(name, row["unit"]), *errors, f"{row['max_at_s']:.3f} s", *_judgement(row)]


def _change_row(key: str, row: dict[str, Any]) -> list[str]:
    change, before = row["change"], row["reference"]
    share = f"{change / abs(before):+.1%}" if change and before else ""
    amount = "" if change is None else "+" * (change > 0) + _number(change)
    values = [shown(key if key in FIGURES else "", each) for each in (before, row["value"])]
    return [key, *values, amount, share, *_judgement(row)]


def replay_view(summary: dict[str, Any]) -> View:
    first, problems = summary["first_difference"], []
    if "error" in summary:
        problems.append(summary["error"])
    if first is not None:
        unit = summary["outputs"][first["signal"]]["unit"]
        recorded = f"{first['recorded']:g} {unit}".strip()
        answer = "nothing" if first["replayed"] is None else f"{first['replayed']:g} {unit}".strip()
        problems.append(
            f"First difference at {first['time_s']:.3f} s: {first['signal']} was recorded as "
            f"{recorded}, but the controller sent {answer}"
        )
    if summary["likely_cause"]:
        problems.append(f"The likely cause: {summary['likely_cause']}")
    line = (
        f"{summary['frames_fed']:,} frames fed; {summary['differences']:,} of "
        f"{summary['compared']:,} recorded values differ"
    )
    rows = [
        [
            name,
            f"{row['first']['time_s']:.3f} s",
            f"{row['differences']:,} of {row['compared']:,}",
            _number(row["max"], row["unit"]),
        ]
        for name, row in summary["outputs"].items()
        if row["first"]
    ]
    blocks = [Block("Outputs that differ", ["Output", "First at", "Values", "Largest"], rows)]
    notes = [f"Controller set up from {summary['scenario']}"]
    if not summary["exact"]:
        notes.append(
            "The inputs were rebuilt from signals, so they may not be quite what the controller "
            "heard. Allow for that with --tolerance and --window-ms."
        )
    notes += _assumed(summary)
    notes += account_lines(summary["read"])
    return View(f"Replay of {summary['log']}", summary["verdict"], [line], problems, blocks, notes)


def _estimate(each: dict[str, Any]) -> list[str]:
    """As many digits as the uncertainty supports."""
    deviation = each["uncertainty"]
    if deviation is None:
        return [_number(each["value"]), "not determined"]
    digits = min(max(1 - math.floor(math.log10(max(deviation, 1e-9))), 0), 8)
    return [f"{each['value']:.{digits}f}", f"± {deviation:.{digits}f}"]


def fit_view(summary: dict[str, Any]) -> View:
    parameters = summary["parameters"]
    estimates = [
        [key, _number(each["start"]), *_estimate(each)] for key, each in parameters.items()
    ]
    residuals = [
        [
            r["source"],
            _with_unit(r["signal"], r["unit"]),
            *(_number(r[k]) for k in ("rms_before", "rms", "noise")),
            outcome_of(r["explained"]),
        ]
        for r in summary["residuals"]
    ]
    held: dict[str, list[str]] = {}
    for key, each in parameters.items():
        for name, effect in each["if_held_were_more"].items():
            held.setdefault(f"{name} {effect['by']:+.0%}", []).append(
                f"{key} {float(format(effect['change'], '.2g')):+g}"
            )
    blocks = [
        Block("Estimates", ["Parameter", "Start", "Estimate", "One deviation"], estimates),
        Block("Residuals (RMS)", ["File", "Signal", "Before", "After", "Noise", ""], residuals),
        Block(
            "The estimates trust the values that were held",
            ["If it were", "They would change by"],
            [[cause, ", ".join(effects)] for cause, effects in held.items()],
        ),
    ]
    sources: dict[str, list[str]] = {}
    for source in summary["columns"].keys() - summary["read"].keys():  # curves and runs
        used = summary["columns"][source]
        read = ", ".join(n if n == heading else f"{heading} as {n}" for n, heading in used.items())
        sources.setdefault(read, []).append(source)
    notes = [
        f"Read from {', '.join(sorted(files))}: {read}" for read, files in sorted(sources.items())
    ]
    notes += _assumed(summary)
    title, verdict = f"Fit of {summary['base']}", summary["verdict"]
    if verdict == "pass" and summary["warnings"]:
        verdict = None  # a bare PASS would say that there is nothing more to read
    return View(
        title, verdict, [], summary["warnings"], blocks, account_lines(summary["read"]) + notes
    )
