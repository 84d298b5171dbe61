"""The `[[fault]]` tables."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, StrictStr, model_validator

from bench.io.files.validation import suggestion
from bench.scenario.definition.bus import message_key
from bench.scenario.definition.checks import Condition
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.scenario.definition.triggers import trigger_of
from plant.fields import AnyCase, Section, number, setting
from plant.inputs import MAX_TIME_S

MAX_FAULTS = 16  # the width of the ActiveFaults signal
MAX_DELAY_S = 0.25


class Kind(IntEnum):
    DROP = 0
    DELAY = auto()
    REPEAT = auto()
    CORRUPT = auto()
    FREEZE_COUNTER = auto()
    SILENCE = auto()
    STUCK = auto()
    OFFSET = auto()
    NOISE = auto()
    LOST = auto()
    JAM = auto()
    SLOW = auto()
    LEAK = auto()
    AIR = auto()
    OIL = auto()
    RESET = auto()
    SUPPLY = auto()
    STUCK_VALVE = auto()
    OPEN_WINDING = auto()


# Each kind's word in a file, the key that names its target, and the key that gives its size.
KINDS: dict[str, tuple[str | None, str | None]] = {
    "drop": ("message", "share"),
    "delay": ("message", "delay_s"),
    "repeat": ("message", None),
    "corrupt": ("message", "share"),
    "freeze-counter": ("message", None),
    "silence": ("node", None),
    "stuck": ("sensor", None),
    "offset": ("sensor", "by"),
    "noise": ("sensor", "by"),
    "lost": ("sensor", None),
    "jam": (None, None),
    "slow": (None, "factor"),
    "leak": (None, "rate_mm_s"),
    "air": (None, "factor"),
    "oil": (None, "factor"),
    "reset": (None, None),
    "supply": (None, "factor"),
    "stuck-valve": ("valve", "share"),
    "open-winding": (None, None),
}
# These kinds hit what only some vehicles have.
NEEDS = {
    "supply": ("dc_motor", "hydraulic", "pneumatic", "linkage.booster_ratio"),
    "stuck-valve": ("hydraulic", "pneumatic"),
    "open-winding": ("dc_motor",),
}
VALVES = ("fill", "vent")
_OF_THE_ROD = ("jam", "slow", "leak", "air", "oil")
_KEYS = ("message", "node", "sensor", "valve", "share", "delay_s", "by", "factor", "rate_mm_s")


def one_of(known: tuple[str, ...], what: str) -> AfterValidator:
    def check(word: str) -> str:
        if word not in known:
            raise ValueError(f"{word} is not a {what}; {suggestion(word, list(known))}")
        return word

    return AfterValidator(check)


def _sensor(name: str) -> str:
    if name not in SENSOR_NAMES:
        raise ValueError(f"{name} is not a sensor; {suggestion(name, list(SENSOR_NAMES))}")
    return name


def _own_or_the_protocols(check: Callable[[str], str]) -> AfterValidator:
    """A name with a dot is the model's, and only the whole scenario knows those."""
    return AfterValidator(lambda name: name if "." in name else check(name.strip().lower()))


def _fitted(scenario: Any) -> set[str]:
    """The model's kinds of part, and its booster if the pedal works one."""
    layout, by_foot = scenario.names.layout, scenario.controller.mode == "none"
    has_pedal = by_foot and scenario.names.has_rod
    if has_pedal and layout.of_kind("clutch_unit")[0].linkage.booster_ratio > 1:
        return {*layout.counts, "linkage.booster_ratio"}
    return set(layout.counts)


class Fault(Section):
    kind: Annotated[StrictStr, AnyCase, one_of(tuple(KINDS), "kind of fault")] = setting(
        ..., "What goes wrong"
    )
    at_s: float = number(0.0, 0, MAX_TIME_S, "When it starts; with `when`, the earliest time")
    when: Condition | None = setting(None, "Start the first time that this holds")
    for_s: float | None = number(None, 1e-6, MAX_TIME_S, "Duration; default: to the end")
    message: Annotated[StrictStr, _own_or_the_protocols(message_key)] | None = setting(
        None, "Frames hit"
    )
    node: Annotated[Literal["vehicle", "controller", "actuator"], AnyCase] | None = setting(
        None, "Node that falls silent"
    )
    sensor: Annotated[StrictStr, _own_or_the_protocols(_sensor)] | None = setting(
        None, "Sensor hit"
    )
    valve: Annotated[Literal["fill", "vent"], AnyCase] | None = setting(
        None, "Valve that sticks, or the side to which a hydraulic spool does"
    )
    share: float | None = number(
        None, 0, 1, "Share of the frames hit, or how far open the valve sticks; default: 1"
    )
    delay_s: float | None = number(None, 0, MAX_DELAY_S, "Added delay")
    by: float | None = number(
        None, -1e5, 1e5, "Offset, or deviation of noise, in the sensor's unit"
    )
    factor: float | None = number(None, 0, 50, "On speed (slow), stretch (air), mu (oil) or supply")
    rate_mm_s: float | None = number(None, 0, 1000, "Slave travel lost under load")

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        for key in _KEYS:
            wanted, given = key in KINDS[self.kind], getattr(self, key) is not None
            if given and not wanted:
                raise ValueError(f"a fault of kind {self.kind} takes no {key}")
            if wanted and not given and key != "share":
                raise ValueError(f"a fault of kind {self.kind} needs {key}")
        if self.message and self.message.startswith("rod_"):
            raise ValueError(f"{self.message} stands for a steel rod, and takes no faults")
        if self.kind == "air" and self.size < 1:
            raise ValueError("air makes the line softer: factor must be at least 1")
        if self.kind == "noise" and self.size < 0:
            raise ValueError("by is a standard deviation here, and cannot be negative")
        return self

    def check_against(self, scenario: Any, key: str) -> None:
        """The model must have what the fault hits, and the signal that it waits for."""
        names = scenario.names
        sensors = [
            *(SENSOR_NAMES if names.layout.is_driven else ()),
            *scenario.controller.model_reads,
        ]
        for field, known in (("message", list(scenario.slots)), ("sensor", sensors)):
            if (name := getattr(self, field)) is not None and name not in known:
                hint = suggestion(name, known) if known else "list it in controller.reads"
                raise ValueError(f"{key}.{field}: this model has no {field} {name}; {hint}")
        if (self.kind in _OF_THE_ROD or self.node == "actuator") and not names.has_rod:
            raise ValueError(
                f"{key}: needs a clutch_unit with no target_mm, whose actuator it hits"
            )
        if self.kind in NEEDS and not _fitted(scenario) & set(NEEDS[self.kind]):
            raise ValueError(
                f"{key}: a fault of kind {self.kind} needs a vehicle with "
                + " or ".join(NEEDS[self.kind])
            )
        if self.kind == "air" and "pneumatic" in _fitted(scenario):
            raise ValueError(f"{key}: a pneumatic actuator has no line for air to soften")
        if self.kind in ("silence", "reset") and not scenario.cycles_ms:
            raise ValueError(f"{key}: this model has no controller and sends no frames")
        try:
            if self.when is not None:
                trigger_of(self.when, names.paths)
        except ValueError as error:
            raise ValueError(f"{key}.when: {error}") from None

    @property
    def code(self) -> Kind:
        return Kind[self.kind.upper().replace("-", "_")]

    @property
    def size(self) -> float:
        size = getattr(self, KINDS[self.kind][1] or "share")
        return 1.0 if size is None else float(size)
