"""A `[controller]` table, bound to its DBC."""

from collections import Counter
from dataclasses import replace

from bench.hil.rig.channels import Channel, codecs_of
from bench.hil.rig.codec import LIMIT_CONTROL, TORQUE_CONTROL, TSC1
from bench.hil.rig.dbc import Binder
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.file import ControllerTable, UnitMapping

# What a unit may ask of the engine, and the override modes in which TSC1 asks it.
REQUESTS = {"torque_max_nm": (TORQUE_CONTROL, LIMIT_CONTROL), "torque_min_nm": (TORQUE_CONTROL,)}
LAPSE_CYCLES, LEAST_LAPSE_S = 3, 0.1  # after which a TSC1 request that is not repeated has ended
CODES = ("gear", "gear_lever", "state")


def _channel(binder: Binder, table: str, key: str, mapping: UnitMapping) -> Channel:
    channel = binder.channel(mapping, f"{table}.{key}")
    modes = REQUESTS.get(key, ()) if channel.codec.group == TSC1 else ()
    return replace(channel, is_code=key in CODES, modes=modes)


class ControlUnit:
    def __init__(self, table: ControllerTable, binder: Binder) -> None:
        binder.read(table.dbc, table.message)
        self.link = binder.link
        self.told = {
            _channel(binder, "send", key, mapping): key
            for key, to in table.send.items()
            for mapping in (to if isinstance(to, tuple) else (to,))
        }
        self.answers = {
            key: _channel(binder, "receive", key, m) for key, m in table.receive.items()
        }
        self._requests = [channel for key, channel in self.answers.items() if key in REQUESTS]
        self.ready = binder.rules(table.ready, "ready")
        self.heard = [*self.answers.values(), *(rule.channel for rule in self.ready)]
        received = codecs_of(self.heard)
        # A listed message with no signal of ours is sent too: an ignition state, say.
        self.sent = codecs_of(list(self.told))
        self.sent += [codec for codec in binder.listed if codec not in (*self.sent, *received)]
        with binder.at("send"):
            for codec in self.sent:
                if codec in received:
                    raise ValueError(f"{codec.name} cannot be both sent and received")
                mapped = [c.signal for c in self.told if c.codec is codec]
                used = Counter([*(signal.name for signal in mapped), *codec.protection])
                if twice := [name for name, count in used.items() if count > 1]:
                    raise ValueError(f"{codec.name}.{twice[0]} is used twice")
                if len({tuple(s.multiplexer_ids) for s in mapped if s.multiplexer_ids}) > 1:
                    raise ValueError(f"the signals of {codec.name} must share a multiplexer value")
                codec.supply_nothing_else()
                codec.encode({signal.name: 0.0 for signal in mapped}, frozen=True)

    def asks_nothing(self, channel: Channel, feedback: Feedback) -> bool:
        """Whether this is a request that is not active. TSC1 is sent only while one is."""
        if channel not in self._requests:
            return False
        lapse_s = max(LAPSE_CYCLES * channel.codec.cycle_ms / 1000, LEAST_LAPSE_S)
        has_ended = bool(channel.modes) and feedback.clock.now() - feedback.times[channel] > lapse_s
        return has_ended or channel in feedback.withheld_since

    def ids(self) -> set[tuple[int, bool]]:
        return {codec.key for codec in (*self.sent, *codecs_of(self.heard))}
