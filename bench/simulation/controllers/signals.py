"""A Python controller's side of the port: the DBC's signals by name, in physical units.

This is the part of firmware that such a controller is spared: protection, scaling and cycle times.
"""

import math

from bench.errors import BenchError
from bench.io.files.validation import suggestion
from bench.simulation.controllers.frames import SLOT_OF_ID, Frames
from bench.simulation.controllers.library import Calibration, Code
from bench.simulation.controllers.names import AGES, CRANK_SPEED, INPUTS, OUTPUTS
from bench.simulation.controllers.python_class import Outputs
from bench.simulation.loop.bus import Ints
from bench.simulation.loop.controller_port import ID_MASK
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, unpack_raw
from firmware_model.protocol.e2e import Mailbox, Receiver, Reception, post, receive, send
from plant.records import allocate

UNBOUNDED = {"torque_max_nm": math.inf, "torque_min_nm": -math.inf}
DEFAULTS: Outputs = {"enable": 1.0, **UNBOUNDED}  # the rest are 0
PERIODS = {
    m.CLUTCH_COMMAND: "period_ms",
    m.ENGINE_REQUEST: "request_period_ms",
    m.CONTROLLER_STATUS: "status_period_ms",
}
_READS = {slot: [(n, i.signal) for n, i in INPUTS.items() if i.slot == slot] for slot in AGES}


class NamedSignals:
    def __init__(self, controller: Code) -> None:
        self._controller = controller

    def start(self, calibration: Calibration) -> None:
        whole = {name: value for name, value in calibration.items() if isinstance(value, int)}
        self._periods_ms = {slot: whole[name] for slot, name in PERIODS.items()}
        self._patience_ms = whole["timeout_ms"]
        self._primary_ratio = whole["primary_ratio_milli"] / 1000
        self._time_ms = 0
        self._heard_ms: dict[int, int] = {}
        self._values = dict.fromkeys(INPUTS, math.nan)
        self._inbox, self._outbox = allocate(Mailbox)[1], allocate(Mailbox)[1]
        self._receiver = allocate(Receiver)[1]
        self._controller.start(calibration)

    def tick(self, received: Ints) -> Frames:
        now = self._time_ms
        self._time_ms += self._periods_ms[m.CLUTCH_COMMAND]
        for head, payload in received.tolist():
            self._take(SLOT_OF_ID[head & ID_MASK], payload, now)
        if len(self._heard_ms) < len(AGES) and now <= self._patience_ms:
            outputs: Outputs = {"enable": 0.0}  # just after power-up, not all has been heard yet
        else:
            ages = {name: (now - self._heard_ms.get(slot, 0)) / 1000 for slot, name in AGES.items()}
            crank = {CRANK_SPEED: self._primary_ratio * self._values["engine_speed_rpm"]}
            outputs = self._controller.tick({"time_s": now / 1000, **self._values, **crank, **ages})
        payloads = self._encode(outputs)
        due = [slot for slot, period in self._periods_ms.items() if now % period == 0]
        for slot in due:
            send(self._outbox, slot, payloads[slot])
        return [(slot, int(self._outbox.payloads[slot])) for slot in due]

    def _take(self, slot: int, payload: int, now: int) -> None:
        post(self._inbox, slot, payload)
        if receive(self._receiver, self._inbox, slot) != Reception.GOOD:
            return
        self._heard_ms[slot] = now
        for name, signal in _READS[slot]:
            raw = unpack_raw(signal, payload)
            if signal.scale == 1:
                self._values[name] = raw
            else:  # dividing gives 0.3, where multiplying gives 0.30000000000000004
                self._values[name] = math.nan if raw == signal.high else raw / (1 / signal.scale)

    def _encode(self, outputs: Outputs) -> dict[int, int]:
        payloads, outputs = dict.fromkeys(PERIODS, 0), DEFAULTS | outputs
        for name, value in outputs.items():
            if name not in OUTPUTS:
                hint = suggestion(name, list(OUTPUTS))
                raise BenchError(f"tick returned {name}, which is not an output; {hint}")
            slot, signal, *_ = OUTPUTS[name]
            payloads[slot] |= pack(signal, self._checked(name, value))
        if outputs["enable"] and "target_position_mm" not in outputs:
            raise BenchError("tick returned no target_position_mm, and did not set enable to False")
        return payloads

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
        lacking = [each for each, read in self._values.items() if math.isnan(read)]
        why = f" ({', '.join(lacking)} had no value)" if lacking and math.isnan(value) else ""
        raise BenchError(f"tick returned {name} = {value:g}{why}; it must be {allowed}")
