"""The parts list, with the spec's prices."""

from functools import partial
from typing import NamedTuple

from plant.design.sheet import Sheet, figure_text

# Worked out, not standard sizes.
ROUGH = (
    "free_length_mm", "total_turns", "active_turns", "mass_kg", "radius_mm", "window_mm",
    "depth_mm", "cold_resistance_ohm",
)  # fmt: skip


class Part(NamedTuple):
    key: str  # its key under [prices]
    name: str
    quantity: int
    size: str
    material: str
    cost: float | None = None


def parts_list(s: Sheet) -> list[Part]:
    prices = s.brief.spec.prices
    kinds = {"plate": _plate, "centrifugal": _centrifugal, "electromagnetic": _electromagnetic}
    return [part._replace(cost=getattr(prices, part.key)) for part in kinds[s.brief.type](s)]


def _size(s: Sheet, pattern: str, part: str, *names: str) -> str:
    texts = (figure_text(s[f"{part}.{name}"], 3 if name in ROUGH else 4) for name in names)
    return pattern.format(*texts)


def _steel(s: Sheet, part: str) -> str:
    return s.brief.steel(part).description or s.brief.values[f"{part}.steel"]


def _spring(s: Sheet, part: str, turns: str = "total_turns") -> str:
    names = ("wire_mm", "coil_mm", "free_length_mm", turns)
    return _size(s, "{} mm wire, {} mm outside, {} mm free, {} turns", part, *names)


def _ring_lining(s: Sheet) -> Part:
    names = ("outer_diameter_mm", "inner_diameter_mm", "thickness_mm")
    size, material = _size(s, "{} x {} x {} mm", "lining", *names), s.choices["lining.material"]
    return Part("lining", "Lining", int(s["lining.faces"]), size, material.capitalize())


def _plate_size(s: Sheet) -> str:
    rest = _size(s, "{} x {} mm, {} kg", "plate", "inner_diameter_mm", "thickness_mm", "mass_kg")
    return f"{_size(s, '{}', 'lining', 'outer_diameter_mm')} x {rest}"


def _centrifugal(s: Sheet) -> list[Part]:
    size, count = partial(_size, s), int(s["centrifugal.count"])
    drum = size("{} mm bore", "lining", "outer_diameter_mm")
    drum += size(", {} mm wall, {} kg", "plate", "thickness_mm", "mass_kg")
    shoe = size("{} mm wide over {} deg", "centrifugal", "width_mm", "arc_deg")
    mass = size(", {} kg at a radius of {} mm", "centrifugal", "mass_kg", "radius_mm")
    lining = shoe + size(", {} mm thick", "lining", "thickness_mm")
    spring = _spring(s, "centrifugal", "active_turns")
    return [
        Part("flywheel", "Drum", 1, drum, "Steel"),
        Part("shoes", "Shoe", count, shoe + mass, "Grey cast iron"),
        Part("lining", "Lining", count, lining, s.choices["lining.material"].capitalize()),
        Part("spring", "Tension spring", count, spring, _steel(s, "centrifugal")),
        Part("hub", "Hub", 1, "", "Steel"),
    ]


def _electromagnetic(s: Sheet) -> list[Part]:
    size, iron = partial(_size, s), "Soft magnetic steel"
    names = ("turns", "wire_mm", "cold_resistance_ohm", "window_mm", "depth_mm")
    coil = size("{} turns of {} mm, {} ohm at 20 C, {} x {} mm", "electromagnet", *names)
    springs = size("{} N in all, {} mm gap", "electromagnet", "spring_force_n", "gap_mm")
    poles = size("two poles of {} mm2", "electromagnet", "pole_area_mm2")
    return [
        Part("flywheel", "Rotor", 1, poles, iron),
        Part("coil", "Coil", 1, coil, "Enamelled copper"),
        _ring_lining(s),
        Part("plate", "Armature", 1, _plate_size(s), iron),
        Part("spring", "Set of return springs", 1, springs, "Spring sheet"),
        Part("hub", "Hub", 1, "", "Steel"),
    ]


