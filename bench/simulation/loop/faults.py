"""The scenario's faults in the loop: when each acts, and what it does to a sensor."""

from collections.abc import Sequence
from typing import Annotated

from bench.scenario.definition.faults import MAX_FAULTS, Kind
from plant.kernel import kernel, rare
from plant.model import Model, fetch
from plant.parts.sensor import SensorState


class ArmedFault:
    kind: int
    target: int  # a bit for each message slot hit, or the index of a sensor or a valve
    size: float
    earliest_tick: int
    ticks: int
    place: int  # of the signal that must lie between the next two
    above: float
    below: float
    fired: bool
    end_tick: int


class FaultTable:
    count: int
    first_element: int  # in the event log
    active: int  # bit n: fault n acts in the coming step. Only the vehicle's side decides this.
    faults: Annotated[Sequence[ArmedFault], MAX_FAULTS]


@kernel
def trigger_faults(table: FaultTable, tick: int, model: Model) -> None:
    table.active = 0
    for index in range(table.count):
        fault = table.faults[index]
        due = not fault.fired and tick >= fault.earliest_tick
        if due and fault.above < fetch(model, fault.place) < fault.below:
            fault.fired, fault.end_tick = True, tick + fault.ticks
        if fault.fired and tick < fault.end_tick:
            table.active |= 1 << index


@kernel
def acting(table: FaultTable, active: int, index: int, kind: Kind) -> bool:
    return bool(active >> index & 1) and table.faults[index].kind == kind.value


@rare
def combined_factor(table: FaultTable, active: int, kind: Kind) -> float:
    factor = 1.0
    for index in range(table.count):
        if acting(table, active, index, kind):
            factor *= table.faults[index].size
    return factor


@rare
def combined_size(table: FaultTable, active: int, kind: Kind, target: int) -> float:
    """Kinds that have no size count 1 each."""
    total = 0.0
    for index in range(table.count):
        if acting(table, active, index, kind) and table.faults[index].target == target:
            total += table.faults[index].size
    return total


@rare
def stuck_at(table: FaultTable, active: int, valve: int) -> float:
    """How far open a valve has stuck, or -1 if it is free."""
    share = -1.0
    for index in range(table.count):
        if acting(table, active, index, Kind.STUCK_VALVE) and table.faults[index].target == valve:
            share = table.faults[index].size
    return share


@rare
def afflict(sensor: SensorState, which: int, table: FaultTable, active: int) -> None:
    sensor.stuck = combined_size(table, active, Kind.STUCK, which) > 0.0
    sensor.lost = combined_size(table, active, Kind.LOST, which) > 0.0
    sensor.offset = combined_size(table, active, Kind.OFFSET, which)
    sensor.added_noise = combined_size(table, active, Kind.NOISE, which)
