"""Carrying out a plan: the order in which things are built, opened, armed and put away."""

from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.hil.wire.client import Needs, Session
from bench.hil.wire.clock import Clock
from bench.hil.wire.delivered import Delivered, log_rows
from bench.hil.wire.lockstep import run_in_lockstep
from bench.hil.wire.peers import OurNode, PlainControlUnit, Silence, await_all
from bench.hil.wire.port import Port
from bench.hil.wire.stopping import Stop, ending_of, signals_ask
from bench.hil.wire.switchboard import MAIN, Switchboard
from bench.io.links.link import Link
from bench.io.links.recording import FrameLog
from bench.report.folder import draft
from bench.report.saving import write_files
from bench.runner.plan import Plan, check_plain_controller
from bench.runner.realtime import RealTimeRun, steps_a_tick
from bench.runner.stream import Status
from bench.scenario.run_data import RunData
from bench.simulation.offline import new_simulation, run_offline
from bench.simulation.stepping.simulation import NODES, Simulation

if TYPE_CHECKING:
    from bench.hil.rig.actuator_peer import RigActuator
    from bench.hil.rig.gate import Gate

LEAST_SILENCE_S = 1.0


@dataclass
class Surroundings:
    """What a run has from outside. Tests give their own clock and link."""

    say: Callable[[str], None] = lambda line: None
    show: Callable[[Status], None] = lambda status: None  # an empty one when the run has ended
    clock: Clock = field(default_factory=Clock)
    stop: Stop = field(default_factory=Stop)
    link: Link | None = None
    other_links: dict[str, Link] = field(default_factory=dict)  # of a rig, by address
    plotly_url: str | None = None  # where the report finds plotly.js, if not inside itself


def execute(plan: Plan, folder: Path | None = None, around: Surroundings | None = None) -> RunData:
    """Run, and write the plan's files if there is a folder.

    A link or a node that cannot be had raises. What fails later gives a result, with the data so
    far and the verdict `error` or `aborted`.
    """
    around = around or Surroundings()
    try:
        return _execute(plan, folder, around)
    except Needs as needs:  # It is raised before anything has moved.
        return _execute(
            replace(plan, scenario=plan.scenario.with_values(needs.values)), folder, around
        )


def _execute(plan: Plan, folder: Path | None, around: Surroundings) -> RunData:
    with ExitStack() as signals:
        with ExitStack() as stack:
            if plan.realtime or plan.remote:
                delivered = Delivered()
                simulation = stack.enter_context(_simulation(plan, delivered))  # this compiles
                signals.enter_context(signals_ask(around.stop))
                run = _in_real_time if plan.realtime else _in_lockstep
                result = run(plan, simulation, delivered, folder, around, stack)
            else:
                result = _offline(plan, folder, stack)
        result.summary["tested"] = dict(plan.tested)
        if folder is not None:
            write_files(
                result, folder, trace=not plan.realtime, mdf=plan.mdf, plotly_url=around.plotly_url
            )
    return result


def _simulation(plan: Plan, delivered: Delivered) -> Simulation:
    """In real time a user's controller is kept in another process, so it cannot hang the gate."""
    far = (*plan.remote, *plan.hardware)
    return new_simulation(
        plan.scenario,
        plan.controller,
        local=[node for node in NODES if node not in far],
        on_frames=delivered if far or plan.frames else None,
        reply_timeout_s=_patience_s(plan) if plan.realtime else None,
    )


def _patience_s(plan: Plan) -> float:
    """For a user's controller. Nothing watches a real actuator's limits meanwhile."""
    if plan.rig and plan.address and plan.rig.actuator:
        return min(plan.late_budget_s, plan.rig.actuator.limits.feedback_age_s)
    return plan.late_budget_s


def _log(plan: Plan, folder: Path | None, stack: ExitStack) -> Callable[[Any], None] | None:
    if folder is None or not plan.logs:
        return None
    log = FrameLog(draft(folder / plan.logs[0]))
    stack.callback(log.close)
    return partial(log_rows, log, plan.scenario.step_s)


def _offline(plan: Plan, folder: Path | None, stack: ExitStack) -> RunData:
    log = _log(plan, folder, stack)
    on_frames = log and (lambda batch: log(batch.tolist()))
    simulation = new_simulation(plan.scenario, plan.controller, on_frames=on_frames)
    return run_offline(plan.scenario, stack.enter_context(simulation))


def _open(plan: Plan, around: Surroundings, stack: ExitStack) -> tuple[Port, bool]:
    """The port, and whether the remote controller is hardware. Nothing is sent."""
    from bench.io.links.opening import open_link
    from bench.runner.discovery import discover, is_unused, serve_here

    if plan.address is None:
        from bench.hil.rig.emulated import EmulatedLink

        link = around.link or stack.enter_context(EmulatedLink(plan.scenario, around.clock))
        return Port(link, armed=True), False
    alone = around.link is None and is_unused(plan.address)
    link = around.link or stack.enter_context(open_link(plan.address))
    port = Port(link, armed=plan.arm and plan.realtime)
    for role in plan.remote * alone:
        serve_here(role, plan.address, stack)
    plain = discover(plan, port, around.clock, around.stop, stack, around.say)
    if plain:
        check_plain_controller(plan)
    return port, plain


