"""`design`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bench.api.arguments import Values
from bench.io.files.documents import FORMAT
from bench.report.folder import claim_out
from bench.report.progress import progress_of
from bench.runner.identity import what_is_tested
from bench.scenario.definition.references import as_in_a_file
from bench.studies.design.outcome import design_clutch
from bench.studies.design.result import DesignResult
from bench.studies.design.specs import load_spec, spec_from


def design(
    spec: str | Path | Mapping[str, Any],
    *,
    leave_open: bool = False,
    size_only: bool = False,
    values: Values = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> DesignResult:
    """Size and check a clutch, then simulate its vehicle.

    Args:
        spec: A spec file, a bundled name such as "sedan", or a dict with a file's keys.
        leave_open: Ignore the spec's dimensions, and propose them all.
        size_only: Skip the simulation.
        values: Dotted keys of the spec to change.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    values = as_in_a_file(values, "values")
    if isinstance(spec, Mapping):
        source, document = "spec", as_in_a_file({"format": FORMAT, **spec}, "spec")
        loaded = spec_from(document, Path(), source, values, leave_open=leave_open)
    else:
        source, loaded = str(spec), load_spec(spec, values, leave_open=leave_open)
    outcome = design_clutch(loaded, source, simulate=False)
    with claim_out(out, loaded.name, DesignResult.FILES, overwrite) as folder:
        if not size_only:
            with progress_of("Simulating"):
                outcome = outcome.simulated()
        runs = outcome.trials.runs.values() if outcome.trials else ()
        tested = what_is_tested([run.scenario for run in runs], None, values=values)
        outcome.summary["tested"] = tested
        return DesignResult(outcome.summary, outcome).written(folder)
