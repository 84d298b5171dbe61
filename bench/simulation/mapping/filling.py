"""Filling the gateway's table from a control unit, and putting into words what it then reports."""

import ctypes
import math
from collections.abc import Callable

from cantools.database import Signal

from bench.errors import InputError
from bench.scenario.definition.protocol_names import AGES, CRANK_SPEED
from bench.simulation.mapping import gateway as g
from bench.simulation.mapping import names
from bench.simulation.mapping.bits import Bits
from bench.simulation.mapping.channels import Channel, codecs_of
from bench.simulation.mapping.codec import Codec, raw_of, raw_range
from bench.simulation.mapping.control_unit import ControlUnit
from bench.simulation.mapping.gateway import Failure, Field, Flaw, Gateway, Link, Role
from bench.simulation.mapping.ids import TSC1
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack
from firmware_model.protocol.e2e import Reception
from plant.records import allocate

TORQUE_CONTROL, LIMIT_CONTROL = 1 << 2, 1 << 3  # TSC1's override modes
MODES = {"torque_max_nm": TORQUE_CONTROL | LIMIT_CONTROL, "torque_min_nm": TORQUE_CONTROL}
LAPSE_CYCLES, LEAST_LAPSE_S = 3, 0.1  # after which a TSC1 request that is not repeated has ended
MOST_RAW = 2.0**63 - 1024  # the greatest float that a 64-bit integer holds
NOT_AVAILABLE = '"error" or "not available"'


