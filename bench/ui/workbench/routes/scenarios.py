"""The forms, and running what is in them."""

import tomllib
from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from bench.errors import InputError
from bench.scenario.definition.model import PART_TABLES, Scenario
from bench.ui.workbench.documents import for_the_page
from bench.ui.workbench.forms import Form, form_of
from bench.ui.workbench.parts import parts_on_offer
from bench.ui.workbench.routes.session import Body, CurrentSession, Draft
from bench.ui.workbench.run_view import packed_run
from bench.ui.workbench.runs import base_of, load_draft, run_draft

router = APIRouter()


class Typed(Body):
    text: str = Field(max_length=1_000_000)


@router.get("/forms")
def forms() -> dict[str, Form]:
    fields = form_of(Scenario)
    return {
        "vehicle": [each for each in fields if each["key"] not in PART_TABLES],
        "chain": [each for each in fields if each["key"] != "vehicle"],
    }


@router.get("/parts")
def parts(session: CurrentSession) -> dict[str, Any]:
    return parts_on_offer(session.workspace)


@router.post("/value")
def value(typed: Typed) -> dict[str, Any]:
    """What was typed into a field, read as a file's value would be."""
    try:
        return for_the_page(tomllib.loads(f"value = {typed.text}"), "value")
    except ValueError:
        raise InputError(
            "is not a value as a file has it, such as 0.3, [[0, 0], [1, 0.3]] or { max = 2 }"
        ) from None


@router.post("/base")
def base(draft: Draft, session: CurrentSession) -> dict[str, Any]:
    """What the form shows in the fields that a document with an error leaves out."""
    return {"vehicle": base_of(session.workspace, draft.document, draft.name)}


@router.post("/run")
def run(draft: Draft, session: CurrentSession) -> Response:
    scenario = load_draft(session.workspace, draft.document, draft.name)
    result = run_draft(scenario, draft.with_example)
    return Response(packed_run(result), media_type="application/octet-stream")
