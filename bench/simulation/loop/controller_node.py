"""The controller as a node: a CAN peripheral, a timer and a reset line around the firmware."""

from typing import Annotated

from bench.scenario.definition.faults import Kind
from bench.simulation.loop.bus import BusState, due, pass_on
from bench.simulation.loop.controller_port import SENDS, Port, tick_port
from bench.simulation.loop.faults import FaultTable, combined_size
from bench.simulation.loop.probes import Taps, set_varying
from firmware_model.calibration import Calibration, Setup
from firmware_model.controller import tick as tick_firmware
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import unpack_raw
from firmware_model.protocol.e2e import Receiver, Reception, receive
from firmware_model.state import Controller
from plant.kernel import Floats, kernel

ROD_SLOTS = 1 << m.ROD_POSITION | 1 << m.ROD_REACTION


class ControllerNode:
    active_faults: int
    receiver: Receiver
    setup: Setup
    calibration: Calibration
    ecu: Annotated[list[Controller], 2]  # the running state, and the state at power-up
    port: Port
    taps: Taps


@kernel
def tick_controller(
    node: ControllerNode, bus: BusState, faults: FaultTable, points: Floats, tick: int
) -> None:
    inbox, ecu, port = bus.inbox, node.ecu[0], node.port
    if faults.count > 0:
        active = _active_faults(node, bus)
        if combined_size(faults, active & ~node.active_faults, Kind.RESET, 0) > 0.0:
            node.ecu[0] = node.ecu[1]
            for slot in range(m.SLOT_COUNT):
                if SENDS >> slot & 1:
                    bus.outbox.counters[slot] = 0
            port.reset, port.inbox.fresh = True, 0
        node.active_faults = active
    # The firmware never sees the plant's true state.
    pass_on(inbox, port.inbox if port.in_use else ecu.inbox, inbox.fresh & ~ROD_SLOTS)
    if due(bus, m.CLUTCH_COMMAND, tick):
        if node.taps.varying_count > 0:
            set_varying(node.taps, points, tick)
        node.taps.has_ticked = node.taps.in_memory
        if port.in_use:
            tick_port(port, bus)
        else:
            tick_firmware(ecu, node.calibration, node.setup, bus.outbox)


@kernel
def _active_faults(node: ControllerNode, bus: BusState) -> int:
    """The rod's frame tells of them, on any link."""
    if receive(node.receiver, bus.inbox, m.ROD_REACTION) != Reception.GOOD:
        return node.active_faults
    return unpack_raw(m.ACTIVE_FAULTS, bus.inbox.payloads[m.ROD_REACTION])
