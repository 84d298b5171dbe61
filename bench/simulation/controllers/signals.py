"""A Python controller's side of the port: the DBC's signals by name, in physical units.

This is the part of firmware that such a controller is spared: protection, scaling and cycle times.
"""

import math
from typing import Any

from bench.errors import BenchError
from bench.io.files.validation import suggestion
from bench.scenario.definition.controller import PROTOCOL_READS
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.protocol_names import AGES, CRANK_SPEED, INPUTS, OUTPUTS
from bench.simulation.controllers.frames import SLOT_OF_ID, Frames
from bench.simulation.controllers.library import Calibration, Code
from bench.simulation.controllers.python_class import Outputs
from bench.simulation.loop.controller_port import ID_MASK
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, unpack_raw
from firmware_model.protocol.e2e import Mailbox, Receiver, Reception, post, receive, send
from plant.kernel import Ints
from plant.names import Key
from plant.records import allocate

UNBOUNDED = {"torque_max_nm": math.inf, "torque_min_nm": -math.inf}
DEFAULTS: Outputs = {"enable": 1.0, **UNBOUNDED}  # the rest are 0
PERIODS = {
    m.CLUTCH_COMMAND: "period_ms",
    m.ENGINE_REQUEST: "request_period_ms",
    m.CONTROLLER_STATUS: "status_period_ms",
}
_READS = {slot: [(n, i.signal) for n, i in INPUTS.items() if i.slot == slot] for slot in AGES}
NO_TARGET = "tick returned no target_position_mm, and did not set enable to False"
PATIENCE_MS = 100  # for the first frames, where no calibration gives a timeout


class _Peripheral:
    inbox: Mailbox
    outbox: Mailbox
    receiver: Receiver


