"""`fit`."""

from collections.abc import Iterable
from pathlib import Path

from bench.api.arguments import Pairs, Values, as_texts, listed
from bench.report.progress import progress_of
from bench.runner.identity import what_is_tested
from bench.scenario.definition.bases import VehicleLike
from bench.scenario.definition.load import ScenarioLike
from bench.studies.measured.charts import fit_charts
from bench.studies.measured.fitting.fit import fit as estimate
from bench.studies.measured.fitting.job import prepare
from bench.studies.measured.presentation import fit_view
from bench.studies.measured.result import FitResult
from bench.studies.measured.sources import RecordingLike, labelled, reading_of


def fit(
    measurements: RecordingLike | Iterable[RecordingLike],
    parameters: Pairs | None = None,
    *,
    vehicle: VehicleLike = "small-car",
    scenario: ScenarioLike | None = None,
    signals: Pairs | None = None,
    values: Values = None,
    curves: str | Iterable[str] | None = None,
    start: float | None = None,
    end: float | None = None,
    columns: Pairs | None = None,
    dbc: str | Path | None = None,
    channel: str | None = None,
    sheet: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Estimate a model's parameters from measurements.

    Args:
        measurements: One or several launches or position-load curves: files, runs, data frames or
            dicts of arrays.
        parameters: Names such as "mu", or keys of the model. In a dict, each has (low, high) or
            None. Default: what the measurements suit.
        vehicle: The vehicle to start from, its file or its keys.
        scenario: A model to fit as it stands, in place of a vehicle.
        signals: With `scenario`, the signals to match and the inputs. A dict gives their columns.
        values: Dotted keys of the scenario to change first.
        curves: For each curve, its kind: "diaphragm", "cushion", "clamp" or "release".
        start: Leave out what comes before this time, in seconds.
        end: Leave out what comes after it.
        columns: What a recording calls a signal, as in {"engine.speed": "n_mot [rpm]"}.
        dbc: The database of a CAN log. Default: our own protocol.
        channel: One bus of a CAN log.
        sheet: One sheet of a workbook.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    kind = "vehicle" if scenario is None else "scenario"
    with FitResult.claim(out, "fit", overwrite, f"{kind}.toml") as folder:
        job = prepare(
            labelled(listed(measurements)),
            as_texts(parameters),
            vehicle=vehicle,
            scenario=scenario,
            signals=as_texts(signals),
            values=dict(values or {}),
            reading=reading_of(dbc, channel, sheet, as_texts(columns)),
            curves=listed(curves),
            window=(start, end),
        )
        with progress_of("Fitting"):
            found = estimate(job)
        given = vehicle if scenario is None else scenario
        base = str(given) if isinstance(given, str | Path) else job.scenario.name
        summary = found.summary | {"base": base, kind: f"{kind}.toml"}
        models = [] if scenario is None else [job.scenario]
        summary["tested"] = what_is_tested(models, None, values=values)
        rows = [{"name": key, **each} for key, each in found.summary["parameters"].items()]
        shown = summary, fit_view(summary), fit_charts(found), rows
        fitted = None if scenario is None else found.scenario
        return FitResult(*shown, found.scenario.vehicle, fitted, found.to_toml()).written(folder)
