"""`rig check`: what a rig sends, against what its file expects. Nothing is switched on."""

import math
from collections import Counter
from contextlib import nullcontext
from typing import Any

from bench.errors import BenchError
from bench.hil.rig.connection import Connection
from bench.hil.rig.loading import Rig
from bench.hil.rig.monitor import Monitor
from bench.hil.wire import session
from bench.hil.wire.stopping import Stop
from bench.hil.wire.switchboard import MAIN, POLL_S, Switchboard
from bench.io.files.documents import FORMAT
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Channel

MAX_OTHER_IDS = 2048
WAKE_S = 2.0


def check_rig(rig: Rig, board: Switchboard, seconds: float) -> dict[str, Any]:
    """If the link is armed, a mute drive is woken and polled. Otherwise nothing is sent."""
    load, port = rig.load(), board.ports[MAIN]
    findings = Stop()  # a reading out of bounds is to be listed, and not to end the listening
    connection = Connection(rig, board, findings)
    feedback, gate = connection.feedback, connection.gate
    listener, problems = _Listener(connection, board), []
    try:
        with gate.armed(WAKE_S, moves=False) if gate and port.armed else nullcontext():
            listener.listen(seconds)
    except BenchError as error:
        problems.append(str(error))
    names, gaps = _names(rig), listener.gaps
    signals = [
        {
            "name": name,
            "signal": str(channel),
            "rate_hz": round(listener.counts[channel] / seconds, 1),
            "longest_gap_s": round(gaps[channel], 4) if channel in feedback.values else None,
            "value": feedback.values.get(channel),
        }
        for channel, name in names.items()
    ]
    rules, notes = list(rig.sensors.values()), []
    for channel, name in names.items():
        if feedback.asks_nothing(channel):
            notes.append(f"{name}: {channel} asks nothing of the engine now")
        elif channel not in feedback.values:
            problems.append(f"{name}: no valid {channel} was heard{feedback.hint(channel)}")
    if rig.actuator is not None and gate is not None:
        rules += [*gate.monitor.measured, *rig.actuator.health]
        problems += filter(None, [gate.monitor.breach])
        notes += _notes(rig, gate.monitor)
    problems += [
        f"{rule.channel} was silent for {gaps[rule.channel]:.3f} s, "
        f"and the rig file allows {rule.timeout_s:g} s"
        for rule in rules
        if rule.channel in feedback.values and gaps[rule.channel] > rule.timeout_s
    ]
    if findings.cause is not None:
        problems.append(str(findings.cause))
    if session.beacon("actuator")._replace(data=b"") in listener.others:
        problems.append("our emulated actuator waits for a handshake; start it with --standalone")
    elif rig.actuator and rig.actuator.is_mute and not port.armed and problems:
        problems.append(
            "this drive reports only when asked; --arm asks it, and switches nothing on"
        )
    elif not port.counts["received"]:
        problems.append("the link is silent; check the power, the bit rate and the termination")
    others = sorted(listener.others.items())
    return {
        "format": FORMAT,
        "rig": rig.source,
        "verdict": "fail" if problems else "pass",
        "listened_s": seconds,
        "signals": signals,
        "problems": list(dict.fromkeys(problems)),
        "notes": notes,
        "other_ids": {_id_text(frame): round(count / seconds, 1) for frame, count in others},
        "bus_load_pct": round(100 * load, 1),
        **board.figures(),
    }


class _Listener:
    """Counts each signal and the ids that are not the rig's, and finds the longest silences."""

    def __init__(self, connection: Connection, board: Switchboard) -> None:
        self._feedback, self._board = connection.feedback, board
        self.others: Counter[Frame] = Counter()
        self.counts: Counter[Channel] = Counter()
        self.gaps = dict.fromkeys(self._feedback.times, 0.0)

    def listen(self, seconds: float) -> None:
        board, times = self._board, self._feedback.times
        board.discard_backlog()
        board.listeners[MAIN].append(self._count_other)
        self._feedback.follow(list(times), lambda channel, _: self.counts.update([channel]))
        began = now = board.clock.now()
        while now - began < seconds:
            for channel, heard_at in times.items():  # a pause of this process is not the rig's
                self.gaps[channel] = max(self.gaps[channel], now + POLL_S - max(heard_at, began))
            board.clock.sleep(POLL_S)
            now = board.clock.now()
            board.pause(0)

    def _count_other(self, frame: Frame, now: float) -> bool:
        key = Frame(frame.id, b"", frame.extended)
        if key in self.others or len(self.others) < MAX_OTHER_IDS:
            self.others[key] += 1
        return True


def _notes(rig: Rig, monitor: Monitor) -> list[str]:
    """What a run could not confirm."""
    actuator, notes = rig.actuator, []
    assert actuator is not None
    if monitor.zeroed and not monitor.is_live and actuator.position in monitor.feedback.values:
        notes.append(f"{actuator.position} is exactly 0; some drives send that until they are on")
    if actuator.ends_off and not (actuator.off.done or actuator.off.undone):
        notes.append("nothing confirms safe.frames; give safe.done")
    return notes + [f"a run also sends {c.name} every {c.cycle_ms} ms" for c in actuator.cyclic]


def _names(rig: Rig) -> dict[Channel, str]:
    """Each signal once, and none that comes only now and then."""
    names = {}
    if (actuator := rig.actuator) is not None:
        measured = (actuator.position, actuator.load, actuator.pressure)
        keys = ("position_mm", "load_n", "pressure_bar")
        names = {channel: key for channel, key in zip(measured, keys, strict=True) if channel}
        regular = [rule for rule in actuator.health if rule.timeout_s < math.inf]
        for rule in (*regular, *actuator.signs):
            if str(rule.channel) not in map(str, names):
                names[rule.channel] = "health" if rule in regular else "state"
    if (unit := rig.control_unit) is not None:
        names |= {channel: key for key, channel in unit.answers.items()}
        names |= {rule.channel: "ready" for rule in unit.ready}
    return names | {rule.channel: name for name, rule in rig.sensors.items()}


def _id_text(frame: Frame) -> str:
    return f"0x{frame.id:08X}" if frame.extended else f"0x{frame.id:03X}"
