"""The web application: the page, its routes, and how errors reach it."""

import json
import mimetypes
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles

from bench.errors import BenchError, InputError
from bench.report.page import plotly_script_path
from bench.ui.workbench.guard import Guard
from bench.ui.workbench.problems import problems_of
from bench.ui.workbench.routes import designs, drives, files, recordings, reports, rigs, scenarios
from bench.ui.workbench.routes.session import Session
from bench.ui.workbench.workspace import FileExists, Workspace
from plant.wording import cause_of

STATIC = Path(__file__).parent / "static"

# What JSON can hold and a TOML file cannot.
_MALFORMED: dict[type[Exception], str] = {
    RecursionError: "it is nested too deeply",
    UnicodeEncodeError: "it holds text that is not Unicode",
}


def create_app(folder: Path) -> FastAPI:
    # The Windows registry may call .js plain text, and browsers refuse such a module.
    mimetypes.add_type("text/javascript", ".js")
    app = FastAPI(openapi_url=None)
    app.state.session = Session(Workspace(folder))
    app.add_middleware(Guard)
    for kind in (InputError, BenchError, OSError, RequestValidationError, *_MALFORMED):
        app.add_exception_handler(kind, _explain)
    for module in (scenarios, designs, files, reports, drives, rigs, recordings):
        app.include_router(module.router, prefix="/api")
    app.add_api_route("/plotly.js", lambda: FileResponse(plotly_script_path()))
    app.mount("/", StaticFiles(directory=STATIC, html=True))
    return app


def _explain(request: Request, error: Exception) -> Response:
    status, body = _explanation(error)
    # As ASCII: a message may quote half of a surrogate pair, which UTF-8 cannot hold.
    return Response(json.dumps(body), status, media_type="application/json")


def _explanation(error: Exception) -> tuple[int, dict[str, Any]]:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        return 400, {"error": f"bad request: {key}: {cause_of(first)}"}
    if type(error) in _MALFORMED:
        return 400, {"error": f"bad request: {_MALFORMED[type(error)]}"}
    if not isinstance(error, InputError):
        return 500, {"error": str(error)}
    if isinstance(error, FileExists):
        return 409, {"error": str(error), "seen": error.seen}
    return 422, {"error": str(error), "problems": problems_of(error)}
