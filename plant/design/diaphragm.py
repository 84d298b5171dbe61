"""The diaphragm spring: a conical ring, loaded at its rim and at a pivot circle, with fingers."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from plant.design.brief import DesignError
from plant.design.capacity import capacity, worn_load_needed_n
from plant.design.sheet import Sheet, at_least, at_most, first_sound
from plant.design.standards import round_down, round_up
from plant.formulas import Values, disc_spring_load_n

WIDTHS = (1.22, 1.27, 1.33)  # outer over inner diameter
HEIGHTS = (1.65, 1.8, 1.5, 2.0)  # cone height over thickness
SHEETS = tuple(step / 20 for step in range(16, 161))
FINGER_ROOT_SHARE = 0.7  # of the ring's inner edge; the rest is windows
SLEEVE_MM = 10.0  # the bearing's guide sleeve adds this to the spline's diameter


class Ring(NamedTuple):
    """Named as the simulator's `Diaphragm` is."""

    outer_diameter_mm: float
    inner_diameter_mm: float
    thickness_mm: float
    cone_height_mm: float
    modulus_gpa: float
    poisson: float
    span_ratio: float

    def load_n(self, deflection_mm: Values) -> Values:
        return disc_spring_load_n(deflection_mm, **self._asdict())

    def peak_mm(self) -> float:
        """The deflection of the curve's hump, or of its flattest point if it has none."""
        height, thickness = self.cone_height_mm, self.thickness_mm
        return (height - math.sqrt(max(height**2 - 2 * thickness**2, 0) / 3)) / self.span_ratio


def ring_of(s: Sheet) -> Ring:
    return Ring(*(s[f"diaphragm.{name}"] for name in Ring._fields))


def diaphragm(before: Sheet) -> Sheet:
    return first_sound(before, map(capacity, _candidates(before)))


def _candidates(s: Sheet) -> Iterator[Sheet]:
    steel, given = s.brief.steel("diaphragm"), s.brief.values
    inside = max(s.either(f"diaphragm.{name}_diameter_mm", 0) for name in ("inner", "pivot"))
    tips, lining = s.either("diaphragm.finger_diameter_mm", 0), s["lining.outer_diameter_mm"]
    outers = [round_down(share * lining, 5) for share in (1, 0.9)]
    outers = [max(size, round_up(max(1.15 * inside, 2 * tips), 5)) for size in outers]
    for outer, width, height in product(
        s.options("diaphragm.outer_diameter_mm", outers),
        WIDTHS[:1] if inside else WIDTHS,
        HEIGHTS[:1] if "diaphragm.cone_height_mm" in given else HEIGHTS,
    ):
        usual: float = max(round(outer / width), tips + 1)
        if inside:
            usual = max(inside - 0.1 * (outer - inside), (tips + inside) / 2)
        inner = s.either("diaphragm.inner_diameter_mm", usual)
        pivot = s.either("diaphragm.pivot_diameter_mm", inner + round(0.08 * (outer - inner)))
        if not inner <= pivot <= outer - (outer - inner) / 3 or inner > 0.97 * outer:
            raise DesignError(
                f"diaphragm.{'pivot' if inner <= 0.97 * outer else 'inner'}_diameter_mm",
                f"the pivot circle ({pivot:g} mm) must lie on the inner two thirds of a ring "
                f"({inner:g} to {outer:g} mm) that is at least 3 % wide",
            )
        span = (outer - inner) / (outer - pivot)
        shape = Ring(outer, inner, 1, 1, steel.modulus_gpa, steel.poisson, span)
        yield _diaphragm(s, *_thinnest(s, shape, height), pivot)


def _thinnest(s: Sheet, shape: Ring, height: float) -> tuple[Ring, float]:
    """The thinnest ring that clamps hard enough, new and worn, and its working point."""
    wear = s["lining.wear_mm"]

    def cut(thickness: float) -> tuple[Ring, float]:
        cone = s.either("diaphragm.cone_height_mm", round(height * thickness, 1))
        ring = shape._replace(thickness_mm=thickness, cone_height_mm=cone)
        # Flat, or further, so that wear carries it over the hump to about the load it had new.
        working = max(cone / ring.span_ratio, ring.peak_mm() + 0.6 * wear, 1.3 * wear)
        return ring, s.either("diaphragm.deflection_mm", round(working, 1))

    def holds(thickness: float) -> bool:
        ring, working = cut(thickness)
        worn = ring.load_n(max(working - wear, 0.0))
        return ring.load_n(working) >= s["lining.clamp_load_n"] and worn >= worn_load_needed_n(s)

    sheets = tuple(s.options("diaphragm.thickness_mm", SHEETS))
    return cut(next(filter(holds, sheets), sheets[-1]))


