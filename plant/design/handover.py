"""A sized clutch as the simulator's parameters. What no calculation fixes is marked as assumed."""

import math
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from plant.car import Vehicle
from plant.design.brief import DesignError
from plant.design.diaphragm import ring_of
from plant.design.duty import DRIVER_KG, full_load
from plant.design.electromagnet import magnet_values
from plant.design.sheet import Sheet
from plant.fields import Section
from plant.formulas import GRAVITY_M_S2
from plant.parts.actuator import Linkage
from plant.parts.clutch.parameters import Clutch
from plant.wording import cause_of

Model = TypeVar("Model", bound=Section)

DISC_KG_MM2 = 2.2e-5  # two linings and their carrier, for each mm2 of a face
PACK_DISC_KG_MM2 = 0.8e-5
SHUFFLE_HZ = 3.0  # the body's mode on the driveshafts, against a held gearbox
FINGER_FLEX = 0.12  # of the bearing's working travel, at the highest release load
BARE_TWIST_RAD = 0.02  # of the shaft behind a clutch that has no damper, at peak torque
LINE_STRETCH = 0.04  # of the slave's stroke, likewise


class Assumed(NamedTuple):
    value: Any


Values = dict[str, Any]  # dotted key of a vehicle file to a value, or to an Assumed one


def _as_entered(s: Sheet, key: str, factor: float = 1.0) -> Any:
    """A value of the spec, which is assumed unless the spec vouches for it."""
    known = key in s.brief.given and key not in s.brief.spec.assumed
    return s[key] * factor if known else Assumed(s[key] * factor)


def _lining(s: Sheet) -> Values:
    return {
        "mu": _as_entered(s, "lining.mu"),
        "wear_limit_mm": s["lining.wear_mm"],
        "wear_rate_mm3_mj": Assumed(s["lining.wear_rate_mm3_mj"]),
    }


def _fade(s: Sheet) -> Values:
    """The default curves suit a lining that fades from 250 C. Move them to this one's limit."""
    shift = s["lining.allowed_temp_c"] - 250
    return {
        name: Assumed([[x + shift, y] for x, y in Clutch.model_fields[name].default])
        for name in ("mu_by_temp", "wear_by_temp")
    }


def _faces(s: Sheet) -> Values:
    return {
        "outer_diameter_mm": s["lining.outer_diameter_mm"],
        "inner_diameter_mm": s["lining.inner_diameter_mm"],
        "faces": int(s["lining.faces"]),
        "pressure_model": s.brief.spec.lining.pressure_model,
        **_lining(s),
    }


def _ring_kgm2(s: Sheet, mass_kg: float) -> float:
    return mass_kg * (s["lining.outer_diameter_mm"] ** 2 + s["lining.inner_diameter_mm"] ** 2) / 8e6


def _damper(stiffness: Any) -> Values:
    rate = stiffness.value if isinstance(stiffness, Assumed) else stiffness
    return {"damper.stiffness_nm_rad": stiffness, "damper.damping_nms": Assumed(rate / 1200)}


def _plate_clutch(s: Sheet) -> Values:
    brief, disc = s.brief, s.brief.disc
    discs, lever = s["lining.faces"] / 2, s["linkage.lever_ratio"]
    mass = s["lining.area_mm2"] * (PACK_DISC_KG_MM2 if brief.pack else DISC_KG_MM2)
    inertia: Any = Assumed(_ring_kgm2(s, 1.5 * discs * mass))
    if disc is not None and disc.inertia_kgm2:
        inertia = discs * disc.inertia_kgm2
    values: Values = {
        **_faces(s),
        "disc_inertia_kgm2": inertia,
        "spring": brief.spring,
        "lever_ratio": lever,
        "finger_stiffness_n_mm": Assumed(
            max(s["bearing.load_n"] / (FINGER_FLEX * lever * s["lining.lift_mm"]), 50)
        ),
        **_fade(s),
    }
    if brief.spring == "coils":
        values |= {"coils.count": int(s["coils.count"]), "coils.rate_n_mm": s["coils.rate_n_mm"]}
    else:
        values |= {f"diaphragm.{name}": value for name, value in ring_of(s)._asdict().items()}
    return values | {
        f"{brief.spring}.deflection_mm": s[f"{brief.spring}.deflection_mm"],
        "cushion.travel_mm": s["lining.cushion_mm"],
        "cushion.load_n": s[f"{brief.spring}.new_load_n"],
        **_damper(s["damper.stiffness_nm_rad"]),
        "damper.friction_nm": s["damper.friction_nm"],
    }


def _centrifugal_clutch(s: Sheet) -> Values:
    bore = s["lining.outer_diameter_mm"]
    names = ("mass_kg", "radius_mm", "spring_force_n", "width_mm", "arc_deg")
    return {
        "outer_diameter_mm": bore,
        "inner_diameter_mm": 2 * s["centrifugal.outer_radius_mm"],
        **_lining(s),
        "disc_inertia_kgm2": Assumed(0.8 * s["plate.mass_kg"] * (bore / 2000) ** 2),
        **_fade(s),
        "centrifugal.count": int(s["centrifugal.count"]),
        **{f"centrifugal.{name}": s[f"centrifugal.{name}"] for name in names},
        **_damper(Assumed(s["clutch.torque_nm"] / BARE_TWIST_RAD)),
    }


