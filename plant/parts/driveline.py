"""The vehicle's chain: its springs, and the nodes and elements that the other parts fill.

    engine -clutch- disc ~damper~ input -synchro- output ~driveshaft~ wheels -tyre- body
       |                                            |                    |           |
      drag                                         mesh                brake      rolling

The output shaft's speed and inertia are referred to the input shaft, the body's to the wheels.
Without a limit on grip, wheels and body are one inertia. A dual-mass flywheel puts a spring and a
last node between the engine and the clutch. A converter's fluid joins the engine to the input.
"""

from plant.chain.solver import Size, step_any_chain, step_chain, wiring
from plant.chain.springs import TorsionSpring, set_up_spring
from plant.chain.state import GROUND, Chain, join
from plant.fields import number
from plant.kernel import kernel

ENGINE, DISC, INPUT, OUTPUT, WHEELS, BODY = range(1, 7)
DRAG, CLUTCH, SYNCHRO, MESH, BRAKE, ROLLING, HUB, TYRE, FLYWHEEL_HUB = range(9)
DAMPER, DRIVESHAFT, FLYWHEEL, FLUID = range(4)

# The later elements cost nothing where they are not wanted. One that is skipped joins the ground
# to itself.
_ENDS = (
    (ENGINE, GROUND), (ENGINE, DISC), (INPUT, OUTPUT), (OUTPUT, GROUND), (WHEELS, GROUND),
    (WHEELS, GROUND), (DISC, INPUT), (WHEELS, BODY),
)  # fmt: skip
_SPRING_ENDS = ((DISC, INPUT), (OUTPUT, WHEELS))
PLAIN = Size(
    nodes=WHEELS + 1,
    frictions=ROLLING + 1,
    springs=DRIVESHAFT + 1,
    bent=0,
    friction_ends=wiring(_ENDS[:TYRE]),
    spring_ends=wiring(_SPRING_ENDS),
)
WITH_HUB = PLAIN._replace(frictions=HUB + 1)


class Damper(TorsionSpring):
    stiffness_nm_rad: float = number(600.0, 1, 1e8, "Torsional rate, of the first stage")
    damping_nms: float = number(0.5, 0, 1000, "Viscous damping")
    friction_nm: float = number(0.0, 0, 1000, "Dry friction of the washers: half the hysteresis")


class Flywheel(Damper):
    inertia_kgm2: float = number(..., 1e-4, 20, "Clutch side, as a part of the engine's inertia")


class Driveshaft(TorsionSpring):
    stiffness_nm_rad: float = number(9000.0, 50, 1e9, "Shafts and tyres together, at the wheels")
    damping_nms: float = number(90.0, 0, 1e6, "Viscous damping, at the wheels")


def set_up_driveline(
    chain: Chain, damper: Damper, driveshaft: Driveshaft, tyre_slips: bool, step_s: float
) -> None:
    chain.node_count, chain.spring_count = PLAIN.nodes + tyre_slips, PLAIN.springs
    chain.friction_count = 1 + (TYRE if tyre_slips else HUB if damper.friction_nm else ROLLING)
    chain.step_s, chain.stale = step_s, True
    for index, (a, b) in enumerate(_ENDS[: chain.friction_count]):
        join(chain, index, BODY if tyre_slips and index == ROLLING else a, b)
    chain.frictions[DRAG].one_way = True
    hub = chain.frictions[HUB]
    hub.static_nm = hub.kinetic_nm = damper.friction_nm
    set_up_spring(chain, DAMPER, *_SPRING_ENDS[DAMPER], damper)
    set_up_spring(chain, DRIVESHAFT, *_SPRING_ENDS[DRIVESHAFT], driveshaft)
    chain.plain = not (tyre_slips or chain.springs[DAMPER].bent or chain.springs[DRIVESHAFT].bent)


def split_flywheel(chain: Chain, flywheel: Flywheel) -> None:
    node = chain.frictions[CLUTCH].a = chain.node_count
    chain.node_count, chain.friction_count = node + 1, FLYWHEEL_HUB + 1
    chain.spring_count, chain.plain = max(chain.spring_count, FLYWHEEL + 1), False
    chain.inertia_kgm2[ENGINE] -= flywheel.inertia_kgm2
    chain.inertia_kgm2[node] = flywheel.inertia_kgm2
    set_up_spring(chain, FLYWHEEL, ENGINE, node, flywheel)
    hub = join(chain, FLYWHEEL_HUB, ENGINE, node)
    hub.static_nm = hub.kinetic_nm = flywheel.friction_nm


def add_fluid(chain: Chain) -> None:
    fluid = chain.springs[FLUID]
    fluid.a, fluid.b, fluid.gain = ENGINE, INPUT, 1.0
    chain.spring_count, chain.plain = FLUID + 1, False


@kernel
def step_driveline(chain: Chain) -> None:
    """A call for each of the usual sizes, so that each is compiled with constant counts."""
    if not chain.plain:
        step_any_chain(chain)
    elif chain.friction_count == PLAIN.frictions:
        step_chain(chain, PLAIN)
    else:
        step_chain(chain, WITH_HUB)
