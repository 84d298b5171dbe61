"""A scenario is one of two kinds."""

from bench.scenario.chain import ChainScenario
from bench.scenario.vehicle import VehicleScenario

Scenario = VehicleScenario | ChainScenario
