"""A pump and an accumulator, and a proportional valve that fills or drains a piston on the master.

    p V^n = constant                    the accumulator's gas; a switch runs the pump
    lag d(spool)/dt = valve - spool     a port opens once the spool is past the overlap
    drop = density / 2 (Q / A)2 + R Q   the port, then the pipe, with Hagen and Poiseuille's R
    area pressure = load + return spring + seal friction

The oil is stiff and the piston light: the line behind it has the compliance. Viscosity follows
Walther's law, and leaks from the accumulator and from the piston are laminar.
"""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from plant.fields import Section, number, require_below, setting
from plant.inputs import Input, within
from plant.kernel import kernel
from plant.parts.actuator import MASTER_RESERVE, ActuatorState, step_line
from plant.parts.drives.drive import (
    ATMOSPHERE_BAR,
    N_MM2_PER_BAR,
    Books,
    Drive,
    Load,
    load_n,
)

DENSITY_KG_M3 = 850.0
JET_BAR = DENSITY_KG_M3 / 2e11  # the drop that drives a jet of 1 mm/s


class Hydraulic(Section):
    supply_bar: float = number(60.0, 1, 400, "The pump stops here, and the run starts here")
    cut_in: float = number(0.85, 0.1, 0.99, "Share of that at which the pump starts")
    pump_cm3_s: float = number(10.0, 0, 1000, "The pump's flow")
    accumulator_cm3: float = number(250.0, 5, 20_000, "Its gas, when it holds no oil")
    precharge_bar: float | None = number(None, 0, 400, "Of that gas; default: half the supply")
    polytropic: float = number(1.4, 1, 1.67, "Exponent of the gas; 1 is isothermal")
    bore_mm: float = number(16.0, 5, 120, "Of the piston")
    return_n: float = number(120.0, 0, 5000, "Force of its return spring")
    friction_n: float = number(20.0, 0, 5000, "Of its seals")
    valve_area_mm2: float = number(1.0, 0.01, 50, "Effective area of a port that is fully open")
    overlap: float = number(0.1, 0, 0.6, "Share of the spool's travel in which no port is open")
    valve_lag_s: float = number(0.004, 0.0002, 0.2, "Time constant of the spool")
    pipe_length_mm: float = number(400.0, 0, 10_000, "From the valve to the piston")
    pipe_bore_mm: float = number(4.0, 0.5, 30, "Of that pipe")
    oil_temp_c: float = number(40.0, -50, 150, "The oil's temperature")
    viscosity_40_cst: float = number(19.0, 3, 500, "Kinematic viscosity at 40 C")
    viscosity_100_cst: float = number(6.0, 2, 100, "And at 100 C")
    leak_mm3_s_bar: float = number(0.2, 0, 1000, "Of accumulator and piston, each, at 40 C")
    valve: Annotated[Input, within(-1, 1)] = setting(
        0.0, "Works the valve in place of the position loop, unless it is 0; positive opens"
    )

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        require_below(self, "viscosity_100_cst", "viscosity_40_cst")
        if self.precharge_bar is not None:
            require_below(self, "precharge_bar", "supply_bar")
        return self

    @property
    def area_mm2(self) -> float:
        return math.pi / 4 * self.bore_mm**2

    @property
    def viscosity_cst(self) -> float:
        at_40, at_100 = (
            math.log(math.log10(cst + 0.7))
            for cst in (self.viscosity_40_cst, self.viscosity_100_cst)
        )
        share = math.log((self.oil_temp_c + 273.15) / 313.15) / math.log(373.15 / 313.15)
        return float(10 ** min(math.exp(at_40 + share * (at_100 - at_40)), 9) - 0.7)


class Given:
    valve: float


class State:
    given: Given
    books: Books
    cut_out_bar: float
    cut_in_bar: float
    pump_mm3_s: float
    vessel_mm3: float
    polytropic: float
    area_mm2: float
    return_n: float
    friction_n: float
    port_mm2: float  # for each unit of the spool's travel past the overlap
    overlap: float
    response: float
    mean_response: float
    pipe_bar_s_mm3: float
    leak_mm3_s_bar: float
    pumping: bool
    gas_mm3: float
    gas_bar: float  # absolute
    drawn_mj: float
    spool: float
    supply_bar: float
    chamber_bar: float


class PlacedHydraulic(Hydraulic, Drive):
    INPUTS: ClassVar = ("valve",)
    SIGNALS: ClassVar = ("supply_bar", "chamber_bar")

    def set_up(self, state: State, step_s: float) -> None:
        state.cut_out_bar = state.supply_bar = self.supply_bar
        state.cut_in_bar, state.pump_mm3_s = self.cut_in * self.supply_bar, 1000 * self.pump_cm3_s
        state.vessel_mm3, state.polytropic = 1000 * self.accumulator_cm3, self.polytropic
        empty_bar = self.supply_bar / 2 if self.precharge_bar is None else self.precharge_bar
        state.gas_bar = self.supply_bar + ATMOSPHERE_BAR
        squeeze = (empty_bar + ATMOSPHERE_BAR) / state.gas_bar
        state.gas_mm3 = state.vessel_mm3 * squeeze ** (1 / self.polytropic)
        state.area_mm2, state.return_n = self.area_mm2, self.return_n
        state.friction_n, state.overlap = self.friction_n, self.overlap
        state.port_mm2 = self.valve_area_mm2 / (1 - self.overlap)
        state.response = -math.expm1(-step_s / self.valve_lag_s)
        state.mean_response = 1 - state.response * self.valve_lag_s / step_s
        bar_s = self.viscosity_cst * DENSITY_KG_M3 * 1e-11
        state.pipe_bar_s_mm3 = 128 * bar_s * self.pipe_length_mm / (math.pi * self.pipe_bore_mm**4)
        state.leak_mm3_s_bar = self.leak_mm3_s_bar * self.viscosity_40_cst / self.viscosity_cst

    def figures(self, state: State) -> dict[str, Any]:
        """The energy is that of the oil drawn, whether or not the pump has made it up yet."""
        return super().figures(state) and {"actuator_energy_j": state.drawn_mj / 1000}


