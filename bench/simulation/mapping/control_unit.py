"""A `[controller]` table, bound to its DBC."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bench.errors import InputError
from bench.scenario.catalogue.signals import column_signals
from bench.scenario.definition.checks import RULES, SignalCheck, each
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.protocol_names import OUTPUTS
from bench.simulation.mapping.channels import Channel, codecs_of
from bench.simulation.mapping.dbc import Binder
from bench.simulation.mapping.names import CODES, LONG, is_the_models
from bench.simulation.mapping.unit_table import ControllerTable, UnitMapping

PERIOD = "controller.period_ms"
_KEYS = {"temp_c": "temperature_c"}  # by the column, where the two differ


def _channel(binder: Binder, table: str, key: str, mapping: UnitMapping) -> Channel:
    return replace(binder.channel(mapping, f"{table}.{key}"), is_code=key in CODES)


def check_reported(scenario: Scenario, reports: Callable[[str], bool], source: str) -> None:
    """A column that the file `source` does not map holds zeros, and those must pass no check."""
    for name, check in scenario.checks.items():
        keys = (*RULES, "after", "until") if isinstance(check, SignalCheck) else ()
        for signal in (c.signal.strip().lower() for key in keys for c in each(getattr(check, key))):
            if not reports(signal):
                raise InputError(
                    f"{scenario.name}: checks.{name}: {source} does not report {signal}; "
                    "map it there, or drop the check"
                )


class ControlUnit:
    def __init__(self, table: ControllerTable, binder: Binder) -> None:
        if table.dbc:
            binder.read(table.dbc, table.message)
        self.source, self.link = binder.source, binder.link
        self.told = {_channel(binder, "send", key, mapping): key for key, mapping in table.told}
        self.answers = {
            key: _channel(binder, "receive", key, m) for key, m in table.receive.items()
        }
        # The run ends if this answer stops coming.
        writes = filter(is_the_models, self.answers)
        self.target = self.answers["target_mm" if "target_mm" in self.answers else next(writes)]
        self.ready = binder.rules(table.ready, "ready")
        self.heard = [*self.answers.values(), *(rule.channel for rule in self.ready)]
        received = codecs_of(self.heard)
        # A listed message with no signal of ours is sent too: an ignition state, say.
        self.sent = codecs_of(list(self.told))
        self.sent += [codec for codec in binder.listed if codec not in (*self.sent, *received)]
        self.constants = {}  # the data of each of those, before the mapped signals go in
        with binder.at("send"):
            for codec in self.sent:
                if codec in received:
                    raise ValueError(f"{codec.name} cannot be both sent and received")
                mapped = [c for c in self.told if c.codec is codec]
                protection = (f"{codec.name}.{name}" for name in codec.protection)
                used = Counter([*map(str, mapped), *protection])
                if twice := [name for name, count in used.items() if count > 1]:
                    raise ValueError(f"{twice[0]} is used twice")
                pages = {tuple(c.signal.multiplexer_ids or ()) for c in mapped} - {()}
                if len(pages) > 1:
                    raise ValueError(f"the signals of {codec.name} must share a multiplexer value")
                codec.supply_nothing_else()
                zeros = {channel.signal.name: 0.0 for channel in mapped}
                self.constants[codec] = codec.encode(zeros, frozen=True).data

    def ids(self) -> set[tuple[int, bool]]:
        return {codec.key for codec in (*self.sent, *codecs_of(self.heard))}

    def reports(self, column: str) -> bool:
        """False for a column of the trace that the unit would have to fill, and does not."""
        node, _, name = column.partition(".")
        return node != "controller" or _KEYS.get(name, name) in self.answers

    @property
    def unknown_figures(self) -> dict[str, None]:
        """Of a unit that does not say, "no fault" would be our word and not its own."""
        return {} if "stored_fault" in self.answers else {"faulted": None, "stored_fault": None}

    def needs(self, scenario: Scenario, period_ms: int | None = None) -> dict[str, Any]:
        """The values that a scenario must have in place of its own, to carry all that is mapped.
        `period_ms` is firmware's, and gives way to a period that the scenario states."""
        needed: dict[str, Any] = self._lists_needed(scenario)
        if not period_ms or period_ms == scenario.period_ms or scenario.controller.period_ms:
            return needed
        for key in ("engine_request", "controller_status"):  # These must be whole periods.
            if scenario.names.layout.is_driven and scenario.bus.cycle_ms[key] % period_ms:
                needed[f"bus.cycle_ms.{key}"] = period_ms
        return needed | {PERIOD: period_ms}

    def _lists_needed(self, scenario: Scenario) -> dict[str, list[str]]:
        table, told = scenario.controller, list(dict.fromkeys(self.told.values()))
        is_usual = not any(map(is_the_models, (*told, *self.answers)))
        if is_usual and table.mode != "none" and not table.has_lists:
            return {}
        usual_writes = () if table.mode == "none" else OUTPUTS
        listed = {
            "reads": list(table.reads or ()),
            "writes": list(usual_writes if table.writes is None else table.writes),
        }
        spelling = {
            name.lower(): name
            for name in (*column_signals(scenario.names.paths), *scenario.names.keys)
        }
        needed = {}
        for key, names in (("reads", told), ("writes", list(self.answers))):
            if key == "reads" and scenario.names.layout.is_driven:  # Its protocol is always sent.
                names = list(filter(is_the_models, names))
            spelt = [spelling.get(name) or LONG.get(name, name) for name in names]
            if missing := [name for name in spelt if name not in listed[key]]:
                needed[f"controller.{key}"] = listed[key] + missing
        return needed

    def fitted(self, scenario: Scenario, period_ms: int | None = None) -> Scenario:
        """The scenario with what this unit `needs`."""
        values = self.needs(scenario, period_ms)
        if not values:
            return scenario
        try:
            is_quick = values.keys() == {PERIOD}
            changed = (
                scenario.at_period(values[PERIOD]) if is_quick else scenario.with_values(values)
            )
        except InputError as error:
            cause = str(error).replace("controller.reads:", "controller.send:")
            cause = cause.replace("controller.writes:", "controller.receive:")
            raise InputError(f"{self.source} does not suit {cause}") from None
        changed.note_overrides(scenario.overrides)  # These values are the mapping's own.
        return changed
