"""clutchbench beside its peers, on one core.

All run the 5 s two-inertia launch of `_launch.py` and record it at 1 ms. The case stops unless all
agree on the lock time to 2 ms and on the final speed to 0.2 %. The closed loop is the bundled 5 s
`launch`, with its frames, heat and wear: far more work than any peer does.

clutchbench is timed from a loaded scenario to a filled trace, so with the set-up of the run. Rounds
take each model in turn. A machine's speed drifts, so a ratio is taken within each round, and a
figure is the median over the rounds. Each peer gets the fastest of several solvers. OpenModelica
takes part where `omc` is on the PATH.
"""

import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from pathsim.solvers import EUF, RK4, SSPRK22

from bench import load_scenario, run
from bench.scenario.definition.model import Scenario
from bench.simulation.offline import new_simulation
from benchmarks import Measurement, best_seconds
from benchmarks import _launch as launch
from benchmarks import _modelica as modelica

ROUNDS = 11
TRY_FOR_S = 0.1  # each model, in each round
LOCK_TOLERANCE_S, SPEED_TOLERANCE = 0.002, 0.002

CHAIN, LOOP = "clutchbench, bare chain", "clutchbench, whole closed loop"


def _recorded(scenario: Scenario) -> launch.Outcome:
    simulation = new_simulation(scenario)
    rows = np.empty((scenario.steps, len(simulation.signals)))
    simulation.advance(scenario.steps, rows)
    return simulation.figures()["lock_time_s"], rows[-1, 2]


def _models() -> dict[str, Callable[[], launch.Outcome]]:
    models = {CHAIN: partial(_recorded, load_scenario(launch.CHAIN))}
    for method in ("RK23", "RK45", "DOP853", "LSODA"):
        models[f"solve_ivp, adaptive, {method}"] = partial(launch.adaptive_scipy, method)
    for solver in (EUF, SSPRK22, RK4):
        models[f"PathSim, {solver.__name__}"] = launch.pathsim_model(solver)
    return models | {
        "Bare Python loop": launch.python_loop,
        "solve_ivp, called each tick": launch.scipy_each_tick,
    }


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        solvers = modelica.SOLVERS if shutil.which("omc") else ()
        if solvers:
            modelica.build(Path(name))
        yield from _compare({f"OpenModelica, {each}": (Path(name), each) for each in solvers})


def _compare(compiled: dict[str, tuple[Path, str]]) -> Iterator[Measurement]:
    models = _models()
    outcomes = {name: model() for name, model in models.items()}
    outcomes |= {name: modelica.outcome(*how) for name, how in compiled.items()}
    lock_s, final = outcomes[CHAIN]
    for name, (found_s, found) in outcomes.items():
        if not (
            abs(found_s - lock_s) <= LOCK_TOLERANCE_S and abs(found / final - 1) <= SPEED_TOLERANCE
        ):
            raise SystemExit(f"{name} gives {outcomes[name]}, but clutchbench {outcomes[CHAIN]}")
    spread_ms = 1000 * float(np.ptp([found_s for found_s, _ in outcomes.values()]))
    yield Measurement(f"Spread of the lock times, about {lock_s:.4f} s", spread_ms, "ms")

    closed, chain = load_scenario("launch"), load_scenario(launch.CHAIN)
    timed = models | {
        LOOP: partial(_recorded, closed),
        "bench.run on the chain, with hash and summary": partial(run, chain),
        "bench.run on the closed loop, with hash and checks": partial(run, closed),
    }
    seconds: dict[str, list[float]] = {name: [] for name in (*timed, *compiled)}
    for _ in range(ROUNDS):
        for name, model in timed.items():
            tries = min(max(round(TRY_FOR_S / min(seconds[name], default=math.inf)), 1), 200)
            seconds[name].append(best_seconds(model, tries))
        for name, how in compiled.items():
            seconds[name].append(modelica.own_seconds(*how))
    for name in sorted(seconds, key=lambda name: np.median(seconds[name])):
        yield Measurement(name, launch.DURATION_S / np.median(seconds[name]), "x real time")

    def over(ours: str, peer: str) -> float:
        """Against whichever of the peer's solvers gives us the least lead."""
        theirs = np.array([taken for name, taken in seconds.items() if name.startswith(peer)])
        return float(np.median(theirs / seconds[ours], axis=1).min())

    scipy = over(CHAIN, "solve_ivp, adaptive")
    yield Measurement("Bare chain over the fastest adaptive solve_ivp", scipy, "x", 5)
    default = over(LOOP, f"PathSim, {SSPRK22.__name__}")
    yield Measurement("Closed loop over PathSim's default solver", default, "x")
    yield Measurement("Closed loop over PathSim's fastest", over(LOOP, "PathSim"), "x", 150)
    if compiled:
        yield Measurement("Bare chain over OpenModelica's fastest", over(CHAIN, "OpenMod"), "x")
