"""Following a real-time run that another process makes, by the files in its output folder.

The run never waits for a reader. All that goes the other way is the request to stop.
"""

import json
import math
import os
import time
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.documents import MAX_BYTES
from bench.io.files.text import read_text
from bench.runner.watching import STATUS_FILE, STOP_FILE, read_status, request_stop
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.catalogue.display import at_the_crank
from bench.ui.workbench.workspace import Workspace

SILENT_AFTER_S = 5.0
TAIL_BYTES = 2**19  # over a second of rows at 1 ms
MAX_ROWS = 60

_STATUS_KEYS = ("armed", "time_s", "duration_s", "overruns", "primary_ratio")


def runs_going(workspace: Workspace) -> list[dict[str, Any]]:
    """Newest first. A run that was killed is among them, marked as silent."""
    names = [workspace.name_of(path.parent) for path in workspace.find(STATUS_FILE)]
    found = [status for name in names if (status := _status(workspace, name))]
    return sorted(found, key=lambda status: status["age_s"])


def progress(workspace: Workspace, name: str) -> dict[str, Any]:
    """`status` while the run goes on, and `outcome` once it has ended."""
    status = _status(workspace, name)
    outcome = None if status else _outcome(_file(workspace, name, "summary.json"))
    ratio = (status or outcome or {}).get("primary_ratio")
    # Between the status and the summary, nothing says how fast the crank turns.
    rows = _last_rows(_file(workspace, name, "trace.csv")) if status or outcome else []
    shown = [at_the_crank(row, ratio if isinstance(ratio, float) else 1) for row in rows]
    return {"status": status, "outcome": outcome, "rows": shown}


def stop(workspace: Workspace, name: str) -> None:
    if _status(workspace, name) is None:
        raise InputError(f"{name}: no run is going there")
    request_stop(_file(workspace, name, STOP_FILE).parent)


def _file(workspace: Workspace, folder: str, file: str) -> Path:
    """Each file is judged by itself, since any of them could be a link."""
    return workspace.own_path(f"{folder}/{file}")


def _status(workspace: Workspace, name: str) -> dict[str, Any] | None:
    path = _file(workspace, name, STATUS_FILE)
    try:
        age_s = time.time() - path.stat().st_mtime
    except OSError:
        return None
    status = (read_status(path.parent) if path.is_file() else None) or {}
    shown = {key: ({"primary_ratio": 1} | status).get(key) for key in _STATUS_KEYS}
    if not all(isinstance(x, int | float) and abs(x) < math.inf for x in shown.values()):
        return None  # some other program's file
    return shown | {"folder": name, "age_s": age_s, "silent": age_s > SILENT_AFTER_S}


def _outcome(path: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads(read_text(path, MAX_BYTES)) if path.is_file() else {}
        return {"verdict": summary["verdict"]} | {
            key: summary.get(key) for key in ("error", "safe_state", "primary_ratio")
        }
    except (ValueError, LookupError, TypeError):  # not written yet, or only in part
        return None


def _last_rows(path: Path) -> list[dict[str, float]]:
    """A thinned tail, so that a look costs the same however long the run has been going."""
    if not path.is_file():
        return []
    with path.open("rb") as file:
        names = file.readline(TAIL_BYTES).decode(errors="replace").strip().split(",")
        # Start on the end of the header, or within a row: either way the first piece is dropped.
        file.seek(max(file.tell() - 1, os.fstat(file.fileno()).st_size - TAIL_BYTES, 0))
        lines = file.read(TAIL_BYTES + 1).split(b"\n")[1:-1]
    if not lines or not set(VEHICLE_SIGNALS) <= set(names):
        return []
    rows = []
    for line in lines[:: -math.ceil(len(lines) / MAX_ROWS)][::-1]:
        try:
            row = dict(zip(names, map(float, line.split(b",")), strict=True))
        except ValueError:
            continue
        if all(map(math.isfinite, row.values())):
            rows.append(row)
    return rows
