"""The signals that a check may name: the trace's columns, and a few that follow from a run."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bench.io.files.validation import suggestion
from bench.scenario.catalogue.columns import BUS_PATHS, WATCHED
from firmware_model.position.state import DriveFault
from firmware_model.state import Fault, State
from plant.chain.state import Mode
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats

MEASURED = "rig."  # starts the name of a channel that a rig adds to the trace

# A signal that stands for a state is the index of its word.
MODE_WORDS = tuple(mode.name.lower() for mode in Mode)
STATE_WORDS = tuple(state.name.lower() for state in State)
FAULT_WORDS = tuple(fault.name.lower() for fault in Fault)
_INJECTED_WORDS = ("ended", "active")
_WORDS = {
    "actuator.fault": tuple(fault.name.lower() for fault in DriveFault),
    "controller.state": STATE_WORDS,
    "controller.fault": FAULT_WORDS,
    "controller.stored_fault": FAULT_WORDS,
}

# The columns that are read off the bus, and the message that carries each.
CARRIERS = {
    name: "actuator_status" if name.startswith("actuator.") else "controller_status"
    for name in BUS_PATHS
} | {"controller.target_mm": "clutch_command"}


def words_of(name: str) -> tuple[str, ...]:
    if name.startswith(WATCHED):  # A user's name says nothing of its values.
        return ()
    return MODE_WORDS if name.endswith(".mode") else _WORDS.get(name, ())


def is_flag(name: str) -> bool:
    return name.endswith((".stalled", ".locked")) and not name.startswith(WATCHED)


def read_out(name: str) -> dict[int, str]:
    """The words that stand for a signal's values. Only one of whole numbers has any."""
    if name.endswith(".gear") and not name.startswith(WATCHED):
        return {-1: "R", 0: "N"}
    if name == "faults.active":
        return {0: "none"}
    return dict(enumerate(("no", "yes") if is_flag(name) else words_of(name)))


class Signal(NamedTuple):
    """Either a column of the trace times `factor`, or the mode of an element of the events."""

    column: str | None = None
    factor: float = 1.0
    element: str | None = None
    words: tuple[str, ...] = ()


def column_signals(columns: Iterable[str]) -> dict[str, Signal]:
    known = {}
    for name in columns:
        known[name] = Signal(name, words=words_of(name))
        if name.endswith("_rad_s"):
            known[name.removesuffix("rad_s") + "rpm"] = Signal(name, 1 / RAD_S_PER_RPM)
    return known


def known_signals(scenario: Any) -> dict[str, Signal]:
    known = column_signals(scenario.signals)
    for name in scenario.names.switches:
        known.setdefault(f"{name}.mode", Signal(element=name, words=MODE_WORDS))
    for index in range(len(scenario.fault)):
        known[f"fault.{index}"] = Signal(element=f"fault.{index}", words=_INJECTED_WORDS)
    return known


def look_up(name: str, known: Mapping[str, Signal]) -> Signal | None:
    """In any letter case, though a chain may tell two names apart by theirs."""
    alike = (signal for key, signal in known.items() if key.lower() == name.strip().lower())
    measured = name.strip().lower()  # a rig's own channels: the scenario cannot know them
    on_a_rig = Signal(measured) if measured.startswith(MEASURED) else None
    return known.get(name) or next(alike, on_a_rig)


def check_condition(
    name: str, equals: object, known: Mapping[str, Signal], place: str = ""
) -> Signal:
    """`place` starts the message."""
    signal = look_up(name, known)
    if signal is None:
        raise ValueError(f"{place}{name} is not a signal; {suggestion(name, list(known))}")
    if isinstance(equals, str) and equals not in signal.words:
        hint = suggestion(equals, list(signal.words)) if signal.words else "it takes a number"
        raise ValueError(f"{place}{name} is never {equals}; {hint}")
    return signal


def values_of(
    signal: Signal, trace: Mapping[str, Floats], summary: Mapping[str, Any]
) -> Floats | None:
    """A value for each row, or None if the run did not produce the signal."""
    if signal.column is not None:
        values = trace.get(signal.column)
        return values if values is None or signal.factor == 1 else signal.factor * values
    first = summary["initial_modes"].get(signal.element, signal.words[0])
    events = [event for event in summary["events"] if event["element"] == signal.element]
    modes = [signal.words.index(word) for word in (first, *(event["mode"] for event in events))]
    # Event times are rounded to a nanosecond.
    changes = np.searchsorted([event["time_s"] - 1e-9 for event in events], trace["time_s"])
    return np.array(modes, dtype=float)[changes]
