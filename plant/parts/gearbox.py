"""A synchronised gearbox.

Neutral can be had at any time. Any other change waits until the clutch is open, takes the shift
time, and then needs the synchroniser to match the shafts. Losses are a friction torque in
proportion to the load, so they oppose motion whichever way the power flows.
"""

import math
from typing import Annotated

from pydantic import Field

from plant.chain.state import Chain
from plant.fields import Finite, Section, number
from plant.kernel import Floats, kernel, rare
from plant.parts.driveline import CLUTCH, DRIVESHAFT, INPUT, MESH, OUTPUT, SYNCHRO

MAX_GEARS = 18
# The clutch counts as open while it is not clamped, and can carry no more than these shares.
OPEN_OF_SYNCHRO = 0.25  # of the synchroniser's torque
OPEN_OF_ENGINE = 0.1  # of the engine's greatest torque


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

    def overall_ratio(self, gear: int) -> float:
        """Clutch turns for each wheel turn: negative in reverse (-1), 0 in neutral."""
        if gear == 0:
            return 0.0
        return self.final_drive * (self.ratios[gear - 1] if gear > 0 else -self.reverse_ratio)


class GearboxState:
    ratios: Annotated[Floats, MAX_GEARS + 2]  # overall, indexed by gear + 1
    output_at_wheels_kgm2: float
    driving_loss: float  # loss torque over driveshaft torque
    overrun_loss: float
    shift_time_s: float
    synchro_torque_nm: float
    synchro_rise_s: float
    open_nm: float
    gear: int  # engaged
    selected: int  # the gear that the lever is moving to
    travelled_s: float


def set_up_gearbox(state: GearboxState, gearbox: Gearbox, engine_nm: float) -> None:
    gears = range(-1, len(gearbox.ratios) + 1)
    state.ratios[: len(gears)] = [gearbox.overall_ratio(gear) for gear in gears]
    state.output_at_wheels_kgm2 = gearbox.output_inertia_kgm2 * gearbox.final_drive**2
    state.driving_loss, state.overrun_loss = 1 / gearbox.efficiency - 1, 1 - gearbox.efficiency
    state.shift_time_s = gearbox.shift_time_s
    state.synchro_torque_nm = gearbox.synchro_torque_nm
    state.synchro_rise_s = max(gearbox.synchro_rise_s, 1e-30)
    state.open_nm = min(OPEN_OF_SYNCHRO * gearbox.synchro_torque_nm, OPEN_OF_ENGINE * engine_nm)


@kernel
def refer_output(box: GearboxState, chain: Chain, gear: int) -> None:
    """See the output shaft through another gear. Its true speed and energy do not change."""
    ratio, shaft = box.ratios[gear + 1], chain.springs[DRIVESHAFT]
    if shaft.gain != 1.0 / ratio or chain.inertia_kgm2[OUTPUT] == 0.0:
        chain.speed_rad_s[OUTPUT] *= shaft.gain * ratio
        chain.inertia_kgm2[OUTPUT] = box.output_at_wheels_kgm2 / (ratio * ratio)
        shaft.gain = 1.0 / ratio
        chain.stale = True


@kernel
def step_gearbox(box: GearboxState, chain: Chain, lever: int, clamped: bool) -> None:
    synchro, mesh = chain.frictions[SYNCHRO], chain.frictions[MESH]
    if lever != box.gear or lever != box.selected:
        _shift(box, chain, lever, clamped)
    if box.gear != 0:
        synchro.static_nm = synchro.kinetic_nm = math.inf
    shaft = chain.springs[DRIVESHAFT]
    load = shaft.gain * shaft.torque_nm
    driving = load * chain.speed_rad_s[OUTPUT] >= 0.0
    mesh.kinetic_nm = abs(load) * (box.driving_loss if driving else box.overrun_loss)
    mesh.static_nm = mesh.kinetic_nm


@rare
def _shift(box: GearboxState, chain: Chain, lever: int, clamped: bool) -> None:
    synchro = chain.frictions[SYNCHRO]
    clutch_open = not clamped and chain.frictions[CLUTCH].static_nm <= box.open_nm
    if box.gear != 0 and lever != 0 and not clutch_open:
        return
    if lever != box.selected:
        box.gear, box.selected, box.travelled_s = 0, lever, 0.0
        synchro.rigid, chain.stale = False, True
        if lever != 0:
            refer_output(box, chain, lever)
    box.travelled_s += chain.step_s
    pressing = lever != 0 and clutch_open and box.travelled_s > box.shift_time_s
    built_up = min((box.travelled_s - box.shift_time_s) / box.synchro_rise_s, 1.0)
    synchro.static_nm = synchro.kinetic_nm = built_up * box.synchro_torque_nm if pressing else 0.0
    if pressing and chain.speed_rad_s[INPUT] == chain.speed_rad_s[OUTPUT]:
        box.gear = lever
