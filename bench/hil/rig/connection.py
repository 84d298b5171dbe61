"""A rig on its open links."""

from collections.abc import Mapping
from contextlib import ExitStack

from bench.hil.rig.feedback import Feedback
from bench.hil.rig.gate import Gate
from bench.hil.rig.loading import Rig
from bench.hil.rig.sensors import Sensors
from bench.hil.wire.port import Port
from bench.hil.wire.stopping import Stop
from bench.hil.wire.switchboard import MAIN, Switchboard
from bench.io.links.link import Link
from bench.io.links.opening import open_link


def other_ports(
    rig: Rig, armed: bool, stack: ExitStack, given: Mapping[str, Link] | None = None
) -> dict[str, Port]:
    """A link that has only sensors on it is never armed."""
    ports = {}
    for name, address in rig.other_links.items():
        link = (given or {}).get(name) or stack.enter_context(open_link(address))
        has_unit = rig.control_unit is not None and rig.control_unit.link == name
        ports[name] = Port(link, armed=armed and has_unit)
    return ports


class Connection:
    def __init__(self, rig: Rig, board: Switchboard, alarm: Stop | None = None) -> None:
        """`alarm` is told what is wrong with the readings. By default, that stops the run."""
        alarm = alarm or board.stop
        self.feedback = Feedback(rig.heard, board, alarm, rig.unit_table)
        mute = MAIN if rig.actuator and rig.actuator.is_mute else None
        self.sensors = Sensors(rig.sensors, self.feedback, alarm, mute)
        self.gate = Gate(rig.actuator, board, self.feedback) if rig.actuator else None
