"""An engine's parameters, and the torque map that follows from them."""

from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import StrictBool, model_validator

from plant.fields import (
    AnyCase,
    Curve,
    Finite,
    Section,
    number,
    require_below,
    require_rising,
    setting,
)
from plant.kernel import Floats
from plant.parts.firing import Firing

MAX_MAP_SPEEDS = 80
MAX_MAP_THROTTLES = 24
MAX_TORQUE_NM = 4000


class EngineMap(Section):
    """Measured net torque: a row for each speed, a column for each throttle."""

    speed_rpm: tuple[Finite, ...] = setting(..., "Speeds of the rows, rising")
    throttle: tuple[Finite, ...] = setting(..., "Throttles of the columns, rising, from 0 to 1")
    torque_nm: tuple[tuple[Finite, ...], ...] = setting(..., "Net torque at the flywheel")

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        for key, most in (("speed_rpm", MAX_MAP_SPEEDS), ("throttle", MAX_MAP_THROTTLES)):
            axis = getattr(self, key)
            if not 2 <= len(axis) <= most:
                raise ValueError(f"{key} needs 2 to {most} values, not {len(axis)}")
            require_rising(axis, key)
        if self.throttle[0] < 0 or self.throttle[-1] > 1:
            raise ValueError("throttle runs from 0 to 1, not in per cent")
        rows, columns = len(self.speed_rpm), len(self.throttle)
        if len(self.torque_nm) != rows or any(len(row) != columns for row in self.torque_nm):
            raise ValueError(f"torque_nm needs {rows} rows (speeds) of {columns} (throttles)")
        if max(abs(value) for row in self.torque_nm for value in row) > MAX_TORQUE_NM:
            raise ValueError(f"torque_nm must stay within {MAX_TORQUE_NM} Nm")
        return self


class Engine(Section):
    inertia_kgm2: float = number(..., 0.001, 20, "Engine, flywheel and clutch cover")
    idle_rpm: float = number(800.0, 300, 4000, "Speed that idle control holds")
    stall_rpm: float = number(400.0, 50, 3000, "Below this the engine stalls")
    max_rpm: float = number(6500.0, 1000, 15000, "Rev limit")
    full_load_nm: Curve = setting(..., "Full-throttle torque as [rpm, Nm] points")
    map: EngineMap | None = setting(None, "Measured map; stands in for full_load_nm")
    pedal: Annotated[Literal["throttle", "torque"], AnyCase] = setting(
        "throttle", "Without a map, the pedal opens a throttle or asks for a share of the torque"
    )
    pedal_exponent: float = number(0.75, 0.3, 3, "That share is the pedal to this power")
    drag_nm: float = number(10.0, 0.01, 500, "Friction and pumping torque at zero speed")
    drag_nm_per_krpm: float = number(10 / 3, 0, 200, "Its rise with each 1,000 rpm")
    lag_s: float = number(0.04, 0, 1, "Time constant from throttle to torque")
    idle_authority: float = number(0.5, 0, 1, "Share of full load that idle control may add")
    cranking_s: float = number(0.6, 0.05, 10, "Time that the starter needs with the clutch open")
    fires_when_spun: StrictBool = setting(False, "A stopped engine starts when a clutch spins it")
    primary_ratio: float = number(1.0, 1, 5, "Crank turns per clutch turn; for display and firing")
    firing: Firing | None = setting(None, "Firing pulses; default: a smooth torque")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_below(self, "stall_rpm", "idle_rpm")
        require_below(self, "idle_rpm", "max_rpm")
        torques = [torque for _, torque in self.full_load_nm]
        if min(torques) <= 0 or max(torques) > MAX_TORQUE_NM:
            raise ValueError(f"full_load_nm needs torques above 0, up to {MAX_TORQUE_NM} Nm")
        return self


class TorqueMap(NamedTuple):
    speed_rpm: Floats
    throttle: Floats
    torque_nm: Floats  # a row for each speed


@lru_cache(maxsize=64)
def torque_map(engine: Engine) -> TorqueMap:
    """The measured map if there is one, else one built from the full-load curve.

    A throttle passes a nearly fixed air flow, so torque holds up to a knee speed and then falls:
    `(full_load + drag) / (1 + (rpm / knee)**5) - drag`. Shut, the knee lies where the engine just
    idles; it rises with `4900 sqrt(throttle) + 9000 throttle**4`, scaled to the rev limit.
    A pedal that asks for torque goes `pedal**exponent` of the way from shut to wide open.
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
    net = gross / (1 + (rpm[:, None] / knee) ** 5) - drag
    if engine.pedal == "torque":
        net = net[:, :1] + throttle**engine.pedal_exponent * (net[:, -1:] - net[:, :1])
    return TorqueMap(rpm, throttle, net)


def drag_nm(engine: Engine, rpm: Floats) -> Floats:
    return engine.drag_nm + engine.drag_nm_per_krpm * rpm / 1000