@kernel
def step_hydraulic(unit: State, line: ActuatorState, load: Load) -> None:
    books, step_s, force_n = unit.books, line.step_s, load_n(load, line.slave_mm)
    spool = unit.spool + unit.mean_response * (unit.given.valve - unit.spool)
    unit.spool += unit.response * (unit.given.valve - unit.spool)
    if abs(unit.spool) < 1e-12:  # A spool that decays for ever would reach slow, subnormal numbers.
        unit.spool = 0.0
    if line.stuck_fill >= 0.0 or line.stuck_vent >= 0.0:
        spool = max(line.stuck_fill, 0.0) - max(line.stuck_vent, 0.0)
    fills = spool > unit.overlap
    seal_n = unit.friction_n if fills else -unit.friction_n
    piston_bar = max(force_n + unit.return_n + seal_n, 0.0) / (N_MM2_PER_BAR * unit.area_mm2)
    stored_bar = unit.gas_bar - ATMOSPHERE_BAR
    drop_bar = max(line.supply_factor * stored_bar - piston_bar, 0.0) if fills else piston_bar
    passed_mm3 = step_s * _flow_mm3_s(
        unit, (abs(spool) - unit.overlap) * line.speed_factor, drop_bar
    )

    # The piston takes no oil at its stop, and the accumulator gives none that it does not hold.
    room_mm = 0.0 if line.jammed else max(MASTER_RESERVE * line.stroke_mm - line.master_mm, 0.0)
    held_mm3 = 0.0 if line.jammed else line.master_mm * unit.area_mm2
    leaked_mm3 = min(unit.leak_mm3_s_bar * piston_bar * step_s, held_mm3)
    pumped_mm3 = unit.pump_mm3_s * step_s if unit.pumping else 0.0
    oil_mm3 = max(unit.vessel_mm3 - unit.gas_mm3, 0.0) + pumped_mm3
    seeped_mm3 = min(unit.leak_mm3_s_bar * stored_bar * step_s, oil_mm3)
    taken_mm3 = drained_mm3 = 0.0
    if fills:
        taken_mm3 = min(passed_mm3, room_mm * unit.area_mm2 + leaked_mm3, oil_mm3 - seeped_mm3)
    else:
        drained_mm3 = min(passed_mm3, held_mm3 - leaked_mm3)
    moved_mm = (taken_mm3 - drained_mm3 - leaked_mm3) / unit.area_mm2
    line.master_mm = max(line.master_mm + moved_mm, 0.0)
    step_line(line, force_n)

    grown_mm3 = taken_mm3 + seeped_mm3 - pumped_mm3
    middle_mm3, swing_mm3 = unit.gas_mm3 + 0.5 * grown_mm3, 0.5 * unit.polytropic * grown_mm3
    unit.gas_bar *= (middle_mm3 - swing_mm3) / (middle_mm3 + swing_mm3)
    unit.gas_mm3 += grown_mm3
    after_bar = unit.gas_bar - ATMOSPHERE_BAR
    oil_bar = after_bar if unit.gas_mm3 < unit.vessel_mm3 - 1e-6 else 0.0
    unit.pumping = oil_bar < (unit.cut_out_bar if unit.pumping else unit.cut_in_bar)
    unit.supply_bar = line.supply_factor * oil_bar
    unit.chamber_bar = piston_bar if line.master_mm > 0.0 else 0.0
    if fills and taken_mm3 < passed_mm3:  # With no flow, the port has no drop.
        unit.chamber_bar = max(unit.supply_bar, unit.chamber_bar)

    mean_bar = 0.5 * (stored_bar + after_bar)
    throttled = (mean_bar - piston_bar) * taken_mm3 + mean_bar * seeped_mm3
    throttled += piston_bar * (drained_mm3 + leaked_mm3)
    unit.drawn_mj += N_MM2_PER_BAR * mean_bar * (taken_mm3 + seeped_mm3)
    books.supply_mj += N_MM2_PER_BAR * mean_bar * pumped_mm3
    books.stored_mj += unit.return_n * moved_mm
    books.stored_mj -= N_MM2_PER_BAR * mean_bar * grown_mm3
    books.lost_mj += N_MM2_PER_BAR * throttled + seal_n * moved_mm
    books.rod_mj += force_n * moved_mm
    books.is_used = True


@kernel
def _flow_mm3_s(unit: State, opening: float, drop_bar: float) -> float:
    if opening <= 0.0 or drop_bar <= 0.0:
        return 0.0
    port_mm2 = unit.port_mm2 * opening
    pipe = unit.pipe_bar_s_mm3 * port_mm2
    return 2.0 * drop_bar * port_mm2 / (pipe + math.sqrt(pipe * pipe + 4.0 * JET_BAR * drop_bar))
