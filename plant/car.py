"""The vehicle as a whole: the one file that wires its parts together, and their energy ledger."""

from typing import Self

from pydantic import model_validator

from plant.chain.springs import spring_energy_j, wind_to
from plant.chain.state import Chain, kinetic_energy_j, spring_loss_j
from plant.fields import Section, setting
from plant.formulas import RAD_S_PER_RPM, reflected_inertia_kgm2
from plant.kernel import kernel, rare
from plant.parts import driveline
from plant.parts.actuator import Linkage, Motor
from plant.parts.body import Body, BodyState, load_body, move_body, set_up_body
from plant.parts.clutch.centrifugal import WeightsState, set_up_weights, weights_load_n
from plant.parts.clutch.lining import Heat, LiningState, capacities_nm, rub, set_up_lining
from plant.parts.clutch.magnet import MagnetState, coil_energy_j, set_up_magnet, step_magnet
from plant.parts.clutch.oil import OilState, add_drag, set_up_oil
from plant.parts.clutch.parameters import Clutch
from plant.parts.clutch.release import ReleaseState, set_up_release, step_release
from plant.parts.converter import (
    Converter,
    ConverterState,
    book_converter,
    converter_loss_j,
    load_converter,
    set_up_converter,
)
from plant.parts.driveline import (
    CLUTCH,
    DAMPER,
    DISC,
    DRAG,
    DRIVESHAFT,
    ENGINE,
    FLUID,
    FLYWHEEL,
    INPUT,
    OUTPUT,
    WHEELS,
)
from plant.parts.engine import Engine, EngineState, set_up_engine, step_engine, torque_map
from plant.parts.firing import FiringState, pulse_nm, set_up_firing
from plant.parts.gearbox import Gearbox, GearboxState, refer_output, set_up_gearbox, step_gearbox
from plant.records import prepared
from plant.tables import Table, fill_table, look_up


class Vehicle(Section):
    engine: Engine = setting(..., "Engine")
    flywheel: driveline.Flywheel | None = setting(None, "Dual-mass flywheel; default: a solid one")
    converter: Converter | None = setting(None, "Torque converter; the clutch is then its lock-up")
    clutch: Clutch = setting(..., "Clutch")
    heat: Heat = setting(..., "Clutch heat")
    linkage: Linkage = setting(Linkage(), "Linkage")
    motor: Motor = setting(Motor(), "Actuator motor")
    gearbox: Gearbox = setting(..., "Gearbox")
    driveshaft: driveline.Driveshaft = setting(driveline.Driveshaft(), "Driveshafts")
    body: Body = setting(..., "Body, wheels and brake")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.flywheel and self.flywheel.inertia_kgm2 >= self.engine.inertia_kgm2:
            raise ValueError(
                f"flywheel.inertia_kgm2 ({self.flywheel.inertia_kgm2:g}) must be less than "
                f"engine.inertia_kgm2 ({self.engine.inertia_kgm2:g}), of which it is a part"
            )
        if self.flywheel and self.converter:
            raise ValueError(
                "flywheel and converter cannot go together: a converter's damper is clutch.damper"
            )
        return self

    def driven_inertia_kgm2(self, gear: int, mass_kg: float) -> float:
        """Everything behind the clutch, as the disc feels it in a gear."""
        box, ratio = self.gearbox, self.gearbox.overall_ratio(gear)
        own = self.clutch.disc_inertia_kgm2 + box.input_inertia_kgm2
        if gear == 0:
            return own
        at_wheels = self.body.wheel_inertia_kgm2 + box.output_inertia_kgm2 * box.final_drive**2
        body = reflected_inertia_kgm2(mass_kg, self.body.wheel_radius_m, ratio)
        return own + at_wheels / ratio**2 + body


class Controls:
    """What acts on the car during the coming step."""

    throttle: float
    brake: float
    lever: int
    grade_deg: float
    slave_mm: float
    load_measured: bool  # a load cell stands in for the release curve
    measured_load_n: float


class Car:
    controls: Controls
    started: bool
    has_options: bool  # any of the parts after `release`; without, they cost one test a step
    has_converter: bool
    clamp_load_n: float
    combustion_j: float
    work_moved_j: float  # net engine work, with what the engine takes back counted too
    body: BodyState
    gearbox: GearboxState
    chain: Chain
    lining: LiningState
    engine: EngineState
    release: ReleaseState
    sprung: bool  # a plate clutch; any other's release curve gives only a share of its load
    assist_at_slave: float  # slave force for each newton of the weights' load that is lifted
    rated_cooling: float
    weights: WeightsState
    oil: OilState
    firing: FiringState
    magnet: MagnetState
    converter: ConverterState
    mu_by_load: Table
    cooling_by_speed: Table


