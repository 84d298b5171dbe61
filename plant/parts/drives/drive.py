"""What the drives share: their books, the load that they work against, and a mass with friction.

Lengths are in mm at the slave, and positive opens the clutch. The actuator's node steps a drive, so
a drive has no stage in the model's own step.
"""

from typing import Any, ClassVar, Literal

from plant.chain.state import Chain
from plant.fields import setting
from plant.kernel import clip, kernel
from plant.part import Part
from plant.parts.clutch.release import ReleaseState, step_release

NAME = "actuator"
ATMOSPHERE_BAR = 1.013
N_MM2_PER_BAR = 0.1


class Books:
    """Energy is in N mm, which is mJ. Each sum comes from its own force and motion."""

    supply_mj: float
    stored_mj: float
    lost_mj: float
    rod_mj: float  # work on the clutch's release
    switchings: int
    is_used: bool
    fault: float  # what the position loop has found


class Load:
    """The clutch's release, at the drive's own position. A force from frames would come late."""

    release: ReleaseState
    factor: float  # This keeps it true to the frames, as the lining wears or weights spin.


class Slider:
    mass: float  # N s2/mm
    speed_mm_s: float
    room_mm: float  # to the stop at the open end
    place_mm: float
    jammed: bool


class Drive(Part):
    """Its state has `books`, and in `given` the keys that work it."""

    name: Literal["actuator"] = setting(NAME, "Its signals go by this name")

    OF_A_CAR: ClassVar = True
    INPUTS: ClassVar[tuple[str, ...]] = ()
    SIGNALS: ClassVar[tuple[str, ...]] = ()

    def shafts(self) -> dict[str, str]:
        return {}

    def signals(self) -> dict[str, str]:
        fields = {name: name for name in self.SIGNALS}
        fields |= {name: f"given.{name}" for name in self.INPUTS} | {"fault": "books.fault"}
        return {f"{NAME}.{name}": field for name, field in fields.items()}

    def ledger_j(self, state: Any, chain: Chain) -> dict[str, float]:
        books = state.books
        terms = {"work": books.supply_mj, "release": books.rod_mj}
        terms |= {"actuator_stores": books.stored_mj, "actuator_losses": books.lost_mj}
        return {term: millijoules / 1000 for term, millijoules in terms.items()}

    def figures(self, state: Any) -> dict[str, Any]:
        """A drive that a pedal or a rig stands in for has none."""
        return {"actuator_energy_j": state.books.supply_mj / 1000} if state.books.is_used else {}


@kernel
def load_n(load: Load, slave_mm: float) -> float:
    step_release(load.release, slave_mm, load.release.curve_wear_mm)
    return load.factor * load.release.slave_force_n


@kernel
def lean(decay: float) -> float:
    """The weight of a step's end in its mean, for a state that decays by this much in a step.

    It is the midpoint rule until that would ring, and then leans towards backward Euler.
    """
    return 0.5 if decay <= 2.0 else 1.0 - 1.0 / decay


@kernel
def slide(
    slider: Slider, books: Books, step_s: float, force_n: float, damping: float, friction_n: float
) -> float:
    """Take a step of `m dv/dt = force - damping v - friction`, and return the travel.

    Friction is a constraint, and the stops do not bounce. The caller books what damping takes.
    """
    before, inertia = slider.speed_mm_s, slider.mass / step_s
    weight = 0.5 if damping <= 2.0 * inertia else lean(damping / inertia)
    stopping_n = force_n + (inertia - damping * (1.0 - weight)) * before
    rubbing_n = clip(stopping_n, -friction_n, friction_n)
    after = (stopping_n - rubbing_n) / (inertia + damping * weight)
    free_mm = step_s * (before + weight * (after - before))
    moved_mm = (
        0.0 if slider.jammed else clip(free_mm, -slider.place_mm, slider.room_mm - slider.place_mm)
    )
    if moved_mm == free_mm:
        books.lost_mj += rubbing_n * moved_mm + (weight - 0.5) * slider.mass * (after - before) ** 2
    else:
        after = 0.0
        books.lost_mj += (force_n - damping * moved_mm / step_s) * moved_mm
        books.lost_mj += 0.5 * slider.mass * before * before
    books.stored_mj += 0.5 * slider.mass * (after * after - before * before)
    slider.speed_mm_s, slider.place_mm = after, slider.place_mm + moved_mm
    return moved_mm
