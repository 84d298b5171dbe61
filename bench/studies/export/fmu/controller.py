"""The controller's FMU: the firmware, with its frames made from variables and turned into them."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, get_type_hints

from bench.scenario.definition.model import Scenario
from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from bench.simulation.controllers.python_firmware import Tick, state_of, translate
from bench.studies.export.firmware import calibration_for, setup_for
from bench.studies.export.fmu.model import (
    AGE_MEANING,
    AT_REST,
    COMMANDED,
    HEARD,
    SENSED,
    Model,
    Variable,
)
from firmware_model.calibration import GEAR_SLOTS, Calibration, Setup
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, unpack
from firmware_model.protocol.e2e import Mailbox, send
from plant.inputs import first_value
from plant.kernel import Floats

SETUP_LIMITS = {"by_wire": (0, 1), "top_gear": (1, GEAR_SLOTS - 2)}  # the others are periods


def controller_model(scenario: Scenario, tick: Tick) -> Model:
    translate(tick, "", floats=True)  # This refuses what would differ from the Python.
    state = state_of(tick)

    class ControlUnit:
        elapsed_ms: int  # at the next tick
        read_count: int
        reads: Annotated[Floats, m.MAX_READS]
        writes: Annotated[Floats, m.MAX_WRITES]
        sensed: Annotated[Floats, len(SENSED)]
        ages_s: Annotated[Floats, len(HEARD)]
        commanded: Annotated[Floats, len(COMMANDED)]
        setup: Setup
        calibration: Calibration
        outbox: Mailbox
        ecu: state  # type: ignore[valid-type]

    def advance(unit: ControlUnit, until_s: float) -> bool:
        """Each tick that falls due reads the inputs as they were at the start of the step."""
        inbox: Mailbox = unit.ecu.inbox  # type: ignore[attr-defined]
        while unit.elapsed_ms < 1000 * until_s - 1e-3:
            for message in range(len(HEARD)):
                if 1000 * unit.ages_s[message] < unit.setup.period_ms - 1e-3:  # a new frame
                    payload = 0
                    for index in range(len(SENSED)):
                        if SENSED[index].slot == HEARD[message]:
                            payload |= pack(SENSED[index].signal, unit.sensed[index])
                    send(inbox, HEARD[message], payload)
            for index in range(unit.read_count):
                send(inbox, m.FIRST_READ + index, pack(m.VALUE, unit.reads[index]))
            tick(unit.ecu, unit.calibration, unit.setup, unit.outbox)
            for index in range(len(COMMANDED)):
                slot, signal = COMMANDED[index]
                if unit.outbox.fresh >> slot & 1:
                    unit.commanded[index] = unpack(signal, unit.outbox.payloads[slot])
            for index in range(m.MAX_WRITES):
                if unit.outbox.fresh >> m.FIRST_WRITE + index & 1:
                    unit.writes[index] = unpack(
                        m.VALUE, unit.outbox.payloads[m.FIRST_WRITE + index]
                    )
            inbox.fresh = unit.outbox.fresh = 0
            unit.elapsed_ms += unit.setup.period_ms
        return True

    setup, calibration = setup_for(scenario), calibration_for(scenario, tick)
    start: dict[str, Any] = {"setup": setup, "calibration": calibration}
    variables = list(_of_the_lists(scenario))
    start["read_count"] = len(scenario.controller.model_reads)
    start["writes"] = [each.start for each in variables if each.causality == "output"] or [0.0]
    if scenario.names.layout.is_driven:
        start["commanded"] = [AT_REST.get(name, 0.0) for name in OUTPUTS]
        variables += _of_the_protocol()
    else:
        start["ages_s"] = [math.inf] * len(HEARD)  # None of the protocol's frames ever comes.
    variables += [
        Variable(x, "parameter", f"setup.{x}", value, "", SETUP_LIMITS.get(x, (1, 1000)), True)
        for x, value in setup.items()
    ]
    if calibration:
        variables += _parameters(calibration)
    return Model("controller", advance, start, variables, setup["period_ms"] / 1000)


def _of_the_lists(scenario: Scenario) -> Iterator[Variable]:
    """A name that is also written is read as `actual.NAME`, as the plant's FMU shows it."""
    writes = scenario.controller.model_writes
    for index, name in enumerate(scenario.controller.model_reads):
        yield Variable(
            f"actual.{name}" if name in writes else name, "input", f"reads[{index}]", 0.0
        )
    for index, name in enumerate(writes):
        key = scenario.names.keys[name]
        yield Variable(name, "output", f"writes[{index}]", first_value(key.value or 0), key.meaning)


def _of_the_protocol() -> Iterator[Variable]:
    for index, (name, named) in enumerate(INPUTS.items()):
        yield Variable(name, "input", f"sensed[{index}]", 0.0, named.meaning)
    for index, name in enumerate(AGES.values()):
        yield Variable(name, "input", f"ages_s[{index}]", 0.0, AGE_MEANING)
    for index, (name, named) in enumerate(OUTPUTS.items()):
        yield Variable(name, "output", f"commanded[{index}]", AT_REST.get(name, 0.0), named.meaning)


def _parameters(calibration: Mapping[str, Any]) -> Iterator[Variable]:
    for name, hint in get_type_hints(Calibration, include_extras=True).items():
        (low, high, meaning), value = hint.__metadata__[-1], calibration[name]
        for index, each in enumerate(value) if isinstance(value, tuple) else [(-1, value)]:
            shown, member = (f"[{index + 1}]", f"[{index}]") if index >= 0 else ("", "")
            place = f"calibration.{name}{member}"
            yield Variable(name + shown, "parameter", place, each, meaning, (low, high), True)
