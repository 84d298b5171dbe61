"""A user's firmware in the subset of Python, run as plain Python: what its export must match."""

import inspect
import struct
from collections.abc import Callable
from typing import Any, get_type_hints

import numpy as np

from bench.errors import InputError
from bench.simulation.loop.controller_port import HEADS
from firmware_model.calibration import Calibration, Setup
from firmware_model.protocol.e2e import Mailbox, post
from plant.records import allocate

FORM = (
    "(state: YourState, cal: Calibration, setup: Setup, outbox: Mailbox), "
    "where YourState has the field inbox: Mailbox"
)
FRAME = struct.Struct("<qq")  # id and length, then the data
_HEADS = HEADS.tolist()


def state_of(tick: Callable[..., None]) -> type:
    """The class of its state, if it is a function of the right form."""
    try:
        hints = get_type_hints(tick) if inspect.isfunction(tick) else {}
        state, *rest = [hint for name, hint in hints.items() if name != "return"] or [object]
        if rest == [Calibration, Setup, Mailbox] and get_type_hints(state).get("inbox") is Mailbox:
            return state
    except (NameError, TypeError) as error:
        raise InputError(f"an annotation cannot be read: {error}") from None
    raise InputError(f"{tick.__name__} must be a @firmware function that takes {FORM}")


class PythonFirmware:
    def __init__(self, tick: Callable[..., None], calibration: dict[str, Any]) -> None:
        records: list[Any] = [allocate(x)[1] for x in (state_of(tick), Calibration, Setup, Mailbox)]
        self._tick, self._records = tick, records
        for name, value in calibration.items():
            record = records[2] if hasattr(records[2], name) else records[1]
            if isinstance(value, tuple):
                record[name][: len(value)] = value
            else:
                record[name] = value

    def tick(self, received: bytes) -> tuple[int, bytes]:
        inbox, outbox = self._records[0].inbox, self._records[-1]
        for head, payload in FRAME.iter_unpack(received):
            post(inbox, _HEADS.index(head), payload)
        with np.errstate(over="raise", divide="raise"):  # an array's items are numpy's numbers
            self._tick(*self._records)
        slots = [slot for slot in range(len(_HEADS)) if outbox.fresh >> slot & 1]
        inbox.fresh = outbox.fresh = 0
        return len(slots), b"".join(FRAME.pack(_HEADS[x], outbox.payloads[x]) for x in slots)