class Table:
    """`first` is the gateway before any run. `codecs` and `channels` are in the order of its
    messages and links."""

    def __init__(self, unit: ControlUnit) -> None:
        self.unit, self.codecs = unit, [*unit.sent, *codecs_of(unit.heard)]
        self.channels = [c for x in self.codecs for c in (*unit.told, *unit.heard) if c.codec is x]
        self._keys = unit.told | {channel: key for key, channel in unit.answers.items()}
        self._rules = {rule.channel: rule for rule in unit.ready}
        self._entries = self._pages = 0
        self._hold(len(self.codecs), g.MAX_MESSAGES, "messages and variables")
        self._hold(len(self.channels), g.MAX_LINKS, "mappings and conditions")
        self._memory, gateway = allocate(Gateway)
        self.first = gateway
        gateway.sent_count, gateway.message_count = len(unit.sent), len(self.codecs)
        gateway.first_heard_link, gateway.link_count = len(unit.told), len(self.channels)
        for message, codec in zip(gateway.messages, self.codecs, strict=False):
            self._fill_message(message, codec)
        for link, channel in zip(gateway.links, self.channels, strict=False):
            self._fill_link(link, channel)
        for key in names.UNSAID.keys() - unit.answers.keys():
            slot, signal = names.FROM_CONTROLLER[key]
            gateway.unsaid[slot] |= pack(signal, names.UNSAID[key])

    def new_gateway(self) -> Gateway:
        memory, gateway = allocate(Gateway)
        ctypes.memmove(memory.ctypes.data, self._memory.ctypes.data, memory.nbytes)
        return gateway

    def connect(self, gateway: Gateway, simulation: Simulation, patience_s: float) -> None:
        """Completes a copy of `first` for a run, whose scenario the unit has `fitted`."""
        scenario, table = simulation.scenario, simulation.scenario.controller
        reads = {x.lower(): slot for slot, x in enumerate(table.model_reads, m.FIRST_READ)}
        writes = {x.lower(): slot for slot, x in enumerate(table.model_writes, m.FIRST_WRITE)}
        for index, channel in enumerate(self.channels):
            key = self._keys.get(channel, "")
            if names.is_the_models(key):
                gateway.links[index].slot = (reads if channel in self.unit.told else writes)[key]
            elif key == CRANK_SPEED and scenario.has_car:
                gateway.links[index].ratio = scenario.car.engine.primary_ratio
        for link in gateway.links[: gateway.first_heard_link]:
            gateway.wanted |= 1 << link.slot
        gateway.step_s, gateway.patience_s = scenario.step_s, patience_s
        gateway.periods[:] = simulation.world.bus.periods
        gateway.payloads[:] = simulation.first_payloads()
        gateway.receptions[:] = Reception.GOOD

    def failure(self, gateway: Gateway) -> str:
        channel = self.channels[gateway.failed_link]
        key = self._keys[channel]
        if gateway.failure == Failure.NOT_IN_TABLE:
            missing = round(gateway.failed_value)
            return f"controller.send.{key}: its table has no entry for {missing}"
        return (
            f"controller.receive.{key}: {channel} has been {NOT_AVAILABLE} "
            f"for {gateway.patience_s:g} s"
        )

    def unready(self, gateway: Gateway, now_s: float, hint: Callable[[Channel], str]) -> str | None:
        """What shows that the unit has not booted."""
        if (index := g.unready(gateway, now_s)) < 0:
            return None
        channel, link = self.channels[index], gateway.links[index]
        if channel not in self._rules:
            return f"no valid {channel} was heard{hint(channel)}"
        if link.heard_s == -math.inf:
            return f"{channel} was not heard"
        return self._rules[channel].complaint(link.value)

    def flaw(self, gateway: Gateway, channel: Channel) -> str | None:
        """Why the last frame of a channel's message gave it no value, if there was such a frame."""
        if gateway.links[self.channels.index(channel)].withheld_s < math.inf:
            return f"it is {NOT_AVAILABLE}"
        flaw = Flaw(gateway.messages[self.codecs.index(channel.codec)].flaw)
        return f"its last frame was {flaw.name.lower()}" if flaw else None

    def _hold(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(f"{self.unit.source}: controller: has more than {most:,} {what}")

    def _fill_message(self, message: g.Message, codec: Codec) -> None:
        links = [index for index, channel in enumerate(self.channels) if channel.codec is codec]
        message.first_link, message.end_link = (links[0], links[-1] + 1) if links else (0, 0)
        message.id, message.group = codec.id, -1 if codec.group is None else codec.group
        message.length, message.skips_blanks = codec.message.length, codec.settings.skip_blanks
        message.count, message.counter_states = -1, codec.counter_states
        constants = self.unit.constants.get(codec, b"")
        message.constants[: len(constants)] = list(constants)
        if codec.counter is not None:
            self._fill_field(message.counter, codec, codec.counter)
        if codec.guard is not None:
            message.checksum = codec.guard.checksum
            _fill_bits(message.seal, codec.guard.signal)
            message.seal.is_signed = False
        tops = [top for top in codec.message.signal_tree or () if isinstance(top, dict)]
        pages = [(name, list(values)) for top in tops for name, values in top.items()]
        self._fill_pages(message.pages, codec, pages)

    def _fill_field(self, field: Field, codec: Codec, signal: Signal) -> None:
        _fill_bits(field.bits, signal)
        pages = []
        while signal.multiplexer_signal and signal.multiplexer_ids:
            pages.append((signal.multiplexer_signal, signal.multiplexer_ids))
            signal = codec.message.get_signal_by_name(signal.multiplexer_signal)
        self._fill_pages(field, codec, pages)

    def _fill_pages(self, field: Field, codec: Codec, pages: list[tuple[str, list[int]]]) -> None:
        field.levels, field.first_page = len(pages), self._pages
        for name, values in pages:
            for value in set(values):
                self._hold(self._pages + 1, g.MAX_PAGES, "values of multiplexers")
                page, self._pages = self.first.pages[self._pages], self._pages + 1
                _fill_bits(page.selector, codec.message.get_signal_by_name(name))
                page.raw = value
        field.end_page = self._pages

    def _fill_link(self, link: Link, channel: Channel) -> None:
        signal, key = channel.signal, self._keys.get(channel, "")
        self._fill_field(link.field, channel.codec, signal)
        link.factor, link.bias = signal.scale, signal.offset
        link.scale, link.offset, link.ratio = channel.scale, channel.offset, 1.0
        link.last_valid = math.inf if channel.last_valid is None else channel.last_valid
        link.low, high = raw_range(signal)
        link.high = high if signal.is_float else min(high, link.last_valid, MOST_RAW)
        link.heard_s, link.withheld_s, link.lapse_s = -math.inf, math.inf, math.inf
        link.first_entry = self._entries
        link.end_entry = self._entries = self._entries + len(channel.table)
        self._hold(self._entries, g.MAX_ENTRIES, "entries of tables")
        for index, (whole, theirs) in enumerate(channel.table.items(), link.first_entry):
            entry = self.first.entries[index]
            entry.ours, entry.raw = whole, raw_of(signal, theirs)
        if rule := self._rules.get(channel):
            link.role, link.slot = Role.CONDITION, -1
            link.low, link.high = rule.low - rule.slack, rule.high + rule.slack
            return
        known = names.TO_CONTROLLER if channel in self.unit.told else names.FROM_CONTROLLER
        link.slot, ours = known.get(key, (m.FIRST_WRITE, m.VALUE))  # `connect` sets its slot.
        link.signal = g.SIGNALS.index(ours)
        if key in AGES.values():
            link.role = Role.AGE
        elif key in names.FLAGS:
            link.role = Role.FLAG
        elif key in names.REQUESTS:
            link.role, link.fallback = Role.REQUEST, names.UNSAID[key]
            if channel.codec.group == TSC1:
                link.modes = MODES[key]
                link.lapse_s = max(LAPSE_CYCLES * channel.codec.cycle_ms / 1000, LEAST_LAPSE_S)


def _fill_bits(bits: Bits, signal: Signal) -> None:
    """A DBC gives a big-endian signal by its most significant bit."""
    is_little = signal.byte_order == "little_endian"
    least = signal.start if is_little else ((signal.start ^ 7) + signal.length - 1) ^ 7
    bits.byte, bits.shift = divmod(least, 8)
    bits.length, bits.stride = signal.length, 1 if is_little else -1
    bits.is_signed, bits.is_float = signal.is_signed, signal.is_float
