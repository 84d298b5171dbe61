"""The runs whose thinned traces are stored.

After a change that is meant to alter them, such as a better controller, store them again with
`python -m tests.golden.cases`, and say why in the commit.
"""

import json
import lzma
from pathlib import Path
from random import Random

import numpy as np

from bench import load_scenario, run
from bench.io.files.bundled import bundled

STORED = Path(__file__).with_name("traces.json.xz")
ROWS = 16
NOT_PHYSICS = ("loop_wall_s", "energy_residual", "format")

OPTIONS = (
    {"engine.firing": {"cylinders": 4}},
    {"flywheel": {"inertia_kgm2": 0.03, "stiffness_nm_rad": 300, "friction_nm": 3}},
    {"body.tyre_grip": 0.3},
    {"clutch.damper.friction_nm": 4},
    {"clutch.damper.stages": [[0.1, 5000]]},
    {"driveshaft.backlash_rad": 0.02},
    {"clutch.drag_nms": 0.02, "clutch.drag_peak_rad_s": 100},
    {"clutch.mu_by_pressure": [[0, 1.1], [300, 0.9]]},
    {"heat.cooling_by_speed": [[0, 0.3], [3000, 1.5]]},
    {"clutch.assist": {"count": 3, "mass_kg": 0.1, "radius_mm": 80}},
    {"clutch.freewheel": True},
    {"clutch.wear_mm": 0.8},
)
DRIVES = ("launch", "shift", "manual-hill-start", "stall", "hill-start", "clunk")
COIL = {
    "voltage_v": 24, "resistance_ohm": 8, "turns": 400, "pole_area_mm2": 4000, "gap_mm": 0.3,
    "spring_force_n": 150, "armature_mass_kg": 0.5,
}  # fmt: skip


def with_options(seed):
    random = Random(seed)
    values = {"vehicle.base": random.choice(["small-car", "sedan", "suv", "pickup"])}
    for option in OPTIONS:
        if random.random() < 0.3:
            values |= {f"vehicle.{key}": value for key, value in option.items()}
    values |= {"sensors.engine_speed_rpm": {"noise": 3 * (seed % 2), "delay_s": 0.002 * (seed % 3)}}
    return DRIVES[seed % len(DRIVES)], values


CASES = {name: (name, {}) for name in (*bundled("scenarios"), *bundled("requirements"))}
CASES |= {f"options-{seed}": with_options(seed) for seed in range(36)}
CASES |= {
    "coil": ("manual-hill-start", {"vehicle.clutch.electromagnet": COIL}),
    "rolling-in-neutral": ("launch", {"initial.speed_m_s": 8, "driver.gear": [[0, 0], [1, 2]]}),
    "reverse": ("launch", {"driver.gear": -1}),
    "cycle-by-foot": ("urban-cycle", {"controller.mode": "none", "duration_s": 100}),
    "cycle-with-converter": ("urban-cycle", {"vehicle.base": "converter-car", "duration_s": 100}),
    "cycle-on-a-motorbike": ("urban-cycle", {"vehicle.base": "motorbike", "duration_s": 100}),
}


def thinned(case):
    """Each signal's rows, each figure as one number, and the events."""
    result = run(load_scenario(*CASES[case]))
    rows = np.linspace(0, len(result.trace["time_s"]) - 1, ROWS).astype(int)
    numbers = {name: values[rows].tolist() for name, values in result.trace.items()}
    summary = result.summary | {f"energy_j.{k}": x for k, x in result.summary["energy_j"].items()}
    for name, value in summary.items():
        if isinstance(value, float | bool) and name not in NOT_PHYSICS:
            numbers[name] = [float(value)]
    for event in result.summary["events"]:
        numbers.setdefault(f"{event['element']} is {event['mode']}", []).append(event["time_s"])
    for each in result.summary.get("engagements", []):
        numbers.setdefault(f"{each['kind']} slip", []).append(each["slip_energy_j"])
    return {name: values[:ROWS] for name, values in numbers.items()}


def stored():
    return json.loads(lzma.decompress(STORED.read_bytes()))


if __name__ == "__main__":
    text = json.dumps({case: thinned(case) for case in stored()})
    STORED.write_bytes(lzma.compress(text.encode()))
