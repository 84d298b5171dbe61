"""An electric machine, with its inverter and an ideal supply. It motors and generates alike.

    d(torque)/dt = (demand, within the limits - torque) / lag
    limit        = min(max_torque, max_power / |speed|)

The supply gives the shaft's power and the losses. Those are a share of the power, and the winding's
heat, which goes with the torque squared and is there at a standstill too.
"""

import math
from typing import Annotated, ClassVar

from plant.chain.state import Chain
from plant.fields import number, setting
from plant.inputs import Input, within
from plant.kernel import Index, clip, kernel, rare
from plant.part import Name, Part, Shared


class Given:
    inertia_kgm2: float
    demand_nm: float
    max_torque_nm: float
    max_power_kw: float
    lag_s: float
    efficiency: float
    winding_w_per_nm2: float


class State:
    given: Given
    node: Index
    lagged_nm: float  # at the end of the step
    torque_nm: float  # its mean over the step
    power_kw: float
    supplied_j: float
    loss_j: float


class Machine(Part):
    on: Name = setting(..., "The shaft that it turns")
    inertia_kgm2: float = number(..., 1e-9, 1e4, "Of its rotor")
    demand_nm: Annotated[Input, within(-1e6, 1e6)] = setting(0.0, "Torque asked for over time")
    max_torque_nm: float = number(..., 1e-6, 1e6, "Limit on torque, either way")
    max_power_kw: float = number(..., 1e-6, 1e5, "Limit on the shaft's power, either way")
    lag_s: float = number(0.005, 0, 10, "Time constant from demand to torque")
    efficiency: float = number(0.92, 0.1, 1, "Motoring or generating, before the winding's loss")
    winding_w_per_nm2: float = number(0.0, 0, 1e6, "The winding's loss over the torque squared")

    MAKES: ClassVar = ("node",)

    def shafts(self) -> dict[str, str]:
        return {"node": self.on}

    def signals(self) -> dict[str, str]:
        return {f"{self.name}.{name}": name for name in ("torque_nm", "power_kw", "supplied_j")}

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"work": state.supplied_j, "machine": state.loss_j}


@kernel
def join(machine: State, shared: Shared) -> None:
    shared.chain.inertia_kgm2[machine.node] += machine.given.inertia_kgm2


@rare
def load(machine: State, shared: Shared) -> None:
    chain, given = shared.chain, machine.given
    speed = max(abs(chain.speed_rad_s[machine.node]), 1e-9)
    most = min(given.max_torque_nm, 1000 * given.max_power_kw / speed)
    wanted = clip(given.demand_nm, -most, most)
    if given.lag_s > 0.0 and shared.started:
        gap, lags = clip(machine.lagged_nm, -most, most) - wanted, chain.step_s / given.lag_s
        closed = -math.expm1(-lags)
        machine.torque_nm = wanted + gap * closed / lags
        machine.lagged_nm = wanted + gap * (1.0 - closed)
    else:
        machine.torque_nm = machine.lagged_nm = wanted
    chain.torque_nm[machine.node] += machine.torque_nm


@rare
def book(machine: State, shared: Shared) -> None:
    chain, given, torque = shared.chain, machine.given, machine.torque_nm
    work = torque * chain.turned_rad[machine.node]
    loss = work * (1.0 / given.efficiency - 1.0 if work > 0.0 else given.efficiency - 1.0)
    loss += given.winding_w_per_nm2 * torque * torque * chain.step_s
    machine.power_kw = (work + loss) / chain.step_s / 1000
    machine.supplied_j += work + loss
    machine.loss_j += loss
    shared.work_moved_j += abs(work + loss)
