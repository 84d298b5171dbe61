"""What the routes share: the folder, the document in a request, and what outlives a request."""

import secrets
import threading
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel, ConfigDict, Field

from bench.errors import InputError
from bench.ui.workbench.drive import Drive
from bench.ui.workbench.workspace import Workspace

MAX_KEPT = 8

Item = TypeVar("Item")
Name = Annotated[str, Field(min_length=1, max_length=1000)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Draft(Body):
    """A file's keys as they stand in the page, and the file that they came from."""

    document: dict[str, Any]
    name: Name | None = None
    with_example: bool = False  # The user has asked for the bundled firmware that fits it.
    seen: dict[str, str] = {}  # the version of each file, as the page last read or wrote it


class Shelf(Generic[Item]):
    """The last few items, each under a ticket that cannot be guessed."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._items: dict[str, Item] = {}
        self._lock = threading.Lock()

    def put(self, item: Item) -> str:
        ticket = secrets.token_hex(16)
        with self._lock:
            self._items = dict([*self._items.items(), (ticket, item)][-MAX_KEPT:])
        return ticket

    def get(self, ticket: str) -> Item:
        try:
            return self._items[ticket]
        except KeyError:
            raise InputError(f"that {self._what} is no longer kept; start another") from None


@dataclass
class Session:
    workspace: Workspace
    drives: Shelf[Drive] = field(default_factory=lambda: Shelf("drive"))
    reports: Shelf[str] = field(default_factory=lambda: Shelf("report"))


def _session(request: Request) -> Session:
    return request.app.state.session


CurrentSession = Annotated[Session, Depends(_session)]
