"""The whole clutch, part by part. Each takes the first standard size that passes its checks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from plant.car import Vehicle
from plant.design.actuator import actuator
from plant.design.brief import OWN_SECTIONS, Brief, DesignError, spec_fields
from plant.design.centrifugal import centrifugal
from plant.design.coils import coils
from plant.design.damper import damper
from plant.design.diaphragm import diaphragm
from plant.design.duty import duty
from plant.design.electromagnet import electromagnet
from plant.design.handover import vehicle_of
from plant.design.library import Library
from plant.design.lining import linings
from plant.design.linkage import bearing, linkage
from plant.design.modulation import modulation
from plant.design.mounting import bolts, fits
from plant.design.plausibility import warnings
from plant.design.rivets import rivets
from plant.design.shaft import shaft
from plant.design.sheet import Line, Sheet, figure_text
from plant.design.slip_work import slip_work
from plant.design.spec import Spec
from plant.design.spec_fields import is_dimension
from plant.design.spline import spline

MOST_LININGS = 12  # tried in turn while another part finds no room
# A larger lining cannot help these.
INDEPENDENT = ("clutch.", "launch.", "spline.", "shaft.", "fits.")


@dataclass(frozen=True)
class Design:
    sheet: Sheet  # the last; it leads back to the others
    vehicle: Vehicle
    notes: tuple[str, ...]


def size(spec: Spec, library: Library) -> Design:
    """Raises DesignError for what cannot be built. What can, but fails a check, is returned."""
    s = duty(Brief(spec, library))
    s = centrifugal(s) if s.brief.type == "centrifugal" else _around_a_lining(slip_work(s))
    if impossible := _impossible(s):
        raise impossible
    if s.brief.type == "plate":
        s = actuator(modulation(s))
    return Design(s, vehicle_of(s), (*_unmet(s), *_remarks(s), *warnings(s)))


def _around_a_lining(loaded: Sheet) -> Sheet:
    tried = []
    for lining in islice(_promising(loaded), MOST_LININGS):
        tried.append(_around(lining))
        if all(line.key.startswith(INDEPENDENT) for line in tried[-1].failed):
            break
    return min(tried, key=lambda sheet: (bool(_impossible(sheet)), *sheet.shortfall()[:2]))


def _promising(loaded: Sheet) -> Iterator[Sheet]:
    """The sound linings, or if there is none, the one that comes nearest."""
    unsound, found = [], False
    for lining in linings(loaded):
        if len(lining.failed) == len(loaded.failed):
            found = True
            yield lining
        else:
            unsound.append(lining)
    if not found:
        yield min(unsound, key=Sheet.shortfall)


def _around(lining: Sheet) -> Sheet:
    brief = lining.brief
    if brief.type == "electromagnetic":
        return electromagnet(lining)
    s = shaft(spline(lining))
    s = coils(s) if brief.spring == "coils" else diaphragm(s)
    if not brief.pack:  # a pack's linings are bonded
        s = rivets(s)
    s = fits(bolts(damper(s)))
    return s if _impossible(s) else linkage(bearing(s))


def against_limit(line: Line) -> str:
    assert line.limit is not None
    found, limit = (f"{figure_text(x)} {line.unit}".strip() for x in (line.value, line.limit.value))
    return f"{found}, but must be at {'most' if line.limit.upper else 'least'} {limit}"


def _impossible(s: Sheet) -> DesignError | None:
    """The refusal, if a given dimension makes a part that cannot exist."""
    for line in s.failed:
        for key in line.limit.blame if line.limit else ():
            if key in s.brief.given:
                return DesignError(
                    key,
                    f'{s.brief.values[key]:g} is impossible geometry: "{line.label}" comes to '
                    f"{against_limit(line)}",
                )
    if s.values.get("diaphragm.new_load_n", 1) <= 0:
        return DesignError("diaphragm.deflection_mm", "the spring snaps over, and gives no load")
    return None


def _unmet(s: Sheet) -> Iterator[str]:
    """Name each limit that fails although its part was left to the tool."""
    fields = spec_fields()
    dimensions = {key for key, field in fields.items() if is_dimension(field)}
    for line in s.failed:
        part = line.key.partition(".")[0]
        parts = {
            "capacity": (*OWN_SECTIONS[s.brief.type], "lining"),
            "plate": ("plate", "lining"),
        }.get(part, (part,))
        fixed = any(key in dimensions for name in parts for key in s.brief.gives(name))
        if not fixed and part not in ("clutch", "launch", "fits"):
            yield (
                f'Found no size that meets the limit on "{line.label}" ({line.key}): '
                f"the nearest gives {against_limit(line)}."
            )


def _remarks(s: Sheet) -> Iterator[str]:
    brief = s.brief
    if brief.material is not None and brief.material.historical:
        yield (
            f"The lining {s.choices['lining.material']} holds asbestos. It is in the library only "
            "to check old designs, and must not be used in a new one."
        )
    radius, unloaded = s["vehicle.wheel_radius_m"], s.values.get("vehicle.tyre_radius_m")
    if unloaded is not None and radius > unloaded:
        yield f"The wheel radius of {radius:g} m is more than the tyre's own {unloaded:.3f} m."
    for part in ("coils", "damper", "centrifugal"):
        steel, key = brief.steel(part), f"{part}.allowed_shear_mpa"
        if steel.allowed_shear_mpa and key in s.values:
            rated = steel.allowed_shear_mpa * steel.size_factor(s[f"{part}.wire_mm"])
            if s[key] > rated:
                yield f"{key} is {s[key]:g}, but the library rates that wire at {rated:.0f} MPa."
    unused = brief.unused + brief.gives("coils" if brief.spring == "diaphragm" else "diaphragm")
    if brief.pack:
        unused += brief.gives("rivets")
    unused += [
        key
        for key in brief.gives("linkage")
        if key.endswith(("_bore_mm", "booster_diameter_mm")) and key not in s.values
    ]
    if brief.type == "plate":
        unused += [key for key in brief.gives("actuator") if key not in s.values | s.choices]
    if unused:
        yield f"This clutch has no use for {', '.join(unused)}."
