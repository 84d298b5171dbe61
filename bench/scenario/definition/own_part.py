"""The `[[part]]` table: what a part of the user's own reads and writes. It never names code."""

from collections.abc import Sequence

from pydantic import Field, StrictStr

from bench.scenario.catalogue.names import Names
from bench.scenario.catalogue.signals import column_signals
from bench.scenario.definition.controller import Controller, check_listed, check_writable
from bench.scenario.definition.variables import WithVariables
from plant.fields import setting

MAX_OWN_PARTS = 8
MAX_PART_NAMES = 16  # of its reads, and of its writes


class OwnPart(WithVariables):
    name: StrictStr = Field(pattern=r"^\w{1,40}$", description="Letters, digits and _, for --part")
    reads: tuple[StrictStr, ...] = setting((), "Signals that it is given at every step, or step_s")
    writes: tuple[StrictStr, ...] = setting((), "Keys that vary over time, which it sets")


def readable_paths(names: Names) -> dict[str, str]:
    return names.paths | {"step_s": "step_s"}


def check_own_parts(parts: Sequence[OwnPart], names: Names, controller: Controller) -> None:
    readable, writable = list(column_signals(readable_paths(names))), list(names.writable)
    writers = dict.fromkeys(controller.model_writes, "the controller")
    for index, part in enumerate(parts):
        key = f"part.{part.name}"
        if part.name in (other.name for other in parts[:index]):
            raise ValueError(f"part.{index}.name: {part.name} is already taken")
        check_writable(f"{key}.writes", part.writes, writable, [*readable, *names.keys])
        check_listed(f"{key}.reads", part.reads, readable, len(part.reads), MAX_PART_NAMES)
        check_listed(f"{key}.writes", part.writes, writable, len(part.writes), MAX_PART_NAMES)
        for name in part.writes:
            if writers.setdefault(name, key) != key:
                raise ValueError(f"{key}.writes: {name} is also written by {writers[name]}")
