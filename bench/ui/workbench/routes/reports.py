"""The command line's own reports, to view, print or download."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from bench.report.run_report import run_report
from bench.ui.workbench.routes.session import CurrentSession, Draft
from bench.ui.workbench.runs import load_draft, run_draft

router = APIRouter()

# A report has its scripts inline. The sandbox gives it an origin that the workbench refuses.
_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
# Charts keep the width that they were drawn at, so the page takes the paper's before they are.
_PRINT = """<head>
<style>main { max-width: 190mm !important } .scrolls { max-height: none !important }</style>
<script>addEventListener("load", () => setTimeout(() => print(), 300))</script>"""


@router.post("/reports")
def make(draft: Draft, session: CurrentSession) -> dict[str, str]:
    scenario = load_draft(session.workspace, draft.document, draft.name)
    result = run_draft(scenario, draft.with_example)
    return {"ticket": session.reports.put(run_report(result))}


@router.get("/reports/{ticket}")
def fetch(ticket: str, session: CurrentSession, printing: bool = False) -> HTMLResponse:
    page = session.reports.get(ticket)
    if printing:
        page = page.replace("<head>", _PRINT, 1)
    return HTMLResponse(page, headers={"content-security-policy": _POLICY})
