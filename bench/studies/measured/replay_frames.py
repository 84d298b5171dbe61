"""What a recording says that the controller heard and sent."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from cantools.database import Database, Message
from numpy.typing import NDArray

from bench.errors import InputError
from bench.io.files.dbc import by_message, raw_values
from bench.io.files.frames import Frames
from bench.io.files.numbers import Array
from bench.io.files.units import convert
from bench.report.database import database_of
from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.scenario.definition.model import Scenario
from bench.scenario.recorded import names
from bench.scenario.recorded.matching import Account
from bench.studies.measured.sources import Measurement, Signal
from firmware_model.protocol import messages as m
from firmware_model.protocol.e2e import COUNTER_STATES, crc, protect

MAX_STEPS = 50_000_000
OUTPUTS = (m.CLUTCH_COMMAND, m.ENGINE_REQUEST, m.CONTROLLER_STATUS)
_SENT = (*OUTPUTS, *range(m.FIRST_WRITE, m.SLOT_COUNT))
# Our name for each output, as the trace and `--column` have it.
TRACE_NAMES = {
    "TargetPosition": names.TARGET,
    "TorqueMax": "controller.torque_max_nm",
    "TorqueMin": "controller.torque_min_nm",
    "State": "controller.state",
    "Locked": "controller.locked",
    "Stalled": "controller.stalled",
    "ActiveFault": "controller.fault",
    "StoredFault": "controller.stored_fault",
    "Temperature": "controller.temp_c",
    "TouchPoint": "controller.touch_point_mm",
}
_FIRST_COMMAND_TICK = 2  # sensors send in step 0, the controller answers in 1, and is heard in 2

Ints = NDArray[np.int64]


@dataclass
class Script:
    """`inputs` has rows of tick, slot and payload, in order.

    `outputs` is by `Message.Signal`, or by the name in `controller.writes`.
    """

    inputs: Ints
    outputs: dict[str, Signal]
    skipped: Counter[str]
    origin_s: float  # the recording's time at tick 0
    read: dict[str, Account]
    is_exact: bool = True
    assumed: list[str] = field(default_factory=list)


def holds_our_protocol(database: Database, scenario: Scenario) -> bool:
    """A user's DBC file may be ours or a run's, or one of those with more messages."""

    def layout(message: Message) -> object:
        signals = {(s.name, s.start, s.length, s.byte_order, s.scale) for s in message.signals}
        return message.frame_id, signals

    theirs = [layout(message) for message in database.messages]
    needed = [m.MESSAGES[slot] for slot in scenario.cycles_ms if slot < m.MESSAGE_COUNT]
    return all(layout(message) in theirs for message in needed)


def decode_outputs(rows: Ints, scenario: Scenario) -> dict[str, Signal]:
    """The controller's signals in rows of tick, slot and payload."""
    outputs, writes = {}, scenario.controller.names_by_slot
    for message in database_of(scenario).messages:
        if (slot := m.NAMES.index(message.name)) not in _SENT:
            continue
        own = rows[rows[:, 1] == slot]
        data = np.ascontiguousarray(own[:, 2:], dtype="<i8").view(np.uint8)
        for signal in message.signals:
            if len(own) and signal.name not in ("Crc", "Counter"):
                values = raw_values(signal, data) * float(signal.scale)
                outputs[writes.get(slot, f"{message.name}.{signal.name}")] = Signal(
                    own[:, 0] * scenario.step_s,
                    values,
                    signal.unit or "",
                    signal.name,
                    stepwise=True,
                )
    return outputs


