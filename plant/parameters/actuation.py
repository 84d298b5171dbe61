"""The parameters of what moves the clutch: linkage and motor."""

import math
from typing import Annotated, Literal

from pydantic import StrictBool

from plant import formulas
from plant.parameters.fields import AnyCase, Section, number, setting


class Linkage(Section):
    """From pedal or motor to the release bearing. "Slave" is the rod that pushes the fork."""

    kind: Annotated[Literal["hydraulic", "mechanical"], AnyCase] = setting(
        "hydraulic", "A mechanical link has no cylinders and no pressure"
    )
    pedal_travel_mm: float = number(140.0, 5, 300, "Full stroke at the pedal pad")
    pedal_ratio: float = number(5.0, 1, 30, "Pedal pad travel over push rod travel")
    master_bore_mm: float = number(15.87, 5, 80, "Master cylinder")
    slave_bore_mm: float = number(19.05, 5, 120, "Slave cylinder")
    fork_ratio: float = number(1.5, 0.5, 12, "Slave travel over bearing travel")
    free_play_mm: float = number(1.0, 0, 20, "Slave travel before the bearing meets the fingers")
    hysteresis_mm: float = number(0.05, 0, 3, "Slave travel lost when it changes direction")
    friction: float = number(0.1, 0, 0.6, "Share of the release force added pressing, lost easing")
    compliance_mm_kn: float = number(0.8, 0, 20, "Slave travel lost to line or cable stretch")
    lag_s: float = number(0.005, 0, 0.5, "Time constant of the line")
    booster_ratio: float = number(1.0, 1, 20, "Force gain of a vacuum or air booster")
    self_adjusting: StrictBool = setting(True, "Whether the free play stays as the lining wears")

    @property
    def pedal_to_slave(self) -> float:
        """Pedal pad travel over slave travel."""
        if self.kind == "mechanical":
            return self.pedal_ratio
        return self.pedal_ratio * formulas.hydraulic_ratio(self.master_bore_mm, self.slave_bore_mm)

    @property
    def stroke_mm(self) -> float:
        """The slave's full travel."""
        return self.pedal_travel_mm / self.pedal_to_slave

    @property
    def bar_per_n(self) -> float:
        """Line pressure for each newton on the slave."""
        return 0.0 if self.kind == "mechanical" else 10 / (math.pi / 4 * self.slave_bore_mm**2)


class Motor(Section):
    """The position servo that works the linkage when a controller is in charge."""

    max_speed_mm_s: float = number(120.0, 1, 2000, "Rate limit, at the slave")
    max_force_n: float = number(2500.0, 10, 50_000, "Stall force, at the slave")
    lag_s: float = number(0.015, 0.002, 1, "Time constant of the position loop")
    timeout_s: float = number(0.1, 0.01, 5, "Watchdog: longest wait for a valid target")
    on_timeout: Annotated[Literal["open", "hold"], AnyCase] = setting(
        "open", "What the watchdog does with the clutch"
    )
