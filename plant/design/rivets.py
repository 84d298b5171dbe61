"""The rivets that hold a lining, in one row or two. A row's force grows with its radius."""

import math
from itertools import product

from plant.design.sheet import Sheet, at_least, at_most, first_sound
from plant.design.standards import RIVETS, round_down

COUNTS = (16, 18, 24, 32, 36, 48, 64)
TWO_ROWS = 6  # a lining at least this many rivet diameters wide takes two
PITCH = 2.5  # least distance between rivets, in diameters


def rivets(before: Sheet) -> Sheet:
    inner = before.either("rivets.inner_count", 0)
    sizes = product(
        before.options("rivets.diameter_mm", RIVETS),
        before.options("rivets.count", [count for count in COUNTS if count > inner] or [2 * inner]),
    )
    return first_sound(before, (_rivets(before, *size) for size in sizes))


def _rivets(before: Sheet, diameter: float, count: float) -> Sheet:
    s, spec = before.then("Lining rivets"), before.brief.spec.rivets
    rim, bore = s["lining.outer_diameter_mm"] / 2, s["lining.inner_diameter_mm"] / 2
    s.take("rivets.diameter_mm", "d_r", diameter)
    s.take("rivets.grip_mm", "l_r", s["lining.thickness_mm"] / 2)
    wide = rim - bore >= TWO_ROWS * diameter or spec.inner_count or spec.inner_radius_mm
    rows = s.take("rivets.rows", "n_row", 2 if wide else 1)
    s.take("rivets.count", "n_r", count)
    edge = (rim - bore) / (2 * rows)
    outer = s.take("rivets.outer_radius_mm", "R_2", round_down(rim - edge, 0.25))
    squares, divisor = outer**2, "R_2^2"
    if rows == 2:
        inner = s.take("rivets.inner_radius_mm", "R_1", round_down(bore + edge, 0.25))
        count -= s.take("rivets.inner_count", "n_1", count // 2)
        squares, divisor = inner**2 + outer**2, "(R_1^2 + R_2^2)"
        s.put(
            "rivets.between_rows_mm",
            "Distance between the rows",
            "e_r = R_2 - R_1",
            outer - inner,
            at_least(diameter, "rivets.inner_radius_mm", "rivets.outer_radius_mm"),
        )
        _row(s, "inner", 1, squares, divisor)
    formula = "n_2 = n_r - n_1" if rows == 2 else "n_2 = n_r"
    s.put("rivets.outer_count", "Rivets in the outer row", formula, count)
    _row(s, "outer", 2, squares, divisor)

    allowed = s.take("rivets.allowed_shear_mpa", "tau_a")
    s.put(
        "rivets.double_shear_diameter_mm",
        "One rivet that alone bears a face's friction, in double shear",
        "d_1 = sqrt(2 * mu * F / (pi * tau_a))",
        math.sqrt(2 * s["lining.mu"] * s["lining.clamp_load_n"] / (math.pi * allowed)),
    )
    return s


def _row(s: Sheet, row: str, n: int, squares: float, divisor: str) -> None:
    spec, diameter = s.brief.spec.rivets, s["rivets.diameter_mm"]
    radius, count = s[f"rivets.{row}_radius_mm"], s[f"rivets.{row}_count"]
    rim, bore = s["lining.outer_diameter_mm"] / 2, s["lining.inner_diameter_mm"] / 2
    s.put(
        f"rivets.{row}_edge_mm",
        f"{row.title()} rivets inside the lining",
        f"e_{n} = min(D / 2 - R_{n}, R_{n} - d / 2)",
        min(rim - radius, radius - bore),
        at_least(diameter, f"rivets.{row}_radius_mm", "rivets.diameter_mm"),
    )
    s.put(
        f"rivets.{row}_pitch_mm",
        f"{row.title()} rivets' pitch",
        f"p_{n} = 2 * pi * R_{n} / n_{n}",
        2 * math.pi * radius / count,
        at_least(PITCH * diameter, "rivets.count", "rivets.inner_count"),
    )
    force = s.put(
        f"rivets.{row}_force_n",
        f"Force on the {row} row",
        f"F_{n} = 1000 * T * R_{n} / (z * {divisor})",
        1000 * s["clutch.torque_nm"] * radius / (s["lining.faces"] * squares),
    )
    s.put(
        f"rivets.{row}_shear_mpa",
        f"{row.title()} rivets: shear",
        f"tau_{n} = 4 * F_{n} / (n_{n} * pi * d_r^2)",
        4 * force / (count * math.pi * diameter**2),
        at_most(spec.allowed_shear_mpa),
    )
    s.put(
        f"rivets.{row}_crushing_mpa",
        f"{row.title()} rivets: crushing",
        f"sigma_{n} = F_{n} / (n_{n} * l_r * d_r)",
        force / (count * s["rivets.grip_mm"] * diameter),
        at_most(spec.allowed_crushing_mpa),
    )
