"""The web application: the page, its routes, and how errors reach it."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from bench.errors import BenchError, InputError
from bench.report.page import plotly_script_path
from bench.workbench.guard import Guard
from bench.workbench.problems import problems_of
from bench.workbench.routes import drives, files, reports, rigs, scenarios
from bench.workbench.routes.session import Session
from bench.workbench.workspace import FileExists, Workspace

STATIC = Path(__file__).parent / "static"


def create_app(folder: Path) -> FastAPI:
    # The Windows registry may call .js plain text, and browsers refuse such a module.
    mimetypes.add_type("text/javascript", ".js")
    app = FastAPI(openapi_url=None)
    app.state.session = Session(Workspace(folder))
    app.add_middleware(Guard)
    for kind in (InputError, BenchError, OSError, RecursionError, RequestValidationError):
        app.add_exception_handler(kind, _explain)
    for module in (scenarios, files, reports, drives, rigs):
        app.include_router(module.router, prefix="/api")
    app.add_api_route("/plotly.js", lambda: FileResponse(plotly_script_path()))
    app.mount("/", StaticFiles(directory=STATIC, html=True))
    return app


def _explain(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        return JSONResponse({"error": f"bad request: {where}: {first['msg']}"}, 400)
    if isinstance(error, RecursionError):
        return JSONResponse({"error": "bad request: it is nested too deeply"}, 400)
    if not isinstance(error, InputError):
        return JSONResponse({"error": str(error)}, 500)
    status = 409 if isinstance(error, FileExists) else 422
    return JSONResponse({"error": str(error), "problems": problems_of(error)}, status)
