"""A run's figures and its energy ledger, gathered from its parts."""

import math
from collections.abc import Sequence
from typing import Any, cast

from bench.scenario.catalogue.columns import Noted
from bench.scenario.catalogue.figures import FIGURES
from bench.scenario.catalogue.signals import FAULT_WORDS
from bench.scenario.definition.model import Scenario
from bench.simulation.loop.targets import Response, Targets, end_step
from bench.simulation.loop.vehicle_node import VehicleNode
from firmware_model.protocol.messages import CONTROLLER_STATUS
from plant.chain.springs import spring_energy_j, spring_loss_j, step_for_contacts_s
from plant.chain.state import Chain, kinetic_energy_j
from plant.model import Model
from plant.part import Part
from plant.parts.inertia import Inertia

Parts = Sequence[tuple[Part, Any]]  # each with its state
# The ledger opens with the work put in. A part may add terms of other names.
TERMS = ("work", "kinetic", "potential", "springs", "slip", "gearbox", "damping")


def ledger_j(parts: Parts, chain: Chain) -> dict[str, float]:
    """The work put in, and then each store and loss of energy, as they stand."""
    ledger = {"work": 0.0, "kinetic": kinetic_energy_j(chain), "springs": spring_energy_j(chain)}
    ledger |= {"slip": 0.0, "damping": chain.damping_loss_j}
    for part, state in parts:
        for spring in part.springs(state).values():
            ledger["damping"] += spring_loss_j(spring, chain)
        for term, joules in part.ledger_j(state, chain).items():
            ledger[term] = ledger.get(term, 0.0) + joules
    return {term: ledger[term] for term in TERMS if term in ledger} | ledger


def energy_figures(
    now: dict[str, float], start: dict[str, float], moved_j: float
) -> dict[str, Any]:
    """The ledger since time 0, and its remainder as a share of all the energy that moved."""
    ledger = {term: joules - start[term] for term, joules in now.items()}
    work, *rest = ledger.values()
    moved_j = max(moved_j, (abs(work) + sum(map(abs, rest))) / 2)
    # Below a millijoule nothing has moved, and the share is only rounding over rounding.
    return {"energy_residual": abs(work - sum(rest)) / max(moved_j, 1e-3), "energy_j": ledger}


def model_figures(scenario: Scenario, model: Model, parts: Parts, slip_j: float) -> dict[str, Any]:
    """Slip is that of all the clutches. The peak temperature is the hottest's, and any other figure
    is that of the first part that has it."""
    each = {part.name: found for part, state in parts if (found := part.figures(state))}
    figures: dict[str, Any] = {"lock_time_s": None}
    for found in reversed(each.values()):
        figures |= found
    figures |= {"slip_time_s": model.slip_time_s, "slip_energy_j": slip_j}
    if "peak_surface_temp_c" in figures:
        figures["peak_surface_temp_c"] = max(
            x.get("peak_surface_temp_c", -273) for x in each.values()
        )
    if "lock_engine_rpm" in figures and "primary_ratio" in figures:
        at_lock = figures["lock_engine_rpm"]
        figures["lock_crank_rpm"] = None if at_lock is None else figures["primary_ratio"] * at_lock
    figures = {key: figures[key] for key in FIGURES if key in figures}
    for own in scenario.part:
        shafts = {f"{x.name}.torque_nm": state for x, state in parts if isinstance(x, Inertia)}
        work_j = sum(shafts[name].work_j for name in own.writes if name in shafts)
        each[own.name] = each.get(own.name, {}) | {"work_j": float(work_j)}
    return figures | {"parts": each} if scenario.listed_parts or scenario.part else figures


def status_figures(scenario: Scenario, node: VehicleNode) -> dict[str, Any]:
    """Of a controller that never sent its status, nobody knows that it has no fault."""
    if not node.first_ticks[CONTROLLER_STATUS] and scenario.controller.mode != "none":
        return {"faulted": None, "stored_fault": None}
    stored = int(node.model.noted[Noted.CONTROLLER_STORED_FAULT])
    word = FAULT_WORDS[stored] if stored < len(FAULT_WORDS) else str(stored)
    return {"faulted": stored != 0, "stored_fault": word}


def response_figures(running: Targets) -> dict[str, float | None]:
    """The worst of the steps so far, with the one in progress. One that never came is None."""
    targets = cast(Any, type(running)).from_buffer_copy(running)
    end_step(targets)
    found = {name: getattr(targets.worst, name) for name in Response.__annotations__}
    found["opening_time_s"] = found["opening_time_s"] or math.inf
    return {k: round(x, 9) if targets.count and x < math.inf else None for k, x in found.items()}


def cycle_figures(scenario: Scenario, model: Model) -> dict[str, float | None]:
    follower, clutch = model.driver.follower, scenario.car.clutch
    judged_s, km = follower.on_trace_s + follower.off_trace_s, model.parts.body[0].distance_m / 1000
    worn = model.parts.clutch_unit[0].lining.wear_mm - clutch.wear_mm
    return {
        "on_trace_pct": round(100 * follower.on_trace_s / judged_s, 6) if judged_s else None,
        "short_of_power_s": follower.short_of_power_s,
        "lining_life_km": km * clutch.wear_limit_mm / worn if worn > 0 and km > 0 else None,
    }


def step_warnings(parts: Parts, chain: Chain) -> list[str]:
    """A sentence for each part that has moved too fast for the step to follow."""
    needs_s: dict[str, float] = {}
    for part, state in parts:
        needs_s |= part.steps_needed_s(state, chain)
        for name, spring in part.springs(state).items():
            what = f"the backlash or stages of {name}"
            needs_s[what] = step_for_contacts_s(chain.shapes[spring.index])
    return [
        f"step_s = {chain.step_s:g} is too coarse for {what}, so vibration and peak torques are "
        f"understated. This run needs a step below {need_s:.3g} s."
        for what, need_s in needs_s.items()
        if need_s < chain.step_s
    ]
