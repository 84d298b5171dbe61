"""The three drives, against closed forms, published figures and integrations by scipy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from plant.parts.actuator import ActuatorState, Linkage, Motor, set_up_actuator
from plant.parts.clutch.curves import POINTS
from plant.parts.drives import dc_motor, hydraulic, pneumatic
from plant.parts.drives.drive import Load
from plant.records import allocate

STIFF = Linkage(pedal_travel_mm=300, pedal_ratio=1, compliance_mm_kn=0, lag_s=0)
STEPS_S = (0.001, 0.0005)
ATMOSPHERE_PA = 101_300


def history(part, force_n, inputs, until_s, step_s=0.001, **condition):
    """Each signal after every step. `force_n` takes mm, and `inputs` the step's middle time."""
    module = {"duty": dc_motor, "valve": hydraulic, "fill": pneumatic}[part.INPUTS[0]]
    state, line, load = (allocate(kind)[1] for kind in (module.State, ActuatorState, Load))
    part.set_up(state, step_s)
    set_up_actuator(line, STIFF, Motor(), step_s)
    places = np.concatenate([np.linspace(0, 14**0.5, POINTS - 1) ** 2, [300]])
    load.factor, load.release.positions = 1.0, places
    load.release.slave_forces = force_n(places)
    if module is dc_motor:
        dc_motor.rest_motor(state, line)
    if module is pneumatic:
        pneumatic.rest_piston(state, line, 0.0)
    for name, value in condition.items():
        setattr(line, name, value)
    steps = {dc_motor: "step_motor", hydraulic: "step_hydraulic", pneumatic: "step_pneumatic"}
    rows = []
    for tick in range(round(until_s / step_s)):
        for name, value in inputs((tick + 0.5) * step_s).items():
            setattr(state.given, name, value)
        getattr(module, steps[module])(state, line, load)
        rows.append([(tick + 1) * step_s, line.slave_mm, *(state[x] for x in part.SIGNALS)])
    work, *rest = part.ledger_j(state, None).values()
    assert work == pytest.approx(sum(rest), abs=1e-3 * max(map(abs, rest)) + 1e-9)
    return dict(zip(("time_s", "mm", *part.SIGNALS), np.transpose(rows), strict=True))


def at(found, name, times_s):
    return np.interp(times_s, found["time_s"], found[name])


def integrated(slopes, start, times_s):
    span = (0, times_s[-1])
    return solve_ivp(slopes, span, start, "LSODA", times_s, rtol=1e-8, atol=1e-12, max_step=1e-3).y


def motor(**keys):
    return dc_motor.PlacedDcMotor(**{"resistance_ohm": 0.5, "heat_capacity_j_k": 1e5} | keys)


@pytest.mark.parametrize(
    ("keys", "amps"),
    [
        ({"current_limit_a": 100}, 12 / 0.5),
        ({"current_limit_a": 100, "inductance_h": 1e-6}, 12 / 0.5),
        ({"current_limit_a": 100, "temp_c": 120}, 12 / (0.5 * 1.393)),
        ({"current_limit_a": 10}, 10),
    ],
)
def test_a_stalled_motor_takes_its_voltage_over_its_resistance(keys, amps):
    found = history(motor(**keys), np.zeros_like, lambda _: {"duty": 1}, 0.02, jammed=True)
    assert found["current_a"][-1] == pytest.approx(amps, rel=1e-3)
    assert found["current_a"].max() < 1.001 * amps


def test_a_free_motor_runs_at_its_voltage_over_its_constant():
    part = motor(friction_n=0, torque_nm_a=0.03, lead_mm=2)
    found = history(part, np.zeros_like, lambda _: {"duty": 0.5}, 0.1)
    assert 1000 * np.diff(found["mm"])[-1] == pytest.approx(6 / 0.03 / math.tau * 2, rel=1e-4)


