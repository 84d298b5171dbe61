"""The modes as users get them: their tables, and their page."""

from dataclasses import dataclass
from typing import Any

from bench.report.charts import Figure
from bench.report.findings import Findings
from bench.report.folder import REPORT
from bench.report.view import Block, Shaded, View, report_page
from bench.studies.modes.analysis import Summary
from bench.studies.modes.charts import campbell, shapes_chart


@dataclass(frozen=True, repr=False)
class ModesResult(Findings):
    """`to_pandas` has a row for each mode of each state, and `plot` is the Campbell diagram."""

    _description: str

    def view(self) -> View:
        summary = self.summary
        blocks = [_modes(summary), _judder(summary)]
        return View(summary["scenario"], None, [_start(summary)], (), blocks, summary["notes"])

    def _table(self) -> Any:
        return [
            {"state": state["name"], "gear": state["gear"], "locked": state["locked"]}
            | {key: mode[key] for key in ("frequency_hz", "damping_ratio", "spring")}
            | {f"order_{x['order']:g}_rpm": x["speed_rpm"] for x in mode["crossings"]}
            for state in self.summary["states"]
            for mode in state["modes"]
        ]

    def _charts(self) -> list[Figure]:
        return [campbell(self.summary), shapes_chart(self.summary)] if self._table() else []

    def _files(self) -> dict[str, Any]:
        view = self.view()
        modes, judder = view.blocks
        top = view._replace(
            lines=[self._description, *view.lines, *view.notes], blocks=(), notes=()
        )
        details = [judder, _with_shapes(modes, self.summary)]
        return {REPORT: report_page(top, self._charts(), self.summary, details)}


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _start(summary: Summary) -> str:
    listed = ", ".join(map(_figure, summary["frequencies_hz"]))
    state = "" if summary["speed_range_rpm"] is None else f" ({summary['start'].lower()})"
    return f"At the start{state}: " + (f"{listed} Hz" if listed else "no spring can vibrate")


def _modes(summary: Summary) -> Block:
    """A crossing below idle speed is in brackets: the engine only passes through it."""
    idle = (summary["speed_range_rpm"] or [0])[0]
    rows = [["State", "Hz", "Damping", "Spring"]]
    rows[0] += [f"Order {order:g}, rpm" for order in summary["orders"]]
    for state in summary["states"]:
        for index, mode in enumerate(state["modes"]):
            speeds = dict.fromkeys(summary["orders"], "")
            for crossing in mode["crossings"]:
                text = _figure(crossing["speed_rpm"])
                speeds[crossing["order"]] = text if crossing["speed_rpm"] >= idle else f"({text})"
            figures = _figure(mode["frequency_hz"]), f"{100 * mode['damping_ratio']:.1f} %"
            rows.append([state["name"] * (index == 0), *figures, mode["spring"], *speeds.values()])
    return Block("Modes", rows[0], rows[1:])


def _with_shapes(modes: Block, summary: Summary) -> Block:
    shapes = [mode["shape"] for state in summary["states"] for mode in state["modes"]]
    rows = [
        [*row, *(Shaded(f"{round(angle, 2) + 0:.2f}", angle) for angle in shape.values())]
        for row, shape in zip(modes.rows, shapes, strict=True)
    ]
    note = (
        "Frequencies are undamped. The spring is the one that stores most of a mode's energy. "
        "A shape gives each part's angle as a share of the largest"
    )
    if summary["speed_range_rpm"]:
        note += ", referred to the clutch shaft. A speed in brackets lies below idle"
    return Block(modes.title, [*modes.header, *next(iter(shapes), ())], rows, note=f"{note}.")


def _judder(summary: Summary) -> Block:
    torque, is_chain = summary["torque_nm"], summary["speed_range_rpm"] is None
    rows = [["State", "Hz", "Slope, Nm s", "After a jolt"]]
    rows[0] += ["Clutch"] if is_chain else [f"Mu's fall, {torque:g} Nm", "This lining"]
    for row in summary["judder"]:
        figures = [_figure(row[key]) for key in ("frequency_hz", "slope_nms", "jolted_slope_nms")]
        if is_chain:
            rows.append([row["state"], *figures, row["clutch"]])
            continue
        onset = "never" if row["from_torque_nm"] is None else f"{_figure(row['from_torque_nm'])} Nm"
        fall = f"{100 * row['mu_fall_per_rad_s']:.3g} % s/rad"
        rows.append([row["state"].partition(",")[0], *figures, fall, onset])
    note = (
        "A vibration grows if a slipping clutch's torque falls by more than the slope for each "
        "rad/s more of slip. A jolt that breaks a damper's dry friction loose can start one "
        "earlier."
    )
    if not is_chain:
        note += (
            " The last column is the clutch torque from which this lining's friction falls that "
            "steeply."
        )
    return Block("Judder thresholds", rows[0], rows[1:], note=note)
