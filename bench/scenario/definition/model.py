"""A scenario is one of two kinds."""

from bench.scenario.definition.chain import ChainScenario
from bench.scenario.definition.vehicle import VehicleScenario

Scenario = VehicleScenario | ChainScenario
