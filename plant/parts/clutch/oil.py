"""The drag of the oil between a wet clutch's plates, open or slipping.

    drag = drag_nms * slip / (1 + (slip / drag_peak_rad_s)**2)

It is viscous at first, and falls beyond its peak as the film is flung out. It adds to the clutch's
torque, so its heat is slip energy. The solver takes it implicitly, so it is stable at any step.
"""

from plant.chain.state import Chain, Friction
from plant.fields import number
from plant.kernel import kernel

RATE_TOLERANCE = 0.05  # the solver's matrices are made anew when their rate is off by this share

# Keys of a vehicle's clutch and of a chain's.
DRAG_NMS = number(0.0, 0, 100, "Wet drag for each rad/s of slip, while the oil film holds")
DRAG_PEAK_RAD_S = number(None, 1, 1e4, "Slip of the largest wet drag; default: the film holds")


class OilState:
    drag_nms: float
    per_peak_s_rad: float


def set_up_oil(state: OilState, drag_nms: float, peak_rad_s: float | None) -> None:
    state.drag_nms, state.per_peak_s_rad = drag_nms, 1 / peak_rad_s if peak_rad_s else 0.0


@kernel
def add_drag(oil: OilState, chain: Chain, clutch: Friction) -> None:
    slip = abs(chain.speed_rad_s[clutch.a] - chain.speed_rad_s[clutch.b])
    torn = slip * oil.per_peak_s_rad
    drag_nms = oil.drag_nms / (1.0 + torn * torn)
    set_drag(chain, clutch, drag_nms, drag_nms * (1.0 - torn * torn) / (1.0 + torn * torn))


@kernel
def set_drag(chain: Chain, friction: Friction, drag_nms: float, slope_nms: float) -> None:
    """`drag_nms` is the torque over the slip, and `slope_nms` is how it grows with the slip."""
    a, b = chain.inertia_kgm2[friction.a], chain.inertia_kgm2[friction.b]
    inertia = a * b / (a + b) if a * b > 0.0 else a + b  # the ground has none
    friction.drag_nms = drag_nms
    # This is the midpoint rule, unless more is needed to keep the drag from reversing the slip.
    implicit = max(0.5 * max(slope_nms, 0.0), drag_nms - inertia / chain.step_s)
    if abs(implicit - friction.implicit_nms) > RATE_TOLERANCE * implicit:
        friction.implicit_nms, chain.stale = implicit, True
