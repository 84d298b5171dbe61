"""`analyze`."""

from pathlib import Path

from bench.api.arguments import Pairs, Values, as_texts
from bench.runner.identity import what_is_tested
from bench.scenario.definition.bases import VehicleLike
from bench.studies.measured.analysis import job
from bench.studies.measured.analysis.showing import analysis_charts, analysis_view
from bench.studies.measured.result import MeasuredResult
from bench.studies.measured.sources import RecordingLike, labelled, reading_of


def analyze(
    recording: RecordingLike,
    *,
    vehicle: VehicleLike | None = None,
    values: Values = None,
    columns: Pairs | None = None,
    dbc: str | Path | None = None,
    channel: str | None = None,
    sheet: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> MeasuredResult:
    """Find the gears, launches, shifts and slip in a log of engine speed and road speed.

    Args:
        recording: A file, a run or its folder, a data frame, or a dict of arrays.
        vehicle: A vehicle, its file or its keys. Its mass and losses give slip energy.
        values: Dotted keys of the vehicle to change, and `road.grade_deg`.
        columns: What the recording calls a signal, as in {"engine.speed": "n_mot [rpm]"}.
        dbc: The database of a CAN log. Default: our own protocol.
        channel: One bus of a CAN log.
        sheet: One sheet of a workbook.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    reading = reading_of(dbc, channel, sheet, as_texts(columns))
    with MeasuredResult.claim(out, "analyze", overwrite) as folder:
        found = job.analyze(labelled([recording])[0], reading, vehicle, dict(values or {}))
        summary, charts = found.summary, analysis_charts(found)
        summary["tested"] = what_is_tested([], None, values=values)
        result = MeasuredResult(summary, analysis_view(summary), charts, summary["engagements"])
        return result.written(folder)