class NamedSignals:
    def __init__(self, controller: Code, scenario: Scenario) -> None:
        self._controller, table = controller, scenario.controller
        is_car = scenario.names.layout.is_driven
        default = PROTOCOL_READS if is_car else ()
        self._reads = default if table.reads is None else table.reads
        self._signals = {slot: _READS[slot] for slot in AGES if is_car}
        for slot, name in enumerate(table.model_reads, m.FIRST_READ):
            self._signals[slot] = [(name, m.VALUE)]
        self._awaited = {slot for slot in self._signals if slot >= m.FIRST_READ}
        if len(self._reads) > len(table.model_reads):
            self._awaited |= AGES.keys()
        self._commands = scenario.commands_actuator
        self._allowed = list(OUTPUTS if self._commands else ())
        self._allowed = self._allowed if table.writes is None else list(table.writes)
        self._writes = {
            name: (slot, scenario.names.keys[name])
            for slot, name in enumerate(table.model_writes, m.FIRST_WRITE)
        }

    def start(self, calibration: Calibration) -> None:
        whole = {name: value for name, value in calibration.items() if isinstance(value, int)}
        self._periods_ms = {slot: whole[name] for slot, name in PERIODS.items()}
        self._patience_ms = whole.get("timeout_ms", max(PATIENCE_MS, 5 * whole["period_ms"]))
        self._primary_ratio = whole.get("primary_ratio_milli", 1000) / 1000
        self._time_ms = 0
        self._heard_ms: dict[int, int] = {}
        self._values = {name: math.nan for each in self._signals.values() for name, _ in each}
        memory, port = allocate(_Peripheral)
        self._records = memory.view("B").data
        self._inbox, self._outbox, self._receiver = port.inbox, port.outbox, port.receiver
        self._controller.start(calibration)

    def tick(self, received: Ints) -> Frames:
        inputs = self.hear(received)
        return self.answer(None if inputs is None else self._controller.tick(inputs))

    def hear(self, received: Ints) -> dict[str, float] | None:
        """A tick's inputs. There are none just after power-up, until all has been heard."""
        now = self._time_ms
        for head, payload in received.tolist():
            self._take(SLOT_OF_ID[head & ID_MASK], payload, now)
        if self._awaited - self._heard_ms.keys() and now <= self._patience_ms:
            return None
        return self._inputs(now)

    def answer(self, outputs: Outputs | None) -> Frames:
        """The frames that end the tick. Outputs that are refused change nothing."""
        if outputs is None:
            payloads = self._encode({"enable": 0.0})
        else:
            for name in outputs.keys() - self._allowed:
                hint = suggestion(name, self._allowed) if self._allowed else "it has none"
                raise BenchError(f"tick returned {name}, which is not an output; {hint}")
            payloads = self._encode(outputs)
        now = self._time_ms
        self._time_ms += self._periods_ms[m.CLUTCH_COMMAND]
        due = [slot for slot in payloads if now % self._periods_ms.get(slot, 1) == 0]
        for slot in due:
            send(self._outbox, slot, payloads[slot])
        return [(slot, int(self._outbox.payloads[slot])) for slot in due]

    def save(self) -> tuple[Any, ...]:
        """A copy of all that changes from tick to tick, for `restore`."""
        records = bytes(self._records)
        return self._time_ms, self._heard_ms.copy(), self._values.copy(), records

    def restore(self, saved: tuple[Any, ...]) -> None:
        self._time_ms, heard_ms, values, self._records[:] = saved
        self._heard_ms, self._values = heard_ms.copy(), values.copy()

    def _take(self, slot: int, payload: int, now: int) -> None:
        post(self._inbox, slot, payload)
        if receive(self._receiver, self._inbox, slot) != Reception.GOOD:
            return
        self._heard_ms[slot] = now
        for name, signal in self._signals[slot]:
            raw = unpack_raw(signal, payload)
            if signal.scale == 1:
                self._values[name] = raw
            else:  # Dividing gives 0.3, where multiplying gives 0.30000000000000004.
                self._values[name] = math.nan if raw == signal.high else raw / (1 / signal.scale)

    def _inputs(self, now: int) -> dict[str, float]:
        values = self._values.copy()
        if m.SPEEDS in self._signals:
            values[CRANK_SPEED] = self._primary_ratio * values["engine_speed_rpm"]
            for slot, name in AGES.items():
                values[name] = (now - self._heard_ms.get(slot, 0)) / 1000
        return {"time_s": now / 1000} | {name: values[name] for name in self._reads}

    def _encode(self, outputs: Outputs) -> dict[int, int]:
        """The payload of each message to send. A key that is left out keeps its last value."""
        payloads = dict.fromkeys(PERIODS, 0) if self._commands else {}
        outputs = DEFAULTS | outputs
        for name, value in outputs.items():
            if name in self._writes:
                slot, key = self._writes[name]
                payloads[slot] = pack(m.VALUE, self._within(name, value, key))
            elif self._commands:
                slot, signal, *_ = OUTPUTS[name]
                payloads[slot] |= pack(signal, self._checked(name, value))
        if self._commands and outputs["enable"] and "target_position_mm" not in outputs:
            if "target_position_mm" in self._allowed:
                raise BenchError(NO_TARGET)
            payloads[m.CLUTCH_COMMAND] = 0
        return payloads

    def _within(self, name: str, value: float | str, key: Key) -> float:
        low, high = max(key.low, -m.MOST_VALUE), min(key.high, m.MOST_VALUE)
        if isinstance(value, str):
            raise BenchError(f"tick returned {name} = {value!r}; it takes a number")
        if low <= value <= high:
            return value
        raise self._refusal(name, value, f"from {low:g} to {high:g}")

    def _checked(self, name: str, value: float | str) -> float:
        _, signal, words, *_ = OUTPUTS[name]
        if isinstance(value, str):
            if value in words:
                return words[value]
            hint = suggestion(value, list(words)) if words else "it takes a number"
            raise BenchError(f"tick returned {name} = {value!r}; {hint}")
        low, high = signal.low * signal.scale, signal.high * signal.scale
        if signal.scale == 1 and not (low <= value <= high and value.is_integer()):
            allowed = f"a whole number from {low:g} to {high:g}"
        elif not (low <= value <= high or value == UNBOUNDED.get(name)):
            allowed = f"from {low:g} to {high:g}"
        else:
            return value
        raise self._refusal(name, value, allowed)

    def _refusal(self, name: str, value: float, allowed: str) -> BenchError:
        lacking = [each for each, read in self._values.items() if math.isnan(read)]
        why = f" ({', '.join(lacking)} had no value)" if lacking and math.isnan(value) else ""
        return BenchError(f"tick returned {name} = {value:g}{why}; it must be {allowed}")
