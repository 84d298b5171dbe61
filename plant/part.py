"""What a part is, and what the parts of a model share.

A kind of part is one module. It has a `Part` class for its table in a file, a `State`, and any of
these kernels, each of which takes the state and `Shared`:

    join   once: add inertias, friction elements and springs to the chain, and derive constants
    load   before a step: set torques and capacities
    book   after a step: take up heat, sum work, and note changes of mode
    show   before signals are read: bring those up to date that no step needs

The floats of a state's `given` record are filled from the keys of the same names. A key that varies
over time is filled again before each step. So is a `given` inside a record named after a sub-table.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from plant.chain.springs import SpringState
from plant.chain.starting import Ties
from plant.chain.state import NODES, Chain
from plant.events import EventLog
from plant.fields import Section, setting
from plant.kernel import Floats, Index

# A name heads columns of the trace, so it must never read as a spreadsheet formula.
Name = Annotated[str, Field(strict=True, pattern=r"^\w[\w -]{0,39}$")]


class Controls:
    """What the driver and the road do during the coming step."""

    throttle: float
    brake: float
    lever: int
    grade_deg: float
    slave_mm: float
    load_measured: bool  # A load cell stands in for the release curve.
    measured_load_n: float


class Shared:
    time_s: float  # when the step being taken began
    started: bool  # False until the first step has been taken.
    controls: Controls
    work_moved_j: float  # This counts work that is taken out as well as work that is put in.
    slipped_s: float  # the longest that any clutch slipped in this step
    grip_nm: Annotated[Floats, NODES]  # what the clutches on each shaft can carry
    crank: Index  # the first engine's node
    peak_nm: float  # the greatest torque of any engine
    ambient_c: float
    start_c: float
    start_m_s: float
    chain: Chain
    events: EventLog
    ties: Ties


class Part(Section):
    name: Name = setting(..., "Letters, digits, spaces, _ and -")

    # The part makes these of its `shafts`, by giving them inertia.
    MAKES: ClassVar[tuple[str, ...]] = ()
    # A model with such a part has a driver and a road, and never cuts a step at a break-away.
    OF_A_CAR: ClassVar[bool] = False

    def shafts(self) -> dict[str, str]:
        """The state's fields that hold a node, and the shaft of each. A dot marks an inner one."""
        raise NotImplementedError

    def room(self) -> tuple[int, int]:
        """How many friction elements and springs `join` adds."""
        return 0, 0

    def signals(self) -> dict[str, str]:
        """The names of its signals, and the float of the state that holds each."""
        return {}

    def modes(self) -> dict[str, Mapping[int, str]]:
        """Its elements in the event log, in the order that `join` adds them, with their words."""
        return {}

    def set_up(self, state: Any, step_s: float) -> None:
        """Fill what a kernel cannot derive from `given`, such as curves."""

    def springs(self, state: Any) -> dict[str, SpringState]:
        """Its springs by name, for the ledger's `damping`, the step's warnings, and the modes."""
        return {}

    def ledger_j(self, state: Any, chain: Chain) -> dict[str, float]:
        """Its terms of the energy ledger, each summed from its own force and motion."""
        return {}

    def figures(self, state: Any) -> dict[str, Any]:
        return {}

    def wrong_start(self, state: Any, chain: Chain) -> str | None:
        """The key that the other parts' first speeds contradict, and how."""
        return None

    def steps_needed_s(self, state: Any, chain: Chain) -> dict[str, float]:
        """Each of its fast motions, with the longest step that would have followed it."""
        return {}


class Link(Part):
    """A part between two shafts."""

    between: tuple[str, str] = setting(..., 'Two shafts, or one and "ground"')

    def shafts(self) -> dict[str, str]:
        return {"a": self.between[0], "b": self.between[1]}
