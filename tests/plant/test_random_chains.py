"""Random chains of every element against an integration that shares nothing with the solver.

The reference takes explicit steps of 20 microseconds. It treats friction, freewheels and gears as
impulses within bounds, found by projected Gauss-Seidel: no groups, no pivots and no cut steps.
"""

import ctypes
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bench.compiler.cache import cached_library
from tests.plant.chains import clutch, element, inertia, spring

DURATION_S, FINE_S = 0.5, 2e-5
CAPACITY = np.array([[0, 400.0], [0.7, 300], [1, 0]])
TORQUE_RATIO = np.array([[0, 1.8], [0.8, 1]])
KINDS = ("clutch", "centrifugal", "freewheel", "gear", "lash", "staged", "converter")


def random_chain(seed):
    """A tree of any elements, with more that close loops. Returns its tables, and plain rows."""
    random = np.random.default_rng(seed)
    count, between = int(random.integers(3, 6)), random.uniform
    names = ["ground", *(f"j{node}" for node in range(1, count + 1))]
    nodes = np.array([between([0.05, -40, 0, 1], [0.5, 40, 80, 6]) for _ in names])
    chain = {"duration_s": DURATION_S, "step_s": 2e-4, "inertia": []}
    for name, (kgm2, mean, swing, hz) in zip(names[1:], nodes[1:].tolist(), strict=True):
        wave = {"shape": "sine", "offset": mean, "amplitude": swing, "frequency_hz": hz}
        chain["inertia"].append(inertia(name, kgm2, torque_nm=wave))
    pairs = [(node, random.integers(1, node)) for node in range(2, count + 1)]
    pairs += [sorted(random.choice(count + 1, 2, replace=False), reverse=True) for _ in range(2)]
    links, springs, fluids = [], [], []
    for index, (a, b) in enumerate(pairs):
        kind = random.choice([kind for kind in KINDS if kind != "gear" or index < count - 1])
        ends, size = (f"e{index}", names[a], names[b]), between(3, 40)
        if kind == "clutch":
            table, made = "clutch", clutch(*ends, size)
            links.append([a, b, 1, -size, size, 0])
        elif kind == "centrifugal":
            shoes = {"count": 2, "mass_kg": size / 100, "radius_mm": 100, "spring_force_n": 2}
            table, made = "clutch", clutch(*ends, 0, centrifugal=shoes)
            links.append([a, b, 1, 0, 0, size / 1000])
        elif kind == "freewheel":
            table, made = kind, element(*ends)
            links.append([a, b, 1, 0, math.inf, 0])
        elif kind == "gear":
            ratio = between(0.4, 3) * int(random.choice([1, 1, -1]))
            table, made = kind, element(*ends, ratio=ratio)
            links.append([a, b, ratio, -math.inf, math.inf, 0])
        elif kind == "converter":
            curves = {"capacity_nm": CAPACITY.tolist(), "torque_ratio": TORQUE_RATIO.tolist()}
            table, made = kind, element(*ends, **curves)
            fluids.append([a, b])
        else:
            rate, damping, twist = between(100, 1500), between(0.5, 4), between(-0.1, 0.1)
            gap, second, dry = (size / 200, rate, 0) if kind == "lash" else (0, 3 * rate, size / 8)
            more = {"backlash_rad": gap, "stages": [[0.12, second]], "friction_nm": dry}
            table, made = "spring", spring(*ends, rate, damping, twist_rad=twist, **more)
            springs.append([a, b, rate, damping, gap / 2, second, twist])
            links.append([a, b, 1, -dry, dry, 0])
        chain.setdefault(str(table), []).append(made)
    rows = zip((links, springs, fluids), (6, 7, 2), strict=True)
    return chain, (nodes, *(np.array(each, dtype=float).reshape(-1, n) for each, n in rows))


@cache
def reference():
    source = Path(__file__).with_name("reference_chain.c").read_text()
    return ctypes.CDLL(str(cached_library("the reference", {"reference.c": source})))


def integrate(nodes, links, springs, fluids, speeds):
    tables = (nodes, links, springs, fluids, CAPACITY, TORQUE_RATIO, speeds)
    arguments = [part for table in tables for part in (table.ctypes, len(table))]
    reference().integrate(*arguments, ctypes.c_double(FINE_S))


def deviation(simulate, seed, step_s=2e-4):
    """The largest difference in speed as a share of the peak speed, and the energy residual."""
    chain, rows = random_chain(seed)
    result = simulate(chain | {"step_s": step_s})
    speeds = np.zeros((round(DURATION_S / FINE_S) + 1, len(rows[0])))
    integrate(*rows, speeds)
    found = np.transpose([result.trace[f"{j['name']}.speed_rad_s"] for j in chain["inertia"]])
    expected = speeds[:: round(step_s / FINE_S), 1:]
    return abs(found - expected).max() / max(abs(expected).max(), 1), result.summary[
        "energy_residual"
    ]


@pytest.mark.parametrize("seed", range(40))
def test_a_random_chain_agrees_with_an_independent_integration(simulate, seed):
    off, residual = deviation(simulate, seed)
    assert off < 0.01
    assert residual < 1e-6
