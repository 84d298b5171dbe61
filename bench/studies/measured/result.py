"""The results of `analyze`, `compare`, `replay` and `fit`, as users get them."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.report.charts import Figure
from bench.report.findings import Findings
from bench.report.folder import claim_out
from bench.report.view import View
from bench.scenario.definition.model import Scenario
from plant.car import Vehicle


@dataclass(frozen=True, repr=False)
class MeasuredResult(Findings):
    """`to_pandas` has an analysis's engagements, a comparison's errors or a fit's estimates."""

    _view: View
    _figures: list[Figure]
    _rows: list[dict[str, Any]]

    @classmethod
    def check_folder(cls, folder: Path) -> None:
        """These jobs take a run's folder as input."""
        if (folder / "trace.csv").is_file():
            raise InputError(
                f"{folder}: holds a run, whose summary would be lost; choose another --out"
            )

    @classmethod
    def claim(
        cls, out: str | Path | None, name: str, overwrite: bool, *more: str
    ) -> AbstractContextManager[Path | None]:
        if out is not None:
            cls.check_folder(Path(out))
        return claim_out(out, name, (*cls.FILES, *more), overwrite)

    def view(self) -> View:
        return self._view

    def _table(self) -> Any:
        return self._rows

    def _charts(self) -> list[Figure]:
        return self._figures


@dataclass(frozen=True, repr=False)
class FitResult(MeasuredResult):
    """The estimates are in `vehicle`, and in `scenario` if one was fitted."""

    vehicle: Vehicle | None
    scenario: Scenario | None
    _toml: str

    _PATH_KEYS = ("vehicle", "scenario")

    def _files(self) -> dict[str, Any]:
        name = "vehicle.toml" if self.scenario is None else "scenario.toml"
        return {name: self._toml, **super()._files()}
