"""The flywheel's bolts, and the fits on the shaft."""

import math
from bisect import bisect_left
from itertools import product

from plant.design import standards
from plant.design.sheet import Sheet, at_least, at_most, first_sound

COUNTS = (6, 8, 10, 12)
HEAD = 2.0  # room for a head and its socket, in thread diameters
PRELOAD = 0.7  # of the proof load
JOINT_MU = 0.15
SHOCK = 1.5  # the joint must hold this many times the design torque


def bolts(before: Sheet) -> Sheet:
    sizes = product(
        before.options("bolts.diameter_mm", standards.BOLT_PITCHES),
        before.options("bolts.count", COUNTS[:2] if before["clutch.torque_nm"] < 500 else COUNTS),
    )
    return first_sound(before, (_bolts(before, *size) for size in sizes))


def _bolts(before: Sheet, diameter: float, count: float) -> Sheet:
    """The joint holds by friction; if it slips, the shanks must still bear the torque."""
    s = before.then("Flywheel bolts")
    s.take("bolts.count", "n_b", count)
    s.take("bolts.diameter_mm", "d_b", diameter)
    head, sine = HEAD * diameter, math.sin(math.pi / count)
    usual = max(head / sine, s["spline.outer_diameter_mm"] + 2 * head)
    circle = s.take("bolts.circle_mm", "D_b", standards.round_up(usual, 2))
    blame = ("bolts.circle_mm", "bolts.diameter_mm", "bolts.count")
    label = "Room for each bolt head"
    s.put(
        "bolts.pitch_mm", label, "p_b = D_b * sin(180 / n_b)", circle * sine, at_least(head, *blame)
    )
    s.put(
        "bolts.outside_mm",
        "Bolt heads inside the lining's bore",
        f"D_out = D_b + {HEAD:g} * d_b",
        circle + head,
        at_most(s["lining.inner_diameter_mm"], *blame),
    )
    pitch = standards.BOLT_PITCHES[int(standards.next_size(list(standards.BOLT_PITCHES), diameter))]
    area = s.put(
        "bolts.area_mm2",
        "Stress area of the coarse thread",
        f"A_s = pi * (d_b - 0.9382 * {pitch:g})^2 / 4",
        math.pi * (diameter - 0.9382 * pitch) ** 2 / 4,
    )
    grade = s.brief.spec.bolts.grade
    proof = standards.BOLT_PROOF_MPA[grade]
    s.put("bolts.proof_mpa", f"Proof stress of class {grade}", f"R_p = {proof:g}", proof)
    preload = s.put(
        "bolts.preload_n", "Preload", f"F_b = {PRELOAD} * R_p * A_s", PRELOAD * proof * area
    )
    torque = s["clutch.design_torque_nm"]
    s.put(
        "bolts.grip_nm",
        "Torque that the bolted joint holds",
        f"T_j = n_b * {JOINT_MU} * F_b * D_b / 2000",
        count * JOINT_MU * preload * circle / 2000,
        at_least(SHOCK * torque),
    )
    s.put(
        "bolts.shear_mpa",
        "Bolts: shear if the joint slips",
        "tau_b = 2000 * T_d / (n_b * D_b * A_s)",
        2000 * torque / (count * circle * area),
        at_most(0.3 * proof),
    )
    return s


def fits(before: Sheet) -> Sheet:
    """Hole-basis fits at the shaft's diameter. The hole runs from 0 up to its tolerance."""
    s = before.then("Fits")
    step = bisect_left(standards.FIT_STEPS, s["shaft.diameter_mm"])
    for name, fit in s.brief.spec.fits:
        hole = standards.TOLERANCES[int(fit[1])][step]
        width, nearest = standards.TOLERANCES[int(fit[4])][step], standards.DEVIATIONS[fit[3]][step]
        low = nearest if nearest > 0 else nearest - width
        mark = name[0]
        for key, label, symbol, value in (
            ("hole_upper", "hole, upper", "ES", hole),
            ("shaft_upper", "shaft, upper", "es", low + width),
            ("shaft_lower", "shaft, lower", "ei", low),
        ):
            s.put(
                f"fits.{name}_{key}_um",
                f"{fit} {label} deviation",
                f"{symbol}_{mark} = {value}",
                value,
            )
        if name == "fixed":
            what, least, most = "interference", ("ei_f - ES_f", low - hole), ("es_f", low + width)
        else:
            what, least, most = "clearance", ("-es_r", -low - width), ("ES_r - ei_r", hole - low)
        label = f"{what} of the {name} fit, {fit}"
        s.put(
            f"fits.{name}_least_um", f"Least {label}", f"u_min = {least[0]}", least[1], at_least(1)
        )
        s.put(f"fits.{name}_most_um", f"Most {label}", f"u_max = {most[0]}", most[1])
    return s
