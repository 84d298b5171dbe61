"""The `[checks]` table: limits on figures and on engagements, and rules for signals over time."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StrictBool,
    StrictStr,
    StringConstraints,
    Tag,
    model_validator,
)

from bench.io.files.validation import suggestion
from bench.scenario.catalogue.figures import FIGURES
from bench.scenario.catalogue.signals import FAULT_WORDS
from bench.scenario.engagements import SCORES
from plant.fields import AnyCase, Finite, Section, number, setting
from plant.inputs import MAX_TIME_S

MAX_CHECKS = 200
MAX_CONDITIONS = 16
RULES = ("always", "never", "reaches", "settles")

Requirement = Annotated[
    StrictStr, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)
]


class Traced(Section):
    """What any check may say of itself, for a review."""

    requirement: Requirement | None = setting(None, "The id of the requirement that it verifies")
    description: StrictStr | None = Field(None, max_length=2000, description="Shown in reports")


class Band(Section):
    min: Finite | None = setting(None, "Least value allowed")
    max: Finite | None = setting(None, "Greatest value allowed")

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        self._check_given()
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self

    def _check_given(self) -> None:
        if self.min is None and self.max is None:
            raise ValueError("needs min, max or both")


class EngagementCheck(Traced):
    every: Annotated[
        Literal["launch", "upshift", "downshift", "shift", "other", "engagement"], AnyCase
    ] = setting(..., "The kind of engagement that is held to the limits")
    clutch: StrictStr | None = setting(None, "Only those of this clutch_unit")
    time_to_lock_s: Band | None = setting(None, "From the lever's move, or the first slip")
    slip_energy_j: Band | None = setting(None, "Heat that it puts into the clutch")
    peak_jerk_m_s3: Band | None = setting(None, "Leaving out the brake's share")
    temp_rise_k: Band | None = setting(None, "Of the rubbing surface")

    @property
    def limits(self) -> dict[str, Band]:
        return {key: band for key in SCORES if (band := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.limits:
            raise ValueError(f"needs a limit on one of {', '.join(SCORES)}")
        return self


def _form(value: Any) -> str:
    if isinstance(value, EngagementCheck) or (isinstance(value, dict) and "every" in value):
        return "<engagements>"
    if isinstance(value, bool):
        return "<flag>"
    if isinstance(value, str):
        return "<word>"
    if isinstance(value, dict):
        return "<figure>" if _OVER_TIME.isdisjoint(value) else "<signals>"
    if isinstance(value, SignalCheck):
        return "<signals>"
    return "<figure>" if isinstance(value, FigureCheck) else "<number>"


_Flag = Annotated[StrictBool, Tag("<flag>")]
_Word = Annotated[StrictStr, AnyCase, Tag("<word>")]
_Number = Annotated[Finite, Tag("<number>")]
_Value = Annotated[
    _Flag | _Word | _Number,
    Discriminator(
        _form,
        custom_error_type="not_a_value",
        custom_error_message="must be a number, a word, true or false",
    ),
]


class FigureCheck(Traced, Band):
    signal: Annotated[StrictStr, AnyCase] | None = setting(
        None, "The summary value, if the check has a name of its own"
    )
    equals: _Value | None = setting(None, "The value is this number, word, or true or false")

    def _check_given(self) -> None:
        if (self.min is None and self.max is None) == (self.equals is None):
            raise ValueError("needs min, max or both, or else equals")


class Condition(Section):
    signal: StrictStr = Field(max_length=100, description="A column of the trace")
    min: Finite | None = setting(None, "The signal is at least this")
    max: Finite | None = setting(None, "The signal is at most this")
    above: Finite | None = setting(None, "The signal is more than this")
    below: Finite | None = setting(None, "The signal is less than this")
    equals: _Value | None = setting(None, "The signal is this number, state, or true or false")

    @property
    def low(self) -> float | None:
        return self.above if self.min is None else self.min

    @property
    def high(self) -> float | None:
        return self.below if self.max is None else self.max

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        for one, other in (("min", "above"), ("max", "below")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give {one} or {other}, not both")
        if (self.low is None and self.high is None) == (self.equals is None):
            raise ValueError("needs either equals, or limits from min, max, above and below")
        if self.low is not None and self.high is not None:
            inclusive = self.above is None and self.below is None
            if self.low > self.high or (self.low == self.high and not inclusive):
                raise ValueError(f"no value lies from {self.low:g} up to {self.high:g}")
        return self


def _one_or_many(value: Any) -> str:
    return "<many>" if isinstance(value, list | tuple) else "<one>"


# A list holds while all of its conditions do.
Conditions = Annotated[
    Annotated[Condition, Tag("<one>")]
    | Annotated[
        tuple[Condition, ...], Field(min_length=1, max_length=MAX_CONDITIONS), Tag("<many>")
    ],
    Discriminator(_one_or_many),
]


def each(conditions: Condition | tuple[Condition, ...] | None) -> tuple[Condition, ...]:
    return (conditions,) if isinstance(conditions, Condition) else conditions or ()


class SignalCheck(Traced):
    """One rule, held in a window: the whole run, or a stretch that starts at each trigger."""

    always: Conditions | None = setting(None, "Holds at every step of the window")
    never: Conditions | None = setting(None, "Holds at no step of the window")
    reaches: Conditions | None = setting(None, "Holds at some step of the window")
    settles: Conditions | None = setting(None, "Holds from the deadline to the window's end")
    within_s: float | None = number(None, 1e-6, MAX_TIME_S, "Deadline, from the window's start")
    after: Conditions | None = setting(None, "A window starts each time that this becomes true")
    until: Conditions | None = setting(None, "The window ends when this holds")
    for_s: float | None = number(None, 1e-6, MAX_TIME_S, "Greatest length of the window")
    from_s: float = number(0.0, 0, MAX_TIME_S, "The run before this time is ignored")
    to_s: float | None = number(None, 0, MAX_TIME_S, "The run after this time is ignored")

    @property
    def rule(self) -> str:
        return next(rule for rule in RULES if getattr(self, rule) is not None)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return each(getattr(self, self.rule))

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        if sum(getattr(self, rule) is not None for rule in RULES) != 1:
            raise ValueError(f"needs exactly one of {', '.join(RULES)}")
        if self.within_s is None and self.rule == "settles":
            raise ValueError("settles needs a deadline: give within_s")
        if self.within_s is not None and self.rule in ("always", "never"):
            raise ValueError(f"{self.rule} takes no within_s; for_s limits its window")
        if self.within_s is not None and self.for_s is not None and self.for_s < self.within_s:
            raise ValueError(f"for_s ({self.for_s:g}) ends before within_s ({self.within_s:g})")
        if self.to_s is not None and self.to_s < self.from_s:
            raise ValueError(f"to_s ({self.to_s:g}) is before from_s ({self.from_s:g})")
        return self


_OVER_TIME = SignalCheck.model_fields.keys() - Traced.model_fields.keys()

Wanted = Band | bool | float | str
Check = Annotated[
    _Flag
    | _Word
    | _Number
    | Annotated[FigureCheck, Tag("<figure>")]
    | Annotated[EngagementCheck, Tag("<engagements>")]
    | Annotated[SignalCheck, Tag("<signals>")],
    Discriminator(_form),
]


def figure_and_wanted(name: str, check: FigureCheck | bool | float | str) -> tuple[str, Wanted]:
    """The summary value that a check is on, and the limits or the value that it must have."""
    if isinstance(check, FigureCheck):
        return check.signal or name, check if check.equals is None else check.equals
    return name, check


def _on_known_figures(checks: dict[str, Check]) -> dict[str, Check]:
    for name, stated in checks.items():
        if isinstance(stated, SignalCheck | EngagementCheck):
            continue
        key, check = figure_and_wanted(name, stated)
        # The scenario knows its parts, and checks the whole name of a part's figure.
        if "." in key and (key := key.rpartition(".")[2]) not in FIGURES:
            continue
        if key == "stored_fault":
            if check not in FAULT_WORDS:
                raise ValueError(f"stored_fault takes one of {', '.join(FAULT_WORDS)}, in quotes")
        elif key not in FIGURES:
            known = [*FIGURES, "stored_fault"]
            raise ValueError(f"{key} is not a summary value; {suggestion(key, known)}")
        elif FIGURES[key].flag != isinstance(check, bool) or isinstance(check, str):
            form = "true or false" if FIGURES[key].flag else "a number or { min = , max = }"
            raise ValueError(f"{key} takes {form}")
    return checks


def _with_whole_names(checks: Any) -> Any:
    """TOML and `--set` read `K2.slip_energy_j` without quotes as a table `K2`. This undoes it."""
    if not isinstance(checks, dict):
        return checks
    whole: dict[str, Any] = {}
    for name, table in checks.items():
        if not isinstance(table, dict) or "every" in table or FIGURES.keys().isdisjoint(table):
            whole[name] = table
            continue
        for figure, check in table.items():
            key = f"{name}.{figure}"
            key = next((each for each in whole if each.lower() == key.lower()), key)
            if isinstance(whole.get(key), dict | FigureCheck) and isinstance(check, dict):
                check = dict(whole[key]) | check
            whole[key] = check
    return whole


Checks = Annotated[
    dict[str, Check],
    Field(max_length=MAX_CHECKS),
    BeforeValidator(_with_whole_names),
    AfterValidator(_on_known_figures),
]
