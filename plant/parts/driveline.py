"""The vehicle's chain: which inertias and elements it has, and how they start.

    engine -clutch- disc ~damper~ input -synchro- output ~driveshaft~ wheels -tyre- body
       |                                            |                    |           |
      drag                                         mesh                brake      rolling

The output shaft's speed and inertia are referred to the input shaft, the body's to the wheels.
Without a limit on grip, wheels and body are one inertia.
"""

from plant.chain.state import GROUND, Chain
from plant.formulas import reflected_inertia_kgm2
from plant.parameters.vehicle import Vehicle

ENGINE, DISC, INPUT, OUTPUT, WHEELS, BODY = range(1, 7)
DRAG, CLUTCH, SYNCHRO, MESH, BRAKE, ROLLING, HUB, TYRE = range(8)
DAMPER, DRIVESHAFT = range(2)


def set_up_driveline(chain: Chain, vehicle: Vehicle, step_s: float) -> int:
    """Returns the body's node. The gearbox sets the output shaft's inertia and ratio."""
    clutch, body = vehicle.clutch, vehicle.body
    node = WHEELS if body.tyre_grip is None else BODY
    chain.step_s, chain.stale, chain.node_count = step_s, True, node + 1
    inertia = chain.inertia_kgm2
    inertia[ENGINE] = vehicle.engine.inertia_kgm2
    inertia[DISC] = clutch.disc_inertia_kgm2
    inertia[INPUT] = vehicle.gearbox.input_inertia_kgm2
    inertia[WHEELS] = body.wheel_inertia_kgm2
    inertia[node] += reflected_inertia_kgm2(body.mass_kg, body.wheel_radius_m, 1)

    ends = [(ENGINE, GROUND), (ENGINE, DISC), (INPUT, OUTPUT), (OUTPUT, GROUND), (WHEELS, GROUND)]
    ends += [(node, GROUND), (DISC, INPUT), (WHEELS, BODY)]
    # The last two elements cost nothing where they are not wanted.
    last = TYRE if body.tyre_grip is not None else HUB if clutch.damper.friction_nm else ROLLING
    chain.friction_count = last + 1
    for friction, (a, b) in zip(chain.frictions, ends[: last + 1], strict=False):
        friction.a, friction.b = a, b
    chain.frictions[DRAG].one_way = True
    hub = chain.frictions[HUB]
    hub.static_nm = hub.kinetic_nm = clutch.damper.friction_nm

    chain.spring_count = 2
    for index, a, b, part in (
        (DAMPER, DISC, INPUT, clutch.damper),
        (DRIVESHAFT, OUTPUT, WHEELS, vehicle.driveshaft),
    ):
        spring = chain.springs[index]
        spring.a, spring.b, spring.gain = a, b, 1.0
        spring.stiffness_nm_rad, spring.damping_nms = part.stiffness_nm_rad, part.damping_nms
    return node
