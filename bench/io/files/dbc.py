"""Frames to signals. cantools reads the database; a signal is cut from all frames at once."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from cantools.database import Database, Message, Signal, load_string
from numpy.typing import NDArray

from bench.errors import InputError
from bench.io.files import voids
from bench.io.files.frames import Frames
from bench.io.files.headings import Named, tell_apart
from bench.io.files.j1939 import is_j1939, pgn
from bench.io.files.logs import EXTENDED
from bench.io.files.series import Recording
from bench.io.files.text import decode, read_bytes
from firmware_model.protocol.e2e import crc
from firmware_model.protocol.messages import DATABASE, LOWEST_GEAR_CODE

MAX_BYTES = 128 * 2**20
_FLOATS = {16: np.float16, 32: np.float32, 64: np.float64}

_NEEDED = re.compile(r"^[ \t]*(?:BO_|SG_|SIG_VALTYPE_|SG_MUL_VAL_)[ \t]+\w.*\n", re.M)
_REPAIRS = (
    (r"^([ \t]*(?:BO_[ \t]+\d+|SG_)[ \t]+)(?=\d)", r"\1_"),  # a name that starts with a digit
    (r'^([ \t]*SG_ .*")[ \t]*$', r"\1 Vector__XXX"),  # no receiver
)
_ID = re.compile(r"^([ \t]*(?:BO_|SIG_VALTYPE_|SG_MUL_VAL_)[ \t]+)(\d{1,10})\b", re.M)
_KINDS = {
    "arxml": r"<(\w+:)?AUTOSAR\b",
    "kcd": r"<NetworkDefinition\b",
    "sym": r"(?m)^FormatVersion=",
}
_PRIORITY = 7 << 26  # of a J1939 id

Bytes = NDArray[np.uint8]


def read_dbc(path: Path | None) -> Database:
    """A DBC, ARXML, KCD or SYM file, overlapping signals and all. None is our own protocol."""
    if path is None:
        return DATABASE
    return _parsed(_text(path), path)


def read_dbc_for_logs(path: Path | None) -> Database:
    """Listening needs only the frames' layout, so flaws in the rest of the file do not count."""
    if path is None:
        return DATABASE
    text = _text(path) + "\n"
    for pattern, repair in _REPAIRS:
        text = re.sub(pattern, repair, text, flags=re.M)
    try:
        return _parsed(text, path)
    except InputError:
        # Each line keeps its number, for the error if this fails too.
        layout = "".join(e if _NEEDED.match(e) else "\n" for e in re.findall(r".*\n", text))
        if not layout.strip():
            raise
        return _parsed('VERSION "" ' + _ID.sub(_flagged, layout), path)


def _flagged(found: re.Match[str]) -> str:
    """An id of more than 11 bits is an extended one, whether or not the file marks it."""
    frame_id = int(found[2])
    return f"{found[1]}{frame_id | EXTENDED * (frame_id > 0x7FF)}"


def _text(path: Path) -> str:
    return decode(read_bytes(path, MAX_BYTES), str(path), any_code_page=True)


def _parsed(text: str, path: Path) -> Database:
    logging.getLogger("cantools").setLevel(logging.ERROR)
    kind = next((kind for kind, sign in _KINDS.items() if re.search(sign, text[:8192])), "dbc")
    try:
        database = load_string(text, database_format=kind, strict=False)
    except Exception as error:  # its parser lets a ValueError or KeyError through too
        others = "" if _NEEDED.search(text) else "; the databases read are DBC, ARXML, KCD and SYM"
        cause = f"{str(error)[:300]}{others}"
        raise InputError(f"{path}: is not a readable {kind.upper()} file: {cause}") from None
    assert isinstance(database, Database)
    return database


def frame_id(message: Message) -> int:
    return message.frame_id | EXTENDED * message.is_extended_frame


