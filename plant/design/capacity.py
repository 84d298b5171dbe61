"""What the chosen spring gives: torque and power, new and worn."""

from plant.design.lining import capacity_nm, pressure_kpa
from plant.design.sheet import Sheet, at_least, at_most


def worn_load_needed_n(s: Sheet) -> float:
    return s["lining.clamp_load_n"] * s["clutch.worn_reserve"] / s["clutch.reserve"]


def capacity(before: Sheet) -> Sheet:
    """Follows a spring's sheet, which has put its new, worn and highest clamp loads."""
    s, spring = before.then("Capacity"), before.brief.spring
    torque, speed = s["clutch.torque_nm"], s["clutch.rated_speed_rad_s"]
    for state, load in (("new", "F_new"), ("worn", "F_worn")):
        held = s.put(
            f"capacity.{state}_torque_nm",
            f"Torque capacity, {state}",
            f"T_{state} = z * mu * r_m * {load} / 1000",
            capacity_nm(s, s[f"{spring}.{state}_load_n"]),
        )
        s.put(
            f"capacity.{state}_reserve",
            f"Reserve factor, {state}",
            f"beta_{state} = T_{state} / T",
            held / torque,
            at_least(s["clutch.worn_reserve"]) if state == "worn" else None,
        )
        s.put(
            f"capacity.{state}_power_kw",
            f"Power capacity at rated speed, {state}",
            f"P_{state} = T_{state} * omega_P / 1000",
            held * speed / 1000,
        )
    formula, pressure = pressure_kpa(s, "F_max", s[f"{spring}.highest_load_n"])
    s.put(
        "capacity.highest_pressure_kpa",
        "Lining pressure at the highest clamp load",
        f"p_max = {formula}",
        pressure,
        at_most(s.brief.library.lining[s.choices["lining.material"]].max_pressure_kpa),
    )
    return s
