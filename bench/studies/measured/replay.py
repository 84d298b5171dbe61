"""Feeding recorded inputs to a controller, and finding where it first answers differently."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.dbc import read_dbc_for_logs
from bench.io.files.documents import FORMAT
from bench.io.files.frames import Progress, read_frames
from bench.io.files.logs import log_format
from bench.io.files.numbers import Array
from bench.report.folder import SUMMARY
from bench.report.progress import progress_of
from bench.runner.identity import what_is_tested
from bench.scenario.definition.load import load_scenario
from bench.scenario.definition.model import Scenario
from bench.simulation.offline import new_simulation
from bench.studies.measured.replay_frames import (
    TRACE_NAMES,
    Ints,
    Script,
    decode_outputs,
    from_own_frames,
    from_signals,
    holds_our_protocol,
)
from bench.studies.measured.sources import Reading, Signal, check_columns, load, run_summary
from bench.studies.measured.tolerances import Tolerance, check_names
from firmware_model.protocol import messages as m

_ROUNDING = 1e-9
_LAST_STEPS = 2  # the last inputs arrive, and the answer to them


@dataclass
class Replay:
    """`curves` maps each output to its recorded and its replayed signal, in the log's time."""

    summary: dict[str, Any]
    curves: dict[str, list[tuple[str, Signal]]]


def log_in(path: Path) -> Path:
    """The file itself, or the frames in a run's folder."""
    if not path.is_dir():
        return path
    logs = sorted(path.glob("frames.*"))
    if not logs:
        raise InputError(f"{path}: holds no frames; record them with: run --frames candump")
    return logs[0]


def scenario_for(log: Path, given: str | None, values: dict[str, Any]) -> tuple[str, Scenario]:
    beside = log.parent / "scenario.toml"
    source = given or (str(beside) if beside.is_file() else "launch")
    scenario = load_scenario(source, values)
    if not scenario.takes_controller:
        raise InputError(f"{source}: has no controller to replay to; give another --scenario")
    return source, scenario


def recorded_version(log: Path) -> int | None:
    """Of the built-in controller, if it made the run whose folder holds the log."""
    summary = run_summary(log.parent / SUMMARY)
    if summary is None or "steps" not in summary:
        return None
    version = summary.get("controller_version", 1)  # which did not record itself
    return version if isinstance(version, int) else None


def likely_cause(summary: dict[str, Any]) -> str | None:
    then, now = summary["recorded_controller_version"], summary["controller_version"]
    if summary["first_difference"] is None or None in (then, now) or then == now:
        return None
    return f"the log was recorded with version {then} of the controller, and this is version {now}"


def read_script(path: Path, scenario: Scenario, reading: Reading) -> Script:
    if log_format(path) is not None and holds_our_protocol(
        read_dbc_for_logs(reading.dbc), scenario
    ):
        with progress_of(f"Reading {path.name}") as progress:
            script = from_own_frames(read_frames(path, reading.channel, progress), scenario)
    else:
        measurement = load(str(path), reading)
        check_columns([measurement], reading)
        script = from_signals(measurement, scenario)
    if not script.outputs:
        raise InputError(f"{path}: holds no output of a controller to compare with")
    heard = set(np.unique(script.inputs[:, 1]).tolist())
    if m.SPEEDS in scenario.cycles_ms and not heard & {m.SPEEDS, m.ACTUATOR_STATUS, m.FIRST_READ}:
        raise InputError(f"{path}: holds no input for a controller")
    for slot, name in enumerate(scenario.controller.model_reads, m.FIRST_READ):
        if slot not in heard and not scenario.fault:
            raise InputError(f"{path}: holds no frame of {name}, which is in controller.reads")
    return script


