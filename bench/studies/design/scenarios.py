"""How a sized vehicle is driven: laden, once on the level, then again and again on a hill."""

import math
from typing import Any

import numpy as np

from plant.design.actuator import LOW_SUPPLY
from plant.design.lining import capacity_nm
from plant.design.sizing import Design
from plant.design.slip_work import resisting_torque_nm, steady_slip
from plant.formulas import RAD_S_PER_RPM
from plant.parts.engine_map import torque_map

LEVEL_THROTTLE, HILL_THROTTLE = 0.4, 0.7
GO_S, DRIVE_UNTIL_S = 1.0, 13.0
SPARE_TORQUE = 1.05  # the engine's over an electromagnetic clutch's, so that it does not sink

Table = dict[str, Any]


def scenarios(design: Design) -> dict[str, Table]:
    """The scenarios, less the vehicle that their `vehicle` tables change."""
    s, off = design.sheet, DRIVE_UNTIL_S
    controlled = s.brief.type == "plate"

    def scenario(name: str, throttle: float, grade_deg: float, duration_s: float) -> Table:
        body = {"mass_kg": s["vehicle.laden_mass_kg"], "rolling_resistance": s["launch.resistance"]}
        throttle = throttle if controlled else 1
        driver = {
            "brake": [[GO_S - 0.2, 1], [GO_S, 0], [off + 0.5, 0], [off + 1, 0.5], [19, 1]],
            "throttle": [[GO_S, 0], [GO_S + 0.4, throttle], [off, throttle], [off + 0.3, 0]],
        }
        if s.brief.type == "electromagnetic":
            driver |= _switching(design, grade_deg)
        return {
            "format": 1,
            "name": name,
            "duration_s": duration_s,
            "vehicle": {"body": body},
            "road": {"grade_deg": grade_deg, "ambient_c": s["launch.ambient_c"]},
            "controller": {"mode": "auto" if controlled else "none"},
            "driver": driver,
            "checks": {"stalled": False, "faulted": False},
        }

    interval = s["launch.hill_interval_s"]
    duration = (s["launch.hill_starts"] - 1) * interval + DRIVE_UNTIL_S
    hill = scenario("hill-starts", HILL_THROTTLE, s["launch.hill_grade_deg"], duration)
    hill["driver"]["repeat_s"] = interval
    found = {"launch": scenario("launch", LEVEL_THROTTLE, 0.0, DRIVE_UNTIL_S), "hill-starts": hill}
    return found | {"opening": _opening(design)} if design.vehicle.drive else found


def _opening(design: Design) -> Table:
    """The actuator's step from closed to its whole stroke: worn, and on a low supply."""
    s, vehicle = design.sheet, design.vehicle
    supply = "supply_v" if vehicle.dc_motor else "supply_bar"
    allowed_s = s["actuator.allowed_opening_s"]
    low = {supply: round(LOW_SUPPLY * s[f"actuator.{supply}"], 6)}
    return {
        "format": 1,
        "name": "opening",
        "duration_s": round(0.2 + 3 * allowed_s, 3),
        "vehicle": {"clutch": {"wear_mm": s["lining.wear_mm"]}, s.choices["actuator.kind"]: low},
        "initial": {"engine_rpm": 0},
        "driver": {"gear": 0},
        "controller": {"target_mm": [[0.1, 0], [0.1, round(vehicle.linkage.stroke_mm, 2)]]},
        "checks": {"opening_time_s": {"max": allowed_s}},
    }


def _switching(design: Design, grade_deg: float) -> Table:
    """No controller works a coil. The driver runs the engine up to the speed of the design launch,
    then sets pedal and voltage for one steady torque, and gives full voltage once it must be over.
    """
    s, engine, off = design.sheet, design.vehicle.engine, DRIVE_UNTIL_S
    speeds, pedals, torques = torque_map(engine)
    speed = s["launch.speed_rad_s"]
    by_pedal = [np.interp(speed / RAD_S_PER_RPM, speeds, column) for column in torques.T]
    resisting = resisting_torque_nm(
        s, s["vehicle.laden_mass_kg"], s["launch.resistance"], grade_deg
    )
    torque = min(max(0.5 * s["clutch.torque_nm"], 1.8 * resisting), by_pedal[-1] / SPARE_TORQUE)
    pedal = np.interp(SPARE_TORQUE * torque, by_pedal, pedals)

    # The pull grows with the square of the voltage.
    pull = torque / capacity_nm(s, 1) + s["electromagnet.spring_force_n"]
    share = math.sqrt(pull / (s["lining.clamp_load_n"] + s["electromagnet.spring_force_n"]))
    share *= s["electromagnet.needed_at"] / s["electromagnet.excitation_at"]
    share = min(max(share, 1.1 * s["electromagnet.pull_in_v"] / s["electromagnet.voltage_v"]), 1)
    over = min(
        GO_S + 1 + 1.5 * steady_slip(resisting, s["launch.inertia_kgm2"], speed, torque)[0], off - 1
    )
    rising = np.linspace(engine.idle_rpm, speed / RAD_S_PER_RPM, 20)
    run_up = np.mean(engine.inertia_kgm2 / np.interp(rising, speeds, torques[:, -1]))
    run_up *= speed - engine.idle_rpm * RAD_S_PER_RPM
    start = GO_S - min(max(run_up, 0.02), 0.9)
    throttle = [
        [start - 0.01, 0],
        [start, 1],
        [GO_S - 0.01, 1],
        [GO_S, pedal],
        [off, pedal],
        [off + 0.3, 0],
    ]
    coil = [
        [GO_S - 0.01, 0],
        [GO_S, share],
        [over, share],
        [over + 0.5, 1],
        [off, 1],
        [off + 0.01, 0],
    ]
    return {"throttle": np.round(throttle, 3).tolist(), "engagement": np.round(coil, 3).tolist()}
