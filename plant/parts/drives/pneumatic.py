"""A piston on the slave's rod, with an on/off valve that fills its chamber and one that vents it.

    V dp/dt = n (R T flow - p dV/dt)        n is `polytropic`, and T the air's temperature
    m dv/dt = area (p - atmosphere) - load - return spring - damping v - seal friction
    flow = A p_up sqrt(7 / (R T) (r^(10/7) - r^(12/7)))     r = p_down / p_up, at least 0.528

Below that ratio the flow is choked. A valve follows its command after a delay, and then takes
`valve_travel_s` to open or shut, so a short pulse passes little. No air flows back into the supply.
The energy drawn is the air's flow work, R T for each kg.
"""

import math
from typing import Annotated, Any, ClassVar

from plant.fields import Section, number, setting
from plant.inputs import Input, within
from plant.kernel import Floats, clip, kernel
from plant.parts.actuator import ActuatorState
from plant.parts.drives.drive import (
    ATMOSPHERE_BAR,
    N_MM2_PER_BAR,
    Books,
    Drive,
    Load,
    Slider,
    load_n,
    slide,
)

GAS_J_KGK = 287.05
CRITICAL_RATIO = (2 / 2.4) ** 3.5
CHOKED = math.sqrt(1.4 * (2 / 2.4) ** 6)
HISTORY = 512  # steps; a power of two
MOST_RAD_A_PIECE = 0.5  # of the piston's bounce on its air; a step is cut into pieces for this
MOST_PIECES = 200


class Pneumatic(Section):
    supply_bar: float = number(8.0, 0, 20, "Pressure of the supply")
    air_temp_c: float = number(20.0, -50, 150, "The air's temperature")
    polytropic: float = number(1.2, 1, 1.4, "Exponent of the chamber's air; 1 is isothermal")
    bore_mm: float = number(80.0, 10, 250, "Of the piston")
    dead_volume_cm3: float = number(25.0, 1, 5000, "Of the chamber, with the clutch closed")
    mass_kg: float = number(5.0, 0.1, 100, "Of the piston and all that moves with it")
    damping_ns_m: float = number(1500.0, 0, 1e5, "Viscous friction of the piston")
    friction_n: float = number(30.0, 0, 5000, "Of its seals")
    return_n: float = number(400.0, -2000, 5000, "Force of its return spring; a preload is below 0")
    fill_area_mm2: float = number(1.9, 0.01, 100, "Effective area of the fill valve")
    vent_area_mm2: float = number(3.4, 0.01, 100, "Effective area of the vent valve")
    valve_delay_s: float = number(0.002, 0, 0.05, "From a command until a valve starts to move")
    valve_travel_s: float = number(0.003, 0, 0.05, "And from then until it is open or shut")
    fill: Annotated[Input, within(0, 1)] = setting(
        0.0, "1 opens that valve, until the next point. Unless both are 0, no position loop runs"
    )
    vent: Annotated[Input, within(0, 1)] = setting(0.0, "The same, for the vent valve")

    @property
    def area_mm2(self) -> float:
        return math.pi / 4 * self.bore_mm**2


class Given:
    fill: float
    vent: float


class Valve:
    area_mm2: float
    is_on: bool
    opening: float
    commands: Annotated[Floats, HISTORY]


class State:
    given: Given
    books: Books
    slider: Slider
    rated_bar: float
    sound_mm_s: float  # sqrt(R T)
    polytropic: float
    area_mm2: float
    dead_mm3: float
    damping: float
    friction_n: float
    return_n: float
    delay_steps: float
    stride: float  # a valve's travel in a step
    pieces: int
    tick: int
    supply_bar: float
    chamber_bar: float
    filling: Valve
    venting: Valve


