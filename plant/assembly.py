"""The kinds of part, and the stages that every part of a model goes through."""

import sys
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Annotated, Any, get_args

from plant.part import Shared
from plant.parts import (
    body,
    converter,
    engine,
    freewheel,
    gear,
    gearbox,
    inertia,
    machine,
    plain_clutch,
    spring,
)
from plant.parts.clutch import unit
from plant.parts.drives import dc_motor, hydraulic, pneumatic


class Parts:
    """A line here gives a kind of part its table in files, its room, and its turn in each stage.

    Clutches come before the gearbox, which waits for them. Gears come after all that adds friction.
    """

    shared: Shared
    inertia: Annotated[Sequence[inertia.State], 15, inertia.Inertia]
    engine: Annotated[Sequence[engine.State], 2, engine.PlacedEngine]
    machine: Annotated[Sequence[machine.State], 4, machine.Machine]
    clutch_unit: Annotated[Sequence[unit.State], 3, unit.ClutchUnit]
    clutch: Annotated[Sequence[plain_clutch.State], 16, plain_clutch.PlainClutch]
    gearbox: Annotated[Sequence[gearbox.State], 3, gearbox.PlacedGearbox]
    body: Annotated[Sequence[body.State], 1, body.PlacedBody]
    spring: Annotated[Sequence[spring.State], 16, spring.Spring]
    freewheel: Annotated[Sequence[freewheel.State], 16, freewheel.Freewheel]
    gear: Annotated[Sequence[gear.State], 14, gear.Gear]
    converter: Annotated[Sequence[converter.State], 4, converter.PlacedConverter]
    dc_motor: Annotated[Sequence[dc_motor.State], 1, dc_motor.PlacedDcMotor]
    hydraulic: Annotated[Sequence[hydraulic.State], 1, hydraulic.PlacedHydraulic]
    pneumatic: Annotated[Sequence[pneumatic.State], 1, pneumatic.PlacedPneumatic]


def _kind(table: str, hint: Any) -> SimpleNamespace:
    _, most, section = get_args(hint)
    return SimpleNamespace(
        table=table, most=most, section=section, module=sys.modules[section.__module__]
    )


KINDS = tuple(_kind(*line) for line in Parts.__annotations__.items() if line[0] != "shared")
MOST = {kind.table: kind.most for kind in KINDS}
Counts: Any = type("Counts", (), {"__annotations__": {kind.table: int for kind in KINDS}})


def _of_every_part(stage: str) -> Callable[[Parts, Any], None]:
    kinds = tuple(kind for kind in KINDS if hasattr(kind.module, stage))

    def of_every_part(parts: Parts, counts: Counts) -> None:
        for kind in kinds:  # The translator unrolls this loop, so each call is a direct one.
            for index in range(getattr(counts, kind.table)):
                getattr(kind.module, stage)(getattr(parts, kind.table)[index], parts.shared)

    return of_every_part


join_parts, load_parts = _of_every_part("join"), _of_every_part("load")
book_parts, show_parts = _of_every_part("book"), _of_every_part("show")
