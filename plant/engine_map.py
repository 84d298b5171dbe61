"""An engine's steady net torque over speed and throttle."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plant.parameters.engine import MAX_MAP_SPEEDS, MAX_MAP_THROTTLES, Engine


class TorqueMap(NamedTuple):
    speed_rpm: NDArray[np.float64]
    throttle: NDArray[np.float64]
    torque_nm: NDArray[np.float64]  # a row for each speed


@lru_cache(maxsize=64)
def torque_map(engine: Engine) -> TorqueMap:
    """The measured map if there is one, else one built from the full-load curve.

    A throttle passes a nearly fixed air flow, so torque holds up to a knee speed and then falls:
    `(full_load + drag) / (1 + (rpm / knee)**5) - drag`. Shut, the knee lies where the engine just
    idles; it rises with `4900 sqrt(throttle) + 9000 throttle**4`, scaled to the rev limit.
    """
    if engine.map is not None:
        axes = (engine.map.speed_rpm, engine.map.throttle, engine.map.torque_nm)
        return TorqueMap(*(np.array(axis, dtype=float) for axis in axes))
    speeds, torques = np.transpose(engine.full_load_nm)
    idle, top = engine.idle_rpm, 1.1 * engine.max_rpm
    # Half the rows lie below three times idle speed, where the map bends most.
    bend = min(3 * idle, top / 1.5)
    rows = MAX_MAP_SPEEDS // 2
    rpm = np.concatenate([np.linspace(0, bend, rows)[:-1], np.linspace(bend, top, rows + 1)])
    rpm[np.argmin(abs(rpm - idle))] = idle
    throttle = np.linspace(0, 1, MAX_MAP_THROTTLES) ** 2
    drag = drag_nm(engine, rpm)[:, None]
    shut = idle * (drag_nm(engine, np.array(idle)) / np.interp(idle, speeds, torques)) ** 0.2
    knee = shut + engine.max_rpm / 6500 * (4900 * np.sqrt(throttle) + 9000 * throttle**4)
    gross = np.interp(rpm, speeds, torques)[:, None] + drag
    return TorqueMap(rpm, throttle, gross / (1 + (rpm[:, None] / knee) ** 5) - drag)


def drag_nm(engine: Engine, rpm: NDArray[np.float64]) -> NDArray[np.float64]:
    return engine.drag_nm + engine.drag_nm_per_krpm * rpm / 1000
