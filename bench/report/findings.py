"""What the result of every job can do: save itself, show itself, and give a table or a chart."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from bench.errors import InputError
from bench.io.files.documents import finite
from bench.report.charts import Figure, text
from bench.report.folder import REPORT, SUMMARY, claim_folder, write_summary, write_whole
from bench.report.page import render_page
from bench.report.view import View, report_page

if TYPE_CHECKING:
    import pandas
    import plotly.graph_objects

MAX_NOTEBOOK_ROWS = 20


@dataclass(frozen=True, repr=False)
class Findings:
    """`summary` is what the command's `--json` prints. `folder` is the `out` that was given.

    Without `out`, a key of the summary that gives a file's path has only the file's name.
    """

    summary: dict[str, Any]
    folder: Path | None = field(default=None, kw_only=True)

    FILES: ClassVar[tuple[str, ...]] = (SUMMARY, REPORT)
    _PATH_KEYS: ClassVar[tuple[str, ...]] = ()

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the files that the command writes, and return the folder."""
        self.check_folder(Path(folder))
        files = dict.fromkeys([*self.FILES, *self._named().values()])
        with claim_folder(Path(folder), "", files, overwrite) as claimed:
            self.written(claimed)
        return claimed

    def to_pandas(self) -> "pandas.DataFrame":
        """The result's main table. This needs pandas."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas; add it with pip install pandas") from None
        return pandas.DataFrame(self._table())

    def plot(self, title: str = "", /) -> "plotly.graph_objects.Figure":
        """The first of the report's charts that has `title` in its own, as a plotly figure."""
        charts = self._charts()
        for chart in sorted(charts, key=lambda chart: chart["title"].lower() != title.lower()):
            if title.lower() in chart["title"].lower():
                return as_plotly(chart)
        titles = "; ".join(chart["title"] for chart in charts) or "none"
        raise InputError(f"{self.view().title}: has no chart called {title!r}; it has: {titles}")

    def __repr__(self) -> str:
        title = self.view().title[:100]
        return f"<{type(self).__name__} {title!r}: {self.summary['verdict']}; see .summary>"

    def _repr_html_(self) -> str:
        view, error = self.view(), self.summary.get("error")
        if error and error not in view.problems:
            view = view._replace(problems=[error, *view.problems])
        return render_page("notebook.html", view=view, most=MAX_NOTEBOOK_ROWS)

    # The rest is for the bench's own use.

    @classmethod
    def check_folder(cls, folder: Path) -> None:
        """Refuses a folder that must not be written to, even with `overwrite`."""

    def written(self, folder: Path | None) -> Self:
        """Writes to a folder that is claimed, if there is one. Returns a copy that knows it."""
        if folder is None:
            return self
        placed = replace(self, summary=self.summary | self._paths(folder))
        for name, content in placed._files().items():
            write_whole(folder / name, content)
        write_summary(folder, placed.summary)
        return replace(placed, folder=folder)

    def _named(self) -> dict[str, str]:
        keys = filter(self.summary.get, self._PATH_KEYS)
        return {key: Path(self.summary[key]).name for key in keys}

    def _paths(self, folder: Path) -> dict[str, str]:
        return {key: str((folder / name).resolve()) for key, name in self._named().items()}

    def stored(self) -> Path:
        """The folder, once it is known that no later job has replaced what is in it."""
        assert self.folder is not None
        try:
            summary = json.loads((self.folder / SUMMARY).read_bytes())
        except (OSError, ValueError):
            summary = {}
        paths = self._paths(self.folder)
        if summary | paths != finite(self.summary | paths):
            raise InputError(f"{self.folder}: no longer holds these results")
        return self.folder

    def _read_back(self) -> dict[str, bytes]:
        """The files of a job that writes as it goes."""
        folder = self.stored()
        found = (
            path for name in self.FILES for path in (folder / name, *(folder / name).rglob("*"))
        )
        return {
            str(path.relative_to(folder)): path.read_bytes() for path in found if path.is_file()
        }

    def view(self) -> View:
        raise NotImplementedError

    def _table(self) -> Any:
        """Rows as dicts, or a dict of columns."""
        raise NotImplementedError

    def _charts(self) -> list[Figure]:
        return []

    def _files(self) -> dict[str, Any]:
        """The content of each file but the summary."""
        return {REPORT: report_page(self.view(), self._charts(), self.summary)}


def as_plotly(chart: Figure) -> "plotly.graph_objects.Figure":
    """A page puts the title above the chart, so here it takes room in the margin."""
    from plotly import graph_objects

    layout = chart["layout"]
    title = {"text": text(chart["title"]), "x": 0, "xref": "paper", "y": 1, "pad": {"t": 10}}
    drawn = graph_objects.Figure({"data": chart["data"], "layout": layout})
    return drawn.update_layout(
        title=title | {"yanchor": "top"},
        template="none",
        height=layout["height"] + 90,
        margin_t=layout["margin"]["t"] + 36,
    )