def _session(role: str, port: Port, around: Surroundings, stack: ExitStack) -> Session:
    session = Session(role, port, around.clock, around.stop)
    stack.callback(session.end)
    return session


def _in_lockstep(
    plan: Plan,
    simulation: Simulation,
    delivered: Delivered,
    folder: Path | None,
    around: Surroundings,
    stack: ExitStack,
) -> RunData:
    port, _ = _open(plan, around, stack)
    sessions = [_session(role, port, around, stack) for role in plan.remote]
    for session in sessions:
        session.start(simulation.scenario)
    delivered.also = _log(plan, folder, stack)
    return run_in_lockstep(simulation, delivered, sessions, port)


def _in_real_time(
    plan: Plan,
    simulation: Simulation,
    delivered: Delivered,
    folder: Path | None,
    around: Surroundings,
    stack: ExitStack,
) -> RunData:
    run = RealTimeRun(plan, simulation, delivered, around.clock, around.stop)
    if plan.rig is not None and plan.address is None and around.link is None:
        from bench.hil.rig.emulated import EmulatedClock

        around = replace(around, clock=EmulatedClock(around.clock))  # the pacer keeps wall time
    more: dict[str, Any] = {}
    gate = actuator = None
    if plan.remote or plan.rig:
        port, plain = _open(plan, around, stack)
        more["bus_load_pct"] = round(100 * (plan.load(plain) or 0), 1)
        ports = {MAIN: port}
        if plan.rig is not None:
            from bench.hil.rig.connection import other_ports

            ports |= other_ports(plan.rig, port.armed, stack, around.other_links)
        run.board = Switchboard(ports, around.clock, around.stop)
        _add_nodes(run, plan, plain, simulation, port, around, stack)
        run.board.listeners[MAIN] += [peer.hear for peer in run.peers]
        if plan.rig is not None:
            gate, actuator = _add_rig(run, plan, simulation, more)
    verdict = None
    run.prepare(folder, around.show)
    try:
        if run.board is not None:
            await_all(run.peers, run.board, plan.wait_s)
        with gate.armed(plan.wait_s) if gate else nullcontext():
            if actuator is not None:
                actuator.approach()
            run.loop()
            around.stop.check()
    except BaseException as error:
        verdict, more["error"] = ending_of(error)
    finally:
        run.finish()
        around.show({})
    if verdict is None and isinstance(around.stop.cause, Exception):  # since the loop ended
        verdict, more["error"] = ending_of(around.stop.cause)
    if gate is not None:
        more |= {"safe_state": gate.outcome, "limited_targets": gate.limited}
    return run.result(verdict, more)


def _silence_s(plan: Plan, simulation: Simulation) -> float:
    return max(LEAST_SILENCE_S, 2 * plan.late_budget_s, 5 * _slowest_s(simulation))


def _slowest_s(simulation: Simulation) -> float:
    return max(simulation.scenario.cycles_ms.values()) / 1000


def _add_nodes(
    run: RealTimeRun,
    plan: Plan,
    plain: bool,
    simulation: Simulation,
    port: Port,
    around: Surroundings,
    stack: ExitStack,
) -> None:
    scenario, limit_s = simulation.scenario, _silence_s(plan, simulation)
    for role in plan.remote:
        if plain and role == "controller":
            silence = Silence(f"{port.name}: the control unit", limit_s)
            run.peers.append(PlainControlUnit(simulation, port, silence))
            continue
        session = _session(role, port, around, stack)
        patience_s = plan.late_budget_s + 2 * _slowest_s(simulation)
        session.start(scenario, steps_a_tick(scenario.step_s), patience_s)
        silence = Silence(f"{port.name}: the {role} node", limit_s)
        run.peers.append(OurNode(role, simulation, port, silence, plan.late_budget_s))


def _add_rig(
    run: RealTimeRun, plan: Plan, simulation: Simulation, more: dict[str, Any]
) -> "tuple[Gate, RigActuator] | tuple[None, None]":
    from bench.hil.rig.actuator_peer import RigActuator
    from bench.hil.rig.connection import Connection
    from bench.hil.rig.control_unit_peer import MappedControlUnit
    from bench.hil.rig.emulated import EmulatedActuator, EmulatedClock

    assert plan.rig is not None and run.board is not None
    rig, connection = plan.rig, Connection(plan.rig, run.board)
    if rig.sensors:
        run.peers.append(connection.sensors)
        run.measure = connection.sensors.values
    if (table := rig.unit_table) is not None:
        unit = table.unit
        port = run.board.ports[unit.link]
        silence = Silence(f"{port.name}: the control unit", _silence_s(plan, simulation))
        run.peers.append(MappedControlUnit(table, simulation, port, connection.feedback, silence))
        more |= unit.unknown_figures
    if rig.actuator is None or connection.gate is None:
        return None, None
    kind = EmulatedActuator if isinstance(run.board.clock, EmulatedClock) else RigActuator
    run.peers.append(actuator := kind(rig.actuator, connection.gate, simulation))
    return connection.gate, actuator