class PlacedPneumatic(Pneumatic, Drive):
    INPUTS: ClassVar = ("fill", "vent")
    SIGNALS: ClassVar = ("supply_bar", "chamber_bar")

    def set_up(self, state: State, step_s: float) -> None:
        state.rated_bar = state.supply_bar = self.supply_bar
        state.sound_mm_s = 1000 * math.sqrt(GAS_J_KGK * (self.air_temp_c + 273.15))
        state.polytropic, state.area_mm2 = self.polytropic, self.area_mm2
        state.dead_mm3, state.slider.mass = 1000 * self.dead_volume_cm3, self.mass_kg / 1000
        state.damping, state.friction_n = self.damping_ns_m / 1000, self.friction_n
        state.filling.area_mm2, state.venting.area_mm2 = self.fill_area_mm2, self.vent_area_mm2
        state.return_n = self.return_n
        state.delay_steps = min(self.valve_delay_s / step_s, HISTORY - 2)
        state.stride = step_s / max(self.valve_travel_s, 1e-9)
        most_n = N_MM2_PER_BAR * (self.supply_bar + ATMOSPHERE_BAR) * self.area_mm2
        rate_n_mm = self.polytropic * most_n * self.area_mm2 / state.dead_mm3
        bounce_rad = step_s * math.sqrt(rate_n_mm / state.slider.mass)
        state.pieces = min(math.ceil(bounce_rad / MOST_RAD_A_PIECE), MOST_PIECES)

    def figures(self, state: State) -> dict[str, Any]:
        found = super().figures(state)
        return found and found | {"valve_switchings": state.books.switchings}


@kernel
def rest_piston(unit: State, line: ActuatorState, force_n: float) -> None:
    unit.slider.room_mm, unit.slider.place_mm = line.stroke_mm, line.slave_mm
    balance_bar = (force_n + unit.return_n) / (N_MM2_PER_BAR * unit.area_mm2)
    most_bar = unit.rated_bar if line.slave_mm > 0.0 else 0.0
    unit.chamber_bar = clip(balance_bar, -0.9 * ATMOSPHERE_BAR, most_bar)


@kernel
def step_pneumatic(unit: State, line: ActuatorState, load: Load) -> None:
    unit.tick, unit.books.is_used = unit.tick + 1, True
    unit.supply_bar, unit.slider.jammed = unit.rated_bar * line.supply_factor, line.jammed
    fill_mm2 = _open_mm2(unit, unit.filling, unit.given.fill, line.stuck_fill) * line.speed_factor
    vent_mm2 = _open_mm2(unit, unit.venting, unit.given.vent, line.stuck_vent) * line.speed_factor
    # This hole, while choked, lets the piston sink at the leak's rate.
    vent_mm2 += line.leak_mm_s * unit.area_mm2 / (CHOKED * unit.sound_mm_s)
    for _ in range(unit.pieces):
        _step_piston(unit, load, line.step_s / unit.pieces, fill_mm2, vent_mm2)
    line.slave_mm = line.master_mm = unit.slider.place_mm


@kernel
def _open_mm2(unit: State, valve: Valve, command: float, stuck_at: float) -> float:
    """The valve's mean area over the step."""
    is_on, whole = command >= 0.5, int(unit.delay_steps)
    unit.books.switchings += int(is_on != valve.is_on)
    valve.is_on, valve.commands[unit.tick & HISTORY - 1] = is_on, 1.0 if is_on else 0.0
    newer = valve.commands[unit.tick - whole & HISTORY - 1]
    older = valve.commands[unit.tick - whole - 1 & HISTORY - 1]
    mean = newer
    if valve.opening != newer or older != newer:
        share = unit.delay_steps - whole
        mean = _travel(valve, older, share, unit.stride)
        mean += _travel(valve, newer, 1.0 - share, unit.stride)
    return valve.area_mm2 * (mean if stuck_at < 0.0 else stuck_at)


@kernel
def _travel(valve: Valve, end: float, steps: float, stride: float) -> float:
    """Move the valve towards an end, and return the integral of its opening over those steps."""
    moved = clip(end - valve.opening, -stride * steps, stride * steps)
    valve.opening += moved
    return valve.opening * steps - 0.5 * moved * abs(moved) / stride