def test_a_winding_warms_by_its_copper_loss():
    part = motor(current_limit_a=10, heat_capacity_j_k=2, cooling_w_k=0)
    found = history(part, np.zeros_like, lambda _: {"duty": 1}, 1, jammed=True)
    rise_k = math.expm1(0.00393 * 0.5 * 10**2 / 2) / 0.00393
    assert found["winding_temp_c"][-1] - 20 == pytest.approx(rise_k, rel=2e-3)


@pytest.mark.parametrize(("efficiency", "stays"), [(0.49, True), (0.55, False)])
def test_only_a_screw_of_under_half_efficiency_holds_without_power(efficiency, stays):
    part = motor(efficiency=efficiency, friction_n=0)
    found = history(part, lambda mm: 60 * mm, lambda t: {"duty": float(t < 0.1)}, 0.4)
    assert (found["mm"][-1] == found["mm"][200] > 3) == stays


@pytest.mark.parametrize("step_s", STEPS_S)
def test_the_motor_follows_an_independent_integration(step_s):
    screw, times_s = math.tau / 0.0016, [0.01, 0.03, 0.08]

    def slopes(_, state):
        amps, rad_s, rad = state
        load_n = 20_000 * rad / screw - 100
        resisting_nm = (load_n + 20 + (1 / 0.8 - 1) * abs(load_n)) / screw
        return (6 - 0.5 * amps - 0.02 * rad_s) / 2e-3, (0.02 * amps - resisting_nm) / 6e-6, rad_s

    amps, _, rad = integrated(slopes, [0, 0, 0], times_s)
    part = motor(inductance_h=2e-3, efficiency=0.8, assist_n=100)
    found = history(part, lambda mm: 20 * mm, lambda _: {"duty": 0.5}, 0.08, step_s)
    assert at(found, "mm", times_s) == pytest.approx(1000 * rad / screw, rel=0.01)
    assert at(found, "current_a", times_s) == pytest.approx(amps, abs=0.01 * amps.max())


def oil(**keys):
    plain = {"pipe_length_mm": 0, "leak_mm3_s_bar": 0, "friction_n": 0, "return_n": 0}
    return hydraulic.PlacedHydraulic(**plain | keys)


@pytest.mark.parametrize(("valve", "area_mm2"), [(1, 1), (0.55, 0.5), (0.1, 0)])
def test_oil_passes_a_port_as_bernoulli_has_it(valve, area_mm2):
    part = oil(accumulator_cm3=20_000, return_n=402.12)  # That takes 20 bar.
    found = history(part, np.zeros_like, lambda _: {"valve": valve}, 0.05)
    flow_mm3_s = 1000 * np.diff(found["mm"])[-1] * math.pi * 8**2
    assert flow_mm3_s == pytest.approx(1000 * area_mm2 * math.sqrt(2 * 40e5 / 850), rel=0.002)


@pytest.mark.parametrize("exponent", [1, 1.4])
def test_the_accumulator_keeps_to_the_gas_law(exponent):
    part = oil(accumulator_cm3=30, precharge_bar=20, polytropic=exponent, pump_cm3_s=0)
    found = history(part, np.zeros_like, lambda _: {"valve": 1}, 0.3)
    full_mm3 = 30_000 * (21.013 / 61.013) ** (1 / exponent)
    gas_mm3 = full_mm3 + found["mm"] * math.pi * 8**2
    law_bar = 61.013 * (full_mm3 / gas_mm3) ** exponent - 1.013
    assert found["supply_bar"][:100] == pytest.approx(law_bar[:100], rel=1e-4)
    assert (found["supply_bar"][-1], gas_mm3[-1]) == (0, pytest.approx(30_000))


@pytest.mark.parametrize(("temp_c", "cst"), [(0, 335), (20, 86), (40, 32), (60, 15), (100, 5.4)])
def test_viscosity_is_that_of_the_charts_for_iso_vg_32(temp_c, cst):
    part = oil(oil_temp_c=temp_c, viscosity_40_cst=32, viscosity_100_cst=5.4)
    assert part.viscosity_cst == pytest.approx(cst, rel=0.03)