def _diaphragm(before: Sheet, ring: Ring, working: float, pivot: float) -> Sheet:
    s = before.then("Diaphragm spring")
    outer = s.take("diaphragm.outer_diameter_mm", "D_e", ring.outer_diameter_mm)
    inner = s.take("diaphragm.inner_diameter_mm", "D_a", ring.inner_diameter_mm)
    s.take("diaphragm.pivot_diameter_mm", "D_c", pivot)
    sleeve = s["spline.outer_diameter_mm"] + SLEEVE_MM
    usual = round_up(max(pivot - 4 * (outer - pivot), sleeve, 0.15 * outer), 1)
    tips = s.take("diaphragm.finger_diameter_mm", "D_i", min(usual, inner - 1))
    s.take("diaphragm.thickness_mm", "t", ring.thickness_mm)
    s.take("diaphragm.cone_height_mm", "h", ring.cone_height_mm)
    s.take("diaphragm.deflection_mm", "s_0", working)
    s.take("diaphragm.fingers", "n_f", 12 if outer < 180 else 18 if outer < 330 else 24)
    s.put("diaphragm.modulus_gpa", "Young's modulus", "E", ring.modulus_gpa)
    s.put("diaphragm.poisson", "Poisson's ratio", "nu", ring.poisson)
    s.put(
        "diaphragm.rim_mm",
        "Spring's rim within the pressure plate",
        "D_r = D_e",
        outer,
        at_most(1.1 * s["lining.outer_diameter_mm"], "diaphragm.outer_diameter_mm"),
    )
    s.put(
        "diaphragm.seat_mm",
        "Spring's rim outside the plate's bore",
        "D_r = D_e",
        outer,
        at_least(s["plate.inner_diameter_mm"], "diaphragm.outer_diameter_mm"),
    )
    s.put(
        "diaphragm.tips_mm",
        "Finger tips clear of the spline",
        "D_t = D_i",
        tips,
        at_least(s["spline.outer_diameter_mm"] + 2, "diaphragm.finger_diameter_mm"),
    )
    _loads(s, ring)
    _release(s, ring)
    _stresses(s, ring)
    return s


def _load_formula(deflection: str) -> str:
    edge = f"lambda * {deflection}"
    return f"K * lambda * {edge} * ((h - {edge}) * (h - {edge} / 2) + t^2)"


def _loads(s: Sheet, ring: Ring) -> None:
    working, needed = s["diaphragm.deflection_mm"], s["lining.clamp_load_n"]
    span = s.put(
        "diaphragm.span_ratio",
        "Ring width over loaded span",
        "lambda = (D_e - D_a) / (D_e - D_c)",
        ring.span_ratio,
    )
    flat = ring.cone_height_mm / span
    s.put(
        "diaphragm.constant",
        "Almen and Laszlo's constant for the ring, in N/mm3",
        "K = 4000 * pi * E * t * ((D_e + D_a) / (D_e - D_a) - 2 / ln(D_e / D_a))"
        " / ((1 - nu^2) * (D_e - D_a)^2)",
        ring.load_n(flat) / (span * ring.cone_height_mm * ring.thickness_mm**2),
    )
    new = s.put(
        "diaphragm.new_load_n",
        "Diaphragm force at the working point",
        f"F_new = {_load_formula('s_0')}",
        ring.load_n(working),
        at_least(needed),
    )
    if s.brief.spring_part is not None and s.brief.spring_part.clamp_load_n:
        label, rated = "Catalogue's clamp load", s.brief.spring_part.clamp_load_n
        s.put("diaphragm.rated_load_n", label, f"F_cat = {rated:g}", rated, at_least(needed))
    worn = max(working - s["lining.wear_mm"], 0.0)
    s.put("diaphragm.worn_deflection_mm", "Deflection when worn", "s_w = max(s_0 - w, 0)", worn)
    s.put(
        "diaphragm.worn_load_n",
        "Force when worn",
        f"F_worn = {_load_formula('s_w')}",
        ring.load_n(worn),
    )
    hump = s.put(
        "diaphragm.hump_mm",
        "Deflection nearest to the curve's hump",
        "s_h = min(max((h - sqrt(max(h^2 - 2 * t^2, 0) / 3)) / lambda, s_w), s_0)",
        min(max(ring.peak_mm(), worn), working),
    )
    s.put(
        "diaphragm.highest_load_n",
        "Highest clamp load in its life",
        f"F_max = max(F_new, {_load_formula('s_h')})",
        max(new, ring.load_n(hump)),
    )
    deflections = np.linspace(working, 0, 1001)
    weak = int(np.argmax(ring.load_n(deflections) < worn_load_needed_n(s)))
    s.put(
        "diaphragm.wear_reserve_mm",
        "Wear reserve: wear at which the curve falls to the worn reserve factor",
        f"w_r = s_0 - {deflections[max(weak - 1, 0)]:.4f}",
        float(working - deflections[max(weak - 1, 0)]),
    )


