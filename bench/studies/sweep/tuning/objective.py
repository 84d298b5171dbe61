"""What a tuning makes least or greatest: a figure of the summary, or the value of a check."""

from collections.abc import Iterable
from typing import NamedTuple

from bench.errors import InputError
from bench.io.files.validation import suggestion
from bench.scenario.catalogue.figures import FIGURES
from bench.scenario.definition.checks import EngagementCheck, FigureCheck, SignalCheck
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import Summary
from bench.studies.sweep.job import CHECK


class Objective(NamedTuple):
    name: str  # A check's starts with `CHECK`, as its column in a sweep does.
    maximize: bool

    @property
    def sign(self) -> int:
        """The search makes the value times this least."""
        return -1 if self.maximize else 1

    def value_in(self, summary: Summary) -> float | None:
        values = {CHECK + check["name"]: check["value"] for check in summary["checks"]}
        return values.get(self.name, summary.get(self.name))

    def check_against(self, case: Scenario, figures: Iterable[str]) -> None:
        known = [name for name in figures if name in FIGURES and not FIGURES[name].flag]
        known += _checks_with_values(case)
        if self.name not in known:
            raise InputError(
                f"--{'maximize' if self.maximize else 'minimize'} {self.name}: is not a figure of "
                f"{case.name}, nor a check of it with a value; {suggestion(self.name, known)}"
            )


def objective_of(name: str, maximize: bool, case: Scenario) -> Objective:
    """A check may go by its name alone, unless a figure has that name."""
    name = name.strip().lower()
    checks = {check.lower(): check for check in _checks_with_values(case)}
    if name not in FIGURES:
        name = checks.get(name) or checks.get(CHECK + name, name)
    return Objective(name, maximize)


def _checks_with_values(case: Scenario) -> list[str]:
    """Any other check is on a flag or a word, or has the name of the model's figure."""
    return [
        CHECK + name
        for name, check in case.checks.items()
        if isinstance(check, SignalCheck | EngagementCheck)
        or (isinstance(check, FigureCheck) and check.equals is None and name not in FIGURES)
    ]
