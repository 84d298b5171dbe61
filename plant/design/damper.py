"""The torsional damper: springs in windows, and friction washers.

A disc carries its own, inside the lining's bore. A pack has one in the back of its basket.
"""

import math
from itertools import product

from plant.design import helical
from plant.design.sheet import Sheet, at_least, at_most, first_sound
from plant.design.standards import round_down
from plant.formulas import GRAVITY_M_S2

COUNTS = (6, 4, 8, 10)
PLACES = (0.7, 0.65, 0.75, 0.6, 0.8)  # the springs' radius over that of the room
INDICES = (4.5, 4.0, 3.5)
TURNS = (5.0, 4.0, 3.0)
TYRE_GRIP = 0.8
LEAST_TRAVEL_DEG = 3.0
WINDOWS_DEG = 325.0  # the rest of the circle is the webs between them
WASHERS, WASHER_MU = 2, 0.25


def damper(before: Sheet) -> Sheet:
    room = (
        before["lining.outer_diameter_mm" if before.brief.pack else "lining.inner_diameter_mm"] / 2
    )
    sizes = product(
        before.options("damper.active_turns", TURNS),
        before.options("damper.index", INDICES),
        before.options("damper.count", COUNTS),
        before.options("damper.radius_mm", [round_down(place * room, 1) for place in PLACES]),
    )
    loaded = _torques(before)
    return first_sound(before, (_springs(loaded, room, *size) for size in sizes))


def _torques(before: Sheet) -> Sheet:
    s = before.then("Damper")
    weight = s["vehicle.laden_mass_kg"] * GRAVITY_M_S2
    grip = s.put(
        "damper.grip_torque_nm",
        "Torque at which the tyres spin",
        f"T_g = {TYRE_GRIP} * m * g * r / i",
        TYRE_GRIP * weight * s["vehicle.wheel_radius_m"] / s["vehicle.overall_ratio"],
    )
    engine = s["clutch.torque_nm"]
    torque = s.take_or_work_out(
        "damper.torque_nm",
        "T_k = min(T_d, max(T_g, 1.2 * T))",
        min(s["clutch.design_torque_nm"], max(grip, 1.2 * engine)),
    )
    label = "Damper off its stops at full torque"
    s.put("damper.stop_torque_nm", label, "T_stop = T_k", torque, at_least(engine))
    if s.brief.disc is not None and s.brief.disc.drive_torque_nm:
        rated = s["spline.hubs"] * s.brief.disc.drive_torque_nm
        label = "Catalogue disc's stop torque"
        s.put("damper.rated_torque_nm", label, f"T_cat = {rated:g}", rated, at_least(engine))
    share = s.take("damper.friction_share", "f_k")
    friction = s.put("damper.friction_nm", "Friction torque", "T_f = f_k * T_k", share * torque)
    radius = s.take("damper.friction_radius_mm", "R_f", round(0.85 * s["spline.outer_diameter_mm"]))
    s.put(
        "damper.washer_load_n",
        "Load on the friction washers",
        f"F_f = 1000 * T_f / (n_hub * {WASHERS} * {WASHER_MU} * R_f)",
        1000 * friction / (s["spline.hubs"] * WASHERS * WASHER_MU * radius),
    )
    return s


def _springs(
    before: Sheet, room: float, turns: float, index: float, count: float, radius: float
) -> Sheet:
    s = before.then("Damper springs")
    springs = s["spline.hubs"] * s.take("damper.count", "n_k", count)
    s.take("damper.radius_mm", "R_k", radius)
    load = s.put(
        "damper.load_n",
        "Load on each spring",
        "F_k = 1000 * (T_k - T_f) / (n_hub * n_k * R_k)",
        1000 * (s["damper.torque_nm"] - s["damper.friction_nm"]) / (springs * radius),
    )
    helical.choose_wire(s, "damper", index, load)
    s.put(
        "damper.stress_mpa",
        "Damper spring stress",
        f"tau_k = {helical.stress_formula('F_k')}",
        helical.stress_mpa(load, s["damper.wire_mm"], index),
        at_most(s["damper.allowed_shear_mpa"]),
    )
    s.take("damper.active_turns", "n_a", turns)
    rate = s.put(
        "damper.rate_n_mm",
        "Rate of each spring",
        "k = 1000 * G * d_w / (8 * C^3 * n_a)",
        helical.rate_of_one_turn_n_mm(s, "damper") / turns,
    )
    s.put(
        "damper.stiffness_nm_rad",
        "Torsional rate",
        "k_t = n_hub * n_k * k * R_k^2 / 1000",
        springs * rate * radius**2 / 1000,
    )
    s.put(
        "damper.travel_deg",
        "Damper travel",
        "phi = 180 * F_k / (pi * k * R_k)",
        math.degrees(load / rate / radius),
        at_least(LEAST_TRAVEL_DEG),
    )
    _fit(s, room, helical.lengths(s, "damper", "F_k / k", load / rate))
    return s


def _fit(s: Sheet, room: float, length: float) -> None:
    radius, coil = s["damper.radius_mm"], s["damper.coil_mm"]
    blame = [f"damper.{name}" for name in ("radius_mm", "wire_mm", "index", "active_turns")]
    s.put(
        "damper.outside_mm",
        f"Damper inside the {'basket' if s.brief.pack else 'bore of the disc'}",
        "R_out = sqrt((R_k + D_s / 2)^2 + (L_0 / 2)^2)",
        math.hypot(radius + coil / 2, length / 2),
        at_most(room, *blame),
    )
    inside = s.put(
        "damper.inside_mm",
        "Damper clear of the hub",
        "R_in = R_k - D_s / 2",
        radius - coil / 2,
        at_least(s["spline.hub_diameter_mm"] / 2, *blame),
    )
    if s["spline.hubs"] > 1:
        s.put(
            "damper.between_mm",
            "Room for a damper between the two discs",
            "e_k = 2 * (t_l + t_p)",
            2 * (s["lining.thickness_mm"] + s["plate.thickness_mm"]),
            at_least(coil, "damper.wire_mm", "damper.index"),
        )
    s.put(
        "damper.windows_deg",
        "Damper's windows around the circle",
        "phi_w = 2 * n_k * atan(L_0 / (2 * R_in))",
        2 * s["damper.count"] * math.degrees(math.atan2(length / 2, inside)),
        at_most(WINDOWS_DEG, "damper.count", *blame),
    )