def by_message(frames: Frames, database: Database) -> Iterator[tuple[Message, NDArray[np.intp]]]:
    """Each known message, and which frames carry it whole. Counts the others as skipped.

    A J1939 message goes by its parameter group, and comes once for each address that sent it.
    """
    known, groups = defaultdict(list), defaultdict(list)
    for message in database.messages:
        if is_j1939(message):
            groups[pgn(message.frame_id)].append(message)
        else:
            known[frame_id(message)].append(message)
    ids, inverse = np.unique(frames.ids, return_inverse=True)
    keys = [i | _PRIORITY if i & EXTENDED and i not in known else i for i in ids.tolist()]
    ids, kinds = np.unique(keys, return_inverse=True)
    order, counts = np.argsort(kinds[inverse], kind="stable"), np.bincount(kinds[inverse])
    for key, which in zip(ids.tolist(), np.split(order, np.cumsum(counts)[:-1]), strict=True):
        messages = known.get(key) or groups.get(pgn(key) if key & EXTENDED else -1, [])
        if messages and key not in known:  # a database may give each sender a message of its own
            sent = {frame_id(each) | _PRIORITY: each for each in messages}
            others = [each for own, each in sent.items() if own not in ids]
            messages = [sent[key]] if key in sent else others[:1]
        frames.skipped["frames with an unknown id"] += len(which) * (not messages)
        for message in messages:
            channels = np.unique(frames.channels[which])
            if len(channels) > 1:
                names = ", ".join(frames.channel_names[index] for index in channels)
                raise InputError(
                    f"{frames.source}: {message.name} is on the channels {names}; name one channel"
                )
            whole = which[frames.lengths[which] >= message.length]
            frames.skipped["frames that are too short"] += len(which) - len(whole)
            frames.skipped["frames that contain other messages"] += (
                len(whole) * message.is_container
            )
            if len(whole):
                yield message, whole


def decode_frames(frames: Frames, database: Database) -> Recording:
    """A signal is called `Message.Signal`."""
    recording = Recording(frames.source, [], frames.skipped)
    for message, which in by_message(frames, database):
        origin = f"id 0x{int(frames.ids[which[0]]) & ~EXTENDED:X}"
        payloads = frames.payloads(which, message.length)
        _add(recording, message, origin, frames.time_s[which], payloads)
    if not recording.columns() or (database is DATABASE and _is_another_protocol(frames)):
        whose = "clutchbench's own protocol; give its DBC file" if database is DATABASE else ""
        raise InputError(f"{frames.source}: no frame belongs to {whose or 'the DBC file'}")
    for series in recording.series if database is DATABASE else ():
        if series.name in ("Gear", "GearLever"):
            series.values[series.values < LOWEST_GEAR_CODE] += 32
    tell_apart(recording.columns())
    recording.skipped = +recording.skipped
    return recording


def _is_another_protocol(frames: Frames) -> bool:
    """A car's bus may use some of our ids, but not our checksum."""
    is_ours = np.isin(frames.ids, [message.frame_id for message in DATABASE.messages])
    which = np.flatnonzero(is_ours & (frames.lengths == 8))[:200]
    payloads = np.ascontiguousarray(frames.payloads(which, 8)).view("<i8")[:, 0].tolist()
    pairs = zip(frames.ids[which].tolist(), payloads, strict=True)
    sound = sum(crc(own, payload) == payload & 0xFF for own, payload in pairs)
    return not is_ours.all() and 10 * sound < len(which)


def _add(
    recording: Recording,
    message: Message,
    origin: str,
    time_s: NDArray[np.float64],
    payloads: Bytes,
) -> None:
    signals = {signal.name: signal for signal in message.signals if _fits(signal, message.length)}
    recording.skipped["signals that the DBC file misplaces"] += len(message.signals) - len(signals)
    raws = {name: raw_values(signal, payloads) for name, signal in signals.items()}
    present = _presence(signals, raws, recording.skipped)
    for name, signal in signals.items():
        rows = present.get(name, slice(None))
        raw, times = raws[name][rows], time_s[rows]
        with np.errstate(all="ignore"):
            values = raw.astype(float) * signal.scale + signal.offset
        unit = (signal.unit or "").strip()
        column = Named(recording.source, f"{message.name}.{name}", name, unit, origin=origin)
        recording.add(column, times, values, _no_readings(message, signal, raw, values))