def from_own_frames(frames: Frames, scenario: Scenario) -> Script:
    """Inputs go in bit for bit, corrupt or not. The first frame arrives in step 1."""
    parts = []
    for message, which in by_message(frames, database_of(scenario)):
        payloads = np.ascontiguousarray(frames.payloads(which, 8)).view("<i8")[:, 0]
        slots = np.full(len(which), m.NAMES.index(message.name))
        parts.append((frames.time_s[which], slots, payloads))
    if not parts:
        raise InputError(
            f"{frames.source}: no frame belongs to clutchbench's own protocol; give --dbc"
        )
    time_s, slots, payloads = map(np.concatenate, zip(*parts, strict=True))
    _check_length(frames.source, np.ptp(time_s), scenario)
    ticks = np.round((time_s - time_s.min()) / scenario.step_s).astype(np.int64) + 1
    rows = np.column_stack([ticks, slots, payloads])[np.argsort(ticks, kind="stable")]

    is_output = np.isin(rows[:, 1], _SENT)
    sent = _unharmed(rows[is_output], rows, scenario, frames.skipped)
    period = scenario.ticks(scenario.period_ms / 1000)
    commands = sent[(sent[:, 1] == m.CLUTCH_COMMAND) | (sent[:, 1] >= m.FIRST_WRITE), 0][:20]
    # Start the controller's timer in the phase that the recorded one had, before it could drift.
    shift = np.bincount((_FIRST_COMMAND_TICK - commands) % period, minlength=1).argmax()
    heard = rows[~is_output]
    heard[:, 0] += shift
    sent[:, 0] += shift
    origin_s = float(time_s.min() - (1 + shift) * scenario.step_s)
    read = {frames.source: {"signals": {}, "left_out": {}, "skipped": +frames.skipped}}
    return Script(heard, decode_outputs(sent, scenario), +frames.skipped, origin_s, read)


def _unharmed(sent: Ints, rows: Ints, scenario: Scenario, skipped: Counter[str]) -> Ints:
    """Not the frames that changed on their way: they are not what the controller sent."""
    ids = m.FRAME_IDS
    sound = np.array([crc(ids[slot], p) == p & 0xFF for _, slot, p in sent.tolist()], dtype=bool)
    skipped["outputs with a wrong checksum"] += int(np.sum(~sound))
    rod = rows[rows[:, 1] == m.ROD_REACTION]
    margin = scenario.ticks(scenario.cycles_ms[m.ROD_REACTION] / 1000) + 1
    for index, fault in enumerate(scenario.fault):
        acting = rod[rod[:, 2] >> m.ACTIVE_FAULTS.start + index & 1 == 1, 0]
        if fault.kind in ("delay", "repeat") and len(acting):
            hit = (sent[:, 0] >= acting[0] - margin) & (sent[:, 0] <= acting[-1] + margin)
            hit &= sound & (sent[:, 1] == scenario.slots[fault.message or ""])
            skipped["outputs that an injected fault held back"] += int(hit.sum())
            sound &= ~hit
    return sent[sound]


def _check_length(source: str, span_s: float, scenario: Scenario) -> None:
    if span_s / scenario.step_s > MAX_STEPS:
        raise InputError(
            f"{source}: lasts {span_s:,.0f} s; the limit is {MAX_STEPS * scenario.step_s:,.0f} s"
        )


