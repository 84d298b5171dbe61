"""Results and checks as words, alike in the terminal and in the report."""

from collections.abc import Mapping
from typing import Any

from plant.design.sheet import Sheet, figure_text
from plant.units import unit_of

# Of these, each kind of clutch has about seven.
_HEADLINES = {
    "clutch.design_torque_nm": "Design torque",
    "centrifugal.engages_rpm": "Engagement speed",
    "launch.stall_rpm": "Stall speed",
    "centrifugal.mass_kg": "Mass of a shoe",
    "lining.clamp_load_n": "Clamp load needed",
    "electromagnet.excitation_at": "Ampere-turns",
    "capacity.new_torque_nm": "Capacity, new",
    "capacity.worn_torque_nm": "Capacity, worn",
    "lining.pressure_kpa": "Lining pressure",
    "lining.life_launches": "Lining life",
    "electromagnet.coil_temp_c": "Coil temperature",
    "linkage.pedal_force_n": "Pedal force",
    "modulation.new_zone_mm": "Modulation zone",
}


def amount(value: float, unit: str) -> str:
    text = figure_text(value)
    if abs(value) >= 10_000:
        text = f"{value:,.0f}"
    return text if unit in ("", "1") else f"{text} {unit}"


def amount_of(key: str, value: float) -> str:
    return amount(value, unit_of(key))


def headlines(s: Sheet) -> list[tuple[str, str, str]]:
    """The key, label and text of each leading figure."""
    faces, across = s["lining.faces"], "lining.inner_diameter_mm"
    label = f"Lining, {faces:g} face{'s' * (faces > 1)}"
    if s.brief.type == "centrifugal":
        label, across = "Bore and width", "centrifugal.width_mm"
    size = f"{s['lining.outer_diameter_mm']:g} \N{MULTIPLICATION SIGN} {s[across]:g} mm"
    figures = [(key, x, amount_of(key, s[key])) for key, x in _HEADLINES.items() if key in s.values]
    return [("lining", label, size), *figures]


def limit_text(check: Mapping[str, Any]) -> str:
    bound = "most" if check["bound"] == "max" else "least"
    return f"at {bound} {amount(check['limit'], check['unit'])}"


def margin_text(check: Mapping[str, Any]) -> str:
    return f"{100 * check['margin']:+,.{1 if abs(check['margin']) < 1 else 0}f} %"


def tally(summary: Mapping[str, Any]) -> str:
    failed, count = sum(not check["passed"] for check in summary["checks"]), len(summary["checks"])
    return (
        f"{failed} of {count} checks fail{'s' * (failed == 1)}"
        if failed
        else f"all {count} checks hold"
    )


def construction(s: Sheet) -> str:
    """Such as "Dry single-plate clutch with a diaphragm spring and a hydraulic linkage"."""
    runs = "Wet" if s.brief.wet else "Dry"
    if s.brief.type == "centrifugal":
        return f"{runs} centrifugal clutch with {s['centrifugal.count']:g} shoes"
    if s.brief.type == "electromagnetic":
        return f"{runs} single-face electromagnetic clutch for {s['electromagnet.voltage_v']:g} V"
    plates = {2: "single", 4: "twin"}.get(int(s["lining.faces"]), "multi")
    spring = "coil springs" if s.brief.spring == "coils" else "a diaphragm spring"
    linkage, booster = s.choices["linkage.kind"], s.choices["linkage.booster"]
    linkage = linkage if booster == "none" else f"{linkage}, {booster}-boosted"
    return f"{runs} {plates}-plate clutch with {spring} and a {linkage} linkage"
