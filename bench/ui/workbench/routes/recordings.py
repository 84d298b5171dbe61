"""Opening a recording, as `clutchbench analyze` does."""

import re
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field

from bench.errors import InputError
from bench.report.view import View, report_page
from bench.studies.measured.analysis.job import MASS, Analysis, analyze
from bench.studies.measured.analysis.showing import analysis_charts, analysis_view
from bench.studies.measured.sources import Reading, parse_columns
from bench.ui.workbench.routes.session import Body, CurrentSession, Name
from bench.ui.workbench.runs import one_at_a_time
from bench.ui.workbench.workspace import Workspace

router = APIRouter(prefix="/recordings")

MAX_LISTED = 2000
_SUFFIXES = {
    "recordings": ".csv .tsv .txt .xlsx .msl .ascii .dat .mf4 .mdf .log .asc .blf .trc .gz",
    "databases": ".dbc .arxml .kcd .sym",
}
# The options that `analyze` speaks of, and the page's fields for them.
_FIELDS = {
    rf"--set {MASS}(=KG)?": "the Mass field",
    "--vehicle": "the Vehicle list",
    "--column": "the Columns line",
    "--dbc": "the CAN database list",
    "--channel": "the CAN channel field",
    "--sheet": "the Sheet field",
}


class Opening(Body):
    """The options of `analyze`. Files go by their names in the workspace."""

    name: Name
    dbc: Name | None = None
    vehicle: Name | None = None
    mass_kg: float | None = None
    channel: Name | None = None
    sheet: Name | None = None
    columns: Annotated[tuple[Name, ...], Field(max_length=100)] = ()


@router.get("")
def listing(session: CurrentSession) -> dict[str, list[str]]:
    space, found = session.workspace, {}
    files = list(islice(space.find("*.*"), 50 * MAX_LISTED))
    for kind, suffixes in _SUFFIXES.items():
        own = [path for path in files if path.suffix.lower() in suffixes.split()]
        found[kind] = [space.name_of(path) for path in own[:MAX_LISTED]]
    return found


@router.post("")
def open_recording(opening: Opening, session: CurrentSession) -> dict[str, Any]:
    analysis = _analysis(opening, session.workspace)
    view = _view(analysis)
    return view._asdict() | {
        "blocks": [block._asdict() for block in view.blocks if block.rows],
        "charts": analysis_charts(analysis),
        "duration_s": analysis.summary["duration_s"],
        "signals": analysis.summary["read"][opening.name]["signals"],
        "origin_s": analysis.summary["origin_s"],
    }


@router.post("/reports")
def report(opening: Opening, session: CurrentSession) -> dict[str, str]:
    analysis = _analysis(opening, session.workspace)
    page = report_page(_view(analysis), analysis_charts(analysis), analysis.summary)
    return {"ticket": session.reports.put(page)}


def _view(analysis: Analysis) -> View:
    view = analysis_view(analysis.summary)
    problems, notes = (list(map(_of_fields, lines)) for lines in (view.problems, view.notes))
    return view._replace(problems=problems, notes=notes)


def _of_fields(message: str) -> str:
    for option, field in _FIELDS.items():
        message = re.sub(rf"(?<![\w/-]){option}\b", field, message)
    return message


def _analysis(opening: Opening, space: Workspace) -> Analysis:
    path = space.own_path(opening.name)
    if not path.is_file() or path.suffix.lower() == ".toml":
        raise InputError(f"{opening.name}: is not a recording")
    dbc = space.own_path(opening.dbc) if opening.dbc else None
    vehicle = str(space.path(opening.vehicle)) if opening.vehicle else None
    values = {} if opening.mass_kg is None else {MASS: opening.mass_kg}
    try:
        reading = Reading(dbc, opening.channel, opening.sheet, parse_columns(opening.columns))
        with one_at_a_time, space.confined():
            analysis = analyze(str(path), reading, vehicle, values)
    except InputError as error:
        raise InputError(_of_fields(str(error))) from None
    read = analysis.summary["read"][str(path)]
    analysis.summary |= {"recording": opening.name, "read": {opening.name: read}}
    return analysis
