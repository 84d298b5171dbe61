"""Pedals, gears and faults in any order, on one running simulation."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from bench import load_scenario
from bench.simulation.stepping.simulation import Simulation
from bench.testing import strategies as bench
from tests.properties import invariants

NOT_YET_S = 80_000
# Faults on the controller's own frames would hide its reaction from the trace.
FAULTS = bench.faults().filter(
    lambda fault: (
        fault.get("message") not in ("clutch_command", "controller_status")
        and fault.get("node") != "controller"
    )
)
FOOT = st.sampled_from([0, 0.03, 0.1, 0.3, 0.6, 1])
WAIT_MS = st.sampled_from([5, 40, 300, 1500])


class Drive(RuleBasedStateMachine):
    @initialize(
        vehicle=bench.vehicles(),
        road=bench.roads(grade_deg=(-10, 10)),
        faults=st.lists(FAULTS, min_size=3, max_size=3),
    )
    def start(self, vehicle, road, faults):
        waiting = [{"for_s": 1, **fault, "at_s": NOT_YET_S} for fault in faults]
        scenario = load_scenario(
            {"duration_s": 1, "vehicle": vehicle, "road": road, "fault": waiting}
        )
        self.simulation = Simulation(scenario)
        self.rows = self.simulation.first_row[None]
        self.healthy_rows = None

    def wait(self, ms):
        rows = np.zeros((ms, self.rows.shape[1]))
        assert self.simulation.advance(ms, rows) == ms
        self.rows = np.vstack([self.rows, rows])

    @rule(pedal=st.sampled_from(["throttle", "brake"]), to=FOOT, ms=WAIT_MS)
    def press(self, pedal, to, ms):
        self.simulation.hold_input(pedal, to)
        self.wait(ms)

    @rule(throttle=FOOT, ms=WAIT_MS)
    def drive_off(self, throttle, ms):
        self.simulation.hold_input("brake", 0)
        self.press("throttle", throttle, ms)

    @rule(gear=st.integers(-1, 5), ms=WAIT_MS)
    def select(self, gear, ms):
        self.simulation.hold_input("gear", gear)
        self.wait(ms)

    @rule(which=st.integers(0, 2), ms=WAIT_MS)
    def inject(self, which, ms):
        fault = self.simulation.world.faults.faults[which]
        fault.earliest_tick, fault.fired = 0, False
        self.healthy_rows = self.healthy_rows or len(self.rows)
        self.wait(ms)

    @invariant()
    def keeps_its_promises(self):
        simulation = self.simulation
        trace = dict(zip(simulation.signals, self.rows.T, strict=True))
        invariants.check_plant(trace, simulation.figures(), simulation.modes()["events"])
        invariants.check_reaction(trace)
        healthy = {name: values[: self.healthy_rows] for name, values in trace.items()}
        invariants.never(healthy["engine.stalled"] == 1, healthy, "stall")
        fault = healthy["controller.fault"]
        invariants.never((fault > 0) & (fault < 9), healthy, "false alarm")
        invariants.check_reports(healthy)
        invariants.check_brake(healthy)


TestDrive = Drive.TestCase
TestDrive.settings = settings(stateful_step_count=20)