def _no_readings(
    message: Message, signal: Signal, raw: NDArray[Any], values: NDArray[np.float64]
) -> dict[str, NDArray[np.bool_]]:
    """The samples that the database rules out, by cause."""
    found = {"samples that are not finite": ~np.isfinite(values)}
    is_quantity = (signal.unit or "").strip(" -") != "" or signal.scale != 1
    words = list(signal.choices.items()) if signal.choices else []
    if codes := [code for code, word in words if voids.is_void(str(word), is_quantity)]:
        found[voids.CAUSE] = np.isin(raw, codes)
    low, high = signal.minimum, signal.maximum
    # Editors start each signal with the range 0 to 1, and many files keep it.
    is_default = (low, high) == (0, 1) and abs(signal.scale) * 2**signal.length > 4
    if low is not None and high is not None and low < high and not is_default:
        slack = 1e-6 * (high - low) if signal.is_float else abs(signal.scale) / 2
        found["samples outside the database's range"] = (values < low - slack) | (
            values > high + slack
        )
    elif is_j1939(message) and signal.length in (8, 16, 32) and raw.dtype.kind == "u":
        found[voids.CAUSE] = found.get(voids.CAUSE, False) | (raw >= 0xFB << signal.length - 8)
    return found


def _presence(
    signals: dict[str, Signal], raws: dict[str, NDArray[Any]], skipped: Counter[str]
) -> dict[str, Any]:
    """For each multiplexed signal, the frames that hold it. Multiplexers may nest."""

    def holds(signal: Signal, depth: int = 0) -> Any:
        switch = signals.get(signal.multiplexer_signal or "")
        if switch is None or not signal.multiplexer_ids or depth > len(signals):
            return np.full(len(raws[signal.name]), not signal.multiplexer_ids)
        return np.isin(raws[switch.name], signal.multiplexer_ids) & holds(switch, depth + 1)

    present = {name: holds(signal) for name, signal in signals.items() if signal.multiplexer_ids}
    for name, switch in signals.items():
        pages = [s.multiplexer_ids or [] for s in signals.values() if s.multiplexer_signal == name]
        if pages:
            listed = [*(switch.choices or ()), *(value for page in pages for value in page)]
            unlisted = ~np.isin(raws[name], listed) & present.get(name, True)
            skipped["frames with an unlisted multiplexer value"] += int(unlisted.sum())
    return present


def _first_bit(signal: Signal) -> int:
    """Counted along the signal's own direction: up from bit 0 of byte 0, or down from its bit 7."""
    return signal.start if signal.byte_order == "little_endian" else signal.start ^ 7


def _fits(signal: Signal, length: int) -> bool:
    sized = signal.length in _FLOATS if signal.is_float else 0 < signal.length <= 64
    return sized and 0 <= _first_bit(signal) <= 8 * length - signal.length


def raw_values(signal: Signal, payloads: Bytes) -> NDArray[Any]:
    first, little = _first_bit(signal), signal.byte_order == "little_endian"
    end = first + signal.length
    raw = np.zeros(len(payloads), dtype=np.uint64)
    for byte in range(first // 8, (end + 7) // 8):
        low, high = max(first, 8 * byte), min(end, 8 * byte + 8)
        part = payloads[:, byte] >> (low - 8 * byte if little else 8 * byte + 8 - high)
        part &= (1 << high - low) - 1
        raw |= part.astype(np.uint64) << np.uint64(low - first if little else end - high)
    if signal.is_float:
        return raw.astype(f"u{signal.length // 8}").view(_FLOATS[signal.length])
    if signal.is_signed:
        spare = 64 - signal.length
        return (raw << np.uint64(spare)).view(np.int64) >> spare
    return raw
