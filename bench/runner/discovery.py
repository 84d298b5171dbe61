"""Finding out who is on a link, by listening alone. Our nodes announce themselves."""

import threading
from collections.abc import Callable
from contextlib import ExitStack

from bench.errors import BenchError, InputError
from bench.hil.wire import session as s
from bench.hil.wire.clock import Clock
from bench.hil.wire.delivered import IDS
from bench.hil.wire.port import Port
from bench.hil.wire.server import NodeServer
from bench.hil.wire.stopping import Stop
from bench.io.links.address import Address
from bench.io.links.opening import open_link
from bench.runner.plan import Plan

GRACE_S = 2.0  # for a beacon, before something else is taken to be the node
LISTEN_S = 0.02


def serve_here(role: str, address: Address, stack: ExitStack) -> None:
    """A virtual bus does not leave this process, so our node runs on a thread."""
    server, stop = NodeServer(role, stack.enter_context(open_link(address)), Clock()), Stop()
    thread = threading.Thread(target=server.serve, args=(stop,), name=role, daemon=True)
    thread.start()
    stack.callback(thread.join, 10)
    stack.callback(stop.ask, "the run has ended")


def is_unused(address: Address) -> bool:
    from can.interfaces import virtual

    return address.interface == "virtual" and not virtual.channels.get(address.channel)


def discover(
    plan: Plan, port: Port, clock: Clock, stop: Stop, stack: ExitStack, say: Callable[[str], None]
) -> bool:
    """Wait for the plan's remote nodes. True if the controller is not ours, but hardware."""
    assert plan.address is not None
    missing, plain, began, waited = set(plan.remote), False, clock.now(), False
    beacons = {s.beacon(role).id: role for role in plan.remote}
    senders = {
        (IDS[slot], False): role
        for role in plan.remote
        for slot in s.carried(s.SENDS[role], plan.scenario)
    }
    strangers: dict[str, float] = {}
    while missing:
        stop.check()
        frames, now = port.receive(LISTEN_S), clock.now()
        for frame in frames:
            if frame.extended and frame.id in beacons:
                missing.discard(beacons[frame.id])
            elif (frame.id, frame.extended) in senders:
                strangers.setdefault(senders[frame.id, frame.extended], now)
        if now - began <= min(GRACE_S, plan.wait_s) or not missing:
            continue
        # A control unit may say nothing until it hears a vehicle.
        if "controller" in missing and plan.realtime and plan.arm:
            missing.remove("controller")
            plain = True
        for role in missing & set(strangers):
            raise _not_ours(role, plan)
        if missing and not waited:
            waited = True
            for role in sorted(missing):
                if plan.address.interface == "virtual":
                    serve_here(role, plan.address, stack)
                else:
                    say(f"Waiting for `clutchbench node {role}` on {port.name} ...")
        if missing and now - began > plan.wait_s:
            role = min(missing)
            raise BenchError(
                f"{port.name}: no {role} was heard in {plan.wait_s:g} s; start "
                f"`clutchbench node {role} --bus LINK` at the other end, or for hardware see "
                + ("--realtime --arm" if role == "controller" else "--rig")
            )
    return plain


def _not_ours(role: str, plan: Plan) -> InputError:
    advice = (
        "A real control unit needs --realtime and --arm"
        if role == "controller"
        else "Hardware needs --arm and a rig file with its limits; "
        "start from `clutchbench examples rigs/clutchbench`"
    )
    return InputError(
        f"{plan.address}: the {role} there is not our emulated node, so nothing was sent. {advice}"
    )
