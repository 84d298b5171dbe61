"""The straight-sided spline between hub and shaft."""

import math
from collections.abc import Iterator

from plant.design.sheet import Sheet, at_least, at_most, first_sound
from plant.design.standards import SPLINES, round_down

LENGTHS = (1.0, 1.2, 1.4)  # over the outer diameter
HUB_WALL = 1.3  # the hub's outer diameter over the spline's
ROOT_SHARE = 0.2  # of the tensile strength, allowed in torsion at the root


def spline(before: Sheet) -> Sheet:
    return first_sound(before, _candidates(before))


def _candidates(s: Sheet) -> Iterator[Sheet]:
    spec, rows = s.brief.spec.spline, list(SPLINES)
    # A spline with a diameter of its own takes its proportions from the nearest standard one.
    for column, given in ((2, spec.outer_diameter_mm), (1, spec.inner_diameter_mm)):
        if given is not None:
            teeth, *sizes = nearest = min(rows, key=lambda row: abs(row[column] - given))
            inner, outer, width = (round(size * given / nearest[column], 1) for size in sizes)
            rows = [(teeth, inner, outer, width)]
            break
    for teeth, inner, outer, width in rows:
        fitting = round_down(width * min(teeth / s.either("spline.teeth", teeth), 1), 0.1)
        for length in s.options("spline.length_mm", [round_down(x * outer, 1) for x in LENGTHS]):
            yield _spline(s, teeth, inner, outer, fitting, length)


def _spline(
    before: Sheet, teeth: float, inner: float, outer: float, width: float, length: float
) -> Sheet:
    s, spec = before.then("Hub spline"), before.brief.spec.spline
    teeth = s.take("spline.teeth", "z_s", teeth)
    outer = s.take("spline.outer_diameter_mm", "D_h", outer)
    inner = s.take("spline.inner_diameter_mm", "d_h", inner)
    width = s.take("spline.width_mm", "b_h", width)
    s.take("spline.length_mm", "L_h", length)
    formula, hubs = ("1", 1.0) if s.brief.pack else ("z / 2", s["lining.faces"] / 2)
    s.put("spline.hubs", "Hubs", f"n_hub = {formula}", hubs)
    label = "Outer diameter of the hub"
    s.put("spline.hub_diameter_mm", label, f"D_hub = {HUB_WALL} * D_h", HUB_WALL * outer)
    s.put(
        "spline.pitch_mm",
        "Room for each tooth at the root",
        "p_h = pi * d_h / z_s",
        math.pi * inner / teeth,
        at_least(1.2 * width, "spline.width_mm", "spline.teeth"),
    )
    torque, bearing = 1000 * s["clutch.torque_nm"], hubs * teeth * length
    s.put(
        "spline.shear_mpa",
        "Hub spline: shear",
        "tau_h = 4000 * T / (n_hub * z_s * L_h * b_h * (D_h + d_h))",
        4 * torque / (bearing * width * (outer + inner)),
        at_most(spec.allowed_shear_mpa),
    )
    s.put(
        "spline.crushing_mpa",
        "Hub spline: crushing",
        "sigma_h = 8000 * T / (n_hub * z_s * L_h * (D_h^2 - d_h^2))",
        8 * torque / (bearing * (outer**2 - inner**2)),
        at_most(spec.allowed_crushing_mpa),
    )
    s.put(
        "spline.root_torsion_mpa",
        "Torsion at the spline's root",
        "tau_root = 16000 * T_d / (pi * d_h^3)",
        16_000 * s["clutch.design_torque_nm"] / (math.pi * inner**3),
        at_most(ROOT_SHARE * s.brief.strength("shaft", "tensile_mpa")),
    )
    return s
