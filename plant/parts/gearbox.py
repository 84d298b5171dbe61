"""A gearbox, with synchronisers or with dogs.

Neutral can be had at any time. Any other change waits until the clutch is open, takes the shift
time, and then needs the synchroniser to match the shafts. Losses are a friction torque in
proportion to the load, so they oppose motion whichever way the power flows.

Dogs heed the load and not the clutch. They hold their gear until the load is small, and after the
shift time they match the shafts with a blow, whose energy is lost.

    input shaft -synchro- output ~driveshaft~ driven shaft

The output's speed and inertia are referred to the input. The clutch that it waits for is any that
ends on its input shaft.
"""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from plant.chain.springs import (
    SpringState,
    TorsionSpring,
    join_spring,
    set_up_spring,
)
from plant.chain.starting import Rank, tie
from plant.chain.state import GROUND, Chain, add_friction
from plant.events import add_element, note
from plant.fields import Finite, Section, number, setting
from plant.inputs import Input, Ramp, Sine, within
from plant.kernel import Floats, Index, kernel, rare
from plant.part import Link, Name, Shared

MAX_GEARS = 18
# The clutch counts as open while it is not clamped, and can carry no more than these shares.
OPEN_OF_SYNCHRO = 0.25  # of the synchroniser's torque
OPEN_OF_ENGINE = 0.1  # of the engine's greatest torque
BLOW_NM = 1e6  # The dogs' torque is so great that they match the shafts within a step.
GEAR_WORDS = {-1: "reverse", 0: "neutral"} | {gear: str(gear) for gear in range(1, MAX_GEARS + 1)}


def _whole_gears(gear: Input) -> Input:
    if isinstance(gear, Ramp | Sine):
        raise ValueError("takes a gear or [time_s, gear] points, not a shape")
    for value in [y for _, y in gear] if isinstance(gear, tuple) else [gear]:
        if value != round(value):
            raise ValueError(f"gears are whole numbers, not {value:g}")
    return gear


Gears = Annotated[Input, within(-1, MAX_GEARS), AfterValidator(_whole_gears)]


class Driveshaft(TorsionSpring):
    stiffness_nm_rad: float = number(9000.0, 50, 1e9, "Shafts and tyres together, at the wheels")
    damping_nms: float = number(90.0, 0, 1e6, "Viscous damping, at the wheels")


class Gearbox(Section):
    ratios: tuple[Annotated[Finite, Field(ge=0.2, le=30)], ...] = Field(
        min_length=1, max_length=MAX_GEARS, description="Forward gears, first gear first"
    )
    reverse_ratio: float = number(3.5, 0.2, 30, "Reverse gear, as a positive number")
    final_drive: float = number(..., 0.5, 30, "Final drive ratio")
    efficiency: float = number(0.9, 0.5, 1, "Of gearbox and final drive together")
    input_inertia_kgm2: float = number(0.016, 1e-5, 5, "Hub and parts at clutch speed")
    output_inertia_kgm2: float = number(0.03, 1e-5, 20, "Parts at propeller shaft speed")
    shift_time_s: float = number(0.1, 0, 3, "Lever travel between two gears")
    synchro_torque_nm: float = number(25.0, 0.1, 2000, "Synchroniser torque on the input shaft")
    synchro_rise_s: float = number(0.0, 0, 5, "Time over which that torque builds up")
    dog_release_nm: float | None = number(
        None, 0.1, 2000, "Makes it a dog box: the input torque above which it refuses to shift"
    )

    def overall_ratio(self, gear: int) -> float:
        """Clutch turns for each wheel turn: negative in reverse (-1), 0 in neutral."""
        if gear == 0:
            return 0.0
        return self.final_drive * (self.ratios[gear - 1] if gear > 0 else -self.reverse_ratio)


class Given:
    final_drive: float
    efficiency: float
    input_inertia_kgm2: float
    output_inertia_kgm2: float
    shift_time_s: float
    synchro_torque_nm: float
    synchro_rise_s: float
    dog_release_nm: float
    gear: float


class State:
    given: Given
    a: Index
    output: Index
    b: Index
    synchro: Index  # its friction elements
    mesh: Index
    element: Index
    has_lever: bool  # Its own `gear` stands in for the driver's lever.
    ratios: Annotated[Floats, MAX_GEARS + 2]  # overall once it has joined, indexed by gear + 1
    driving_loss: float  # loss torque over driveshaft torque
    overrun_loss: float
    lever: int
    gear: int  # engaged
    selected: int  # the gear that the lever is moving to
    travelled_s: float
    shown_gear: float
    shaft_nm: float
    driveshaft: SpringState


class NamedDriveshaft(Driveshaft):
    name: Name | None = setting(None, "Default: the gearbox's name, then _shaft")