def _plate(s: Sheet) -> list[Part]:
    brief, spec = s.brief, s.brief.spec
    faces, hubs = int(s["lining.faces"]), int(s["spline.hubs"])
    size, steel, coil = partial(_size, s), partial(_steel, s), partial(_spring, s)
    outer, plate = size("{}", "lining", "outer_diameter_mm"), _plate_size(s)
    spline = size(
        "{} x {} x {} spline", "spline", "teeth", "inner_diameter_mm", "outer_diameter_mm"
    )
    if brief.pack:
        housing, plates = (
            ("Basket", "Aluminium"),
            Part("plate", "Steel plate", faces // 2, plate, "Steel"),
        )
    else:
        housing = ("Flywheel", "Cast iron or steel")
        name = "Pressure plate" + ", and a middle plate twice as thick" * (faces > 2)
        plates = Part("plate", name, faces // 2, plate, "Grey cast iron")
    if brief.spring == "coils":
        spring = Part(
            "spring", "Clamp spring", int(s["coils.count"]), coil("coils"), steel("coils")
        )
    else:
        names = (
            "outer_diameter_mm",
            "inner_diameter_mm",
            "thickness_mm",
            "cone_height_mm",
            "fingers",
        )
        ring = size("{} x {} x {} mm, {} mm cone, {} fingers", "diaphragm", *names)
        spring = Part("spring", "Diaphragm spring", 1, ring, steel("diaphragm"))

    parts = [
        Part(
            "flywheel",
            housing[0],
            1,
            f"for a {outer} mm lining, {spec.fits.fixed} on its spigot",
            housing[1],
        ),
        Part("disc", "Disc", faces // 2, size("{} mm cushion", "lining", "cushion_mm"), "Steel"),
        _ring_lining(s),
    ]
    if "rivets.count" in s.values:
        rivet = size("{} mm", "rivets", "diameter_mm")
        parts.append(
            Part("rivets", "Rivet", faces * int(s["rivets.count"]), rivet, "Copper or aluminium")
        )
    bolt = size("M{} on a {} mm circle", "bolts", "diameter_mm", "circle_mm")
    bearing = size("rated {} kN or more", "bearing", "rating_kn") + f", sleeve {spec.fits.running}"
    linkage = size("pedal ratio {}, fork ratio {}", "linkage", "pedal_ratio", "fork_ratio")
    if s.choices["linkage.kind"] == "hydraulic":
        linkage += size(", bores {} and {} mm", "linkage", "master_bore_mm", "slave_bore_mm")
    parts += [
        Part("hub", "Hub", hubs, spline + size(", {} mm long", "spline", "length_mm"), "Steel"),
        Part(
            "damper",
            "Damper spring",
            hubs * int(s["damper.count"]),
            coil("damper"),
            steel("damper"),
        ),
        plates,
        spring,
        Part("cover", "Pressure plate" if brief.pack else "Cover", 1, "", "Steel"),
        Part(
            "shaft",
            "Shaft",
            1,
            size("{} mm at its bearing", "shaft", "diameter_mm"),
            steel("shaft"),
        ),
        Part("bolts", "Bolt", int(s["bolts.count"]), bolt, f"Class {spec.bolts.grade}"),
        Part("bearing", "Release bearing", 1, bearing, ""),
        Part("linkage", f"{s.choices['linkage.kind'].title()} linkage", 1, linkage, ""),
    ]
    if s.choices["linkage.booster"] != "none":
        booster = size("{} mm at {} kPa", "linkage", "booster_diameter_mm", "booster_pressure_kpa")
        parts.append(
            Part("booster", f"{s.choices['linkage.booster'].title()} booster", 1, booster, "")
        )
    if kind := s.choices.get("actuator.kind"):
        if kind == "dc_motor":
            name, drive = "DC motor", size("{} V, {} mm a turn", "actuator", "supply_v", "lead_mm")
        else:
            name, drive = kind.title(), size("{} mm at {} bar", "actuator", "bore_mm", "supply_bar")
        parts.append(Part("actuator", f"{name} actuator", 1, drive, ""))
    return parts
