"""Our protected messages, sent and checked on behalf of hardware that has its own."""

from bench.hil.wire.peers import is_intact
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol.e2e import COUNTER_STATES, Reception, counter_of, protect


class Proxy:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._sent: dict[int, int] = {}
        self._heard: dict[int, int] = {}

    def post(self, slot: int, signals: int) -> None:
        counter = self._sent[slot] = (self._sent.get(slot, -1) + 1) % COUNTER_STATES
        self._simulation.post(slot, protect(slot, signals, counter))

    def judge(self, slot: int, payload: int) -> Reception:
        if not is_intact(slot, payload):
            return Reception.CORRUPT
        if self._heard.get(slot) == counter_of(payload):
            return Reception.REPEATED
        self._heard[slot] = counter_of(payload)
        return Reception.GOOD
