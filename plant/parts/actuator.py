"""The motor or pedal, and the line from it to the slave.

The slave trails the master by the line's stretch under load, and by whatever has leaked, through a
first-order lag. The motor's servo closes on the slave's position. Its speed falls to zero between
half its stall force and all of it.
"""

import math
from typing import Annotated, Literal

from pydantic import StrictBool

from plant import formulas
from plant.fields import AnyCase, Section, number, setting
from plant.kernel import clip, kernel

MASTER_RESERVE = 1.25  # the motor's travel over the slave's stroke: it must also stretch the line
STRETCH_LAG_S = 0.02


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
    booster_force_n: float | None = number(
        None, 0, 1e5, "The most that it adds at the pedal's push rod; default: no limit"
    )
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
    def most_boost_n(self) -> float:
        """What the booster takes off the foot at its run-out point."""
        return (1e9 if self.booster_force_n is None else self.booster_force_n) / self.pedal_ratio

    @property
    def bar_per_n(self) -> float:
        """Line pressure for each newton on the slave."""
        return 0.0 if self.kind == "mechanical" else 10 / (math.pi / 4 * self.slave_bore_mm**2)


class Motor(Section):
    """The ideal position servo. With a real drive: the watchdog, and what a controller expects."""

    max_speed_mm_s: float = number(120.0, 1, 2000, "Rate limit, at the slave")
    max_force_n: float = number(2500.0, 10, 50_000, "Stall force, at the slave")
    lag_s: float = number(0.015, 0.002, 1, "Time constant of the position loop")
    timeout_s: float = number(0.1, 0.01, 5, "Watchdog: longest wait for a valid target")
    on_timeout: Annotated[Literal["open", "hold"], AnyCase] = setting(
        "open", "What the watchdog does with the clutch"
    )


class ActuatorState:
    step_s: float
    stroke_mm: float
    compliance_mm_n: float
    line_response: float
    max_speed_mm_s: float
    max_force_n: float
    servo_rate_hz: float
    # Condition: all 0 or 1 when healthy.
    jammed: bool
    speed_factor: float
    leak_mm_s: float  # slave travel lost while the line is under load
    softness: float  # factor on compliance: air in the line
    supply_factor: float
    winding_is_open: bool
    stuck_fill: float  # how far open that valve has stuck; below 0 if it is free
    stuck_vent: float
    master_mm: float
    slave_mm: float
    leaked_mm: float
    stretch_mm: float


def set_up_actuator(state: ActuatorState, linkage: Linkage, motor: Motor, step_s: float) -> None:
    state.step_s, state.stroke_mm = step_s, linkage.stroke_mm
    state.compliance_mm_n = linkage.compliance_mm_kn / 1000
    state.line_response = -math.expm1(-step_s / linkage.lag_s) if linkage.lag_s else 1.0
    state.max_speed_mm_s, state.max_force_n = motor.max_speed_mm_s, motor.max_force_n
    state.servo_rate_hz = 1 / max(motor.lag_s, step_s)
    state.speed_factor = state.softness = state.supply_factor = 1.0
    state.stuck_fill = state.stuck_vent = -1.0


@kernel
def boosted_n(pedal_n: float, ratio: float, most_n: float) -> float:
    """The foot's share of a pedal's force. Past the run-out point, it bears all of any rise."""
    return max(pedal_n / ratio, pedal_n - most_n)


@kernel
def rest_at(actuator: ActuatorState, slave_mm: float, force_n: float) -> None:
    actuator.stretch_mm = actuator.compliance_mm_n * force_n
    actuator.slave_mm, actuator.master_mm = slave_mm, slave_mm + actuator.stretch_mm


@kernel
def drive_motor(actuator: ActuatorState, target_mm: float, force_n: float) -> None:
    top = actuator.max_speed_mm_s * actuator.speed_factor
    opening = top * clip(2.0 * (1.0 - force_n / actuator.max_force_n), -1.0, 1.0)
    wanted = (clip(target_mm, 0.0, actuator.stroke_mm) - actuator.slave_mm) * actuator.servo_rate_hz
    master = actuator.master_mm + clip(wanted, -top, opening) * actuator.step_s
    if not actuator.jammed:
        actuator.master_mm = clip(master, 0.0, MASTER_RESERVE * actuator.stroke_mm)


@kernel
def press_pedal(actuator: ActuatorState, pedal: float) -> None:
    if not actuator.jammed:
        actuator.master_mm = pedal * actuator.stroke_mm


@kernel
def step_line(actuator: ActuatorState, force_n: float) -> None:
    if actuator.jammed:
        return
    if force_n > 0.0:
        actuator.leaked_mm += actuator.leak_mm_s * actuator.step_s
    elif actuator.master_mm <= 0.0:  # fully back, the master opens to the reservoir and refills
        actuator.leaked_mm = 0.0
    # The force arrives in frames, late. A line that stretches no faster than this cannot ring on
    # that delay, and a softer line is slower in any case.
    stretch = actuator.compliance_mm_n * actuator.softness * force_n
    response = min(actuator.step_s / (STRETCH_LAG_S * actuator.softness), 1.0)
    actuator.stretch_mm += (stretch - actuator.stretch_mm) * response
    resting = actuator.master_mm - actuator.stretch_mm - actuator.leaked_mm
    gap = clip(resting, 0.0, actuator.stroke_mm) - actuator.slave_mm
    if abs(gap) > 1e-9:
        actuator.slave_mm += gap * actuator.line_response
