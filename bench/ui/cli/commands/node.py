"""`clutchbench node`."""

from typing import Annotated

import typer

from bench.errors import InputError
from bench.ui.cli import options as o
from bench.ui.cli.ending import finish


def node(
    role: Annotated[str, typer.Argument(metavar="controller|actuator", help="The node to be.")],
    bus: o.Bus = None,
    scenario: Annotated[
        str,
        typer.Option(help="Its parameters, until a run sends its own. A file, or a bundled name."),
    ] = "launch",
    settings: o.Settings = None,
    controller: o.Controller = None,
    standalone: Annotated[
        bool, typer.Option("--standalone", help="Be the emulated rig, which has no handshake.")
    ] = False,
    json: o.Json = False,
) -> None:
    """Serve one node on a link, for `run --remote`, until Ctrl-C."""
    role = role.lower()
    if role not in ("controller", "actuator"):
        raise InputError(f"node {role}: must be controller or actuator")
    if bus is None:
        raise InputError("--bus: is missing; name a link, such as slcan:/dev/ttyACM0")
    if standalone and role == "controller":
        raise InputError("--standalone: is for the actuator; targets go through a run's gate")
    if controller is not None and role == "actuator":
        raise InputError("--controller: is for `node controller`")

    from bench.hil.rig.emulated import EmulatedRig
    from bench.hil.wire.clock import Clock
    from bench.hil.wire.server import CONTROLLER_REPLY_S, NodeServer
    from bench.hil.wire.stopping import Stop, signals_ask
    from bench.io.links.address import parse_address
    from bench.io.links.opening import open_link
    from bench.runner.plan import check_has_node
    from bench.scenario.definition.load import load_scenario
    from bench.simulation.offline import new_simulation
    from bench.ui.terminal.lines import say

    address, loaded = parse_address(bus), load_scenario(scenario, o.values(settings))
    check_has_node(loaded, role)
    stop = Stop()
    with open_link(address) as link:
        # Compile, and find any fault in a user's controller, before offering to serve.
        new_simulation(loaded, controller, local=[role], reply_timeout_s=CONTROLLER_REPLY_S).close()
        rig = EmulatedRig(loaded) if standalone else None
        with signals_ask(stop):
            say(f"Serving the {'emulated rig' if rig else role} on {address}; Ctrl-C stops.")
            if address.interface == "virtual":
                say("A virtual bus does not leave this process; another needs a real link.")
            if rig is not None:
                rig.serve(link, Clock(), stop)
            else:
                NodeServer(role, link, Clock(), controller, say).serve(stop)
    finish({"verdict": "aborted", "node": role, "error": str(stop.cause)}, json, lambda: None)