def _release(s: Sheet, ring: Ring) -> None:
    pivot, lift = s["diaphragm.pivot_diameter_mm"], s["lining.lift_mm"]
    lever = s.put(
        "diaphragm.lever_ratio",
        "Lever ratio of the fingers",
        "i_f = (D_c - D_i) / (D_e - D_c)",
        (pivot - s["diaphragm.finger_diameter_mm"]) / (ring.outer_diameter_mm - pivot),
        at_least(1, "diaphragm.finger_diameter_mm", "diaphragm.pivot_diameter_mm"),
    )
    s.put(
        "diaphragm.release_load_n",
        "Release load at the clamp load needed",
        "F_n = F / i_f",
        s["lining.clamp_load_n"] / lever,
    )
    s.put("diaphragm.finger_travel_mm", "Finger travel", "s_f = i_f * s_l", lever * lift)
    working = s["diaphragm.deflection_mm"]
    released = s.put(
        "diaphragm.released_mm", "Deflection, released", "s_r = s_0 + s_l", working + lift
    )
    load = s.put(
        "diaphragm.released_load_n",
        "Force when released: it must spring back",
        f"F_r = {_load_formula('s_r')}",
        ring.load_n(released),
        at_least(0.25 * abs(s["diaphragm.new_load_n"])),
    )
    top = s.put(
        "diaphragm.top_mm",
        "Deflection nearest to the hump, while releasing",
        "s_t = min(max((h - sqrt(max(h^2 - 2 * t^2, 0) / 3)) / lambda, s_w), s_r)",
        min(max(ring.peak_mm(), s["diaphragm.worn_deflection_mm"]), released),
    )
    s.put(
        "diaphragm.peak_load_n",
        "Highest force to overcome in its life",
        f"F_top = max(F_r, {_load_formula('s_t')})",
        max(load, ring.load_n(top)),
    )


def _stresses(s: Sheet, ring: Ring) -> None:
    """The ring's section turns, unbent, about a neutral circle; hoop strain gives the stress."""
    outer, inner, thickness = ring[:3]
    allowed = at_most(s.brief.strength("diaphragm", "allowed_mpa"))
    neutral = s.put(
        "diaphragm.neutral_diameter_mm",
        "Neutral circle",
        "D_n = (D_e - D_a) / ln(D_e / D_a)",
        (outer - inner) / math.log(outer / inner),
    )
    cone = 2 * ring.cone_height_mm / (outer - inner)
    s.put("diaphragm.cone_slope", "Slope of the free cone", "alpha = 2 * h / (D_e - D_a)", cone)
    # Stress grows with the turn only up to a point.
    turn = s.put(
        "diaphragm.turn",
        "Turn of the section at the highest stress",
        "phi = min(2 * s_r / (D_e - D_c), alpha + t / (D_n - D_a))",
        min(
            2 * ring.span_ratio * s["diaphragm.released_mm"] / (outer - inner),
            cone + thickness / (neutral - inner),
        ),
    )
    stiffness = 1000 * ring.modulus_gpa / (1 - ring.poisson**2) * turn
    s.put(
        "diaphragm.tension_mpa",
        "Tensile stress at the ring's outer edge",
        "sigma_t = 1000 * E * phi * ((D_e - D_n) * (alpha - phi / 2) + t) / ((1 - nu^2) * D_e)",
        stiffness * ((outer - neutral) * (cone - turn / 2) + thickness) / outer,
        allowed,
    )
    s.put(
        "diaphragm.compression_mpa",
        "Compressive stress at the ring's inner edge",
        "sigma_c = 1000 * E * phi * ((D_n - D_a) * (alpha - phi / 2) + t) / ((1 - nu^2) * D_a)",
        stiffness * ((neutral - inner) * (cone - turn / 2) + thickness) / inner,
        at_most(s.brief.spec.diaphragm.allowed_compression_mpa),
    )
    arm = (inner - s["diaphragm.finger_diameter_mm"]) / 2
    moment = s["diaphragm.peak_load_n"] / s["diaphragm.lever_ratio"] * arm
    s.put(
        "diaphragm.finger_stress_mpa",
        "Bending stress at the fingers' roots",
        f"sigma_f = 3 * F_top * (D_a - D_i) / (i_f * {FINGER_ROOT_SHARE} * pi * D_a * t^2)",
        6 * moment / (FINGER_ROOT_SHARE * math.pi * inner * thickness**2),
        allowed,
    )