def replay(
    script: Script,
    scenario: Scenario,
    controller: str | None,
    tolerances: list[Tolerance],
    window_s: float = 0.0,
    progress: Progress = lambda share: None,
) -> Replay:
    """A recorded value agrees if the controller gave it within `window_s` of that time."""
    if controller is None and scenario.controller.mode == "none":
        raise InputError(f"{scenario.name}: has no built-in controller; give --controller")
    check_names(tolerances, [each for name in script.outputs for each in _spellings(name)])
    rows, error = _feed(script, scenario, controller, progress)
    replayed, outputs, curves = decode_outputs(rows, scenario), {}, {}
    for name, recorded in script.outputs.items():
        answer = replayed.get(name)
        if not script.is_exact and answer is not None:  # a logger has a value before any frame
            late = recorded.time_s > answer.time_s[0] + scenario.step_s / 2
            recorded = recorded._replace(time_s=recorded.time_s[late], values=recorded.values[late])
        if len(recorded.time_s) == 0:
            continue
        size = float(np.max(abs(recorded.values)))
        own = [each for each in tolerances if any(map(each.covers, _spellings(name)))]
        limit = own[-1].limit(name, recorded.unit, size) if own else 0.0
        outputs[name] = _outcome(recorded, answer, limit, window_s, script.origin_s)
        curves[name] = [
            (label, signal._replace(time_s=signal.time_s + script.origin_s))
            for label, signal in (("recorded", recorded), ("replayed", answer))
            if signal is not None
        ]
    if not outputs:
        raise InputError("the recording ends before the controller's first answer")
    firsts = [{"signal": name, **each["first"]} for name, each in outputs.items() if each["first"]]
    first = min(firsts, key=lambda each: each["time_s"], default=None)
    summary = {
        "format": FORMAT,
        "tested": what_is_tested([scenario], controller),
        "verdict": "error" if error else "fail" if first else "pass",
        "first_difference": first,
        "differences": sum(each["differences"] for each in outputs.values()),
        "compared": sum(each["compared"] for each in outputs.values()),
        "frames_fed": len(script.inputs),
        "exact": script.is_exact,
        "outputs": outputs,
        "assumed": script.assumed,
        "skipped": dict(script.skipped),
        "read": script.read,
    }
    return Replay(summary | ({"error": error} if error else {}), curves)


def _spellings(name: str) -> list[str]:
    signal = name.partition(".")[2]
    ours = TRACE_NAMES.get(signal, signal)
    return list(dict.fromkeys((name, signal, ours, ours.rpartition(".")[2])))


def _feed(
    script: Script, scenario: Scenario, controller: str | None, progress: Progress
) -> tuple[Ints, str | None]:
    """All frames as rows of tick, slot and payload, and why the controller stopped if it did."""
    log = bytearray()

    def keep(frames: Ints) -> None:
        log.extend(frames.tobytes())

    with new_simulation(scenario, controller, local=["controller"], on_frames=keep) as simulation:
        now = 0
        for start in range(0, len(script.inputs), 10_000):
            progress(start / len(script.inputs))
            for tick, slot, payload in script.inputs[start : start + 10_000].tolist():
                if tick > now:
                    simulation.advance(tick - now)
                    now = tick
                simulation.post(slot, payload)
        end = max(scenario.ticks(signal.time_s[-1]) for signal in script.outputs.values())
        simulation.advance(max(end - now, 0) + _LAST_STEPS)
        return np.frombuffer(log, np.int64).reshape(-1, 3), simulation.error


def _outcome(
    recorded: Signal, answer: Signal | None, limit: float, window_s: float, origin_s: float
) -> dict[str, Any]:
    error = np.full(len(recorded.values), np.inf)
    given = np.full(len(recorded.values), np.nan)
    if answer is not None:
        given, error = answer.at(recorded.time_s), _least_error(recorded, answer, window_s)
    wrong = np.flatnonzero(error > limit + _ROUNDING)
    first = None
    if len(wrong):
        index = wrong[0]
        first = {
            "time_s": round(float(recorded.time_s[index]) + origin_s, 6),
            "recorded": round(float(recorded.values[index]), 9),
            "replayed": round(float(given[index]), 9) if np.isfinite(error[index]) else None,
        }
    finite = error[np.isfinite(error)]
    return {
        "unit": recorded.unit,
        "compared": len(error),
        "differences": len(wrong),
        "max": round(float(finite.max()), 9) if len(finite) else None,
        "tolerance": limit,
        "first": first,
    }


def _least_error(recorded: Signal, answer: Signal, window_s: float) -> Array:
    """Against each replayed value that stood in the window. A frame stands for two periods."""
    time_s, periods = recorded.time_s, np.diff(answer.time_s)
    life_s = 2 * float(np.median(periods)) if len(periods) else 0.0
    first = np.searchsorted(answer.time_s, time_s - window_s + _ROUNDING) - 1
    last = np.searchsorted(answer.time_s, time_s + window_s + _ROUNDING) - 1
    error = np.full(len(time_s), np.inf)
    for offset in range(int(np.max(last - first)) + 1):
        index = np.minimum(first + offset, last)
        stands = (index >= 0) & (answer.time_s[index] + life_s + _ROUNDING >= time_s - window_s)
        error = np.minimum(
            error, np.where(stands, abs(answer.values[index] - recorded.values), np.inf)
        )
    return error