def _magnetic_clutch(s: Sheet) -> Values:
    magnet = {f"electromagnet.{name}": value for name, value in magnet_values(s).items()}
    return {
        **_faces(s),
        "disc_inertia_kgm2": _ring_kgm2(s, s["plate.mass_kg"]),
        **_fade(s),
        **magnet,
        **{key: _as_entered(s, key) for key in magnet if key.endswith(_ESTIMATED_OF_A_MAGNET)},
        **_damper(Assumed(s["clutch.torque_nm"] / BARE_TWIST_RAD)),
    }


_ESTIMATED_OF_A_MAGNET = ("voltage_v", "suppression_v", "iron_gap_mm", "saturation_t")
_CLUTCHES = {
    "plate": _plate_clutch,
    "centrifugal": _centrifugal_clutch,
    "electromagnetic": _magnetic_clutch,
}


def _stroke_mm(s: Sheet) -> float:
    return s["linkage.rod_travel_mm"] / s["linkage.cylinder_ratio"]


def _linkage(s: Sheet) -> Values:
    fork, stroke = s["linkage.fork_ratio"], _stroke_mm(s)
    values: Values = {"kind": s.choices["linkage.kind"]}
    for name in ("pedal_travel_mm", "pedal_ratio", "master_bore_mm", "slave_bore_mm", "fork_ratio"):
        if f"linkage.{name}" in s.values:
            values[name] = s[f"linkage.{name}"]
    lost = s["linkage.rod_gap_mm"] / s["linkage.cylinder_ratio"]
    return values | {
        "free_play_mm": fork * s["linkage.bearing_gap_mm"] + lost,
        "friction": Assumed(1 / s["linkage.efficiency"] - 1),
        "compliance_mm_kn": Assumed(
            min(1000 * LINE_STRETCH * stroke / s["linkage.slave_force_n"], 2)
        ),
        "booster_ratio": s["linkage.unassisted_force_n"] / s["linkage.pedal_force_n"],
        **({"booster_force_n": s["linkage.boost_n"]} if "linkage.boost_n" in s.values else {}),
    }


def _dc_motor(s: Sheet) -> Values:
    """The rotor is taken to have a time constant of 4 ms, and the winding one of 1 ms."""
    names = ("supply_v", "resistance_ohm", "torque_nm_a", "current_limit_a", "lead_mm")
    ohm, constant = s["actuator.resistance_ohm"], s["actuator.torque_nm_a"]
    return {name: s[f"actuator.{name}"] for name in (*names, "efficiency", "assist_n")} | {
        "inertia_kgm2": Assumed(min(max(0.004 * constant**2 / ohm, 1e-7), 0.01)),
        "inductance_h": Assumed(0.001 * ohm),
        "friction_n": Assumed(0.02 * s["linkage.slave_force_n"]),
    }


def _piston(s: Sheet) -> Values:
    values: Values = {name: s[f"actuator.{name}"] for name in ("supply_bar", "bore_mm", "return_n")}
    return values | {"friction_n": Assumed(0.025 * s["linkage.slave_force_n"])}


def _hydraulic(s: Sheet) -> Values:
    swept_cm3 = s["actuator.area_mm2"] * _stroke_mm(s) / 1000
    return _piston(s) | {
        "valve_area_mm2": s["actuator.valve_area_mm2"],
        "pump_cm3_s": Assumed(2 * swept_cm3),
        "accumulator_cm3": Assumed(50 * swept_cm3),
        "pipe_bore_mm": Assumed(s["actuator.bore_mm"] / 4),
    }


def _pneumatic(s: Sheet) -> Values:
    force = s["linkage.slave_force_n"]
    return _piston(s) | {
        "dead_volume_cm3": s["actuator.dead_volume_cm3"],
        "fill_area_mm2": s["actuator.valve_area_mm2"],
        "vent_area_mm2": Assumed(1.8 * s["actuator.valve_area_mm2"]),
        "mass_kg": Assumed(force / 300),
        "damping_ns_m": Assumed(force),
    }


_DRIVES = {"dc_motor": _dc_motor, "hydraulic": _hydraulic, "pneumatic": _pneumatic}


