"""Each bundled rig file for a drive, with its stand-in."""

import math
from functools import cache

import pytest

from bench import load_scenario
from bench.io.files.dbc import read_dbc
from bench.runner.execution import Surroundings, execute
from bench.runner.plan import plan_run

from ..stand_ins.cia402 import Cia402
from ..stand_ins.moteus import Moteus
from ..stand_ins.odrive import ODrive
from ..stand_ins.vesc import Vesc

STAND_INS = {"cia402": Cia402, "moteus": Moteus, "odrive": ODrive, "vesc": Vesc}
SHORT = {"duration_s": 0.3, "checks": {}}  # the clutch is still open at its end
READ_ONCE = cache(read_dbc)  # ODrive's takes longer than a run


class Bench:
    def __init__(self, name, clock, request):
        self.name, self.clock, self.keys = name, clock, {}
        if name == "odrive":
            dbc = request.getfixturevalue("shared") / "data" / "odrive-cansimple.dbc"
            self.keys = {"dbc": str(dbc)}
        self.new()

    def new(self, watchdog=True, **options):
        if not watchdog and self.name != "cia402":
            options["watchdog_s"] = math.inf
        self.drive = STAND_INS[self.name](self.clock, **options)
        if not watchdog and self.name == "cia402":
            del self.drive.objects[0x1016, 1]
        return self.drive

    def rig_values(self, keys=None):
        return {f"actuator.{key}": value for key, value in (self.keys | (keys or {})).items()}

    def run(self, keys=None, values=SHORT):
        scenario, changes = load_scenario("launch", values), self.rig_values(keys)
        plan = plan_run(scenario, rig=self.name, rig_values=changes, arm=True, wait_s=5)
        return execute(plan, None, Surroundings(clock=self.clock, link=self.drive)).summary

    def once(self, condition, act):
        """As soon as the condition holds of the drive."""
        drive, tick = self.drive, self.drive.tick

        def watch():
            if condition(drive):
                drive.tick = tick
                act(drive)
            tick()

        drive.tick = watch

    def once_open(self, **attributes):
        self.once(lambda drive: drive.mm > 9, lambda drive: vars(drive).update(attributes))


@pytest.fixture(params=STAND_INS)
def bench(request, clock, monkeypatch):
    monkeypatch.setattr("bench.simulation.mapping.dbc.read_dbc", READ_ONCE)
    return Bench(request.param, clock, request)
