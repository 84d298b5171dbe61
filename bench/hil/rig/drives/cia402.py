"""A CANopen drive of profile CiA 402, in cyclic synchronous or else profile position mode."""

import struct
from dataclasses import dataclass
from typing import Any

from canopen.emcy import EmcyError
from canopen.profiles.p402 import State402
from cantools.database import Message, Signal
from cantools.database.conversion import BaseConversion

from bench.hil.rig.drives import cia402_setup as c
from bench.hil.rig.drives.actuator import ENABLE_S, Actuator, Dialogue, Tripped
from bench.hil.rig.drives.sdo import FROM_NODE, TO_NODE
from bench.hil.rig.drives.set_points import SetPoints
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.tables.actuator import Cia402Table
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Channel, Order, Rule, Step
from bench.simulation.mapping.dbc import Binder
from bench.simulation.mapping.tables import Mapping, MessageSettings

SYNC, EMERGENCY, HEARTBEAT, OPERATIONAL = 0x80, 0x80, 0x700, 5
DISABLE_VOLTAGE, QUICK_STOP, SHUTDOWN, SWITCH_ON, ENABLE_OPERATION = 0, 2, 6, 7, 15
START_HOMING, FAULT_RESET = 0x1F, 0x80
HOMING_BITS, HOMED, HOMING_ERROR = 0x3400, 0x1400, 0x2000  # attained and at rest; error
ENABLED, STOPPED, DISABLED = "operation enabled", "quick stop active", "switch on disabled"
UNPOWERED = (DISABLED, "ready to switch on", "not ready to switch on", "fault")
# The control words that lead on from each state. A later one is tried if the first does nothing.
ONWARDS = {
    "fault": (DISABLE_VOLTAGE, FAULT_RESET),
    DISABLED: (SHUTDOWN,),
    "ready to switch on": (SWITCH_ON,),
    "switched on": (ENABLE_OPERATION,),
    STOPPED: (ENABLE_OPERATION, DISABLE_VOLTAGE),  # not every drive has the direct way back
    ENABLED: (ENABLE_OPERATION,),
}
UNCHANGED = {ENABLED: ENABLE_OPERATION, STOPPED: QUICK_STOP}  # for a drive that was left on
TRY_S = 0.25
HOMING_STARTS_S = 0.2  # some methods take no time, and are never seen to run
LEAST_WATCHDOG_S = 0.3  # past the usual late budget
CLOSED_MM = 2.0  # up to here the spring is taken to be at rest


def state_of(statusword: float) -> str:
    states = State402.SW_MASK.items()
    return next((s.lower() for s, (mask, bits) in states if int(statusword) & mask == bits), "?")


@dataclass(frozen=True, eq=False)
class InState(Rule):
    states: tuple[str, ...] = ()

    def complaint(self, value: float) -> str | None:
        if state_of(value) in self.states:
            return None
        return f'the drive is in the state "{state_of(value)}" (status word {int(value):#06x})'


@dataclass(frozen=True, eq=False)
class Bits(Rule):
    mask: int = 0
    bits: int = 0
    otherwise: str = ""

    def complaint(self, value: float) -> str | None:
        held = int(value) & self.mask == self.bits
        return None if held else f"{self.otherwise} ({self.channel} is {int(value):#x})"


class NoEmergency(Rule):
    def complaint(self, value: float) -> str | None:
        return f"emergency message: {EmcyError(int(value), 0, b'', 0)}" if value else None


