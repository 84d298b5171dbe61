"""The actuator in the pedal's place, sized to open the worn clutch in time on a low supply."""

import math

from plant.design import standards
from plant.design.sheet import Sheet, at_most

LOW_SUPPLY = 0.8
DELAYS_S = 0.04  # of frames, valves and the line, and of slowing down
OPENING_S = {"dc_motor": 0.15, "hydraulic": 0.15, "pneumatic": 0.25}
SUPPLY_BAR = {"hydraulic": 60.0, "pneumatic": 8.0}
PISTONS = (8, 10, 12, 14, 16, 18, 20, 22, 25, 28, 32, 40, 50, 63, 70, 80, 90, 100, 125, 160, 200)


def actuator(before: Sheet) -> Sheet:
    kind = before.brief.spec.actuator.kind
    if kind is None:
        return before
    s = before.then("Actuator")
    s.choices["actuator.kind"] = kind
    allowed = s.take("actuator.allowed_opening_s", "t_a", OPENING_S[kind])
    travel = s.put(
        "actuator.travel_mm",
        "Travel until the worn clutch is free",
        "s_o = S_o / (i_p * i_h)",
        s["linkage.opening_mm"] / (s["linkage.pedal_ratio"] * s["linkage.cylinder_ratio"]),
    )
    wanted = s.put(
        "actuator.needed_speed_mm_s",
        "Speed needed against the highest force",
        f"v_n = s_o / (t_a - {DELAYS_S})",
        travel / (allowed - DELAYS_S),
    )
    speed = {"dc_motor": _motor, "hydraulic": _hydraulic, "pneumatic": _pneumatic}[kind](s, wanted)
    s.put(
        "actuator.opening_s",
        "Time to open, worn and at 80 % of the supply",
        f"t_o = s_o / max(v_a, 1) + {DELAYS_S}",
        travel / max(speed, 1) + DELAYS_S,
        at_most(allowed),
    )
    return s


def _two_digits(value: float, upwards: bool) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return (standards.round_up if upwards else standards.round_down)(value, step)


def _motor(s: Sheet, wanted: float) -> float:
    """Back-EMF gets two thirds of the low supply, and the hot winding the rest."""
    force, volts = s["linkage.slave_force_n"], s.take("actuator.supply_v", "U_a")
    efficiency, low_v = s.take("actuator.efficiency", "eta_a"), LOW_SUPPLY * volts
    assist = s.put("actuator.assist_n", "Assist spring", "F_as = 0.5 * F_c", 0.5 * force)
    label, formula = "Force that the motor must give", "F_m = (F_c - F_as) / eta_a"
    needed = s.put("actuator.motor_force_n", label, formula, (force - assist) / efficiency)
    constant = s.take("actuator.torque_nm_a", "k_t", _two_digits(volts * force**0.5 / 15_000, True))
    lead = 2 * math.pi * constant * wanted / (2 / 3 * low_v)
    lead = s.take("actuator.lead_mm", "l_a", min(max(_two_digits(lead, True), 0.05), 50))
    label, formula = "Force for each ampere", "K_a = 2000 * pi * k_t / l_a"
    per_a = s.put("actuator.force_n_a", label, formula, 2000 * math.pi * constant / lead)
    ohm = _two_digits(low_v / 3 * per_a / (1.4 * needed), False)
    ohm = s.take("actuator.resistance_ohm", "R_a", min(max(ohm, 0.005), 100))
    label, formula = "Current limit", "I_a = 2 * F_m / K_a"
    s.put("actuator.current_limit_a", label, formula, 2 * needed / per_a)
    return s.put(
        "actuator.speed_mm_s",
        "Speed against the highest force, with the winding at 120 C",
        f"v_a = 1000 * ({LOW_SUPPLY} * U_a - 1.4 * R_a * F_m / K_a) / K_a",
        1000 * (low_v - 1.4 * ohm * needed / per_a) / per_a,
    )


def _piston(s: Sheet, share: float) -> tuple[float, float, float]:
    """Its area, its pressure and the low supply's. The load takes at most `share` of that."""
    supply = s.take("actuator.supply_bar", "p_s", SUPPLY_BAR[s.choices["actuator.kind"]])
    force, low_bar = s["linkage.slave_force_n"], LOW_SUPPLY * supply
    force += s.put("actuator.return_n", "Return spring", "F_ret = 0.3 * F_c", 0.3 * force)
    least = math.sqrt(40 * force / (math.pi * share * low_bar))
    bore = s.take("actuator.bore_mm", "d_a", standards.next_size(PISTONS, least))
    area = s.put("actuator.area_mm2", "Piston area", "A_a = pi * d_a^2 / 4", math.pi / 4 * bore**2)
    label, formula = "Pressure at the highest force", "p_a = 10 * (F_c + F_ret) / A_a"
    load_bar = s.put("actuator.load_bar", label, formula, 10 * force / area, at_most(low_bar))
    return area, load_bar, low_bar


def _hydraulic(s: Sheet, wanted: float) -> float:
    area, load_bar, low_bar = _piston(s, 0.6)
    jet = s.put(
        "actuator.jet_mm_s",
        "Speed of the oil in the valve, as the pump cuts in",
        f"v_j = 1000 * sqrt(2e5 * max(0.85 * {LOW_SUPPLY} * p_s - p_a, 0.01) / 850)",
        1000 * math.sqrt(2e5 * max(0.85 * low_bar - load_bar, 0.01) / 850),
    )
    port = min(max(_two_digits(wanted * area / jet, True), 0.01), 50)
    port = s.take("actuator.valve_area_mm2", "A_v", port)
    label, formula = "Speed against the highest force", "v_a = v_j * A_v / A_a"
    return s.put("actuator.speed_mm_s", label, formula, jet * port / area)


def _pneumatic(s: Sheet, wanted: float) -> float:
    """Choked air passes at 199 m/s of the supply's density, and must fill the whole chamber."""
    area, load_bar, low_bar = _piston(s, 0.5)
    label, formula = "Dead volume", "V_0 = A_a * s_o / 3000"
    s.put("actuator.dead_volume_cm3", label, formula, area * s["actuator.travel_mm"] / 3000)
    per_mm2 = 199_000 * (low_bar + 1) / (4 / 3 * area * (load_bar + 1))
    port = min(max(_two_digits(wanted / per_mm2, True), 0.01), 50)
    return s.put(
        "actuator.speed_mm_s",
        "Mean speed, as the chamber fills",
        f"v_a = 199000 * A_v * ({LOW_SUPPLY} * p_s + 1) / ((A_a + 1000 * V_0 / s_o) * (p_a + 1))",
        per_mm2 * s.take("actuator.valve_area_mm2", "A_v", port),
    )
