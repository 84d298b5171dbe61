"""A key's label and unit, read off the key: `mass_kg` is "Mass", in kg."""

import re

from plant.units import printed, unit_ending, unit_of

TIMES = "\N{MULTIPLICATION SIGN}"


def label_and_unit(key: str) -> tuple[str, str]:
    suffix = unit_ending(key)
    words = key.removesuffix(f"_{suffix}").replace("_", " ")
    words = re.sub(r"^mu\b", "friction µ", words)
    words = re.sub(r"^dc\b", "DC", words)
    if suffix == "rpm" and "speed" not in words:
        words += " speed"
    return words[:1].upper() + words[1:], printed(unit_of(key))
