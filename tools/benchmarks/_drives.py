"""Simulated drives as a cheap logger would record them, for judging `analyze` by their truth."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench import Result, load_scenario, run
from bench.scenario.engagements import Engagement


class Logger(NamedTuple):
    rate_hz: float = 10
    rpm_noise: float = 10
    km_h_noise: float = 0.1
    km_h_step: float = 0.01
    lag_s: float = 0


def drive(vehicle: str, seed: int, values: dict[str, Any] | None = None) -> Result:
    """A launch, two upshifts, a downshift, a stop and a second launch, at a random pace."""
    chance = np.random.default_rng(seed)
    first, second = chance.uniform(0.2, 0.55, 2).round(2).tolist()
    up, on, down = (1 + np.cumsum(chance.uniform(3.5, 5, 3))).round(2).tolist()
    stop, go = down + 3.5, down + 13
    driver = {
        "gear": [[0, 1], [up, 2], [on, 3], [down, 2], [go - 1.5, 1]],
        "brake": [[0.8, 1], [1, 0], [stop, 0], [stop + 0.5, 0.45], [go - 0.2, 0.45], [go, 0]],
        "throttle": [
            [1, 0],
            [1.4, first],
            [stop - 1, first],
            [stop - 0.5, 0],
            [go, 0],
            [go + 0.5, second],
        ],
    }
    document = {"duration_s": go + 5, "vehicle": {"base": vehicle}, "driver": driver}
    return run(load_scenario(document, values))


def pull(vehicle: str, seed: int, grip: float) -> Result:
    """A foot works the clutch up to second, third or fourth gear; then comes full throttle.

    `grip` is the share of its friction that the clutch has left.
    """
    chance = np.random.default_rng(seed)
    gentle, top = chance.uniform(0.15, 0.3), chance.integers(2, 5)
    gear, pedal, throttle = [[0, 1]], [[0, 0]], [[0.0, gentle]]
    for number, at in enumerate(np.cumsum(chance.uniform(4, 6, top - 1)).tolist(), start=2):
        gear.append([at + 0.25, number])
        pedal += [[at, 0], [at + 0.2, 1], [at + 0.7, 1], [at + 1.2, 0]]
        throttle += [[at, gentle], [at + 0.1, 0], [at + 1, 0], [at + 1.3, gentle]]
    down = at + chance.uniform(4, 6)
    up = down + chance.uniform(2, 5)
    throttle += [[down, gentle], [down + 0.3, 1], [up, 1], [up + 0.3, 0.05]]
    document = {
        "duration_s": up + 4,
        "vehicle": {"base": vehicle},
        "controller": {"mode": "none"},
        "initial": {"speed_m_s": 3},
        "driver": {"gear": gear, "pedal": pedal, "throttle": throttle},
    }
    mu = grip * load_scenario(document).vehicle.clutch.mu
    return run(load_scenario(document, {"vehicle.clutch.mu": mu}))


def slipping_s(result: Result) -> float:
    """For how long the engine truly ran 5 % or more ahead of the disc at full throttle."""
    trace = result.trace
    is_ahead = trace["engine.speed_rad_s"] > 1.05 * trace["disc.speed_rad_s"]
    return float(np.mean(is_ahead & (trace["driver.throttle"] > 0.99)) * trace["time_s"][-1])


def write_log(
    result: Result, logger: Logger, path: Path, seed: int = 0, torque: bool = False
) -> Path:
    trace, chance = result.trace, np.random.default_rng(seed)
    time_s = np.arange(0, trace["time_s"][-1], 1 / logger.rate_hz)

    def sampled(name: str, factor: float, noise: float, lag_s: float = 0) -> Any:
        values = factor * np.interp(time_s - lag_s, trace["time_s"], trace[name])
        return values + chance.normal(0, noise, len(time_s)) * (abs(values) > 1e-3)

    km_h = sampled("body.speed_m_s", 3.6, logger.km_h_noise, logger.lag_s)
    columns = {
        "Time (s)": time_s,
        "Engine RPM": sampled("engine.speed_rad_s", 30 / np.pi, logger.rpm_noise),
        "Speed (km/h)": abs(np.round(km_h / logger.km_h_step) * logger.km_h_step),
    }
    if torque:
        columns["Engine torque (Nm)"] = sampled("engine.torque_nm", 1, 1)
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.3f", ",", header=",".join(columns), comments="")
    return path


def paired(
    true: list[Engagement], found: list[Engagement]
) -> tuple[list[tuple[Engagement, Engagement]], list[Engagement], list[Engagement]]:
    """Launches and shifts that were found, those that were missed, and those that were invented."""
    pairs, missed = [], []
    spare = [each for each in found if each["kind"] != "other"]
    for each in (each for each in true if each["kind"] != "other"):
        alike = [f for f in spare if f["kind"] == each["kind"]]
        during = [
            f for f in alike if f["start_s"] <= each["end_s"] and each["start_s"] <= f["end_s"]
        ]
        if during:
            pairs.append((each, during[0]))
            spare.remove(during[0])
        else:
            missed.append(each)
    return pairs, missed, spare