def from_signals(measurement: Measurement, scenario: Scenario) -> Script:
    """Sample the signals into our frames, as the sensors' nodes would."""
    if scenario.controller.names_by_slot:
        raise InputError(
            f"{measurement.label}: controller.reads and writes can be replayed only from a log of "
            "their own frames; record one with: run --frames candump"
        )
    engine = _required(measurement, names.ENGINE_SPEED)
    # A log's first frame arrives in step 1; a table's first row is the state before that step.
    start_s, end_s = engine.time_s[0] - measurement.is_log * scenario.step_s, engine.time_s[-1]
    _check_length(measurement.label, end_s - start_s, scenario)
    assumed: list[str] = []
    sources = _sources(measurement, scenario, assumed)
    parts = []
    for slot in (m.ACTUATOR_STATUS, m.SPEEDS, m.POWERTRAIN, m.DRIVER_INPUT):
        period = scenario.ticks(scenario.bus.cycle_ms[MESSAGE_KEYS[slot]] / 1000)
        ticks = np.arange(1, scenario.ticks(end_s - start_s) + 1, period)
        payloads = np.zeros(len(ticks), dtype=np.int64)
        for signal in m.MESSAGES[slot].signals:
            if signal.name in sources:
                place = m.signal(m.MESSAGES[slot].name, signal.name)
                values = sources[signal.name](start_s + ticks * scenario.step_s)
                raw = np.clip(np.round(values / place.scale), place.low, place.high - 1)
                payloads |= (raw.astype(np.int64) & (1 << place.length) - 1) << place.start
        sealed = [protect(slot, p, n % COUNTER_STATES) for n, p in enumerate(payloads.tolist())]
        parts.append(np.column_stack([ticks, np.full(len(ticks), slot), sealed]))
    inputs = np.concatenate(parts)
    outputs = {}
    for slot in OUTPUTS:
        for signal in m.MESSAGES[slot].signals:
            if signal.name in TRACE_NAMES and (found := measurement.get(TRACE_NAMES[signal.name])):
                moved = found._replace(time_s=found.time_s - start_s, heading=signal.name)
                outputs[f"{m.MESSAGES[slot].name}.{signal.name}"] = moved
    order = np.argsort(inputs[:, 0], kind="stable")
    read = {measurement.label: measurement.matching.account()}
    return Script(inputs[order], outputs, measurement.skipped, float(start_s), read, False, assumed)


def _required(measurement: Measurement, *choices: str) -> Signal:
    found = measurement.first(*choices)
    if found is None:
        raise measurement.lacks(f"{' or '.join(choices)}, which the controller needs", *choices)
    return _heard(measurement, found)


def _heard(measurement: Measurement, signal: Signal) -> Signal:
    """A frame's value stands until the next."""
    return signal._replace(stepwise=signal.stepwise or measurement.is_log)


def _sources(
    measurement: Measurement, scenario: Scenario, assumed: list[str]
) -> dict[str, Callable[[Array], Array]]:
    """For each input of the protocol, its value over time in the frame's unit."""

    def rpm(signal: Signal, factor: float = 1.0) -> Callable[[Array], Array]:
        return lambda time_s: convert(signal.at(time_s) * factor, "rad_s", "rpm")

    def optional(default: float, *choices: str) -> Callable[[Array], Array]:
        found = measurement.first(*choices)
        if found is None:
            assumed.append(f"{choices[0]} = {default:g}")
            return lambda time_s: np.full(len(time_s), default)
        return _heard(measurement, found).at

    wheel = _required(measurement, names.WHEEL_SPEED, names.BODY_SPEED)
    is_linear = not measurement.has(names.WHEEL_SPEED)
    if not measurement.has(names.DEMAND_TORQUE):
        assumed.append(f"{names.DEMAND_TORQUE} = {names.ENGINE_TORQUE}")
    return {
        "EngineSpeed": rpm(_required(measurement, names.ENGINE_SPEED)),
        "DiscSpeed": rpm(_required(measurement, names.DISC_SPEED)),
        "WheelSpeed": rpm(wheel, 1 / scenario.car.body.wheel_radius_m if is_linear else 1.0),
        "Position": _required(measurement, names.MEASURED_POSITION, names.POSITION).at,
        "EngineTorque": _required(measurement, names.ENGINE_TORQUE).at,
        "DemandTorque": _required(measurement, names.DEMAND_TORQUE, names.ENGINE_TORQUE).at,
        "Throttle": _required(measurement, names.THROTTLE).at,
        "Pressure": optional(0.0, names.PRESSURE),
        "Brake": optional(0.0, names.BRAKE),
        "ClutchPedal": optional(0.0, names.PEDAL),
        "Grade": optional(0.0, names.GRADE),
        "Gear": optional(1.0, names.GEAR, names.LEVER),
        "GearLever": optional(1.0, names.LEVER, names.GEAR),
    }
