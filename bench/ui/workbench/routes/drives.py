"""Driving live."""

from typing import Any

from fastapi import APIRouter
from pydantic import Field

from bench.errors import InputError
from bench.scenario.catalogue.display import at_the_crank
from bench.ui.workbench.drive import SWITCHES, Controls, Drive, stage_of
from bench.ui.workbench.routes.session import Body, CurrentSession, Draft
from bench.ui.workbench.runs import load_draft
from bench.ui.workbench.signals import dashboard

router = APIRouter(prefix="/drives")


class Start(Draft):
    mode: str | None = None  # in place of the scenario's


class Stride(Body):
    controls: Controls
    seconds: float = Field(ge=0, allow_inf_nan=False)


@router.get("")
def describe() -> dict[str, Any]:
    return dashboard() | {"switches": list(SWITCHES)}


@router.post("")
def start(asked: Start, session: CurrentSession) -> dict[str, Any]:
    stage = stage_of(asked.document, asked.mode)
    scenario = load_draft(session.workspace, stage, asked.name)
    if scenario.vehicle is None:
        raise InputError(
            "a list of parts has no driver to take over from; open a scenario with a vehicle"
        )
    return {
        "ticket": session.drives.put(Drive(scenario)),
        "stage": stage,
        "mode": scenario.controller.mode,
        "has_actuator": scenario.car.clutch.kind == "plate",
        "top_gear": len(scenario.car.gearbox.ratios),
    }


@router.post("/{ticket}")
def advance(ticket: str, stride: Stride, session: CurrentSession) -> dict[str, Any]:
    drive = session.drives.get(ticket)
    shown = drive.advance(stride.controls, stride.seconds).tolist()
    rows = [dict(zip(drive.signals, row, strict=True)) for row in shown]
    return {
        "rows": [at_the_crank(row, drive.primary_ratio) for row in rows],
        "over": drive.over,
        "silent": drive.controller_is_silent,
    }


@router.get("/{ticket}")
def recording(ticket: str, session: CurrentSession) -> dict[str, Any]:
    keys, trace_sha256 = session.drives.get(ticket).recording()
    return {"keys": keys, "trace_sha256": trace_sha256}
