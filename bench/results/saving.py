"""The files of a run's output folder."""

import json
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from bench.report.run_report import run_report
from bench.results.result import Result

FILES = ("summary.json", "trace.csv", "report.html", "scenario.toml")
ROWS_AT_ONCE = 10_000


def write_files(result: Result, folder: Path) -> None:
    (folder / "scenario.toml").write_text(result.scenario.to_toml(), encoding="utf-8")
    (folder / "summary.json").write_text(summary_json(result) + "\n", encoding="utf-8")
    with (folder / "trace.csv").open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(result.trace) + "\n")
        for start in range(0, len(result.trace["time_s"]), ROWS_AT_ONCE):
            columns = [values[start : start + ROWS_AT_ONCE] for values in result.trace.values()]
            write_rows(file, np.column_stack(columns))
    (folder / "report.html").write_text(run_report(result), encoding="utf-8")


def summary_json(result: Result) -> str:
    return json.dumps(result.summary, indent=2, allow_nan=False)


def write_rows(file: TextIO, rows: NDArray[np.float64]) -> None:
    pattern = ",".join(["%.12g"] * rows.shape[1]) + "\n"
    file.write(pattern * len(rows) % tuple((rows + 0.0).ravel().tolist()))  # + 0.0 clears a -0