def set_up_car(car: Car, vehicle: Vehicle, step_s: float) -> None:
    chain, clutch, tyre_slips = car.chain, vehicle.clutch, vehicle.body.tyre_grip is not None
    driveline.set_up_driveline(chain, clutch.damper, vehicle.driveshaft, tyre_slips, step_s)
    chain.inertia_kgm2[ENGINE] = vehicle.engine.inertia_kgm2
    chain.inertia_kgm2[DISC] = clutch.disc_inertia_kgm2
    chain.inertia_kgm2[INPUT] = vehicle.gearbox.input_inertia_kgm2
    set_up_body(car.body, chain, vehicle.body)
    peak_nm = max(float(torque_map(vehicle.engine).torque_nm.max()), 0.0)
    car.gearbox = prepared(GearboxState, set_up_gearbox, vehicle.gearbox, peak_nm)
    car.engine = prepared(EngineState, set_up_engine, vehicle.engine, step_s)
    car.lining = prepared(LiningState, set_up_lining, clutch, vehicle.heat, step_s)
    car.release = prepared(ReleaseState, set_up_release, clutch, vehicle.linkage)
    chain.frictions[CLUTCH].one_way = clutch.freewheel
    if vehicle.flywheel:
        driveline.split_flywheel(chain, vehicle.flywheel)
    _set_up_options(car, vehicle)


def _set_up_options(car: Car, vehicle: Vehicle) -> None:
    engine, clutch, cooling = vehicle.engine, vehicle.clutch, vehicle.heat.cooling_by_speed
    weights, magnet = clutch.centrifugal or clutch.assist, clutch.electromagnet
    parts = (weights, magnet, engine.firing, vehicle.converter, clutch.mu_by_pressure, cooling)
    car.has_options = any(parts) or clutch.drag_nms > 0
    car.sprung, car.rated_cooling = clutch.kind == "plate", car.lining.cooling
    set_up_oil(car.oil, clutch.drag_nms, clutch.drag_peak_rad_s)
    if clutch.drag_nms > 0:
        car.chain.plain = False
    if weights:
        set_up_weights(car.weights, weights)
        car.assist_at_slave = car.sprung / (clutch.lever_ratio * vehicle.linkage.fork_ratio)
    if magnet:
        set_up_magnet(car.magnet, magnet, clutch.wear_mm)
    if engine.firing:
        set_up_firing(car.firing, engine.firing, engine.primary_ratio)
    if vehicle.converter:
        car.has_converter = True
        driveline.add_fluid(car.chain)
        set_up_converter(car.converter, vehicle.converter)
    if clutch.mu_by_pressure:
        n_per_kpa = clutch.face_area_mm2 / 1000
        fill_table(car.mu_by_load, [(n_per_kpa * kpa, y) for kpa, y in clutch.mu_by_pressure])
    if cooling:
        fill_table(car.cooling_by_speed, [(rpm * RAD_S_PER_RPM, y) for rpm, y in cooling])


@kernel
def start_car(car: Car, speed_m_s: float, engine_rad_s: float) -> None:
    """Place the car in the gear of its lever. A negative engine speed means the disc's own."""
    chain, box, gear = car.chain, car.gearbox, car.controls.lever
    speed = chain.speed_rad_s
    car.body.speed_m_s = speed_m_s
    for node in range(OUTPUT, car.body.node + 1):
        speed[node] = speed_m_s / car.body.radius_m
    refer_output(box, chain, gear if gear != 0 else 1)
    box.gear = box.selected = gear
    speed[ENGINE] = engine_rad_s if engine_rad_s >= 0.0 else speed[OUTPUT]
    for node in range(DISC, OUTPUT):
        speed[node] = speed[OUTPUT] if gear != 0 else speed[ENGINE]
    if chain.frictions[CLUTCH].one_way:
        speed[ENGINE] = max(speed[ENGINE], speed[DISC])
    speed[chain.frictions[CLUTCH].a] = speed[ENGINE]
    for _ in range(200 if car.magnet.voltage_v > 0.0 else 0):  # the coil has been on for long
        step_magnet(car.magnet, _applied_share(car), 0.01)
    load_car(car)
    if gear != 0 and speed[ENGINE] == speed[DISC] and car.clamp_load_n > 0.0:
        _wind_up(car)


@kernel
def _wind_up(car: Car) -> None:
    """Twist the springs as steady acceleration would, so that a flying start does not shuffle."""
    chain, body = car.chain, car.body
    shaft = chain.springs[DRIVESHAFT]
    drive = car.engine.combustion_nm - car.engine.drag_nm
    front = rear = 0.0
    for node in range(ENGINE, chain.node_count):
        if WHEELS <= node <= body.node:
            rear += chain.inertia_kgm2[node] * shaft.gain**2
        else:
            front += chain.inertia_kgm2[node]
    resisting = chain.frictions[driveline.ROLLING].kinetic_nm + body.brake_nm * car.controls.brake
    road = (body.slope_nm + body.air_nm) * shaft.gain + resisting * abs(shaft.gain)
    loss = car.gearbox.driving_loss if drive > 0.0 else -car.gearbox.overrun_loss
    carried = (drive * rear + road * front) / (front + rear * (1.0 + loss))
    for index in range(DAMPER, FLYWHEEL + 1):
        torque = carried / shaft.gain if index == DRIVESHAFT else carried * (1.0 + loss)
        wind_to(chain.springs[index], chain.shapes[index], torque)


