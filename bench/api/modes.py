"""`modes`."""

from collections.abc import Iterable
from pathlib import Path

from bench.api.arguments import Values, listed
from bench.report.folder import claim_out
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.studies.modes.analysis import analyse
from bench.studies.modes.result import ModesResult


def modes(
    scenario: ScenarioLike = "launch",
    *,
    orders: Iterable[float] | float | None = None,
    torque_nm: float | None = None,
    values: Values = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> ModesResult:
    """Find natural frequencies, resonant engine speeds and the judder threshold.

    Args:
        scenario: A scenario, its file, a bundled name, or a dict with a file's keys.
        orders: Pulses for each turn. Default: the firing order, and twice that.
        torque_nm: The load, which picks each spring's stage. Default: half the engine's peak.
        values: Dotted keys of the scenario to change.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    loaded = load_scenario(scenario, values)
    with claim_out(out, f"{loaded.name}-modes", ModesResult.FILES, overwrite) as folder:
        load_nm = None if torque_nm is None else float(torque_nm)
        summary = analyse(loaded, list(map(float, listed(orders))), load_nm)
        return ModesResult(summary, loaded.description).written(folder)
