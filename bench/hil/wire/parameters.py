"""A scenario as the handshake carries it: zlib-compressed JSON, which keeps every float exact."""

import json
import zlib
from bisect import bisect_right
from typing import Any

from bench.errors import InputError
from bench.io.files.validation import validate
from bench.scenario.definition.model import Scenario

MAX_BYTES = 2**20


def packed(scenario: Scenario) -> bytes:
    """A node runs no driver and judges nothing: it needs the inputs at time 0, and no checks."""
    unused = {"checks", "description", "requirement", *scenario.unused_tables()}
    document = scenario.model_dump(exclude_none=True, exclude=unused)
    for table in {"driver", "road"} - unused:
        document[table] = {key: _around_zero(value) for key, value in document[table].items()}
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 9)


def unpacked(data: bytes) -> Scenario:
    try:
        document = json.loads(zlib.decompressobj().decompress(data, MAX_BYTES))
    except (zlib.error, ValueError, RecursionError) as error:
        raise InputError(f"the scenario cannot be read: {error}") from None
    return validate(Scenario, document, "the bench's scenario")


def _around_zero(value: Any) -> Any:
    if not isinstance(value, tuple | list):
        return value
    after = bisect_right(value, 0.0, key=lambda point: point[0])
    return value[max(after - 1, 0) : after + 1]