def _message(name: str, can_id: int, is_real: bool = False, **sizes: int) -> Message:
    """Signals in a row. A negative size is that of a signed one, or with `is_real` of a REAL32."""
    signals, at = [], 0
    for signal, size in sizes.items():
        kind = BaseConversion.factory(is_float=is_real and size < 0)
        signals.append(Signal(signal, at, abs(size), is_signed=size < 0, conversion=kind))
        at += abs(size)
    return Message(can_id, name, at // 8, signals)


class Cia402Drive(Actuator):
    def __init__(self, table: Cia402Table, binder: Binder) -> None:
        node, self._table, self._binder = table.node_id, table, binder
        with binder.at("eds"):
            self._eds = c.read_eds(binder.file(table.eds, "EDS"), table) if table.eds else None
        is_real = c.entry_of(self._eds, c.ACTUAL_POSITION).is_real
        with binder.at("counts_per_mm"):
            least = 1e-6 if is_real else 1
            if abs(table.counts_per_mm) < least:
                raise ValueError(f"must be at least {least:g}, or at most {-least:g}")
        messages = [
            _message("RPDO1", c.TO_DRIVE + node, is_real, Controlword=16, TargetPosition=-32),
            _message("TPDO1", c.FROM_DRIVE + node, is_real, Statusword=16, Position=-32),
            _message("Heartbeat", HEARTBEAT + node, State=7, Toggle=1),
            _message("Emergency", EMERGENCY + node, Code=16),
            _message("SDO", FROM_NODE + node, Answer=32),
        ]
        cycles = (table.cycle_ms, table.cycle_ms, c.HEARTBEAT_MS, 10_000, 10_000)
        listed = zip(messages, cycles, strict=True)
        settings = tuple(MessageSettings(name=each.name, cycle_ms=ms) for each, ms in listed)
        binder.take("the profile cia402", messages, settings)
        mm = {"scale": 1 / table.counts_per_mm, "offset": table.offset_mm}
        target, position = (
            self._named("RPDO1.TargetPosition", **mm),
            self._named("TPDO1.Position", **mm),
        )
        super().__init__(table, binder, target, position)

        self._enabled = InState(self._status(), after_enable=True, states=(ENABLED,))
        self._emergency = NoEmergency(self._named("Emergency.Code"), after_enable=True)
        self._homed = Bits(self._status(), mask=HOMING_BITS, bits=HOMED, otherwise="not homed")
        self._homing = Bits(self._status(), mask=HOMING_ERROR, otherwise="a homing error")
        self._alive = Bits(
            self._named("Heartbeat.State"),
            timeout_s=max(self.limits.feedback_age_s, 0.5),
            after_enable=True,
            mask=0x7F,
            bits=OPERATIONAL,
            otherwise="the drive has restarted, or left the NMT state operational",
        )
        self.health += [self._enabled, self._alive, self._emergency]
        unpowered = InState(self._status(), states=UNPOWERED)
        at_rest = InState(self._status(), states=(STOPPED, *UNPOWERED))
        self._stopped = InState(self._status(), states=(STOPPED,))
        written = Bits(self._named("SDO.Answer"), mask=-1, bits=0x01101660, otherwise="refused")
        self._unwatch = Step([self._download(c.CONSUMER_HEARTBEAT, 1, 0, 4)], [written])
        self.signs = [self._homed, self._homing, unpowered, at_rest, self._stopped]
        self.seldom = [written.channel]

        # By SDO as well, for a drive that has stopped taking PDOs.
        self.off, self.abort = (
            Step([self._control(word), self._download(c.CONTROLWORD, 0, word, 2)], [rule])
            for word, rule in ((DISABLE_VOLTAGE, unpowered), (QUICK_STOP, at_rest))
        )
        safe, closed = table.safe, (table.safe.position_mm or 0) <= CLOSED_MM
        at_end = closed if safe.switch_off is None else safe.switch_off
        self.ends_off = {"release": True, "hold": False, "ramp": at_end}[safe.state]
        beat = Order(Frame(HEARTBEAT + c.bench_id(node), bytes([OPERATIONAL])))
        self.polls = [(Order(Frame(SYNC, b"")), table.cycle_ms), (beat, c.HEARTBEAT_MS / 2)]
        self.orders = [*(order for order, _ in self.polls), *self.off.orders, Order(Frame(0, b""))]
        self.is_mute = self.enable_sends_target = True
        self.sends_blanks = False
        self._remarks: list[str] = []
        self._set_points: SetPoints | None = None

    @property
    def on_rules(self) -> list[Rule]:
        return [rule for rule in super().on_rules if rule is not self._emergency]

    def wake(self, talk: Dialogue, wait_s: float) -> None:
        self._set_up = set_up = c.SetUp(self._table, self._eds, talk)
        self._remarks, self._set_points = set_up.remarks, None
        set_up.find(wait_s)
        set_up.check_modes()
        set_up.configure()
        if set_up.hold_on_quick_stop():
            self.stay = Step([self._control(QUICK_STOP)], [self._stopped])
        watchdog_s = self._table.watchdog_s or max(self.limits.feedback_age_s, LEAST_WATCHDOG_S)
        if set_up.watch_the_bench(watchdog_s):
            self.farewell = self._unwatch
        set_up.allow_late_syncs(watchdog_s)
        # The first SYNC must not make a drive that was left on go to some old target.
        if state_of(set_up.sdo.read(c.STATUSWORD)) == ENABLED:
            set_up.aim_where_it_stands()
        talk.start_polling()
        since = talk.now()
        set_up.start(lambda now: talk.feedback.times[self.position] > since)

    def home(self, talk: Dialogue, deadline: float) -> str | None:
        self._set_up.choose_position_mode()  # so that a drive which has none is not moved
        if (method := self._table.zero.homing_method) is not None:
            self._set_up.sdo.write(c.HOMING_METHOD, 0, method, 1)
        self._set_up.choose_mode(c.HOMING)
        self._switch_on(talk)
        talk.expect([self._enabled], talk.now() + TRY_S)  # so that bit 4 is seen clear, and rises
        start, healthy = [self._control(START_HOMING)], [self._enabled, self._homing]
        talk.send(start)
        since = talk.now()
        talk.board.wait(lambda now: talk.feedback.broken([self._homed], since), HOMING_STARTS_S)
        return talk.expect([self._homed], deadline, start, provided=healthy)

    def enable(self, talk: Dialogue) -> None:
        """After homing it stays on: home may be where the spring is loaded."""
        talk.send([self._control(UNCHANGED.get(self._state(talk.feedback), DISABLE_VOLTAGE))])
        mode = self._set_up.choose_position_mode()
        if mode == c.PROFILE_POSITION:
            self._set_up.quicken_profile()
            self._set_points = SetPoints(talk.cycle_s)
        self._switch_on(talk)

    def with_target(self, values: dict[str, float], feedback: Feedback) -> dict[str, float]:
        if self._set_points is None or values.get("Controlword") != ENABLE_OPERATION:
            return values
        bits = self._set_points.bits(int(feedback.values[self._enabled.channel]))
        return values | {"Controlword": ENABLE_OPERATION | bits}

    def is_on(self, feedback: Feedback) -> bool:
        return self._state(feedback) in UNCHANGED

    def remarks(self, feedback: Feedback) -> list[str]:
        code = feedback.values.get(self._emergency.channel, 0)
        last = [f"Its last {self._emergency.complaint(code)}."] if code else []
        return last + self._remarks

    def _switch_on(self, talk: Dialogue) -> None:
        """One transition at a time, each on the state that the drive reports."""
        deadline, state, since = talk.now() + ENABLE_S, "", 0.0
        while True:
            if state != self._state(talk.feedback):
                state, since = self._state(talk.feedback), talk.now()
            words = ONWARDS.get(state, (DISABLE_VOLTAGE,))
            talk.send(
                [self._control(words[min(int((talk.now() - since) / TRY_S), len(words) - 1)])]
            )
            if state == ENABLED:
                return
            if talk.now() > deadline:
                unmet = talk.feedback.unmet([self._enabled])
                raise Tripped(f"the drive did not come on within {ENABLE_S:g} s: {unmet}")
            talk.board.pause(talk.cycle_s)

    def _state(self, feedback: Feedback) -> str:
        return state_of(feedback.values[self._enabled.channel])

    def _named(self, signal: str, **scaling: Any) -> Channel:
        return self._binder.channel(Mapping(signal=signal, **scaling), "profile")

    def _status(self) -> Channel:
        return self._named("TPDO1.Statusword")

    def _control(self, word: int) -> Order:
        codec = self.target.codec
        return Order(codec.encode({}), codec, {"Controlword": word}, has_target=True, lasts=True)

    def _download(self, index: int, subindex: int, value: int, size: int) -> Order:
        """A write that waits for no answer."""
        data = struct.pack("<BHBI", 0x23 | 4 - size << 2, index, subindex, value)
        return Order(Frame(TO_NODE + self._table.node_id, data))