class PlacedGearbox(Gearbox, Link):
    between: tuple[Name, str] = setting(..., "Its input shaft, then the one that it drives")
    gear: Gears | None = setting(None, "Gear asked for over time; default: the driver's")
    driveshaft: NamedDriveshaft = setting(NamedDriveshaft(), "From the gears to the driven shaft")

    MAKES: ClassVar = ("a", "output")
    OF_A_CAR: ClassVar = True

    @property
    def shaft_name(self) -> str:
        return self.driveshaft.name or f"{self.name}_shaft"

    def shafts(self) -> dict[str, str]:
        return super().shafts() | {"output": f"{self.name}.output"}

    def room(self) -> tuple[int, int]:
        return 2, 1

    def signals(self) -> dict[str, str]:
        return {f"{self.name}.gear": "shown_gear", f"{self.shaft_name}.torque_nm": "shaft_nm"}

    def modes(self) -> dict[str, Mapping[int, str]]:
        return {self.name: GEAR_WORDS}

    def set_up(self, state: State, step_s: float) -> None:
        state.ratios[: len(self.ratios) + 2] = (-self.reverse_ratio, 0.0, *self.ratios)
        state.has_lever = self.gear is not None
        set_up_spring(state.driveshaft, self.driveshaft)

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        heat_j = chain.frictions[state.mesh].heat_j + chain.frictions[state.synchro].heat_j
        return {"gearbox": heat_j}

    def springs(self, state: State) -> dict[str, SpringState]:
        return {self.shaft_name: state.driveshaft}


@kernel
def join(box: State, shared: Shared) -> None:
    chain, given = shared.chain, box.given
    chain.inertia_kgm2[box.a] += given.input_inertia_kgm2
    box.synchro = add_friction(chain, box.a, box.output)
    box.mesh = add_friction(chain, box.output, GROUND)
    box.element = add_element(shared.events)
    join_spring(box.driveshaft, chain, box.output, box.b)
    for index in range(len(box.ratios)):
        box.ratios[index] *= given.final_drive
    box.driving_loss, box.overrun_loss = 1 / given.efficiency - 1, 1 - given.efficiency
    box.gear = box.selected = box.lever = _lever(box, shared)
    geared = box.gear if box.gear != 0 else 1
    refer_output(box, chain, geared)
    tie(shared.ties, Rank.GEARED, box.output, box.b, box.ratios[geared + 1])
    if box.gear != 0:
        tie(shared.ties, Rank.GEARED, box.a, box.output, 1.0)


@kernel
def _lever(box: State, shared: Shared) -> int:
    return int(box.given.gear) if box.has_lever else shared.controls.lever


@kernel
def refer_output(box: State, chain: Chain, gear: int) -> None:
    """See the output shaft through another gear. Its true speed and energy do not change."""
    ratio, shaft = box.ratios[gear + 1], chain.springs[box.driveshaft.index]
    if shaft.gain != 1.0 / ratio or chain.inertia_kgm2[box.output] == 0.0:
        final_drive = box.given.final_drive
        at_wheels_kgm2 = box.given.output_inertia_kgm2 * (final_drive * final_drive)
        chain.speed_rad_s[box.output] *= shaft.gain * ratio
        chain.inertia_kgm2[box.output] = at_wheels_kgm2 / (ratio * ratio)
        shaft.gain = 1.0 / ratio
        chain.stale = True


@kernel
def load(box: State, shared: Shared) -> None:
    chain, box.lever = shared.chain, _lever(box, shared)
    synchro, mesh = chain.frictions[box.synchro], chain.frictions[box.mesh]
    if box.lever != box.gear or box.lever != box.selected:
        _shift(box, shared)
    if box.gear != 0:
        synchro.static_nm = synchro.kinetic_nm = math.inf
    shaft = chain.springs[box.driveshaft.index]
    carried = shaft.gain * shaft.torque_nm
    driving = carried * chain.speed_rad_s[box.output] >= 0.0
    mesh.kinetic_nm = abs(carried) * (box.driving_loss if driving else box.overrun_loss)
    mesh.static_nm = mesh.kinetic_nm


@rare
def _shift(box: State, shared: Shared) -> None:
    chain, given, lever = shared.chain, box.given, box.lever
    synchro, open_nm = chain.frictions[box.synchro], OPEN_OF_SYNCHRO * given.synchro_torque_nm
    if shared.crank != GROUND:
        open_nm = min(open_nm, OPEN_OF_ENGINE * shared.peak_nm)
    has_dogs, clutch_open = given.dog_release_nm > 0.0, shared.grip_nm[box.a] <= open_nm
    if has_dogs:
        shaft = chain.springs[box.driveshaft.index]
        is_held = abs(shaft.gain * shaft.torque_nm) > given.dog_release_nm
    else:
        is_held = lever != 0 and not clutch_open
    if box.gear != 0 and is_held:
        return
    if lever != box.selected:
        box.gear, box.selected, box.travelled_s = 0, lever, 0.0
        synchro.rigid, chain.stale = False, True
        if lever != 0:
            refer_output(box, chain, lever)
    box.travelled_s += chain.step_s
    pressing = lever != 0 and (has_dogs or clutch_open) and box.travelled_s > given.shift_time_s
    built_up = min((box.travelled_s - given.shift_time_s) / max(given.synchro_rise_s, 1e-30), 1.0)
    matching_nm = BLOW_NM if has_dogs else built_up * given.synchro_torque_nm
    synchro.static_nm = synchro.kinetic_nm = matching_nm if pressing else 0.0
    if pressing and chain.speed_rad_s[box.a] == chain.speed_rad_s[box.output]:
        box.gear = lever


@kernel
def book(box: State, shared: Shared) -> None:
    note(shared.events, box.element, box.gear, shared.time_s)


@kernel
def show(box: State, shared: Shared) -> None:
    box.shown_gear = box.gear
    box.shaft_nm = shared.chain.springs[box.driveshaft.index].torque_nm
