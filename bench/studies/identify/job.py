"""`rig identify`: exercise the actuator through the gate, and write what was found."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from bench.errors import BenchError, InputError
from bench.hil.rig.connection import Connection
from bench.hil.rig.loading import Rig
from bench.hil.wire.peers import await_all
from bench.hil.wire.stopping import ending_of
from bench.hil.wire.switchboard import Switchboard
from bench.io.files.documents import FORMAT
from bench.report.folder import SUMMARY, publish, write_summary
from bench.report.saving import write_rows
from bench.scenario.definition.model import Scenario
from bench.studies.identify.estimates import estimate
from bench.studies.identify.exercise import Exercise, Samples
from plant.parts.clutch.curves import TOUCH, release_curve

FILES = (SUMMARY, "readings.csv", "identified.toml")
MAX_SWEEP_S = 1800.0


def check_can_identify(rig: Rig, sweep_mm_s: float | None) -> None:
    if rig.actuator is None:
        raise InputError(f"{rig.source}: has no [actuator] table, so there is nothing to identify")
    limits = rig.actuator.limits
    slowest = (limits.travel_mm[1] - limits.travel_mm[0]) / MAX_SWEEP_S
    if sweep_mm_s is not None and not slowest <= sweep_mm_s <= limits.rate_mm_s:
        raise InputError(f"--sweep-mm-s: must lie between {slowest:.2g} and {limits.rate_mm_s:g}")
    rig.load()


def identify(
    rig: Rig,
    board: Switchboard,
    scenario: Scenario,
    folder: Path,
    wait_s: float,
    sweep_mm_s: float | None = None,
) -> dict[str, Any]:
    """`scenario` gives all that a rig cannot show. The readings are kept however it ends."""
    connection = Connection(rig, board)
    gate = connection.gate
    assert rig.actuator is not None and gate is not None
    exercise = Exercise(rig.actuator, gate)
    summary: dict[str, Any] = {"format": FORMAT, "rig": rig.source, "verdict": "pass"}
    publish(folder / SUMMARY)
    try:
        try:
            await_all([connection.sensors], board, wait_s)
            with gate.armed(wait_s):
                exercise.perform(sweep_mm_s)
        finally:
            _write_readings(exercise.samples(), folder / "readings.csv")
        if isinstance(board.stop.cause, Exception):  # a sensor, on the way to the safe state
            raise board.stop.cause
        found = estimate(exercise.samples(), exercise.targets())
        summary |= found
        (folder / "identified.toml").write_text(_scenario_text(scenario, found), encoding="utf-8")
        summary["scenario_file"] = str(folder / "identified.toml")
    except BaseException as error:
        summary["verdict"], summary["error"] = ending_of(error)
    summary |= {"safe_state": gate.outcome, **board.figures()}
    write_summary(folder, summary)
    return summary


def _write_readings(samples: Samples, path: Path) -> None:
    columns = {name: x for name, x in samples._asdict().items() if not np.isnan(x).any()}
    columns["time_s"] = samples.time_s - samples.time_s[:1]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        write_rows(file, np.column_stack(list(columns.values())))


def _scenario_text(scenario: Scenario, found: dict[str, Any]) -> str:
    """The scenario, whole, with the measured values in it. It also serves as a `vehicle.base`."""
    keys = {
        "clamp_curve": "vehicle.clutch.clamp_curve",
        "release_curve": "vehicle.clutch.release_curve",
        "hysteresis_mm": "vehicle.linkage.hysteresis_mm",
        "friction": "vehicle.linkage.friction",
        "delay_s": "sensors.position_mm.delay_s",
    }
    values = {key: found[name] for name, key in keys.items() if name in found}
    # The lag was measured from end to end, so the line's share is in it. So is the wear.
    values |= {"vehicle.motor.lag_s": max(found["lag_s"], 0.002), "vehicle.linkage.lag_s": 0.0}
    vehicle = scenario.car
    if "touch_point_mm" in found:
        values["vehicle.clutch.wear_mm"] = 0.0
    if "touch_point_mm" in found and "clamp_curve" not in found:
        touch = float(release_curve(vehicle.clutch, vehicle.linkage, 0.0).position_mm[TOUCH])
        play = vehicle.linkage.free_play_mm + found["touch_point_mm"] - touch
        values["vehicle.linkage.free_play_mm"] = round(max(play, 0.0), 3)
    values |= {"name": "identified", "description": "With the values that `rig identify` measured"}
    try:
        text = scenario.with_values(values).to_toml()
    except InputError as error:
        raise BenchError(
            f"the measurements do not suit the vehicle of {scenario.name}; give a --scenario that "
            f"is nearer to the rig. {error}"
        ) from None
    measured = tomli_w.dumps({k: v for k, v in found.items() if not isinstance(v, list)})
    return "".join(f"# {line}\n" for line in ["Measured:", *measured.splitlines()]) + text
