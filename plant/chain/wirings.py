"""The usual car's chain, for which the solver is compiled with constant counts and ends.

    engine -clutch- disc ~damper~ input -synchro- output ~driveshaft~ wheel
       |                  -hub-                     |                   |
      drag                                         mesh          brake, rolling

Any other chain gives the same results through the general solver, at about half the speed.
"""

from plant.chain.solver import Size, ends_of, step_any_chain, step_chain, wiring
from plant.chain.state import GROUND, Chain
from plant.kernel import kernel, rare

ENGINE, DISC, INPUT, OUTPUT, WHEEL = range(1, 6)
_FRICTIONS = (
    (ENGINE, GROUND), (ENGINE, DISC), (INPUT, OUTPUT), (OUTPUT, GROUND), (WHEEL, GROUND),
    (WHEEL, GROUND),
)  # fmt: skip
_SPRINGS = ((DISC, INPUT), (OUTPUT, WHEEL))


def _usual(*frictions: tuple[int, int]) -> Size:
    return Size(WHEEL + 1, len(frictions), len(_SPRINGS), 0, wiring(frictions), wiring(_SPRINGS))


PLAIN = _usual(*_FRICTIONS)
WITH_HUB = _usual(*_FRICTIONS, (DISC, INPUT))


@rare
def recognise(chain: Chain) -> None:
    """Call once the chain is whole."""
    chain.plain = not chain.wet and (_is_wired_as(chain, PLAIN) or _is_wired_as(chain, WITH_HUB))


@kernel
def _is_wired_as(chain: Chain, size: Size) -> bool:
    alike = chain.node_count == size.nodes and chain.gear_count == 0
    alike = alike and chain.friction_count == size.frictions and chain.spring_count == size.springs
    for index in range(size.frictions):
        a, b = ends_of(size.friction_ends, index, GROUND, GROUND)
        alike = alike and chain.frictions[index].a == a and chain.frictions[index].b == b
    for index in range(size.springs):
        a, b = ends_of(size.spring_ends, index, GROUND, GROUND)
        spring = chain.springs[index]
        alike = alike and spring.a == a and spring.b == b and not spring.bent
    return alike


@kernel
def step_wired_chain(chain: Chain) -> None:
    if not chain.plain:
        step_any_chain(chain)
    elif chain.friction_count == PLAIN.frictions:
        step_chain(chain, PLAIN)
    else:
        step_chain(chain, WITH_HUB)
