"""The engine's parameters."""

from typing import Self

from pydantic import model_validator

from plant.parameters.fields import (
    Curve,
    Finite,
    Section,
    number,
    require_below,
    require_rising,
    setting,
)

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
    stall_rpm: float = number(400.0, 50, 3000, "Below this the engine stops for good")
    max_rpm: float = number(6500.0, 1000, 15000, "Rev limit")
    full_load_nm: Curve = setting(..., "Full-throttle torque as [rpm, Nm] points")
    map: EngineMap | None = setting(None, "Measured map; stands in for full_load_nm")
    drag_nm: float = number(10.0, 0.01, 500, "Friction and pumping torque at zero speed")
    drag_nm_per_krpm: float = number(10 / 3, 0, 200, "Its rise with each 1,000 rpm")
    lag_s: float = number(0.04, 0, 1, "Time constant from throttle to torque")
    idle_authority: float = number(0.5, 0, 1, "Share of full load that idle control may add")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_below(self, "stall_rpm", "idle_rpm")
        require_below(self, "idle_rpm", "max_rpm")
        torques = [torque for _, torque in self.full_load_nm]
        if min(torques) <= 0 or max(torques) > MAX_TORQUE_NM:
            raise ValueError(f"full_load_nm needs torques above 0, up to {MAX_TORQUE_NM} Nm")
        return self
