"""The output folder of `analyze`, `compare`, `replay` and `fit`."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.report.charts import Figure
from bench.report.folder import REPORT, SUMMARY, claim_folder, write_summary, write_whole
from bench.report.page import render_page
from bench.studies.measured.presentation import View


def folder_apart(
    out: Path | None, name: str, overwrite: bool, *more: str
) -> AbstractContextManager[Path]:
    """Never a run's folder, which these commands take as input."""
    if out is not None and (out / "trace.csv").is_file():
        raise InputError(f"{out}: holds a run, whose summary would be lost; choose another --out")
    return claim_folder(out, name, (SUMMARY, REPORT, *more), overwrite)


def report_page(view: View, charts: list[Figure], **more: Any) -> str:
    template = "studies/measured/templates/report.html"
    return render_page(template, title=view.title, view=view, charts=charts, **more)


def write_files(folder: Path, summary: dict[str, Any], view: View, charts: list[Figure]) -> None:
    write_whole(folder / REPORT, report_page(view, charts, summary=summary))
    write_summary(folder, summary)
