"""The summary's figures: what checks may name, and how reports label them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple


class Figure(NamedTuple):
    label: str
    unit: str = ""
    digits: int = 0
    headline: bool = False
    flag: bool = False
    wire: bool = False  # of a run in real time or on a link
    listed: bool = True  # or only named by checks and files


FIGURES = {
    "lock_time_s": Figure("Lock-up at", "s", 3, headline=True),
    "slip_time_s": Figure("Slip time", "s", 3, headline=True),
    "slip_energy_j": Figure("Slip energy", "J", 0, headline=True),
    "stalled": Figure("Stalled", headline=True, flag=True),
    "stall_time_s": Figure("Stall at", "s", 3),
    "min_engine_rpm": Figure("Lowest clutch input speed", "rpm", 0, listed=False),
    "lock_engine_rpm": Figure("Clutch input speed at lock-up", "rpm", 0, listed=False),
    "min_crank_rpm": Figure("Lowest engine speed", "rpm", 0, headline=True),
    "lock_crank_rpm": Figure("Engine speed at lock-up", "rpm", 0),
    "primary_ratio": Figure("Primary ratio", "", 2, listed=False),
    "rollback_m": Figure("Roll-back", "m", 3, headline=True),
    "peak_jerk_m_s3": Figure("Peak jerk", "m/s3", 1, headline=True),
    "launch_jerk_m_s3": Figure("Peak jerk in a launch", "m/s3", 1),
    "shift_jerk_m_s3": Figure("Peak jerk in a shift", "m/s3", 1),
    "shift_time_s": Figure("Longest shift, lever to lock", "s", 2),
    "handovers": Figure("Clutch-to-clutch shifts"),
    "flare_rpm": Figure("Flare", "rpm", 0, headline=True),
    "tie_up_nm": Figure("Tie-up", "Nm", 1, headline=True),
    "torque_dip_nm": Figure("Dip in wheel torque", "Nm", 0, headline=True),
    "peak_surface_temp_c": Figure("Peak surface temperature", "C", 1, headline=True),
    "final_bulk_temp_c": Figure("Final bulk temperature", "C", 1),
    "final_wear_mm": Figure("Final wear", "mm", 5),
    "final_speed_m_s": Figure("Final speed", "m/s", 2),
    "distance_m": Figure("Distance", "m", 2),
    "on_trace_pct": Figure("Time on the speed trace", "%", 1, headline=True),
    "short_of_power_s": Figure("Time excused, short of power", "s", 1, headline=True),
    "lining_life_km": Figure("Life of a new lining", "km", 0, headline=True),
    "opening_time_s": Figure("From closed until free", "s", 3, headline=True),
    "rise_time_s": Figure("Longest rise, 10 to 90 %", "s", 3, headline=True),
    "settling_time_s": Figure("Longest settling", "s", 3, headline=True),
    "overshoot_mm": Figure("Overshoot", "mm", 2, headline=True),
    "closing_overshoot_mm": Figure("Overshoot towards closed", "mm", 2, headline=True),
    "steady_error_mm": Figure("Steady error", "mm", 2, headline=True),
    "actuator_energy_j": Figure("Actuator's energy", "J", 1, headline=True),
    "valve_switchings": Figure("Valve switchings", headline=True),
    "faulted": Figure("Controller stored a fault", flag=True),
    "energy_residual": Figure("Energy residual", "", -1, headline=True),
    "max_tick_instructions": Figure("Most instructions in a tick", headline=True),
    "max_stack_bytes": Figure("Deepest stack", "bytes", headline=True),
    "steps": Figure("Steps"),
    "loop_wall_s": Figure("Loop time", "s", 4),
    "overruns": Figure("Late ticks", headline=True, wire=True),
    "lateness_p99_us": Figure("Lateness, 99th percentile", "us", 0, headline=True, wire=True),
    "lateness_max_us": Figure("Lateness, worst", "us", 0, wire=True),
    "tick_work_median_us": Figure("Work a tick, median", "us", 0, wire=True),
    "round_trip_median_us": Figure("Round trip, median", "us", 0, headline=True, wire=True),
    "round_trip_p99_us": Figure("Round trip, 99th percentile", "us", 0, wire=True),
    "bus_load_pct": Figure("Bus load", "%", 1, headline=True, wire=True),
    "ignored_frames": Figure("Frames ignored", wire=True),
}


def figure_of(key: str) -> Figure | None:
    """A part's own figure has the part's name before it, as in `K2.slip_energy_j`."""
    part, _, name = key.rpartition(".")
    figure = FIGURES.get(name)
    return figure._replace(label=f"{part}: {figure.label}") if figure and part else figure


def value_of(key: str, summary: Mapping[str, Any]) -> Any:
    """A figure of the model or of one part, or None if the run did not produce it."""
    part, dot, name = key.rpartition(".")
    return summary.get("parts", {}).get(part, {}).get(name) if dot else summary.get(key)


def figures_apart(summary: Mapping[str, Any]) -> dict[str, Figure]:
    """The parts' listed figures that the model's own do not give, as several parts have them."""
    parts = summary.get("parts", {})
    counts = Counter(name for own in parts.values() for name in own)
    keys = [f"{part}.{name}" for part, own in parts.items() for name in own if counts[name] > 1]
    return {key: figure for key in keys if (figure := figure_of(key)) and figure.listed}


def shown(key: str, value: Any) -> str:
    """A figure as text, with its unit."""
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    figure = figure_of(key)
    if figure is None:
        return f"{value:g}" if isinstance(value, float) else str(value)
    number = f"{value:.1e}" if figure.digits < 0 else f"{value:,.{figure.digits}f}"
    return f"{number} {figure.unit}".strip()
