"""A DC motor on a bridge, which pushes the master cylinder through a gear or a screw.

    L di/dt = duty supply - R i - K v          the bridge lowers its voltage at the current limit
    m dv/dt = K i + assist - load - friction
    friction = friction_n + (1 / efficiency - 1) |load - assist|
    C dT/dt = R i2 - cooling (T - temp_c)      R rises by 0.393 % for each K

K is the torque constant, and m the rotor's inertia, both as the slave feels them. At an efficiency
of a half or less the load cannot turn the motor. With no duty, the bridge shorts the winding.
"""

import math
from typing import Annotated, ClassVar

from plant.fields import Section, number, setting
from plant.inputs import Input, within
from plant.kernel import clip, kernel
from plant.parts.actuator import MASTER_RESERVE, ActuatorState, step_line
from plant.parts.drives.drive import Books, Drive, Load, Slider, lean, load_n, slide

COPPER_PER_K, RATED_C = 0.00393, 20.0


class DcMotor(Section):
    supply_v: float = number(12.0, 0, 1000, "Supply of the bridge")
    resistance_ohm: float = number(0.2, 0.005, 100, "Of the winding and the bridge, at 20 C")
    inductance_h: float = number(0.0002, 1e-6, 1, "Of the winding")
    torque_nm_a: float = number(0.02, 0.001, 5, "Torque constant, which is also V s/rad")
    current_limit_a: float = number(25.0, 0.1, 1000, "The bridge allows no more")
    inertia_kgm2: float = number(6e-6, 1e-7, 0.01, "Of rotor and gears, at the rotor")
    lead_mm: float = number(1.6, 0.05, 50, "Slave travel for a turn of the motor")
    efficiency: float = number(0.45, 0.1, 1, "Of gear or screw; up to 0.5 it locks itself")
    friction_n: float = number(20.0, 0, 5000, "Friction with no load, at the slave")
    assist_n: float = number(0.0, -5000, 20_000, "Opening force of the assist spring, when closed")
    assist_rate_n_mm: float = number(0.0, -500, 500, "Its rise with travel, as it goes over centre")
    temp_c: float = number(20.0, -50, 200, "Around the motor, and of the winding at the start")
    heat_capacity_j_k: float = number(60.0, 1, 1e5, "Of the winding")
    cooling_w_k: float = number(0.5, 0, 100, "From the winding to its surroundings")
    duty: Annotated[Input, within(-1, 1)] = setting(
        0.0, "Works the bridge in place of the position loop, unless it is 0; positive opens"
    )

    @property
    def n_per_a(self) -> float:
        return self.torque_nm_a * 2000 * math.pi / self.lead_mm

    @property
    def moved_kg(self) -> float:
        return self.inertia_kgm2 * (2000 * math.pi / self.lead_mm) ** 2


class Given:
    duty: float


class State:
    given: Given
    books: Books
    slider: Slider
    rated_v: float
    rated_ohm: float
    inductance_h: float
    n_per_a: float
    limit_a: float
    friction_n: float
    loss: float  # friction for each newton of load
    assist_n: float
    assist_rate_n_mm: float
    ambient_c: float
    k_per_j: float
    cooling_w_k: float
    supply_v: float
    current_a: float
    winding_temp_c: float


class PlacedDcMotor(DcMotor, Drive):
    INPUTS: ClassVar = ("duty",)
    SIGNALS: ClassVar = ("current_a", "supply_v", "winding_temp_c")

    def set_up(self, state: State, step_s: float) -> None:
        state.rated_v = state.supply_v = self.supply_v
        state.rated_ohm, state.inductance_h = self.resistance_ohm, self.inductance_h
        state.n_per_a, state.limit_a = self.n_per_a, self.current_limit_a
        state.slider.mass = self.moved_kg / 1000
        state.friction_n, state.loss = self.friction_n, 1 / self.efficiency - 1
        state.assist_n, state.assist_rate_n_mm = self.assist_n, self.assist_rate_n_mm
        state.ambient_c = state.winding_temp_c = self.temp_c
        state.k_per_j, state.cooling_w_k = 1 / self.heat_capacity_j_k, self.cooling_w_k


@kernel
def rest_motor(motor: State, line: ActuatorState) -> None:
    motor.slider.room_mm = max(MASTER_RESERVE * line.stroke_mm, line.master_mm)
    motor.slider.place_mm = line.master_mm


@kernel
def step_motor(motor: State, line: ActuatorState, load: Load) -> None:
    slider, books, step_s, before_a = motor.slider, motor.books, line.step_s, motor.current_a
    force_n = load_n(load, line.slave_mm)
    middle_mm = slider.place_mm + 0.5 * step_s * slider.speed_mm_s
    assist_n = motor.assist_n + motor.assist_rate_n_mm * middle_mm
    ohm = motor.rated_ohm * (1.0 + COPPER_PER_K * (motor.winding_temp_c - RATED_C))
    motor.supply_v = motor.rated_v * line.supply_factor
    volts, v_per_mm_s = motor.given.duty * motor.supply_v * line.speed_factor, motor.n_per_a * 0.001

    # The step's mean current is `still_a - a_per_mm_s * speed`, so back-EMF acts as damping.
    coil_ohm, weight = 2.0 * motor.inductance_h / step_s, 0.5
    if ohm > coil_ohm:
        weight = lean(2.0 * ohm / coil_ohm)
        coil_ohm *= 0.5 / weight
    siemens = 1.0 / (ohm + coil_ohm)
    still_a, a_per_mm_s = (volts + coil_ohm * before_a) * siemens, v_per_mm_s * siemens
    limit_a = 0.0 if line.winding_is_open else motor.limit_a
    rise_a = still_a - a_per_mm_s * slider.speed_mm_s - before_a
    allowed_a = clip(rise_a, weight * (-limit_a - before_a), weight * (limit_a - before_a))
    if allowed_a != rise_a or line.winding_is_open:
        still_a, a_per_mm_s = before_a + allowed_a, 0.0

    slider.jammed = line.jammed
    pushing_n = motor.n_per_a * still_a + assist_n - force_n
    friction_n = motor.friction_n + motor.loss * abs(force_n - assist_n)
    moved_mm = slide(slider, books, step_s, pushing_n, motor.n_per_a * a_per_mm_s, friction_n)
    line.master_mm = slider.place_mm
    step_line(line, force_n)

    mean_a = still_a - a_per_mm_s * moved_mm / step_s
    motor.current_a = after_a = clip(before_a + (mean_a - before_a) / weight, -limit_a, limit_a)
    flux, copper_j = motor.inductance_h * (after_a - before_a), ohm * mean_a * mean_a * step_s
    cooled_j = motor.cooling_w_k * (motor.winding_temp_c - motor.ambient_c) * step_s
    motor.winding_temp_c += (copper_j - cooled_j) * motor.k_per_j
    if a_per_mm_s == 0.0:  # The bridge gives only the voltage that holds the limit.
        volts = ohm * mean_a + (flux + v_per_mm_s * moved_mm) / step_s
    field_j = 0.5 * flux * (after_a + before_a)
    books.supply_mj += 1000.0 * volts * mean_a * step_s
    books.stored_mj += 1000.0 * field_j - assist_n * moved_mm
    books.lost_mj += 1000.0 * (copper_j + flux * mean_a - field_j)
    books.rod_mj += force_n * moved_mm
    books.is_used = True
