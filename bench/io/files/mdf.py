"""MDF measurement files, through asammdf."""

import gc
import logging
import re
import sys
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files import voids
from bench.io.files.frames import Frames, gathered
from bench.io.files.headings import Named, name_and_unit, tell_apart
from bench.io.files.logs import EXTENDED, Frame
from bench.io.files.numbers import Array
from bench.io.files.series import Recording
from bench.io.files.units import is_unit, label, measures, split_name

_TIME_MASTER = 1
_VIRTUAL = 6  # a channel whose raw value is the record's number, and whose conversion gives its own
_BUS_EVENT = re.compile(r"((?:CAN|LIN|FLX|ETH)_[A-Za-z]*)Frame\b")
_OTHER_FRAMES = {"CAN_Error": "error frames", "CAN_Remote": "remote frames"}
_DLC_BYTES = (*range(9), 12, 16, 20, 24, 32, 48, 64)


def require_asammdf() -> None:
    if find_spec("asammdf") is None:
        raise InputError("MDF files need asammdf; install it with: pip install 'clutchbench[mdf]'")


def write_mdf(trace: Mapping[str, Array], path: Path) -> None:
    """An MDF 4.10 file with a channel for each signal, under its own name and with its unit."""
    require_asammdf()
    from asammdf import MDF, Signal

    time_s = np.ascontiguousarray(trace["time_s"])
    signals = [
        Signal(np.ascontiguousarray(values), time_s, name=name, unit=label(split_name(name)[1]))
        for name, values in trace.items()
        if name != "time_s"
    ]
    with MDF(version="4.10") as file, path.open("w+b") as target:
        file.append(signals, acq_name="clutchbench", common_timebase=True)
        file.save(target, overwrite=True, compression=2)


def read_mdf(path: Path, channel: str | None = None) -> tuple[Recording, Frames | None]:
    """Its channels of numbers over time, and its raw CAN frames if it has any."""
    require_asammdf()
    from asammdf import MDF

    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    recording, frames, cause = Recording(str(path), []), None, ""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None  # of a half-opened file's __del__
    try:
        try:
            with MDF(path, process_bus_logging=False) as file:
                buses = _add_channels(recording, file)
                if buses:
                    each = chain.from_iterable(_can_frames(file, group) for group in buses)
                    frames = gathered(path, each, recording.skipped, channel)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file gives errors of every kind
            cause = str(error)[:200] or type(error).__name__
        if not (cause or frames or recording.columns()):
            cause = "it has no channel of numbers over time"
        if cause:
            gc.collect()
            raise InputError(f"{path}: is not a readable MDF file: {cause}")
    finally:
        sys.unraisablehook = hook
    tell_apart(recording.columns())  # groups may repeat a name
    return recording, frames


def _add_channels(recording: Recording, file: Any) -> list[int]:
    """Returns the groups that hold raw CAN frames."""
    buses = []
    for index, group in enumerate(file.groups):
        names, count = [each.name for each in group.channels], group.channel_group.cycles_nr
        kind = next((found[1] for name in names if (found := _BUS_EVENT.match(name))), None)
        if kind == "CAN_Data":
            buses += [index] * bool(count)
        elif kind:
            recording.skipped[_OTHER_FRAMES.get(kind, "frames of other kinds of bus")] += count
        elif count:
            own = [(None, index, n) for n in range(len(names)) if n != file.masters_db.get(index)]
            for signal in file.select(own, raw=True, copy_master=False):
                _add(recording, signal, getattr(group.channel_group, "acq_name", ""))
    recording.skipped = +recording.skipped
    return buses


def _can_frames(file: Any, group: int) -> Iterator[Frame]:
    """As ASAM's standard for bus logging lays them out."""
    names = [each.name for each in file.groups[group].channels]

    def field(name: str, default: Any = None) -> Any:
        if (name := f"CAN_DataFrame.{name}") not in names and default is not None:
            return default
        index = names.index(name)
        if file.groups[group].channels[index].channel_type == _VIRTUAL:
            return file.get(group=group, index=index).samples.astype(np.int64)
        return file.get(group=group, index=index, raw=True).samples

    ids, data = field("ID").astype(np.int64), field("DataBytes")
    is_extended = (field("IDE", ids > 0x7FF) != 0) | (ids >= EXTENDED)
    codes = np.minimum(field("DLC", np.full(len(ids), 8)).astype(int), 15)
    lengths = field("DataLength", np.array(_DLC_BYTES)[codes]).tolist()
    payloads = (row.tobytes()[:length] for row, length in zip(data, lengths, strict=True))
    times, buses = file.get_master(group).tolist(), field("BusChannel", np.ones_like(ids)).tolist()
    ids = (ids & 0x1FFFFFFF | EXTENDED * is_extended).tolist()
    return zip(times, buses, ids, payloads, strict=True)


def _add(recording: Recording, signal: Any, group: str) -> None:
    conversion, raw = signal.conversion, signal.samples
    unit = (signal.unit or getattr(conversion, "unit", "") or "").strip()
    name, ending = name_and_unit(signal.name)
    if is_unit(unit) and not measures(ending, unit):
        name = signal.name
    origin = getattr(signal.source, "name", "") or group
    column = Named(recording.source, signal.name, name, unit or ending, origin=origin)
    is_timed = not signal.master_metadata or signal.master_metadata[1] == _TIME_MASTER
    if raw.ndim != 1 or raw.dtype.kind not in "biuf" or not is_timed:
        recording.leave_out(column, "is not numbers over time")
        return
    values = raw if conversion is None else conversion.convert(raw)
    if values.dtype.kind not in "biuf":
        values = _behind_words(conversion, raw, values, unit.strip("-") != "")
    time_s = np.asarray(signal.timestamps, dtype=float)
    invalid = ~np.isfinite(time_s)
    if signal.invalidation_bits is not None:
        invalid |= np.asarray(signal.invalidation_bits, dtype=bool)
    order = np.argsort(time_s, kind="stable")
    values = values.astype(float)[order]
    ruled_out = {"samples marked invalid": invalid[order], voids.CAUSE: ~np.isfinite(values)}
    recording.add(column, time_s[order], values, ruled_out)


def _behind_words(conversion: Any, raw: Any, words: Any, has_unit: bool) -> Any:
    """A list of states gives its raw values. In a channel that has a formula, a word is NaN."""
    blocks = getattr(conversion, "referenced_blocks", None) or {}
    if any(hasattr(block, "convert") and block.conversion_type for block in blocks.values()):
        return np.array([np.nan if isinstance(word, bytes | str) else word for word in words])
    distinct, which = np.unique(words.astype(bytes), return_inverse=True)
    void = np.array([voids.is_void(word.decode(errors="replace"), has_unit) for word in distinct])
    return np.where(void[which], np.nan, raw)
