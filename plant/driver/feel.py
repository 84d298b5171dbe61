"""What a driver knows of the car from having driven it. Torques are net, and without any lag."""

from plant.assembly import Parts
from plant.kernel import clip, kernel, rare
from plant.parts.engine import State as EngineState
from plant.tables import segment


@rare
def torque_nm(engine: EngineState, speed: float, column: int) -> float:
    """At one of the map's throttles."""
    speeds, gross = engine.map_rad_s, engine.map_gross_nm
    i = segment(speeds, engine.rows, engine.row, speed)
    down = clip((speed - speeds[i]) / (speeds[i + 1] - speeds[i]), 0.0, 1.0)
    drag = engine.drag_at_rest_nm + engine.drag_nms * speed
    return gross[i, column] + down * (gross[i + 1, column] - gross[i, column]) - drag


@kernel
def full_load_nm(engine: EngineState, speed: float) -> float:
    return torque_nm(engine, speed, int(engine.columns) - 1)


@rare
def throttle_for(engine: EngineState, speed: float, wanted_nm: float) -> float:
    less = torque_nm(engine, speed, 0)
    if wanted_nm <= less:
        return 0.0
    for j in range(1, int(engine.columns)):
        more = torque_nm(engine, speed, j)
        if wanted_nm <= more:
            low, high = engine.map_throttle[j - 1], engine.map_throttle[j]
            return low + (high - low) * (wanted_nm - less) / (more - less)
        less = more
    return 1.0


@kernel
def engine_rad_s(car: Parts) -> float:
    return car.shared.chain.speed_rad_s[car.engine[0].crank]


@kernel
def engine_kgm2(car: Parts) -> float:
    return car.shared.chain.inertia_kgm2[car.engine[0].crank]


@kernel
def geared_rad_s(car: Parts, gear: int) -> float:
    """The disc's speed, were the car in this gear."""
    return car.shared.chain.speed_rad_s[car.body[0].wheel] * car.gearbox[0].ratios[gear + 1]


@kernel
def leverage(car: Parts, gear: int) -> float:
    """Torque at the wheels for each Nm that drives the clutch."""
    return car.gearbox[0].ratios[gear + 1] / (1.0 + car.gearbox[0].driving_loss)


@kernel
def resistance_nm(car: Parts) -> float:
    """Of slope, air and tyres, at the wheels."""
    return (
        car.body[0].slope_nm
        + car.body[0].air_nm
        + car.shared.chain.frictions[car.body[0].rolling].kinetic_nm
    )