@kernel
def _step_piston(unit: State, load: Load, step_s: float, fill_mm2: float, vent_mm2: float) -> None:
    """Half of the flow, then the piston's step at its midpoint's forces, then the other half."""
    slider, books, flows = unit.slider, unit.books, fill_mm2 + vent_mm2 > 0.0
    rise_bar = _pass_air(unit, 0.5 * step_s, fill_mm2, vent_mm2, 0.0) if flows else 0.0
    before_bar, volume_mm3 = unit.chamber_bar, unit.dead_mm3 + unit.area_mm2 * slider.place_mm
    middle_mm = clip(slider.place_mm + 0.5 * step_s * slider.speed_mm_s, 0.0, slider.room_mm)
    middle_bar = _expanded_bar(unit, volume_mm3, middle_mm - slider.place_mm)
    force_n = load_n(load, middle_mm)
    pushing_n = N_MM2_PER_BAR * unit.area_mm2 * middle_bar - force_n - unit.return_n
    moved_mm = slide(slider, books, step_s, pushing_n, unit.damping, unit.friction_n)
    if moved_mm != 0.0:
        unit.chamber_bar = _expanded_bar(unit, volume_mm3, moved_mm)
        swept_mm3 = unit.area_mm2 * moved_mm
        gas = (volume_mm3 + 0.5 * swept_mm3) * (unit.chamber_bar - before_bar) / unit.polytropic
        books.stored_mj += N_MM2_PER_BAR * (gas + ATMOSPHERE_BAR * swept_mm3)
        books.stored_mj += unit.return_n * moved_mm
        books.lost_mj += unit.damping * moved_mm * moved_mm / step_s
        books.rod_mj += force_n * moved_mm
    if flows:
        _pass_air(unit, 0.5 * step_s, fill_mm2, vent_mm2, rise_bar)


@kernel
def _expanded_bar(unit: State, volume_mm3: float, moved_mm: float) -> float:
    if moved_mm == 0.0:
        return unit.chamber_bar
    half_mm3 = 0.5 * unit.area_mm2 * moved_mm
    middle_mm3, swing_mm3 = volume_mm3 + half_mm3, unit.polytropic * half_mm3
    factor = clip((middle_mm3 - swing_mm3) / (middle_mm3 + swing_mm3), 0.1, 10.0)
    return (unit.chamber_bar + ATMOSPHERE_BAR) * factor - ATMOSPHERE_BAR


@kernel
def _pass_air(
    unit: State, step_s: float, fill_mm2: float, vent_mm2: float, ahead_bar: float
) -> float:
    """Returns the rise in pressure. The flow is that at a pressure `ahead_bar` above the chamber's.

    Air is counted as pressure times volume. No flow goes on past equal pressures.
    """
    chamber_bar, reach_mm = unit.chamber_bar, unit.sound_mm_s * step_s
    mm3 = (unit.dead_mm3 + unit.area_mm2 * unit.slider.place_mm) / unit.polytropic
    drawn, vented, at_bar = 0.0, 0.0, max(chamber_bar + ahead_bar, -0.99 * ATMOSPHERE_BAR)
    if fill_mm2 > 0.0 and unit.supply_bar > max(chamber_bar, at_bar):
        drawn = fill_mm2 * reach_mm * _flux_bar(unit.supply_bar, at_bar)
        drawn = min(drawn, (unit.supply_bar - chamber_bar) * mm3)
    if vent_mm2 > 0.0 and chamber_bar * at_bar > 0.0:
        vented = vent_mm2 * reach_mm * _flux_bar(max(at_bar, 0.0), min(at_bar, 0.0))
        vented = math.copysign(min(vented, abs(chamber_bar) * mm3), chamber_bar)
    unit.chamber_bar += (drawn - vented) / mm3
    if abs(unit.chamber_bar) < 1e-12:
        unit.chamber_bar = 0.0
    unit.books.supply_mj += N_MM2_PER_BAR * drawn
    unit.books.lost_mj += N_MM2_PER_BAR * vented
    unit.books.stored_mj += N_MM2_PER_BAR * (unit.chamber_bar - chamber_bar) * mm3
    return unit.chamber_bar - chamber_bar


@kernel
def _flux_bar(up_bar: float, down_bar: float) -> float:
    """The flow through a unit of area, times sqrt(R T)."""
    ratio = (down_bar + ATMOSPHERE_BAR) / (up_bar + ATMOSPHERE_BAR)
    if ratio <= CRITICAL_RATIO:
        return CHOKED * (up_bar + ATMOSPHERE_BAR)
    cooled = math.pow(ratio, 2 / 7)
    return (up_bar + ATMOSPHERE_BAR) * ratio / cooled * math.sqrt(7.0 * (1.0 - cooled))
