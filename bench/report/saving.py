"""The files of a run's output folder."""

from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from bench.report.calibration import calibration_text
from bench.report.database import database_of
from bench.report.folder import REPORT, SUMMARY, draft, write_summary, write_whole
from bench.scenario.run_data import RunData

CALIBRATION, DBC_FILE = "calibration.toml", "run.dbc"
FILES = (SUMMARY, "trace.csv", REPORT, "scenario.toml", CALIBRATION, DBC_FILE)
MDF_FILE = "trace.mf4"
ROWS_AT_ONCE = 10_000


def write_files(
    result: RunData,
    folder: Path,
    *,
    trace: bool = True,
    mdf: bool = False,
    plotly_url: str | None = None,
) -> None:
    """The summary comes last, and marks the end."""
    from bench.report.run_report import run_report

    write_whole(folder / "scenario.toml", result.scenario.to_toml())
    if result.scenario.has_car and result.scenario.controller.mode != "none":
        write_whole(folder / CALIBRATION, calibration_text(result.scenario))
    if result.scenario.controller.names_by_slot:
        text = database_of(result.scenario).as_dbc_string()
        write_whole(folder / DBC_FILE, text.replace("\r\n", "\n"))
    try:
        if trace:
            _write_trace(result, draft(folder / "trace.csv"))
        if mdf:
            from bench.io.files.mdf import write_mdf

            write_mdf(result.trace, draft(folder / MDF_FILE))
        write_whole(folder / REPORT, run_report(result, plotly_url=plotly_url))
    finally:
        write_summary(folder, result.summary)


def _write_trace(result: RunData, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(result.trace) + "\n")
        for start in range(0, len(result.trace["time_s"]), ROWS_AT_ONCE):
            columns = [values[start : start + ROWS_AT_ONCE] for values in result.trace.values()]
            write_rows(file, np.column_stack(columns))


def write_rows(file: TextIO, rows: NDArray[np.float64]) -> None:
    pattern = ",".join(["%.12g"] * rows.shape[1]) + "\n"
    file.write(pattern * len(rows) % tuple((rows + 0.0).ravel().tolist()))  # + 0.0 clears a -0
