"""Binding the names in a rig file to a DBC, with errors that name the key."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import cantools
from cantools.database import Message, Signal
from cantools.database.conversion import IdentityConversion

from bench.errors import InputError
from bench.io.files.bundled import folder_for
from bench.io.files.dbc import read_dbc
from bench.io.files.validation import suggestion
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Channel, Order, Rule
from bench.simulation.mapping.codec import Codec, named, physical
from bench.simulation.mapping.tables import Condition, FrameToSend, Mapping, MessageSettings
from firmware_model.protocol.e2e import COUNTER_STATES
from firmware_model.protocol.messages import DATABASE

OUR_DBC = "clutchbench"
OUR_PROTECTION = {
    "counter": "Counter",
    "counter_max": COUNTER_STATES - 1,
    "checksum": "Crc",
    "algorithm": "autosar-p11",
}
MEASURED = "rig."  # starts the name of a sensor's channel


@dataclass
class Binder:
    """For one table of the rig file at `path`, whose device is on `link`, or the main one."""

    source: str
    path: Path
    table: str
    link: str = ""
    measured: dict[str, Channel] = field(default_factory=dict)
    # For firmware at the desk, this takes a variable's name and `to_write`, and gives its `Symbol`.
    find_variable: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        self.listed: list[Codec] = []
        self._codecs: dict[str, Codec] = {}
        self._variables: dict[object, Codec] = {}

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, cantools.database.EncodeError) as error:
            raise InputError(f"{self.source}: {self.table}.{key}: {error}") from None

    def file(self, name: str, what: str) -> Path:
        """For a bundled rig file, the user's own file of that name comes before the bundled one."""
        path = folder_for(self.path) / name
        for each in (path, self.path.parent / name):
            if each.is_file():
                return each
        raise ValueError(
            f"{path}: no such file; put the device's {what} there, or correct the name"
        )

    def read(self, dbc: str, listed: tuple[MessageSettings, ...]) -> None:
        with self.at("dbc"):
            ours = dbc.lower() == OUR_DBC
            database = DATABASE if ours else read_dbc(self.file(dbc, "DBC"))
        self.take(dbc, database.messages, listed)

    def take(self, name: str, messages: list[Message], listed: tuple[MessageSettings, ...]) -> None:
        self._dbc, self._messages = name, messages
        for index, settings in enumerate(listed):
            with self.at(f"message.{index}"):
                self.listed.append(self.codec(settings.name, settings))

    def channel(self, mapping: Mapping, key: str) -> Channel:
        with self.at(key):
            inner = self._source(mapping, to_write=key.startswith("send."))
            table = getattr(mapping, "table", {})
            return replace(
                inner,
                scale=inner.scale * mapping.scale,
                offset=inner.offset * mapping.scale + mapping.offset,
                wraps_at=getattr(mapping, "wraps_at", None),
                table={int(ours): physical(inner.signal, x) for ours, x in table.items()},
            )

    def rules(self, conditions: tuple[Condition, ...], key: str) -> list[Rule]:
        return [self.rule(each, f"{key}.{index}") for index, each in enumerate(conditions)]

    def rule(self, condition: Condition, key: str) -> Rule:
        with self.at(key):
            channel = self._source(condition, to_write=False)
            low, high = condition.bounds
            if condition.equals is not None:
                low = high = physical(channel.signal, condition.equals)
            elif channel.last_valid == 1 and condition.max is None:
                # A `min` alone must not let a 2-bit signal's "error" pass for true.
                true = (channel.signal.scale + channel.signal.offset) * channel.scale
                high = max(low, true + channel.offset)
            more = condition.model_dump(include={"timeout_s", "after_enable", "tolerates"})
            return Rule(replace(channel, is_code=True), low, high, **more)

    def orders(self, frames: tuple[FrameToSend, ...], key: str, target: Channel) -> list[Order]:
        orders = []
        for index, spelt in enumerate(frames):
            with self.at(f"{key}.{index}"):
                codec = None if spelt.message is None else self.codec(spelt.message)
                values = {} if codec is None else codec.values(spelt.values)
                frame = Frame(spelt.id or 0, bytes.fromhex(spelt.data), spelt.extended, spelt.fd)
                if codec is not None:  # fail now, not on the way to the safe state
                    frame = codec.encode(values, frozen=True)
                has_target = target.is_in(frame)
                if has_target and (codec is None or target.signal.name in values):
                    raise ValueError(
                        f"would set {target} past the limits; give message = "
                        f'"{target.codec.name}" and only its other values'
                    )
                orders.append(Order(frame, codec, values, spelt.wait_s, has_target))
        return orders

    def codec(self, name: str, settings: MessageSettings | None = None) -> Codec:
        message = named(self._messages, name, f"{self._dbc} has no message")
        if message.name in self._codecs and settings is not None:
            raise ValueError(f"{message.name} is listed twice")
        if message.name not in self._codecs:
            settings = settings or MessageSettings(name=name)
            if self._dbc.lower() == OUR_DBC:
                settings = settings.model_copy(update=OUR_PROTECTION)
            self._codecs[message.name] = Codec(message, settings, self.link)
        return self._codecs[message.name]

    def _source(self, given: Mapping | Condition, to_write: bool) -> Channel:
        """A variable is treated as a message of one signal, whose bytes are the variable's own."""
        name = getattr(given, "variable", None)
        if name is None:
            return self._channel(given.signal)
        if self.find_variable is None:
            raise ValueError(f"a real unit's variable {name} is out of reach; map a signal")
        try:
            symbol = self.find_variable(name, to_write=to_write)
        except InputError as error:
            raise ValueError(str(error)) from None
        kind, size = symbol.dtype[0], int(symbol.dtype[1:])
        signal = Signal(
            name,
            symbol.first_bit,
            symbol.bits or (1 if kind == "b" else 8 * size),
            is_signed=kind == "i",
            conversion=IdentityConversion(is_float=kind == "f"),
        )
        codec = Codec(Message(0, name, size, [signal]), MessageSettings(name=name), self.link)
        codec = self._variables.setdefault(symbol, codec)
        return Channel(codec, codec.message.signals[0], place=symbol.offset)

    def _channel(self, name: str) -> Channel:
        lowered = name.strip().lower()
        if lowered in self.measured:
            return replace(self.measured[lowered])
        message, dot, signal = name.partition(".")
        if lowered.startswith(MEASURED) and all(m.name.lower() != "rig" for m in self._messages):
            hint = suggestion(lowered, list(self.measured)) if self.measured else "add a [[sensor]]"
            raise ValueError(f"{name} is no sensor's channel; {hint}")
        if not dot:
            raise ValueError(f"{name} must be MESSAGE.SIGNAL")
        codec = self.codec(message)
        return Channel(codec, codec.signal(signal))
