"""The driven tyres: grip over slip, and the load that their own force moves onto or off them.

    slip  = (the tread's speed - the body's) / the body's
    force = grip(|slip|) * load
    load  = driven_share * weight + force * height / wheelbase      (minus, for a front axle)

Slip has no meaning at a standstill. Below `ROLLING_M_S` it is taken over that speed, and the tyres
change by degrees into dry friction that holds up to the curve's peak, so a parked car stays put.
To the solver, the rest of the force is a damper, which keeps a steep curve stable at any step.
"""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from plant.chain.state import Chain, Friction
from plant.fields import AnyCase, Curve, Section, number, require_below, setting
from plant.kernel import kernel
from plant.parts.clutch.oil import set_drag
from plant.tables import Table, fill_table, look_up

ROLLING_M_S = 1.0


class Tyres(Section):
    grip_by_slip: Curve = setting(..., "Force over load as [slip, grip] points; 0.1 is 10 % slip")
    driven: Annotated[Literal["rear", "front"], AnyCase] = setting("rear", "The driven axle")
    driven_share: float = number(..., 0.05, 1, "Of the weight, on the driven tyres at rest")
    height_m: float = number(0.0, 0, 5, "Of the centre of mass; 0 moves no weight")
    wheelbase_m: float = number(2.6, 0.3, 20, "Between the axles")

    @model_validator(mode="after")
    def _can_drive(self) -> Self:
        require_below(self, "height_m", "wheelbase_m")
        slip, grip = self.peak
        if self.grip_by_slip[0] != (0, 0) or grip == 0:
            raise ValueError("grip_by_slip must start at [0, 0], and rise from there")
        if slip > 1 or grip > 5:
            raise ValueError(
                f"grip_by_slip peaks at [{slip:g}, {grip:g}], which is beyond [1, 5]; "
                "give shares, not per cent or newtons"
            )
        if grip * self.height_m >= self.wheelbase_m:
            raise ValueError(
                f"height_m ({self.height_m:g}) times the peak grip ({grip:g}) must be less than "
                f"wheelbase_m ({self.wheelbase_m:g}), or the vehicle would tip over"
            )
        return self

    @property
    def peak(self) -> tuple[float, float]:
        return max(self.grip_by_slip, key=lambda point: point[1])


class TyresGiven:
    driven_share: float
    height_m: float
    wheelbase_m: float


class TyresState:
    given: TyresGiven
    gains_load: float  # 1 for a rear axle, -1 for a front one
    peak_slip: float
    slip_pct: float
    load_n: float
    undriven_rad_s: float
    grip: Table


def set_up_tyres(state: TyresState, tyres: Tyres) -> None:
    state.gains_load, state.peak_slip = 1.0 if tyres.driven == "rear" else -1.0, tyres.peak[0]
    fill_table(state.grip, tyres.grip_by_slip)


@kernel
def load_tyres(
    tyres: TyresState, chain: Chain, tread: Friction, weight_nm: float, radius_m: float
) -> None:
    """`weight_nm` is the part of the weight that presses on the road, times the radius."""
    given, rolling_rad_s = tyres.given, ROLLING_M_S / radius_m
    moved_nm = tyres.gains_load * tread.torque_nm * given.height_m / given.wheelbase_m
    load_nm = min(max(given.driven_share * weight_nm + moved_nm, 0.0), weight_nm)
    tyres.load_n = load_nm / radius_m

    speed = abs(chain.speed_rad_s[tread.b])
    over_rad_s, rolling = max(speed, rolling_rad_s), min(speed / rolling_rad_s, 1.0)
    slip = max(abs(chain.speed_rad_s[tread.a] - chain.speed_rad_s[tread.b]) / over_rad_s, 1e-9)
    dry_nm = load_nm * look_up(tyres.grip, max(slip, tyres.peak_slip))
    tread.static_nm = tread.kinetic_nm = (1.0 - rolling) * dry_nm
    drag_nms = rolling * load_nm * look_up(tyres.grip, slip) / (slip * over_rad_s)
    set_drag(chain, tread, drag_nms, drag_nms if slip < tyres.peak_slip else 0.0)


@kernel
def show_tyres(tyres: TyresState, chain: Chain, tread: Friction, radius_m: float) -> None:
    tyres.undriven_rad_s = chain.speed_rad_s[tread.b]
    over_rad_s = max(abs(tyres.undriven_rad_s), ROLLING_M_S / radius_m)
    tyres.slip_pct = 100 * (chain.speed_rad_s[tread.a] - tyres.undriven_rad_s) / over_rad_s
