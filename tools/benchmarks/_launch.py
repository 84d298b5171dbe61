"""One 5 s two-inertia launch, as a clutchbench chain and as each peer's expert would write it.

An engine at 2,000 rpm pulls away a small car through a clutch whose capacity rises linearly. Every
model records both speeds each millisecond, watches for lock-up and break-away, and returns the lock
time and the final speed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pathsim import Connection, Simulation
from pathsim.blocks import ODE, Scope
from pathsim.events import ZeroCrossingDown
from scipy.integrate import solve_ivp

DURATION_S, STEP_S, STEPS = 5.0, 0.001, 5000
ENGINE_KGM2, LOAD_KGM2, TOTAL_KGM2 = 0.28, 0.3553, 0.28 + 0.3553
ENGINE_NMS, LOAD_NMS = 0.15, 0.05
START_RAD_S, TORQUE_NM = 209.44, 70.0
RAMP_S, FULL_NM, STATIC_RATIO = 1.2, 300.0, 1.1

CHAIN = {
    "duration_s": DURATION_S,
    "step_s": STEP_S,
    "inertia": [
        {
            "name": "engine",
            "inertia_kgm2": ENGINE_KGM2,
            "speed_rad_s": START_RAD_S,
            "damping_nms": ENGINE_NMS,
            "torque_nm": TORQUE_NM,
        },
        {"name": "load", "inertia_kgm2": LOAD_KGM2, "damping_nms": LOAD_NMS},
    ],
    "clutch": [
        {
            "name": "clutch",
            "between": ["engine", "load"],
            "mu_kinetic": 0.5,
            "mu_static": 0.5 * STATIC_RATIO,
            "radius_m": 0.08,
            "faces": 2,
            "normal_force_n": [[0, 0], [RAMP_S, FULL_NM / (2 * 0.5 * 0.08)]],
        }
    ],
}

Outcome = tuple[float, float]


def _capacity(t: float) -> float:
    return FULL_NM * min(t / RAMP_S, 1.0)


def _slipping(t: float, w: Any) -> list[float]:
    torque = _capacity(t)
    return [
        (TORQUE_NM - ENGINE_NMS * w[0] - torque) / ENGINE_KGM2,
        (torque - LOAD_NMS * w[1]) / LOAD_KGM2,
    ]


def _locked(t: float, w: Any) -> list[float]:
    rate = (TORQUE_NM - (ENGINE_NMS + LOAD_NMS) * w[0]) / TOTAL_KGM2
    return [rate, rate]


def _slip(t: float, w: Any) -> float:
    return w[0] - w[1]


def _grip(t: float, w: Any) -> float:
    """Static capacity less the torque that the locked clutch carries."""
    carried = LOAD_KGM2 * _locked(t, w)[0] + LOAD_NMS * w[0]
    return STATIC_RATIO * _capacity(t) - abs(carried)


for _event in (_slip, _grip):
    vars(_event).update(terminal=True, direction=-1)


def adaptive_scipy(method: str) -> Outcome:
    """A call for each friction mode, ended by an event; dense output fills the trace."""
    times = np.linspace(0, DURATION_S, STEPS + 1)
    options = {"method": method, "rtol": 1e-5, "atol": 1e-6}
    start = [START_RAD_S, 0.0]
    slip = solve_ivp(_slipping, (0, DURATION_S), start, t_eval=times, events=_slip, **options)
    lock_s, speeds, rest = slip.t_events[0][0], slip.y_events[0][0], times[len(slip.t) :]
    stuck = solve_ivp(_locked, (lock_s, DURATION_S), speeds, t_eval=rest, events=_grip, **options)
    return lock_s, np.hstack([slip.y, stuck.y])[1, -1]


def scipy_each_tick() -> Outcome:
    """What a scipy user must do to exchange messages with a controller each millisecond."""
    speeds, locked, lock_s, trace = np.array([START_RAD_S, 0.0]), False, np.nan, []
    for tick in range(STEPS):
        t, end = tick * STEP_S, (tick + 1) * STEP_S
        while t < end:
            rates, event = (_locked, _grip) if locked else (_slipping, _slip)
            found = solve_ivp(rates, (t, end), speeds, "RK23", events=event, first_step=end - t)
            t, speeds = found.t[-1], found.y[:, -1]
            if found.status == 1:
                locked, lock_s = not locked, lock_s if locked else t
        trace.append(speeds)
    return lock_s, trace[-1][1]


def python_loop() -> Outcome:
    """Euler steps on plain floats, with the lock-up timed inside its step."""
    engine, load, locked, lock_s, trace = START_RAD_S, 0.0, False, np.nan, []
    for tick in range(STEPS):
        share = (tick + 0.5) * STEP_S / RAMP_S
        torque = FULL_NM * share if share < 1.0 else FULL_NM
        if locked:
            rate = (TORQUE_NM - (ENGINE_NMS + LOAD_NMS) * load) / TOTAL_KGM2
            locked = abs(LOAD_KGM2 * rate + LOAD_NMS * load) <= STATIC_RATIO * torque
            engine = load = load + rate * STEP_S
        else:
            slip = engine - load
            engine += (TORQUE_NM - ENGINE_NMS * engine - torque) * (STEP_S / ENGINE_KGM2)
            load += (torque - LOAD_NMS * load) * (STEP_S / LOAD_KGM2)
            if engine <= load:
                locked, lock_s = True, (tick + slip / (slip - engine + load)) * STEP_S
                engine = load = (ENGINE_KGM2 * engine + LOAD_KGM2 * load) / TOTAL_KGM2
        trace.append((engine, load))
    return lock_s, trace[-1][1]


def pathsim_model(solver: type) -> Callable[[], Outcome]:
    """The smallest diagram: one ODE block, a scope, and an event for each change of mode."""
    locks: list[float] = []

    def lock(t: float) -> None:
        nonlocal rates
        locks.append(t)
        speeds = chain.engine.state
        chain.engine.state = np.full(
            2, (ENGINE_KGM2 * speeds[0] + LOAD_KGM2 * speeds[1]) / TOTAL_KGM2
        )
        rates = _locked
        locking.off()
        breaking.on()

    def break_away(t: float) -> None:
        nonlocal rates
        rates = _slipping
        breaking.off()
        locking.on()

    rates = _slipping
    chain, scope = ODE(lambda w, _, t: np.array(rates(t, w)), np.array([START_RAD_S, 0.0])), Scope()
    locking = ZeroCrossingDown(lambda t: _slip(t, chain.engine.state), lock)
    breaking = ZeroCrossingDown(lambda t: _grip(t, chain.engine.state), break_away)
    wires = [Connection(chain[0], scope[0]), Connection(chain[1], scope[1])]
    model = Simulation(
        [chain, scope], wires, [locking, breaking], dt=STEP_S, Solver=solver, log=False
    )

    def simulate() -> Outcome:
        model.reset()
        locks.clear()
        break_away(0.0)
        model.run(DURATION_S)
        return locks[0], scope.read()[1][1, -1]

    return simulate