@pytest.mark.parametrize("step_s", STEPS_S)
def test_the_valve_follows_an_independent_integration(step_s):
    part = oil(pipe_length_mm=400, oil_temp_c=-20, return_n=100, accumulator_cm3=40, pump_cm3_s=0)
    pipe = 128 * 850e-6 * part.viscosity_cst * 0.4 / (math.pi * 0.004**4)
    area, full_m3, times_s = (
        math.pi * 0.008**2,
        40e-6 * (31.013 / 61.013) ** (1 / 1.4),
        [0.02, 0.05],
    )

    def gas_pa(m):
        return 61.013e5 * (full_m3 / (full_m3 + area * m)) ** 1.4 - ATMOSPHERE_PA

    def slopes(time_s, state):
        port = 1e-6 * max(-math.expm1(-time_s / 0.004) - 0.1, 1e-9) / 0.9
        drop = gas_pa(state[0]) - (100 + 30_000 * state[0]) / area
        return [np.roots([425 / port**2, pipe, -drop]).max() / area]

    (metres,) = integrated(slopes, [0], times_s)
    found = history(part, lambda mm: 30 * mm, lambda _: {"valve": 1}, 0.05, step_s)
    assert at(found, "mm", times_s) == pytest.approx(1000 * metres, rel=0.01)
    assert at(found, "supply_bar", times_s) == pytest.approx(gas_pa(metres) / 1e5, rel=0.01)


@pytest.mark.parametrize("step_s", STEPS_S)
def test_the_textbooks_truck_actuator(step_s):
    """The atmosphere acts on less than the whole piston there, which comes to a preload."""
    part = pneumatic.PlacedPneumatic(
        supply_bar=9.5 - 1.013, air_temp_c=24.85, polytropic=1, dead_volume_cm3=148,
        bore_mm=2000 * math.sqrt(0.0123 / math.pi), return_n=-ATMOSPHERE_PA * (0.0123 - 0.0115),
        mass_kg=10, damping_ns_m=2000, friction_n=0, fill_area_mm2=0.8 * 7, valve_delay_s=0,
        valve_travel_s=0,
    )  # fmt: skip

    def force_n(mm):
        return -4000 * np.expm1(-0.5 * mm) - 20 * mm

    found = history(part, force_n, lambda t: {"fill": float(t < 0.1)}, 0.5, step_s)
    times_s = [0.025, 0.05, 0.1, 0.5]
    assert at(found, "mm", times_s) == pytest.approx([1.199, 3.080, 10.525, 12.536], rel=0.01)
    kpa = 101.3 + 100 * at(found, "chamber_bar", times_s)
    assert kpa == pytest.approx([249.8, 362.0, 434.5, 398.9], rel=0.01)


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_chamber_fills_and_vents_through_choked_and_subsonic_flow(step_s):
    def kg_s(area_mm2, up, down):
        ratio = min(max(down / up, 0.5283), 1)
        flux = math.sqrt(7 / (287.05 * 293.15) * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)))
        return 1e-6 * area_mm2 * up * flux

    def slopes(time_s, state):
        fills, vents = 0.0025 < time_s < 0.0625, time_s > 0.0625
        flow = fills * kg_s(1.9, 9.013e5, state[0]) - vents * kg_s(3.4, state[0], ATMOSPHERE_PA)
        return [1.2 * 287.05 * 293.15 * flow / 25e-6]

    times_s = [0.01, 0.04, 0.06, 0.08, 0.12]
    (pascals,) = integrated(slopes, [ATMOSPHERE_PA], times_s)
    part = pneumatic.PlacedPneumatic(valve_delay_s=0.0025, valve_travel_s=0)

    def inputs(time_s):
        return {"fill": float(time_s < 0.06), "vent": float(time_s > 0.06)}

    found = history(part, np.zeros_like, inputs, 0.12, step_s, jammed=True)
    assert 1.013 + at(found, "chamber_bar", times_s) == pytest.approx(pascals / 1e5, rel=0.01)
