"""The modes of each state, where the engine's orders meet them, and where judder sets in."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.documents import FORMAT
from bench.runner.identity import what_is_tested
from bench.scenario.definition.model import Scenario
from bench.studies.modes.states import State, goes_by_gear, model_states, vehicle_states
from plant.parts.engine_map import torque_map
from plant.vibration import NaturalMode

Summary = dict[str, Any]

MAX_ORDERS, ORDER_RANGE = 12, (0.01, 1000)
USUAL_ORDER = 2.0  # of a four-stroke four
STILL = 1e-6  # a node that moves less than this share of the most can excite nothing
NOTABLE_STEP_EFFECT = 0.03


def analyse(
    scenario: Scenario, orders: Sequence[float] = (), torque_nm: float | None = None
) -> Summary:
    """What `--json` prints."""
    _check(orders, torque_nm)
    layout, is_car, speeds = scenario.names.layout, goes_by_gear(scenario), None
    if is_car:
        engine = scenario.car.engine
        torque_nm = torque_nm or float(f"{torque_map(engine).torque_nm.max() / 2:.3g}")
        states, start = vehicle_states(scenario, torque_nm)
        speeds = [engine.primary_ratio * rpm for rpm in (engine.idle_rpm, engine.max_rpm)]
    else:
        states, start = model_states(scenario, torque_nm)
    engines, inertias = layout.of_kind("engine"), layout.of_kind("inertia")
    notes = [f"Your own part {part.name} is left out." for part in scenario.part]
    source = next(iter([*engines, *(x for x in inertias if x.firing)]), None)
    node = layout.nodes[source.shafts()[source.MAKES[0]]] if source else 1
    first = source.firing.order if source and source.firing else USUAL_ORDER if engines else 1.0
    if engines and not (orders or engines[0].firing):
        key = "vehicle.engine" if scenario.vehicle else engines[0].name
        notes.append(
            "The engine is taken as a four-stroke four. For another, set "
            f"{key}.firing.cylinders, or give --order."
        )
    orders = sorted(set(orders)) or [first, 2 * first]
    top_rpm = speeds[1] if speeds else math.inf
    described: list[Summary] = [
        {
            "name": state.name,
            "gear": state.gear,
            "locked": not state.slipping,
            "modes": [_mode(state, x, node, orders, top_rpm) for x in state.vibration().modes()],
        }
        for state in states
    ]
    step_s = scenario.step_s if speeds else 0.0  # a chain's friction has no slope to lag
    judder = [row for state in states if state.gear != 0 for row in _judder(state, step_s)]
    if is_car:
        assert torque_nm is not None
        notes += _against_the_lining(judder, scenario, torque_nm)
    clutches = (*layout.of_kind("clutch_unit"), *layout.of_kind("clutch"))
    if layout.of_kind("converter") or any(clutch.drag_nms for clutch in clutches):
        notes.append("The oil's own damping is left out, so damping and thresholds are too low.")
    if layout.counts.get("gearbox") and not any(state.referred for state in states):
        notes.append("The drive takes more than one way, so the gearboxes' loss is left out.")
    at_start = next(state for state in described if state["name"] == start.name)
    return {
        "format": FORMAT,
        "tested": what_is_tested([scenario], None),
        "scenario": scenario.name,
        "verdict": "pass",
        "start": start.name,
        "frequencies_hz": [mode["frequency_hz"] for mode in at_start["modes"]],
        "torque_nm": torque_nm,
        "orders": orders,
        "excited_at": start.nodes[node],
        "speed_range_rpm": speeds,
        "states": described,
        "judder": judder,
        "notes": [*notes, *_step_notes(scenario, judder, at_start)],
    }


def _check(orders: Sequence[float], torque_nm: float | None) -> None:
    low, high = ORDER_RANGE
    if len(orders) > MAX_ORDERS:
        raise InputError(f"--order: give at most {MAX_ORDERS}, not {len(orders)}")
    for order in orders:
        if not low <= order <= high:
            raise InputError(f"--order: must be {low:g} to {high:g} pulses a turn, not {order:g}")
    if torque_nm is not None and not 0 < torque_nm < math.inf:
        raise InputError(f"--torque-nm: must be more than 0, not {torque_nm:g}")


def _mode(
    state: State, mode: NaturalMode, source: int, orders: Sequence[float], top_rpm: float
) -> Summary:
    strain = [x.stiffness_nm_rad * (x.row @ mode.shape) ** 2 for x in state.joints()]
    angles = mode.shape * [state.referred.get(node, 1.0) for node in state.nodes]
    shape = dict(zip(state.nodes, angles / angles[abs(angles).argmax()], strict=True))
    speeds = {order: 60 * mode.frequency_hz / order for order in orders}
    return {
        "frequency_hz": mode.frequency_hz,
        "damping_ratio": mode.damping_ratio,
        "spring": list(state.springs.values())[int(np.argmax(strain))],
        "shape": {state.nodes[node]: round(float(x), 6) + 0.0 for node, x in shape.items()},
        "crossings": [
            {"order": order, "speed_rpm": rpm}
            for order, rpm in speeds.items()
            if rpm <= top_rpm and abs(shape[source]) > STILL
        ],
    }


def _judder(state: State, step_s: float) -> Iterator[Summary]:
    """A vibration starts too small to break a damper's dry friction loose, unless a jolt does.

    A time run holds mu through each step, so that it lags by half of one.
    """
    washers = state.washers()
    for index, name in state.slipping.items():
        clutch = state.chain.frictions[index]
        slip = math.sqrt(state.weights.get(clutch.a, 1.0)) * state.row(clutch.a, clutch.b)
        fine = state.vibration(washers).onset(slip)
        stepped = state.vibration(washers, step_s).onset(slip, step_s / 2) if step_s else fine
        loose = state.vibration().onset(slip) if washers else None
        if found := stepped or fine or loose:
            yield {
                "state": state.name,
                "gear": state.gear,
                "clutch": name,
                "frequency_hz": found.frequency_hz,
                "slope_nms": found.slope_nms,
                "fine_step_slope_nms": (fine or found).slope_nms,
                "jolted_slope_nms": min(found.slope_nms, (loose or found).slope_nms),
            }


def _against_the_lining(
    judder: list[Summary], scenario: Scenario, torque_nm: float
) -> Iterator[str]:
    """Add each threshold in the lining's terms: its torque falls by the share that mu does."""
    points = pairwise(scenario.car.clutch.mu_by_slip)
    fall = max((2 * (a - b) / ((a + b) * (y - x)) for (x, a), (y, b) in points if a > b), default=0)
    for row in judder:
        row["mu_fall_per_rad_s"] = row["slope_nms"] / torque_nm
        row["from_torque_nm"] = row["slope_nms"] / fall if fall else None
    if fall:
        yield f"This lining's friction falls by up to {100 * fall:.3g} % for each rad/s of slip."
    else:
        yield "This lining's friction never falls with slip (mu_by_slip), so it cannot judder."


def _step_notes(scenario: Scenario, judder: list[Summary], start: Summary) -> Iterator[str]:
    for row in judder[:1]:
        if row["slope_nms"] < (1 - NOTABLE_STEP_EFFECT) * row["fine_step_slope_nms"]:
            yield (
                f"The thresholds are those of time runs at step_s = {scenario.step_s:g}. With a "
                f"far finer step, the first rises to {row['fine_step_slope_nms']:.3g} Nm s."
            )
    # The midpoint rule is 3 % slow at ten steps a cycle.
    if any(mode["frequency_hz"] * scenario.step_s > 0.1 for mode in start["modes"]):
        yield (
            f"A time run at step_s = {scenario.step_s:g} follows modes up to about "
            f"{0.1 / scenario.step_s:.4g} Hz. It shows faster ones too slow, or damps them."
        )
