"""The unit that ends a key, and how it is printed: `rate_n_mm` is in N/mm."""

import re

# These are plain ASCII, for terminals and JSON. From um_ms on, they are the firmware's.
UNITS = {
    "s": "s", "ms": "ms", "hz": "Hz", "m": "m", "km": "km", "mm": "mm", "um": "um", "m2": "m2",
    "cm2": "cm2", "mm2": "mm2", "m_s": "m/s", "mm_s": "mm/s", "km_h": "km/h", "m_s2": "m/s2",
    "m_s3": "m/s3", "per_m_s": "s/m", "rad": "rad", "deg": "deg", "rad_s": "rad/s", "rpm": "rpm",
    "kg": "kg", "kgm2": "kg m2", "n": "N", "kn": "kN", "n_mm": "N/mm", "mm_kn": "mm/kN",
    "nm": "Nm", "kgfmm": "kgf mm", "nm_s": "Nm/s", "nm_rad": "Nm/rad", "nms": "Nm s",
    "nm_per_krpm": "Nm/krpm", "bar": "bar", "kpa": "kPa", "mpa": "MPa", "gpa": "GPa",
    "kgf_mm2": "kgf/mm2", "j": "J", "kj": "kJ", "j_cm2": "J/cm2", "kgfm_cm2": "kgf m/cm2",
    "mm3_mj": "mm3/MJ", "w": "W", "kw": "kW", "c": "C", "k": "K", "j_k": "J/K", "j_kgk": "J/kg K",
    "w_k": "W/K", "w_m2k": "W/m2K", "v": "V", "a": "A", "ohm": "ohm", "h": "H", "t": "T",
    "at": "At", "percent": "%", "pct": "%", "launches": "launches", "releases": "releases",
    "cm3": "cm3", "cm3_s": "cm3/s", "mm3_s_bar": "mm3/s bar", "cst": "cSt", "ns_m": "N s/m",
    "nm_a": "Nm/A", "n_a": "N/A",
    "um_ms": "um/ms", "unm_per_n": "uNm/N", "kgcm2": "kg cm2", "cnm": "0.01 Nm", "mhz": "0.001/s",
    "cnm_s": "0.01 Nm/s", "cnm_deg": "0.01 Nm/degree", "rpm_s": "rpm/s", "rpm_ms": "rpm/ms",
    "milli": "thousandths",
}  # fmt: skip
_SIGNS = {
    r"(?<=[ms])2(?!\d)": "²", r"(?<=[ms])3\b": "³", r"(?<!\S)C\b": "°C", r" ?\bdeg\b": "°",
    r"\bu(?=N?m\b)": "µ", r"\bohm\b": "Ω",
}  # fmt: skip


def unit_ending(key: str) -> str:
    """The longest ending that is a unit, such as "n_mm"; empty for a pure number."""
    endings = (key[joint.end() :] for joint in re.finditer("_", key))
    return next((ending for ending in endings if ending in UNITS), "")


def unit_of(key: str) -> str:
    return UNITS.get(unit_ending(key), "")


def printed(text: str) -> str:
    """A unit, or an amount with its unit, with the signs that a terminal may lack."""
    for plain, sign in _SIGNS.items():
        text = re.sub(plain, sign, text)
    return text
