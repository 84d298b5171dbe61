"""A torque converter; without a torque ratio, a fluid coupling.

With the speed ratio `s` = turbine / pump, and speeds in thousands of rpm:

    pump torque    = capacity(s) * pump**2
    turbine torque = torque_ratio(s) * pump torque

When the turbine is the faster it drives the pump, by `coast_capacity(1 / s) * turbine**2`, and the
stator runs free. The curves are steady ones: the fluid has no inertia and no temperature.

To the solver, the pump's torque is a damper along the curve's slope, which keeps it stable at any
step. The stator's reaction is a further torque on the turbine.
"""

from typing import Self

import numpy as np
from pydantic import model_validator

from plant.chain.state import Chain, add_spring
from plant.fields import MAX_CURVE_POINTS, Curve, Points, Section, setting
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Index, kernel, rare
from plant.part import Link, Shared
from plant.tables import Table, fill_table, look_up

KRPM = 1000 * RAD_S_PER_RPM
SLOPE_SPAN = 0.01  # of speed ratio, over which the curve's slope is taken
SLOPE_TOLERANCE = 0.2  # the solver's matrices are made anew when the slope is off by this share


class Converter(Section):
    capacity_nm: Curve | None = setting(
        None, "Pump torque at 1,000 rpm as [speed ratio, Nm] points; it falls to 0 at a ratio of 1"
    )
    k_factor: Curve | None = setting(
        None, "[speed ratio, rpm / sqrt(Nm)] points; stands in for capacity_nm"
    )
    torque_ratio: Curve = setting(
        ((0.0, 1.0),), "Turbine over pump torque as [speed ratio, ratio] points"
    )
    coast_capacity_nm: Curve | None = setting(
        None, "At 1,000 rpm of a faster turbine, as [pump / turbine, Nm]; default: as driving"
    )

    @property
    def driving_nm(self) -> Points:
        if self.k_factor is not None:
            return _to_no_slip(tuple((s, (1000 / k) ** 2) for s, k in self.k_factor if s < 1))
        return _to_no_slip(self.capacity_nm or ())

    @model_validator(mode="after")
    def _makes_no_energy(self) -> Self:
        if self.capacity_nm is None and self.k_factor is None:
            raise ValueError("needs capacity_nm or k_factor")
        for key in Converter.model_fields:
            points = getattr(self, key)
            if points and not (points[0][0] >= -1 and points[0][0] < 1 and points[-1][0] <= 1):
                raise ValueError(
                    f"{key} needs speed ratios from -1 up to 1, not in per cent; "
                    "coasting has its own curve, coast_capacity_nm"
                )
            if points and "capacity" in key and points[-1][0] == 1 and points[-1][1] != 0:
                raise ValueError(f"{key} must be 0 at a speed ratio of 1, where no fluid flows")
            if points and points[-1][0] < 1 and len(points) == MAX_CURVE_POINTS:
                raise ValueError(f"{key} needs to end at a speed ratio of 1, or to lose a point")
        if self.k_factor is not None and min(k for _, k in self.k_factor) < 1:
            raise ValueError("k_factor must be at least 1")
        ratios = np.linspace(0, 1, 1001)
        efficiency = ratios * np.interp(ratios, *np.transpose(self.torque_ratio))
        if efficiency.max() > 1 + 1e-9:
            raise ValueError(
                f"torque_ratio gives more power than it takes: at a speed ratio of "
                f"{ratios[efficiency.argmax()]:g} the efficiency is {efficiency.max():.3f}"
            )
        return self


def _to_no_slip(points: Points) -> Points:
    return points if points[-1][0] == 1 else (*points, (1.0, 0.0))


class State:
    a: Index
    b: Index
    fluid: Index  # the spring that stands for it in the chain
    pump_nm: float
    stator_nm: float
    turbine_nm: float
    stator_j: float  # the work of the stator's reaction on the turbine
    driving_nm: Table
    coasting_nm: Table
    torque_ratio: Table


class PlacedConverter(Converter, Link):
    between: tuple[str, str] = setting(..., 'Pump, then turbine; "ground" stalls the turbine')

    def room(self) -> tuple[int, int]:
        return 0, 1

    def signals(self) -> dict[str, str]:
        return {f"{self.name}.torque_nm": "pump_nm", f"{self.name}.turbine.torque_nm": "turbine_nm"}

    def set_up(self, state: State, step_s: float) -> None:
        fill_table(state.driving_nm, self.driving_nm)
        fill_table(state.coasting_nm, _to_no_slip(self.coast_capacity_nm or self.driving_nm))
        fill_table(state.torque_ratio, self.torque_ratio)

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"converter": chain.springs[state.fluid].loss_j - state.stator_j}


@kernel
def join(converter: State, shared: Shared) -> None:
    converter.fluid = add_spring(shared.chain, converter.a, converter.b)


@rare
def load(converter: State, shared: Shared) -> None:
    chain, fluid = shared.chain, shared.chain.springs[converter.fluid]
    pump, turbine = chain.speed_rad_s[fluid.a], chain.speed_rad_s[fluid.b]
    driving = abs(pump) >= abs(turbine)
    fast, slow = (pump, turbine) if driving else (turbine, pump)
    curve = converter.driving_nm if driving else converter.coasting_nm
    ratio, scale = slow / fast if fast != 0.0 else 1.0, abs(fast) / (KRPM * KRPM)
    capacity = look_up(curve, ratio)
    torque = capacity * scale * (fast if driving else -fast)
    tangent = (look_up(curve, ratio - SLOPE_SPAN) - capacity) / SLOPE_SPAN
    slope = scale * max(tangent, capacity / max(1.0 - ratio, SLOPE_SPAN))
    if abs(slope - fluid.damping_nms) > SLOPE_TOLERANCE * slope:
        fluid.damping_nms, chain.stale = slope, True
    fluid.offset_nm = torque - fluid.damping_nms * (pump - turbine)
    gain = look_up(converter.torque_ratio, ratio) if driving else 1.0
    converter.stator_nm = (gain - 1.0) * torque
    chain.torque_nm[fluid.b] += converter.stator_nm


@kernel
def book(converter: State, shared: Shared) -> None:
    converter.stator_j += converter.stator_nm * shared.chain.turned_rad[converter.b]
    converter.pump_nm = shared.chain.springs[converter.fluid].torque_nm
    converter.turbine_nm = converter.pump_nm + converter.stator_nm
