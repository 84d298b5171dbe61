"""The motor or pedal, and the line from it to the slave.

The slave trails the master by the line's stretch under load, and by whatever has leaked, through a
first-order lag. The motor's servo closes on the slave's position. Its speed falls to zero between
half its stall force and all of it.
"""

import math

from plant.kernel import clip, kernel
from plant.parameters.actuation import Linkage, Motor

MASTER_RESERVE = 1.25  # the motor's travel over the slave's stroke: it must also stretch the line
STRETCH_LAG_S = 0.02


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
    state.speed_factor = state.softness = 1.0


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
