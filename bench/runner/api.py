"""`run`: one scenario, start to end."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.errors import InputError
from bench.report.folder import claim_out
from bench.report.progress import Show, notebook_bar, polled
from bench.report.result import Result
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.runner.identity import what_is_tested
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.part_code import Parts, with_parts
from bench.simulation.controllers.source import Controller, name_of
from bench.simulation.offline import check_fits_in_memory, new_simulation, run_offline

if TYPE_CHECKING:
    from bench.runner.execution import Surroundings

RIG_PREFIX = "rig."


def run(
    scenario: ScenarioLike = "launch",
    *,
    values: Mapping[str, Any] | None = None,
    controller: Controller | None = None,
    parts: Parts = None,
    bus: str | None = None,
    remote: Iterable[str] = (),
    rig: str | Path | None = None,
    realtime: bool = False,
    arm: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    frames: str | None = None,
    mdf: bool = False,
    late_budget_ms: float = LATE_BUDGET_MS,
    wait_s: float = WAIT_S,
) -> Result:
    """Run one scenario. A failed check raises nothing: read `summary["verdict"]`.

    Args:
        scenario: A scenario, its file, a bundled name, or a dict with a file's keys.
        values: Dotted keys to change. One that starts with "rig." is a key of the rig file.
        controller: Your own: a class, or a name such as "mine.py:Mine" or "tcu.so".
        parts: The code of each `[[part]]`, by its name, as `controller` takes it.
        bus: A link, such as "socketcan:can0".
        remote: The nodes that are on that link: "controller", "actuator" or both.
        rig: A rig file or a bundled rig. It implies `realtime`.
        realtime: Keep to the wall clock.
        arm: Allow frames that can move hardware.
        out: A folder to write to. Without it, nothing is written; see also `Result.save`.
        overwrite: Replace earlier results in `out`.
        frames: Record the frames in `out`, as "candump", "asc" or "blf".
        mdf: Write the trace to `out` as MDF4 too.
        late_budget_ms: In real time, a later tick is an error.
        wait_s: How long to wait for a node or a rig.
    """
    values, rig_values = split_rig_values(values)
    loaded, controller = load_scenario(scenario, values), name_of(controller)
    (loaded,) = with_parts([loaded], parts)
    if isinstance(scenario, str | Path) and not realtime and rig is None:
        check_fits_in_memory(loaded, str(scenario))
    if (frames is not None or mdf) and out is None:
        raise InputError(f"{'mdf' if mdf else 'frames'}: needs out, the folder to write to")
    if not (remote or realtime or rig_values) and (bus, rig, out) == (None,) * 3:
        return run_in_memory(loaded, controller)
    from bench.runner.execution import execute
    from bench.runner.plan import plan_run

    plan = plan_run(
        loaded,
        controller=controller,
        bus=bus,
        remote=remote,
        rig=rig,
        rig_values=rig_values,
        realtime=realtime,
        arm=arm,
        frames=frames,
        mdf=mdf,
        late_budget_ms=late_budget_ms,
        wait_s=wait_s,
    )
    with (
        claim_out(out, loaded.name, plan.files, overwrite) as folder,
        notebook_bar(loaded.name) as show,
    ):
        return Result(**vars(execute(plan, folder, logged(show))), folder=folder)


def split_rig_values(values: Mapping[str, Any] | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario's values, and those of the rig file without their prefix."""
    own = dict(values or {})
    of_rig = [key for key in own if key.lower().startswith(RIG_PREFIX)]
    return own, {key[len(RIG_PREFIX) :]: own.pop(key) for key in of_rig}


def logged(show: Show | None = None) -> "Surroundings":
    """A run's news goes to the log, and its status at the debug level. A command prints both."""
    from bench.runner.execution import Surroundings

    def show_status(status: Mapping[str, Any]) -> None:
        log.debug(_status_line(status) if status else "")
        if status and show is not None:
            show(status["time_s"] / status["duration_s"])

    log = logging.getLogger(__name__)
    return Surroundings(log.info, show_status)


def _status_line(status: Mapping[str, Any]) -> str:
    armed = "ARMED  " if status["armed"] else ""
    return (
        f"{armed}{status['time_s']:.1f} of {status['duration_s']:g} s   "
        f"late ticks {status['overruns']:,}   worst {status['lateness_max_us'] / 1000:.1f} ms   "
        "Ctrl-C stops"
    )


def run_in_memory(scenario: Scenario, controller: str | None, keep_trace: bool = True) -> Result:
    tested = what_is_tested([scenario], controller)
    with (
        new_simulation(scenario, controller) as simulation,
        polled(scenario.name, lambda: simulation.tick / scenario.steps),
    ):
        result = run_offline(scenario, simulation, keep_trace=keep_trace)
    result.summary["tested"] = tested
    return Result(**vars(result))