@kernel
def load_car(car: Car) -> None:
    """Turn the controls into the chain's torques and capacities."""
    chain, controls, engine = car.chain, car.controls, car.engine
    speed, clutch, drag = chain.speed_rad_s, chain.frictions[CLUTCH], chain.frictions[DRAG]
    step_engine(engine, speed[ENGINE], controls.throttle, not car.started)
    chain.torque_nm[ENGINE] = engine.combustion_nm
    drag.static_nm = drag.kinetic_nm = engine.drag_nm
    step_release(car.release, controls.slave_mm, car.lining.wear_mm)
    car.clamp_load_n = car.release.clamp_load_n
    if controls.load_measured:
        car.clamp_load_n = controls.measured_load_n
    slip = speed[clutch.a] - speed[DISC]
    clutch.static_nm, clutch.kinetic_nm = capacities_nm(car.lining, car.clamp_load_n, slip)
    if car.has_options:
        _load_options(car, slip)
    clamped = car.sprung and car.clamp_load_n > 0.5 * car.release.clamp_loads[0]
    step_gearbox(car.gearbox, chain, controls.lever, clamped)
    load_body(car.body, chain, controls.grade_deg, controls.brake)


@kernel
def _applied_share(car: Car) -> float:
    return car.release.clamp_load_n / max(car.release.clamp_loads[0], 1e-9)


@rare
def _load_options(car: Car, slip: float) -> None:
    chain, clutch = car.chain, car.chain.frictions[CLUTCH]
    speed, share = chain.speed_rad_s[clutch.a], _applied_share(car)
    spun = weights_load_n(car.weights, speed)
    load = share * spun + (car.release.clamp_load_n if car.sprung else 0.0)
    car.release.slave_force_n += car.assist_at_slave * (1.0 - share) * spun
    if car.magnet.voltage_v > 0.0:
        load = step_magnet(car.magnet, share, chain.step_s)
    if not car.controls.load_measured:
        car.clamp_load_n = load
    factor = look_up(car.mu_by_load, car.clamp_load_n) if car.mu_by_load.count > 0 else 1.0
    clutch.static_nm, clutch.kinetic_nm = capacities_nm(car.lining, factor * car.clamp_load_n, slip)
    add_drag(car.oil, chain, clutch)
    if car.cooling_by_speed.count > 0:
        car.lining.cooling = min(car.rated_cooling * look_up(car.cooling_by_speed, speed), 1.0)
    if car.firing.order > 0.0 and not car.engine.stalled:
        turned, turning = chain.turned_rad[ENGINE], chain.speed_rad_s[ENGINE] * chain.step_s
        chain.torque_nm[ENGINE] += pulse_nm(car.firing, car.engine.combustion_nm, turned, turning)
    if car.has_converter:
        chain.torque_nm[INPUT] = 0.0
        load_converter(car.converter, chain, chain.springs[FLUID])


@kernel
def step_car(car: Car) -> None:
    chain = car.chain
    load_car(car)
    heat_before, drag_before = chain.frictions[CLUTCH].heat_j, chain.frictions[DRAG].heat_j
    driveline.step_driveline(chain)
    rub(car.lining, chain.frictions[CLUTCH].heat_j - heat_before, car.clamp_load_n > 0.0)
    if car.has_converter:
        book_converter(car.converter, chain, chain.springs[FLUID])
    burnt = chain.torque_nm[ENGINE] * chain.turned_rad[ENGINE]
    car.combustion_j += burnt
    car.work_moved_j += abs(burnt - (chain.frictions[DRAG].heat_j - drag_before))
    move_body(car.body, chain, not car.started)
    car.started = True


def ledger_j(car: Car) -> dict[str, float]:
    """Net work of engine and coil, then where it went. Each term is summed from its own force
    and motion."""
    chain = car.chain
    heat = [friction.heat_j for friction in chain.frictions[: driveline.FLYWHEEL_HUB + 1]]
    washers = heat[driveline.HUB] + heat[driveline.FLYWHEEL_HUB]
    ledger = {
        "work": car.combustion_j - heat[DRAG] + car.magnet.supplied_j,
        "kinetic": kinetic_energy_j(chain),
        "potential": car.body.potential_j,
        "springs": spring_energy_j(chain),
        "slip": heat[CLUTCH],
        "gearbox": heat[driveline.MESH] + heat[driveline.SYNCHRO],
        "damping": spring_loss_j(chain.springs[:FLUID]) + washers,
        "brake": heat[driveline.BRAKE],
        "tyres": heat[driveline.ROLLING] + heat[driveline.TYRE],
        "air": car.body.air_loss_j,
    }
    if car.has_converter:
        ledger["converter"] = converter_loss_j(car.converter, chain.springs[FLUID])
    if car.magnet.voltage_v:
        ledger["coil"] = coil_energy_j(car.magnet)
    return ledger
