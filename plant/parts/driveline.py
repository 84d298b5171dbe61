"""The vehicle's chain: which inertias and elements it has, and how they start.

    engine -clutch- disc ~damper~ input -synchro- output ~driveshaft~ wheels -tyre- body
       |                                            |                    |           |
      drag                                         mesh                brake      rolling

The output shaft's speed and inertia are referred to the input shaft, the body's to the wheels.
Without a limit on grip, wheels and body are one inertia.
"""

from plant.chain.solver import Size, step_chain
from plant.chain.state import GROUND, Chain
from plant.formulas import reflected_inertia_kgm2
from plant.kernel import kernel
from plant.parameters.vehicle import Vehicle

ENGINE, DISC, INPUT, OUTPUT, WHEELS, BODY = range(1, 7)
DRAG, CLUTCH, SYNCHRO, MESH, BRAKE, ROLLING, HUB, TYRE = range(8)
DAMPER, DRIVESHAFT = range(2)

# The last two friction elements, and the body's node, cost nothing where they are not wanted.
PLAIN = Size(nodes=WHEELS + 1, frictions=ROLLING + 1, springs=DRIVESHAFT + 1)
WITH_HUB = PLAIN._replace(frictions=HUB + 1)
WITH_TYRE = PLAIN._replace(nodes=BODY + 1, frictions=TYRE + 1)


def set_up_driveline(chain: Chain, vehicle: Vehicle, step_s: float) -> int:
    """Returns the body's node. The gearbox sets the output shaft's inertia and ratio."""
    clutch, body = vehicle.clutch, vehicle.body
    size = WITH_HUB if clutch.damper.friction_nm else PLAIN
    size = size if body.tyre_grip is None else WITH_TYRE
    chain.node_count, chain.friction_count, chain.spring_count = size
    chain.step_s, chain.stale, node = step_s, True, size.nodes - 1
    inertia = chain.inertia_kgm2
    inertia[ENGINE] = vehicle.engine.inertia_kgm2
    inertia[DISC] = clutch.disc_inertia_kgm2
    inertia[INPUT] = vehicle.gearbox.input_inertia_kgm2
    inertia[WHEELS] = body.wheel_inertia_kgm2
    inertia[node] += reflected_inertia_kgm2(body.mass_kg, body.wheel_radius_m, 1)

    ends = [(ENGINE, GROUND), (ENGINE, DISC), (INPUT, OUTPUT), (OUTPUT, GROUND), (WHEELS, GROUND)]
    ends += [(node, GROUND), (DISC, INPUT), (WHEELS, BODY)]
    for friction, (a, b) in zip(chain.frictions, ends[: size.frictions], strict=False):
        friction.a, friction.b = a, b
    chain.frictions[DRAG].one_way = True
    hub = chain.frictions[HUB]
    hub.static_nm = hub.kinetic_nm = clutch.damper.friction_nm

    for index, a, b, part in (
        (DAMPER, DISC, INPUT, clutch.damper),
        (DRIVESHAFT, OUTPUT, WHEELS, vehicle.driveshaft),
    ):
        spring = chain.springs[index]
        spring.a, spring.b, spring.gain = a, b, 1.0
        spring.stiffness_nm_rad, spring.damping_nms = part.stiffness_nm_rad, part.damping_nms
    return node


@kernel
def step_driveline(chain: Chain) -> None:
    """A call for each size, so that each is compiled with constant counts."""
    if chain.friction_count == PLAIN.frictions:
        step_chain(chain, PLAIN)
    elif chain.friction_count == WITH_HUB.frictions:
        step_chain(chain, WITH_HUB)
    else:
        step_chain(chain, WITH_TYRE)
