"""What `rig check` heard and `rig identify` found."""

from typing import Any

from rich.table import Table
from rich.text import Text

from bench.ui.terminal.view import console, verdict_text

FINDINGS = {
    "full_load_n": ("Full clamp load", "{:,.0f} N"),
    "peak_release_force_n": ("Peak release force", "{:,.0f} N"),
    "touch_point_mm": ("Touch point", "{:.2f} mm"),
    "touch_point_from": ("Touch point from", "{}"),
    "hysteresis_mm": ("Lost motion", "{:.3f} mm"),
    "friction": ("Linkage friction", "{:.1%}"),
    "delay_s": ("Delay", "{:.4f} s"),
    "lag_s": ("Lag", "{:.4f} s"),
    "safe_state": ("Safe state", "{}"),
}


def _print_heading(summary: dict[str, Any]) -> None:
    heading = f"  {summary['rig']} on {summary['link']['name']}"
    console().print(Text.assemble(verdict_text(summary["verdict"]), heading))


def print_heard(summary: dict[str, Any]) -> None:
    _print_heading(summary)
    table = Table("", "Signal", "Rate", "Longest gap", "Value", box=None, padding=(0, 0, 0, 2))
    table.columns[1].overflow = "fold"
    for heard in summary["signals"]:
        found = ["missing"]
        if heard["value"] is not None:
            gap = f"{1000 * heard['longest_gap_s']:.0f} ms"
            found = [f"{heard['rate_hz']:.0f} Hz", gap, f"{heard['value']:.6g}"]
        table.add_row(heard["name"], heard["signal"], *found)
    console().print(table)
    others = [f"{can_id} at {rate:g} Hz" for can_id, rate in summary["other_ids"].items()]
    ignored = [f"{count} {kind}" for kind, count in summary["link"]["ignored"].items()]
    print(f"  Other ids: {', '.join(others[:20] + ['...'] * (len(others) > 20)) or 'none'}")
    print(f"  Frames ignored: {', '.join(ignored) or 'none'}")
    print(f"  A run would take {summary['bus_load_pct']:g} % of the link.")
    for note in summary["notes"]:
        print(f"  Note: {note}")
    for problem in summary["problems"]:
        print(f"  Problem: {problem}")


def print_findings(summary: dict[str, Any]) -> None:
    _print_heading(summary)
    for key, (label, pattern) in FINDINGS.items():
        if key in summary:
            print(f"  {label:<20}{pattern.format(summary[key])}")
    if "scenario_file" in summary:
        print(f"Scenario: {summary['scenario_file']}")
