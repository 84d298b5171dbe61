"""`analyze` on simulated drives whose truth is known, and the model beside a real car's launches.

The second part needs the outside data in ../shared, and is left out without it.
"""

import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bench import load_scenario, run
from bench.scenario.engagements import Engagement, of_kind
from bench.studies.measured.analysis.job import MASS, analyze
from bench.studies.measured.sources import Reading
from benchmarks import Measurement
from benchmarks._drives import Logger, drive, paired, pull, slipping_s, write_log

VEHICLES = ("small-car", "sedan", "suv", "pickup", "motorbike")
SEEDS = range(100, 106)
LOGGERS = {"10 Hz": Logger(), "whole km/h, 0.3 s late": Logger(km_h_step=1, lag_s=0.3)}
WARM_J = 500  # a shift with less heat than this has no error worth stating as a share
REAL = Path(__file__).resolve().parents[3] / "shared" / "data" / "real-drive"
# All assumed, for a turbocharged petrol saloon with the suv's clutch. Nothing is fitted.
LIKE_THE_REAL_CAR = {
    "base": "suv",
    "body": {
        "mass_kg": 1650, "design_mass_kg": 1650, "wheel_radius_m": 0.325, "wheel_inertia_kgm2": 5,
    },
    "engine": {
        "inertia_kgm2": 0.25, "idle_rpm": 760, "max_rpm": 6700, "pedal": "torque", "drag_nm": 20,
        "drag_nm_per_krpm": 6, "full_load_nm": [[800, 170], [4000, 390], [6700, 310]],
    },
}  # fmt: skip


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _own_runs(Path(folder, "log.csv"))
        yield from _worn_clutches(Path(folder, "log.csv"))
    if REAL.is_dir():
        yield from _real_launches()


def _own_runs(log: Path) -> Iterator[Measurement]:
    runs = [(name, seed, drive(name, seed)) for name in VEHICLES for seed in SEEDS]
    cases = [(name, logger, False) for name, logger in LOGGERS.items()]
    for name, logger, has_torque in [*cases, ("10 Hz with torque", Logger(), True)]:
        pairs, wrong = [], 0
        for vehicle, seed, result in runs:
            write_log(result, logger, log, seed, has_torque)
            found = analyze(str(log), Reading(), vehicle).summary["engagements"]
            own, missed, invented = paired(result.summary["engagements"], found)
            pairs += own
            wrong += len(missed) + len(invented)
        yield Measurement(f"{name}: launches and shifts found", len(pairs), "")
        yield Measurement(f"{name}: missed or invented", wrong, "", at_most=0)
        late = [abs((b["lock_s"] or np.inf) - a["lock_s"]) for a, b in pairs if a["lock_s"]]
        yield Measurement(f"{name}: lock time, worst", max(late), "s", at_most=0.15)
        yield Measurement(
            f"{name}: lock time within 0.15 s", 100 * np.mean(np.array(late) <= 0.15), "%"
        )
        for kind in ("launch", "shift"):
            warm = [(a, b) for a, b in pairs if of_kind([a], kind) and a["slip_energy_j"] > WARM_J]
            errors = [100 * abs(b["slip_energy_j"] / a["slip_energy_j"] - 1) for a, b in warm] or [
                0
            ]
            what = f"{name}: {kind} energy"
            yield Measurement(f"{what}, median of {len(warm)}", float(np.median(errors)), "%")
            yield Measurement(f"{what}, worst", max(errors), "%", at_most=15)


def _worn_clutches(log: Path) -> Iterator[Measurement]:
    """Each vehicle is driven hard with a sound clutch, and with 20 to 65 % of its grip."""
    found, invented, logger = [], [], Logger(km_h_step=1, lag_s=0.3)
    for vehicle, seed in product(VEHICLES, range(200, 240)):
        for grip in (1, np.random.default_rng([seed, 1]).uniform(0.2, 0.65)):
            result = pull(vehicle, seed, grip)
            write_log(result, logger, log, seed)
            is_warned = bool(analyze(str(log), Reading()).summary["slip_while_locked"])
            if grip == 1:
                invented.append(is_warned)
            elif slipping_s(result) >= 1:
                found.append(is_warned)
    share = 100 * float(np.mean(found))
    yield Measurement(f"slipping clutches found, of {len(found)}", share, "%", at_least=95)
    yield Measurement(f"sound clutches warned of, of {len(invented)}", sum(invented), "", at_most=0)


def _real_launches() -> Iterator[Measurement]:
    """The built-in controller works the model's clutch, from when the real car began to move."""
    started = time.process_time()
    real = analyze(str(REAL / "drive.log"), Reading(REAL / "drive.dbc"), None, {MASS: 1650})
    yield Measurement("real drive: reading and analysis", time.process_time() - started, "s")
    per_m_s = np.array(real.summary["gear_ratios"]) * np.pi / 30
    gearbox = {"ratios": (per_m_s * 0.325 / 3.9).tolist(), "final_drive": 3.9, "efficiency": 0.9}
    for number, launch in enumerate(of_kind(real.summary["engagements"], "launch"), start=1):
        speeds = real.speeds
        yield from _launch(
            f"launch {number}, car", launch, speeds.time_s, speeds.rpm, speeds.speed_m_s
        )
        log = {"file": str(REAL / "drive.log"), "dbc": str(REAL / "drive.dbc")}
        for given, key in (("throttle", "throttle"), ("speed", "speed_m_s")):
            lead_s = (
                0.2 if given == "throttle" else 1.0
            )  # the clutch's travel; a driver's foresight
            document = {
                "duration_s": 6.0,
                "vehicle": LIKE_THE_REAL_CAR | {"gearbox": gearbox},
                "driver": {key: log | {"start_s": launch["start_s"] - lead_s}},
            }
            result = run(load_scenario(document))
            trace, own = result.trace, result.summary["engagements"][0]
            rpm, speed = trace["engine.speed_rad_s"] * 30 / np.pi, trace["body.speed_m_s"]
            yield from _launch(
                f"launch {number}, model on its {given}", own, trace["time_s"], rpm, speed
            )


def _launch(
    name: str, launch: Engagement, time_s: Any, rpm: Any, speed: Any
) -> Iterator[Measurement]:
    moves_s = time_s[(time_s >= launch["start_s"]) & (speed > 0.1)][0]
    what, end_s = (
        ("lock-up", launch["lock_s"]) if launch["lock_s"] else ("no lock", launch["end_s"])
    )
    yield Measurement(f"{name}: moving to {what}", end_s - moves_s, "s")
    yield Measurement(f"{name}: engine then", np.interp(end_s, time_s, rpm), "rpm")
    yield Measurement(f"{name}: slip energy", launch["slip_energy_j"], "J")
