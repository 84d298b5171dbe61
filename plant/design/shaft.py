"""The clutch shaft, which is the input shaft of a layshaft gearbox, in first gear at full torque.

    A ----------- span ----------- B -- overhang -- pinion, and the output shaft's nose
    pilot bearing                  gearbox bearing

The forces of the pinion and of the nose are added, and so is the moment of the pinion's thrust.
They may oppose, by the gear and the hand of the helix; this is the worst case.
"""

import math

from plant.design.sheet import Sheet, at_least, at_most
from plant.design.standards import MODULES, SHAFTS, next_size
from plant.formulas import GRAVITY_M_S2

PRESSURE_ANGLE_DEG = 20
CONSTANT_MESH_RATIO = 2.0


def shaft(before: Sheet) -> Sheet:
    s = before.then("Gear forces and bearing reactions")
    _gear_forces(s)
    _reactions(s)
    s = s.then("Shaft")
    allowed = s.take("shaft.allowed_mpa", "sigma_a", s.brief.strength("shaft", "allowed_mpa"))
    bending = s.take_or_work_out("shaft.bending_moment_nm", "M = M_B", s["shaft.gear_moment_nm"])
    if "shaft.bending_moment_nm" in s.brief.given:
        label, gears = "Moment designed for covers the gears'", s["shaft.gear_moment_nm"]
        s.put("shaft.covered_moment_nm", label, "M_c = M", bending, at_least(gears))
    moment = s.put(
        "shaft.equivalent_moment_nm",
        "Equivalent moment",
        "M_eq = sqrt(M^2 + 0.75 * T^2)",
        math.sqrt(bending**2 + 0.75 * s["clutch.torque_nm"] ** 2),
    )
    combined = s.put(
        "shaft.combined_diameter_mm",
        "Diameter by bending and torque",
        "d_M = (1000 * M_eq / (0.1 * sigma_a))^(1/3)",
        (1000 * moment / (0.1 * allowed)) ** (1 / 3),
    )
    twisted = s.put(
        "shaft.torque_diameter_mm",
        "Diameter by the design torque",
        "d_T = (16000 * sqrt(3) * T_d / (pi * sigma_a))^(1/3)",
        (16_000 * math.sqrt(3) * s["clutch.design_torque_nm"] / (math.pi * allowed)) ** (1 / 3),
    )
    sularso, spline = _sularso(s), s["spline.outer_diameter_mm"]
    diameter = s.take(
        "shaft.diameter_mm", "d_s", next_size(SHAFTS, max(combined, twisted, sularso, spline))
    )
    for key, label, formula, needed in (
        ("torque", "by torque", "d_need = d_T", twisted),
        ("sularso", "by Sularso's method", "d_need = d_S", sularso),
    ):
        s.put(f"shaft.{key}_check_mm", f"Shaft needed {label}", formula, needed, at_most(diameter))
    s.put(
        "shaft.combined_stress_mpa",
        "Shaft: combined stress",
        "sigma_eq = 1000 * M_eq / (0.1 * d_s^3)",
        1000 * moment / (0.1 * diameter**3),
        at_most(allowed),
    )
    passes = at_most(diameter, "shaft.diameter_mm")
    s.put("shaft.nose_mm", "Spline passes through the bearing", "D_nose = D_h", spline, passes)
    return s


