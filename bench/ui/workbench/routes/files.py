"""Listing, opening and saving files."""

from typing import Any

from fastapi import APIRouter

from bench.ui.workbench import documents
from bench.ui.workbench.routes.session import Body, CurrentSession, Draft, Name
from bench.ui.workbench.saving import Kind, file_to_save

router = APIRouter()


class Opening(Body):
    name: Name


class Saving(Draft):
    kind: Kind
    to: Name
    overwrite: bool = False


@router.get("/files")
def files(session: CurrentSession) -> dict[str, Any]:
    return {"folder": str(session.workspace.folder), "files": documents.listing(session.workspace)}


@router.post("/open")
def open_file(opening: Opening, session: CurrentSession) -> Draft:
    space, name = session.workspace, opening.name
    return Draft(document=documents.opened(space, name), name=name, seen=space.version(name))


@router.post("/save")
def save(saving: Saving, session: CurrentSession) -> Draft:
    space = session.workspace
    document, name, text = file_to_save(space, saving.kind, saving.document, saving.name, saving.to)
    space.write(name, text, saving.overwrite, saving.seen)
    return Draft(document=document, name=name, seen=space.version(name))
