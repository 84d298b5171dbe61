"""A user's firmware in the subset of Python: run as plain Python, and translated to match that."""

import inspect
import struct
from collections.abc import Callable
from types import FunctionType
from typing import Any, cast, get_type_hints

import numpy as np

from bench.compiler.kinds import Outside, Record, kind_of_hint
from bench.compiler.plain import make_constants_plain, zeroed
from bench.compiler.program import Program
from bench.errors import InputError
from bench.simulation.loop.controller_port import HEADS
from firmware_model.calibration import Calibration, Setup
from firmware_model.protocol.e2e import Mailbox, post
from firmware_model.protocol.messages import FRAME_IDS

FORM = (
    "(state: YourState, cal: Calibration, setup: Setup, outbox: Mailbox), "
    "where YourState has the field inbox: Mailbox"
)
FRAME = struct.Struct("<qq")  # id and length, then the data
_HEADS = HEADS.tolist()
IDS = "{" + ", ".join(f"{frame_id:#x}" for frame_id in FRAME_IDS) + "}"  # in C, by slot

Tick = Callable[..., None]


def state_of(tick: Tick) -> type:
    """The class of its state, if it is a function of the right form."""
    try:
        hints = get_type_hints(tick) if inspect.isfunction(tick) else {}
        state, *rest = [hint for name, hint in hints.items() if name != "return"] or [object]
        if rest == [Calibration, Setup, Mailbox] and get_type_hints(state).get("inbox") is Mailbox:
            kind_of_hint(state)
            return state
    except Outside as error:
        code = tick.__code__
        raise InputError(f"{code.co_filename}, line {code.co_firstlineno}: {error}") from None
    except RecursionError:
        raise InputError(f"the state of {tick.__name__} holds itself") from None
    except (NameError, TypeError) as error:
        raise InputError(f"an annotation cannot be read: {error}") from None
    raise InputError(f"{tick.__name__} must be a @firmware function that takes {FORM}")


def make_plain(tick: Tick) -> None:
    """Our own functions take care to give plain numbers, and are faster on numpy's tables."""
    make_constants_plain(cast(FunctionType, tick), exempt=["firmware_model"])


def translate(
    tick: Tick, beside: str, *, floats: bool = False, checked_file: str | None = None
) -> tuple[Program, str, str]:
    """The program, and the names in C of the function and of its state."""
    state = Record(state_of(tick))
    make_plain(tick)
    program = Program(floats=floats, numpy_numbers=False, checked_file=checked_file, beside=beside)
    for shared in (Calibration, Setup, Mailbox):
        program.declarations.share(Record(shared))
    entry = program.add(tick)
    if changed := entry.changes & set(list(entry.parameters)[1:3]):
        raise InputError(
            f"{tick.__code__.co_filename}, line {tick.__code__.co_firstlineno}: {tick.__name__} "
            f"changes {min(changed)}, which lies in flash; keep what changes in the state"
        )
    return program, entry.name, program.declarations.name_of(state)


class PythonFirmware:
    def __init__(self, tick: Tick, calibration: dict[str, Any]) -> None:
        make_plain(tick)
        records = [zeroed(Record(x)) for x in (state_of(tick), Calibration, Setup, Mailbox)]
        self._tick, self._records, self.state = tick, records, records[0]
        for name, value in calibration.items():
            record = records[2] if hasattr(records[2], name) else records[1]
            if isinstance(value, tuple):
                getattr(record, name)[: len(value)] = value
            else:
                setattr(record, name, value)

    def tick(self, received: bytes) -> tuple[int, bytes]:
        inbox, outbox = self._records[0].inbox, self._records[-1]
        for head, payload in FRAME.iter_unpack(received):
            post(inbox, _HEADS.index(head), payload)
        with np.errstate(over="raise", divide="raise"):  # Outside the subset, numpy may compute.
            self._tick(*self._records)
        slots = [slot for slot in range(len(_HEADS)) if outbox.fresh >> slot & 1]
        inbox.fresh = outbox.fresh = 0
        return len(slots), b"".join(FRAME.pack(_HEADS[x], outbox.payloads[x]) for x in slots)