def _engine(s: Sheet) -> Values:
    """As the clutch sees it: a primary drive divides its speeds and multiplies its torques."""
    primary, torque = s["vehicle.primary_ratio"], s["clutch.torque_nm"]
    idle, top = s["engine.idle_rpm"] / primary, s["engine.max_rpm"] / primary
    return {
        "inertia_kgm2": _as_entered(s, "engine.inertia_kgm2", primary**2),
        "idle_rpm": _as_entered(s, "engine.idle_rpm", 1 / primary),
        "stall_rpm": Assumed(idle / 2),
        "max_rpm": _as_entered(s, "engine.max_rpm", 1 / primary),
        "full_load_nm": Assumed(full_load(s)),
        "drag_nm": Assumed(0.07 * torque),
        "drag_nm_per_krpm": Assumed(min(150 * torque / top, 200)),
        **({"pedal": "torque"} if s.brief.spec.engine.pedal == "torque" else {}),
        **({"primary_ratio": primary} if primary != 1 else {}),
    }


def _driveline(s: Sheet) -> Values:
    vehicle, kind, torque = s.brief.spec.vehicle, s.brief.kind, s["clutch.torque_nm"]
    radius, laden = s["vehicle.wheel_radius_m"], s["vehicle.laden_mass_kg"]
    mass = min(s["vehicle.kerb_mass_kg"] + DRIVER_KG, laden)
    shuffle, ratios = 2 * math.pi * SHUFFLE_HZ, list(vehicle.ratios)
    stiffness = mass * (radius * shuffle) ** 2 / 2
    estimated = set(s.brief.spec.assumed)
    wheel_known = not estimated & {"vehicle.tyre", "vehicle.wheel_radius_m"}
    mass_known = not isinstance(_as_entered(s, "vehicle.kerb_mass_kg"), Assumed)
    reverse_known = vehicle.reverse_ratio and "vehicle.reverse_ratio" not in estimated
    reverse = vehicle.reverse_ratio or ratios[0]
    return {
        "gearbox.ratios": Assumed(ratios) if "vehicle.ratios" in estimated else ratios,
        "gearbox.reverse_ratio": reverse if reverse_known else Assumed(reverse),
        "gearbox.final_drive": _as_entered(s, "vehicle.final_drive"),
        "gearbox.efficiency": _as_entered(s, "vehicle.efficiency"),
        "gearbox.input_inertia_kgm2": Assumed(5e-5 * torque),
        "gearbox.output_inertia_kgm2": Assumed(1.5e-5 * mass),
        "gearbox.synchro_torque_nm": Assumed(0.2 * torque),
        "driveshaft.stiffness_nm_rad": Assumed(stiffness),
        "driveshaft.damping_nms": Assumed(stiffness / 100),
        "body.mass_kg": mass if mass_known else Assumed(mass),
        "body.wheel_radius_m": radius if wheel_known else Assumed(radius),
        "body.wheel_inertia_kgm2": Assumed(min(0.04 * mass * radius**2, 500)),
        "body.drag_coefficient": Assumed(kind.drag_coefficient),
        "body.frontal_area_m2": Assumed(kind.frontal_area_m2),
        "body.brake_torque_nm": Assumed(0.8 * laden * GRAVITY_M_S2 * radius),
    }


def vehicle_values(s: Sheet) -> Values:
    """Everything that a vehicle file holds, rounded as it is written."""
    sections = {
        "engine": _engine(s),
        "clutch": _CLUTCHES[s.brief.type](s),
        "heat": {
            "mass_kg": s["plate.heated_mass_kg"],
            "specific_heat_j_kgk": s["plate.specific_heat_j_kgk"],
            "cooling_w_k": Assumed(s["plate.cooling_w_k"]),
        },
    }
    if s.brief.type == "plate":
        sections["linkage"] = _linkage(s)
        sections["motor"] = {
            "max_speed_mm_s": Assumed(8 * _stroke_mm(s)),
            "max_force_n": Assumed(min(max(2.5 * s["linkage.slave_force_n"], 10), 50_000)),
        }
    if kind := s.choices.get("actuator.kind"):
        sections["motor"] = {"max_speed_mm_s": max(s["actuator.speed_mm_s"], 1)}
        sections[kind] = _DRIVES[kind](s)
    values = {f"{name}.{key}": x for name, part in sections.items() for key, x in part.items()}
    return {key: _rounded(value) for key, value in (values | _driveline(s)).items()}


def _rounded(value: Any, digits: int = 6) -> Any:
    if isinstance(value, Assumed):
        return Assumed(_rounded(value.value, 4))
    if isinstance(value, list):
        return [_rounded(item, digits) for item in value]
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value


def built(model: type[Model], values: Values, prefix: str = "") -> Model:
    document: Values = {}
    for dotted, value in values.items():
        *tables, key = dotted.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
        table[key] = value.value if isinstance(value, Assumed) else value
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        key = prefix + ".".join(map(str, problem["loc"]))
        raise DesignError(
            "", f"the design lies outside the simulator's range: {key}: {cause_of(problem)}"
        ) from None


def release_parameters(s: Sheet) -> tuple[Clutch, Linkage]:
    return built(Clutch, _plate_clutch(s), "clutch."), built(Linkage, _linkage(s), "linkage.")


def vehicle_of(s: Sheet) -> Vehicle:
    return built(Vehicle, vehicle_values(s))
