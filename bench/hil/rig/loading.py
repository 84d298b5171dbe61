"""A rig file, checked and bound to its DBC files."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.hil.rig.drives.actuator import Actuator
from bench.hil.rig.drives.mapped import MappedDrive
from bench.hil.rig.file import RigFile
from bench.hil.rig.sensors import bind_sensor
from bench.hil.rig.tables.actuator import Cia402Table, DbcTable
from bench.hil.wire.switchboard import MAIN
from bench.io.files.bundled import locate
from bench.io.files.documents import lower_keys, read_document, with_value
from bench.io.files.validation import validate
from bench.io.links.address import Address, parse_address
from bench.io.links.load import Stream, check_load
from bench.simulation.mapping.channels import Channel, Rule, codecs_of
from bench.simulation.mapping.control_unit import ControlUnit
from bench.simulation.mapping.dbc import Binder
from bench.simulation.mapping.filling import Table

EMULATED = "emulated"


@dataclass(frozen=True)
class Rig:
    source: str
    address: Address | None  # None: our emulated rig, inside this process
    other_links: dict[str, Address]
    actuator: Actuator | None
    unit_table: Table | None
    sensors: dict[str, Rule]  # by the name of the column in the trace

    @property
    def control_unit(self) -> ControlUnit | None:
        return None if self.unit_table is None else self.unit_table.unit

    @property
    def heard(self) -> list[Channel]:
        devices = [each for each in (self.actuator, self.control_unit) if each is not None]
        measured = [rule.channel for rule in self.sensors.values()]
        return [channel for device in devices for channel in device.heard] + measured

    def reports(self, signal: str) -> bool:
        """False for a column of the trace that the hardware would have to fill, and does not."""
        node = signal.partition(".")[0]
        if node == "controller" and self.control_unit is not None:
            return self.control_unit.reports(signal)
        if signal == "actuator.pressure_bar" and self.actuator is not None:
            return self.actuator.pressure is not None
        return node != "rig" or signal in self.sensors

    def load(self, more: list[Stream] | None = None) -> float:
        """The share that it takes of its main link, with `more`. Raises if any link is too slow."""
        streams: dict[str, list[Stream]] = {link: [] for link in (MAIN, *self.other_links)}
        for codec in {(c.link, c.key): c for c in reversed(codecs_of(self.heard))}.values():
            streams[codec.link].append(codec.stream(False))
        if self.actuator is not None:
            streams[MAIN] += self.actuator.streams()
        if self.control_unit is not None:
            streams[self.control_unit.link] += [c.stream(True) for c in self.control_unit.sent]
        for link, address in self.other_links.items():
            check_load(address, streams[link])
        return check_load(self.address, streams[MAIN] + (more or []))


def load_rig(
    name: str | Path, values: Mapping[str, Any] | None = None, bus: str | None = None
) -> Rig:
    """`values` changes dotted keys, and `bus` replaces the file's link."""
    path, source = locate(name, "rigs"), str(name)
    document = lower_keys(read_document(path), source)
    for key, value in (values or {}).items():
        document = with_value(document, key, lower_keys(value, source), source)
    file = validate(RigFile, document, source)
    address = _main_address(file, bus, source)
    others: dict[str, Address] = {}
    sensors: dict[str, Rule] = {}

    def binder(table: str, link: str | None = None) -> Binder:
        measured = {key: rule.channel for key, rule in sensors.items()}
        if link is None or link == file.link:
            return Binder(source, path, table, MAIN, measured)
        own = parse_address(link, f"{source}: {table}.link:", sensor=table != "controller")
        if address is None:
            raise InputError(f"{source}: {table}.link: the emulated rig has no other links")
        if str(own) != str(address):
            others.setdefault(str(own), own)
        return Binder(source, path, table, MAIN if str(own) == str(address) else str(own), measured)

    for index, sensor in enumerate(file.sensor):
        bound = binder(f"sensor.{index}", sensor.link)
        sensors |= bind_sensor(sensor, bound, others.get(bound.link))
    actuator = unit = None
    if file.actuator is not None:
        actuator = _actuator(file.actuator, binder("actuator"))
    if file.controller is not None:
        unit = Table(ControlUnit(file.controller, binder("controller", file.controller.link)))
    return Rig(source, address, others, actuator, unit, sensors)


def _main_address(file: RigFile, bus: str | None, source: str) -> Address | None:
    if bus is not None:
        return parse_address(bus)
    if file.link.strip().lower() != EMULATED:
        return parse_address(file.link, f"{source}: link:")
    if file.controller is not None:
        raise InputError(f"{source}: link: the emulated rig has no control unit; name a bus")
    return None


def _actuator(table: DbcTable | Cia402Table, binder: Binder) -> Actuator:
    actuator: Actuator
    if isinstance(table, DbcTable):
        actuator = MappedDrive(table, binder)
    else:
        with binder.at("profile"):
            if find_spec("canopen") is None:
                raise ValueError("cia402 needs an extra: pip install 'clutchbench[canopen]'")
        from bench.hil.rig.drives.cia402 import Cia402Drive

        actuator = Cia402Drive(table, binder)
    with binder.at("target" if isinstance(table, DbcTable) else "counts_per_mm"):
        actuator.check(0.0)
    return actuator
