"""A Python controller's side of the port: its inputs and outputs by name, in physical units."""

import math
from typing import NamedTuple

import numpy as np

from bench.errors import BenchError
from bench.io.files.validation import suggestion
from bench.scenario.definition.controller import PROTOCOL_READS
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from bench.simulation.controllers.frames import Frames
from bench.simulation.controllers.library import Calibration, Code
from bench.simulation.controllers.python_class import Outputs
from bench.simulation.loop.named_signals import NAMES, SignalPort
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack

TARGET = "target_position_mm"
UNBOUNDED = {"torque_max_nm": math.inf, "torque_min_nm": -math.inf}
DEFAULTS = {"enable": 1.0, **UNBOUNDED}  # the rest are 0
PERIODS = {
    m.CLUTCH_COMMAND: "period_ms",
    m.ENGINE_REQUEST: "request_period_ms",
    m.CONTROLLER_STATUS: "status_period_ms",
}
NO_TARGET = f"tick returned no {TARGET}, and did not set enable to False"
PATIENCE_MS = 100  # for the first frames, where no calibration gives a timeout


class _Output(NamedTuple):
    """All that a tick needs to check a value and to pack it, worked out beforehand."""

    slot: int
    low: float
    high: float
    scale: float
    start: int
    mask: int  # the signal's bits in the payload


def signal_names(scenario: Scenario) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What a controller is given, and what it may return."""
    reads, writes = scenario.controller.reads, scenario.controller.writes
    if reads is None:
        reads = PROTOCOL_READS if scenario.names.layout.is_driven else ()
    if writes is None:
        writes = tuple(OUTPUTS) if scenario.commands_actuator else ()
    return tuple(dict.fromkeys(("time_s", *reads))), writes


class NamedSignals:
    """All that changes from tick to tick lies in the port, and so in the simulation's record."""

    def __init__(self, controller: Code, scenario: Scenario, port: SignalPort) -> None:
        self._controller, self._port = controller, port
        self._reads, writes = signal_names(scenario)
        own = scenario.controller.model_reads
        self._places = np.array([[*NAMES, *own].index(name) for name in self._reads])
        self._whole = [x for x in self._reads if x in INPUTS and INPUTS[x].signal.scale == 1]
        self._outputs = {name: _output(name, scenario) for name in writes}
        self._inputs, self._payloads = port.inputs, port.payloads.data
        self._defaults = dict.fromkeys(PERIODS, 0) if scenario.commands_actuator else {}
        for name, value in DEFAULTS.items() if self._defaults else ():
            self._defaults[OUTPUTS[name].slot] |= pack(OUTPUTS[name].signal, value)
        awaited = list(range(m.FIRST_READ, m.FIRST_READ + len(own)))
        if len(self._reads) > 1 + len(own):
            awaited += AGES
        port.in_use, port.awaited = True, sum(1 << slot for slot in awaited)

    def start(self, calibration: Calibration) -> None:
        whole = {name: value for name, value in calibration.items() if isinstance(value, int)}
        port = self._port
        port.periods_ms[:] = [whole[PERIODS.get(x, "period_ms")] for x in range(m.SLOT_COUNT)]
        port.patience_ms = whole.get("timeout_ms", max(PATIENCE_MS, 5 * whole["period_ms"]))
        port.primary_ratio = whole.get("primary_ratio_milli", 1000) / 1000
        self._controller.start(calibration)

    def tick(self, received: object) -> Frames:
        """No frame passes through here: the loop has read those that came, and sends the answer."""
        inputs = self.hear()
        self.answer(None if inputs is None else self._controller.tick(inputs))
        return []

    def hear(self) -> dict[str, float] | None:
        """A tick's inputs. There are none just after power-up, until all has been heard."""
        if not self._port.is_ready:
            return None
        inputs = dict(zip(self._reads, self._inputs[self._places].tolist(), strict=False))
        for name in self._whole:
            if not math.isnan(value := inputs[name]):
                inputs[name] = int(value)
        return inputs

    def answer(self, outputs: Outputs | None) -> None:
        """A key of the model that is left out keeps its value. A refusal changes nothing."""
        payloads, known = self._defaults.copy(), self._outputs
        for name, value in outputs.items() if outputs else ():
            if name not in known:
                hint = suggestion(name, list(known)) if known else "it has none"
                raise BenchError(f"tick returned {name}, which is not an output; {hint}")
            slot, low, high, scale, start, mask = known[name]
            if isinstance(value, str):
                bits = _code_of(name, value) << start
            elif low <= value <= high and (scale != 1 or value.is_integer()):
                bits = math.floor(value / scale + 0.5) << start
            elif value == UNBOUNDED.get(name):
                continue
            else:
                raise self._refusal(name, value)
            payloads[slot] = payloads.get(slot, 0) & ~mask | bits & mask
        if self._defaults and (outputs is None or TARGET not in outputs):
            if outputs is not None and outputs.get("enable", True) and TARGET in known:
                raise BenchError(NO_TARGET)
            payloads[m.CLUTCH_COMMAND] = 0
        answered = 0
        for slot, payload in payloads.items():
            self._payloads[slot] = payload
            answered |= 1 << slot
        self._port.answered = answered

    def _refusal(self, name: str, value: float) -> BenchError:
        output, inputs = self._outputs[name], self.hear() or {}
        lacking = [each for each, read in inputs.items() if math.isnan(read)]
        why = f" ({', '.join(lacking)} had no value)" if lacking and math.isnan(value) else ""
        kind = "a whole number " if output.scale == 1 else ""
        allowed = f"{kind}from {output.low:g} to {output.high:g}"
        return BenchError(f"tick returned {name} = {value:g}{why}; it must be {allowed}")


def _output(name: str, scenario: Scenario) -> _Output:
    if name in OUTPUTS:
        slot, signal, *_ = OUTPUTS[name]
        low, high = signal.low * signal.scale, signal.high * signal.scale
    else:
        slot, signal = m.FIRST_WRITE + scenario.controller.model_writes.index(name), m.VALUE
        key = scenario.names.keys[name]
        low, high = max(key.low, -m.MOST_VALUE), min(key.high, m.MOST_VALUE)
    mask = (1 << signal.length) - 1 << signal.start
    return _Output(slot, low, high, signal.scale, signal.start, mask)


def _code_of(name: str, word: str) -> int:
    words = OUTPUTS[name].words if name in OUTPUTS else {}
    if word not in words:
        hint = suggestion(word, list(words)) if words else "it takes a number"
        raise BenchError(f"tick returned {name} = {word!r}; {hint}")
    return words[word]
