"""Noisy launches of a car whose parameters are drawn from a seed. The tests use them too."""

from pathlib import Path

import numpy as np

from bench import load_scenario, run

THROTTLES = (0.2, 0.35, 0.5)
# Heading: the signal, the factor to the heading's unit, and the noise in that unit.
LOGGER = {
    "Time [s]": ("time_s", 1, 0),
    "Engine speed [rpm]": ("engine.speed_rad_s", 30 / np.pi, 10),
    "Vehicle speed [km/h]": ("body.speed_m_s", 3.6, 0.1),
    "Engine torque [Nm]": ("engine.torque_nm", 1, 1),
    "Clutch position [mm]": ("actuator.position_mm", 1, 0.02),
    "Target position [mm]": ("controller.target_mm", 1, 0),
    "Throttle [%]": ("driver.throttle", 100, 0.3),
    "Brake [%]": ("driver.brake", 100, 0.3),
}
SHARES = {"clutch.mu": (0.6, 1.15), "engine.inertia_kgm2": (0.7, 1.3), "motor.lag_s": (0.7, 2.5)}


def record_launches(
    folder: Path,
    seed: int,
    hidden: tuple[str, ...] = ("clutch.mu",),
    throttles: tuple[float, ...] = THROTTLES,
    base: str = "small-car",
    without: tuple[str, ...] = (),
) -> tuple[list[str], dict[str, float]]:
    """Files at 100 Hz, and the true values. The touch point is always hidden."""
    chance, truth = np.random.default_rng(seed), {}
    vehicle = load_scenario("launch", {"vehicle.base": base}).vehicle
    for key in hidden:
        section, name = key.split(".")
        truth[key] = getattr(getattr(vehicle, section), name) * chance.uniform(*SHARES[key])
    car = {f"vehicle.{key}": value for key, value in truth.items()}
    car |= {"vehicle.base": base, "vehicle.linkage.free_play_mm": chance.uniform(0.3, 2.2)}
    logger = {heading: each for heading, each in LOGGER.items() if heading not in without}
    files = []
    for throttle in throttles:
        driving = {"driver.throttle": [[1, 0], [1.4, throttle]], "duration_s": 4.0, "seed": seed}
        trace = run(load_scenario("launch", car | driving)).trace
        columns = [
            chance.normal(trace[name][10::10] * factor, noise)
            for name, factor, noise in logger.values()
        ]
        files.append(str(folder / f"launch-{seed}-{throttle}.csv"))
        np.savetxt(files[-1], np.column_stack(columns), "%.4f", ",", header=",".join(logger))
    return files, truth | {"touch_point_mm": _touch_point_mm(car)}


def _touch_point_mm(car: dict[str, object]) -> float:
    """As on a test stand: let the pedal up slowly, and see where the clamp load starts."""
    stand = {"controller.mode": "none", "driver.gear": 0, "driver.pedal": [[0, 1], [5, 0]]}
    trace = run(load_scenario("launch", car | stand)).trace
    return float(trace["actuator.position_mm"][np.argmax(trace["clutch.clamp_load_n"] > 0)])
