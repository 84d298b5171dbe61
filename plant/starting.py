"""The start of a run: the parts join their chain, and take their first speeds and loads."""

from plant.assembly import Parts, join_parts
from plant.chain.springs import SpringState, add_washers, wind_to
from plant.chain.starting import settle_speeds
from plant.chain.state import Chain
from plant.chain.wirings import recognise
from plant.kernel import Floats, clip, kernel, rare
from plant.model import Model, load_model, take_inputs
from plant.parts.clutch.unit import rest_release


class Start:
    has_rod: bool  # The rod works the first clutch unit.
    slave_mm: float
    follows_pedal: bool  # The pedal's position stands in for `slave_mm`.
    winds_up: bool  # The model is a car and nothing more.


@rare
def start_model(model: Model, start: Start, points: Floats) -> None:
    parts, shared = model.parts, model.parts.shared
    _take_first_inputs(model, points)
    join_parts(parts, model.counts)
    add_washers(shared.chain)
    recognise(shared.chain)
    if start.has_rod:
        unit, slave_mm = parts.clutch_unit[0], start.slave_mm
        for _ in range(20):  # The line's stretch depends on the position that it shifts.
            rest_release(unit, slave_mm)
            _take_first_inputs(model, points)
            if start.follows_pedal:
                stretch_mm = unit.servo.compliance_mm_n * unit.release.slave_force_n
                pressed_mm = model.driver.pedal * unit.servo.stroke_mm
                slave_mm = clip(pressed_mm - stretch_mm, 0.0, unit.servo.stroke_mm)
        shared.controls.slave_mm = slave_mm
    settle_speeds(shared.ties, shared.chain)
    if model.is_driven:
        load_model(model)
    if start.winds_up and parts.gearbox[0].gear != 0 and parts.clutch_unit[0].clamp_load_n > 0.0:
        _wind_up(parts)


@rare
def _take_first_inputs(model: Model, points: Floats) -> None:
    take_inputs(model, points, 0.0)


@kernel
def _wind_up(car: Parts) -> None:
    """Twist the springs as steady acceleration would, so that a flying start does not shuffle."""
    chain, engine, unit = car.shared.chain, car.engine[0], car.clutch_unit[0]
    body, box = car.body[0], car.gearbox[0]
    if chain.speed_rad_s[engine.crank] != chain.speed_rad_s[unit.disc]:
        return
    gain, drive = chain.springs[box.driveshaft.index].gain, engine.combustion_nm - engine.drag_nm
    front = rear = 0.0
    for node in range(1, chain.node_count):
        if node in (body.wheel, body.node):
            rear += chain.inertia_kgm2[node] * gain**2
        else:
            front += chain.inertia_kgm2[node]
    resisting = chain.frictions[body.rolling].kinetic_nm
    resisting += chain.frictions[body.brake.friction].kinetic_nm
    road = (body.slope_nm + body.air_nm) * gain + resisting * abs(gain)
    loss = box.driving_loss if drive > 0.0 else -box.overrun_loss
    carried = (drive * rear + road * front) / (front + rear * (1.0 + loss))
    _wind(box.driveshaft, chain, carried / gain)
    _wind(unit.damper, chain, carried * (1.0 + loss))
    if engine.shaft != engine.crank:
        _wind(engine.flywheel, chain, carried * (1.0 + loss))


@kernel
def _wind(spring: SpringState, chain: Chain, torque_nm: float) -> None:
    wind_to(chain.springs[spring.index], chain.shapes[spring.index], torque_nm)
