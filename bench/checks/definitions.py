"""The `[checks]` table."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, StrictBool, Tag, model_validator

from bench.files.validation import suggestion
from bench.results.keys import FIGURES
from plant.parameters.fields import Finite, Section, setting


class Band(Section):
    min: Finite | None = setting(None, "Least value allowed")
    max: Finite | None = setting(None, "Greatest value allowed")

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


def _form(value: Any) -> str:
    if isinstance(value, bool):
        return "<flag>"
    return "<band>" if isinstance(value, dict | Band) else "<number>"


Check = Annotated[
    Annotated[StrictBool, Tag("<flag>")]
    | Annotated[Finite, Tag("<number>")]
    | Annotated[Band, Tag("<band>")],
    Discriminator(_form),
]


def _on_known_figures(checks: dict[str, Check]) -> dict[str, Check]:
    for key, check in checks.items():
        if key not in FIGURES:
            raise ValueError(f"{key} is not a summary value; {suggestion(key, list(FIGURES))}")
        if FIGURES[key].flag != isinstance(check, bool):
            form = "true or false" if FIGURES[key].flag else "a number or { min = , max = }"
            raise ValueError(f"{key} takes {form}")
    return checks


Checks = Annotated[dict[str, Check], AfterValidator(_on_known_figures)]
