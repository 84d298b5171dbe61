"""`clutchbench rig check` and `clutchbench rig identify`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from bench.errors import InputError
from bench.runner.defaults import WAIT_S
from bench.ui.cli import options as o
from bench.ui.cli.ending import finish

if TYPE_CHECKING:
    from bench.hil.rig.loading import Rig
    from bench.hil.wire.switchboard import Switchboard

RigName = Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or a bundled name.")]

rig = typer.Typer(help="Commission a rig.", no_args_is_help=True, rich_markup_mode=None)


@rig.command()
def check(
    name: RigName,
    settings: o.Settings = None,
    bus: o.Bus = None,
    listen_s: Annotated[float, typer.Option("--listen-s", help="For how long.")] = 2.0,
    arm: Annotated[
        bool, typer.Option("--arm", help="Wake and poll a drive that reports only when asked.")
    ] = False,
    json: o.Json = False,
) -> None:
    """Listen, then say what was heard, at what rate, and what is missing."""
    from bench.hil.rig.listening import check_rig
    from bench.hil.rig.loading import load_rig
    from bench.ui.terminal.rig import print_heard

    if not 0.1 <= listen_s <= 3600:
        raise InputError("--listen-s: must lie between 0.1 and 3600")
    rig = load_rig(name, o.values(settings), bus)
    with ExitStack() as stack:
        summary = check_rig(rig, _open(rig, "launch", arm, stack), listen_s)
    finish(summary, json, lambda: print_heard(summary))


@rig.command()
def identify(
    name: RigName,
    arm: o.Arm = False,
    scenario: Annotated[
        str, typer.Option(help="The scenario that the measured values are put into.")
    ] = "launch",
    sweep_mm_s: Annotated[
        float | None, typer.Option("--sweep-mm-s", help="Default: the whole travel in 5 s.")
    ] = None,
    settings: o.Settings = None,
    bus: o.Bus = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    wait_s: o.Wait = WAIT_S,
    json: o.Json = False,
) -> None:
    """Sweep the whole travel slowly, then step, and write the measured values as a scenario."""
    from bench.hil.rig.loading import load_rig
    from bench.report.folder import claim_folder
    from bench.runner.plan import check_armed, check_wait
    from bench.scenario.definition.load import load_scenario
    from bench.studies.identify import job as identifying
    from bench.ui.terminal.lines import say
    from bench.ui.terminal.rig import print_findings

    rig, base = load_rig(name, o.values(settings), bus), load_scenario(scenario)
    if base.vehicle is None:
        raise InputError(f"{scenario}: is a bare chain, which has no clutch actuator")
    check_wait(wait_s)
    check_armed(rig, arm)
    identifying.check_can_identify(rig, sweep_mm_s)
    with ExitStack() as stack:
        board = _open(rig, scenario, True, stack)
        folder = stack.enter_context(claim_folder(out, "identify", identifying.FILES, overwrite))
        say("Sweeping the whole travel, then stepping; Ctrl-C stops.")
        summary = identifying.identify(rig, board, base, folder, wait_s, sweep_mm_s)
    finish(summary, json, lambda: print_findings(summary))


def _open(rig: "Rig", scenario: str, armed: bool, stack: ExitStack) -> "Switchboard":
    from bench.hil.rig.connection import other_ports
    from bench.hil.wire.clock import Clock
    from bench.hil.wire.port import Port
    from bench.hil.wire.stopping import Stop, signals_ask
    from bench.hil.wire.switchboard import MAIN, Switchboard
    from bench.io.links.opening import open_link

    clock, stop = Clock(), Stop()
    if rig.address is not None:
        link = open_link(rig.address)
    else:
        from bench.hil.rig.emulated import EmulatedClock, EmulatedLink
        from bench.scenario.definition.load import load_scenario

        clock = EmulatedClock(clock)
        link = EmulatedLink(load_scenario(scenario), clock)
    ports = {MAIN: Port(stack.enter_context(link), armed=armed)} | other_ports(rig, False, stack)
    stack.enter_context(signals_ask(stop))
    return Switchboard(ports, clock, stop)