def _gear_forces(s: Sheet) -> None:
    torque, first = s["clutch.torque_nm"], s["vehicle.first_ratio"]
    centres = s.put(
        "shaft.centre_distance_mm",
        "Gearbox centre distance, by rule of thumb",
        "a = 15 * T^(1/3)",
        15 * torque ** (1 / 3),
    )
    helix = math.radians(s.take("shaft.helix_deg", "beta_g"))
    module = s.take("shaft.module_mm", "m_n", next_size(MODULES, centres / 31))
    usual = 2 * centres / (1 + CONSTANT_MESH_RATIO) * math.cos(helix) / module
    teeth = s.take("shaft.teeth", "z_g", max(round(usual), 17))
    pinion = s.put(
        "shaft.pinion_diameter_mm",
        "Pitch diameter of the pinion",
        "d_g = m_n * z_g / cos(beta_g)",
        module * teeth / math.cos(helix),
    )
    tangential = 2000 * torque / pinion
    slope = math.tan(math.radians(PRESSURE_ANGLE_DEG))
    s.put(
        "shaft.tangential_force_n", "Pinion: tangential force", "F_t = 2000 * T / d_g", tangential
    )
    s.put(
        "shaft.radial_force_n",
        "Pinion: radial force",
        f"F_rad = F_t * tan({PRESSURE_ANGLE_DEG}) / cos(beta_g)",
        tangential * slope / math.cos(helix),
    )
    axial = tangential * math.tan(helix)
    s.put("shaft.axial_force_n", "Pinion: axial force", "F_ax = F_t * tan(beta_g)", axial)

    pair = max(first / CONSTANT_MESH_RATIO, 1)
    wheel = s.take(
        "shaft.first_gear_diameter_mm", "d_4", max(round(2 * centres * pair / (1 + pair)), 20)
    )
    nose = s.take("shaft.first_gear_share", "x_4") * 2000 * torque * first / wheel
    label = "Output shaft's nose"
    s.put(
        "shaft.nose_tangential_n", f"{label}: tangential", "C_x = x_4 * 2000 * T * i_1 / d_4", nose
    )
    formula = f"C_y = C_x * tan({PRESSURE_ANGLE_DEG})"
    s.put("shaft.nose_radial_n", f"{label}: radial", formula, nose * slope)


def _reactions(s: Sheet) -> None:
    centres = s["shaft.centre_distance_mm"]
    span = s.take("shaft.span_mm", "l_AB", round(2.1 * centres))
    overhang = s.take("shaft.overhang_mm", "l_BC", round(0.4 * centres))
    across = s["shaft.tangential_force_n"] + s["shaft.nose_tangential_n"]
    apart = s["shaft.radial_force_n"] + s["shaft.nose_radial_n"]
    tilt = s["shaft.axial_force_n"] * s["shaft.pinion_diameter_mm"] / 2
    pilot_x = s.put(
        "shaft.pilot_x_n",
        "Pilot bearing: tangential reaction",
        "A_x = (F_t + C_x) * l_BC / l_AB",
        across * overhang / span,
    )
    pilot_y = s.put(
        "shaft.pilot_y_n",
        "Pilot bearing: radial reaction",
        "A_y = ((F_rad + C_y) * l_BC + F_ax * d_g / 2) / l_AB",
        (apart * overhang + tilt) / span,
    )
    label = "Gearbox bearing"
    s.put(
        "shaft.main_x_n", f"{label}: tangential reaction", "B_x = F_t + C_x + A_x", across + pilot_x
    )
    s.put("shaft.main_y_n", f"{label}: radial reaction", "B_y = F_rad + C_y + A_y", apart + pilot_y)
    s.put(
        "shaft.gear_moment_nm",
        "Bending moment at the gearbox bearing",
        "M_B = l_AB * sqrt(A_x^2 + A_y^2) / 1000",
        span * math.hypot(pilot_x, pilot_y) / 1000,
    )


def _sularso(s: Sheet) -> float:
    """From the rated power, in the method's own units."""
    power = s.take("shaft.power_factor", "f_c") * s["engine.power_kw"]
    s.put("shaft.sularso_power_kw", "Sularso: design power", "P_S = f_c * P", power)
    torque = s.put(
        "shaft.sularso_torque_kgfmm",
        "Sularso: torque",
        "T_S = 974000 * P_S * i_pr / n_P",
        974_000 * power * s["vehicle.primary_ratio"] / s["engine.power_rpm"],
    )
    label, in_nm = "Sularso: torque, in SI units", torque * GRAVITY_M_S2 / 1000
    s.put("shaft.sularso_torque_nm", label, "T_SI = T_S * g / 1000", in_nm)
    tensile = s.put(
        "shaft.tensile_mpa", "Tensile strength", "sigma_B", s.brief.strength("shaft", "tensile_mpa")
    )
    safety = s.take("shaft.material_factor", "S_1") * s.take("shaft.notch_factor", "S_2")
    allowed = s.put(
        "shaft.sularso_allowed_kgf_mm2",
        "Sularso: shear stress allowed",
        "tau_S = sigma_B / (g * S_1 * S_2)",
        tensile / GRAVITY_M_S2 / safety,
    )
    factors = s.take("shaft.shock_factor", "K_t") * s.take("shaft.bending_factor", "C_b")
    return s.put(
        "shaft.sularso_diameter_mm",
        "Diameter by Sularso's method",
        "d_S = (5.1 * K_t * C_b * T_S / tau_S)^(1/3)",
        (5.1 * factors * torque / allowed) ** (1 / 3),
    )
