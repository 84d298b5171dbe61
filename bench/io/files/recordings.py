"""Reading a recording of any kind: a table, an MDF file, or a CAN log with its database."""

from pathlib import Path

from bench.errors import InputError
from bench.io.files.frames import Progress, read_frames
from bench.io.files.headings import matches, plain, tell_apart
from bench.io.files.logs import FORMATS, MAX_BYTES, log_format
from bench.io.files.series import Recording, table_recording
from bench.io.files.sheets import read_sheet
from bench.io.files.tables import Table, to_table
from bench.io.files.text import UnknownFormat, open_binary

_READ = f"the formats read are CSV and other text tables, xlsx, MDF, and the CAN logs of {FORMATS}"
_NOT_READ = {
    b"\x40\0\0\0\0\0\0\0": "a MoTeC log", b"<hCNF": "an AiM log", b"HPT ": "an HP Tuners log",
    b"MLVLG": "a binary MegaLogViewer log", b"TDSm": "a TDMS file", b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file", b"PAR1": "a Parquet file", b"SQLite": "an SQLite database",
    b"\xd4\xc3\xb2\xa1": "a pcap capture", b"\n\r\r\n": "a pcapng capture", b"%PDF": "a PDF file",
    b"\x1f\x8b": "a gzip file with no CAN log in it", b"<?xml": "an XML file",
    b"%DataLog%": "a Haltech log of unscaled values",
}  # fmt: skip


def kind_of(path: Path) -> str:
    """One of "mdf", "table", or a CAN log's format, such as "candump"."""
    with open_binary(path, MAX_BYTES) as file:
        start = file.read(16)
    if start[:8] in (b"MDF     ", b"UnFinMF "):
        return "mdf"
    kind = log_format(path)
    other = next((name for sign, name in _NOT_READ.items() if start.startswith(sign)), None)
    if kind is None and other:
        raise InputError(f"{path}: is {other}, which is not read; {_READ}")
    return kind or "table"


def read_recording(
    path: Path,
    *,
    dbc: Path | None = None,
    channel: str | None = None,
    sheet: str | None = None,
    time: str | None = None,
    must_have_time: bool = True,
    progress: Progress | None = None,
) -> Recording:
    """`dbc` (default: our own) and `channel` are for CAN frames; `sheet` and `time` for tables.

    Without `must_have_time`, a table that has no column `time` may use its own.
    """
    kind = kind_of(path)
    if kind == "table":
        return _table(path, sheet, time, must_have_time)
    if kind == "mdf":
        return _mdf(path, dbc, channel)
    from bench.io.files.dbc import decode_frames, frame_id, read_dbc_for_logs

    database = read_dbc_for_logs(dbc)
    ids = {message.name: frame_id(message) for message in database.messages}
    return decode_frames(read_frames(path, channel, progress, ids), database)


def _table(path: Path, sheet: str | None, time: str | None, must_have_time: bool) -> Recording:
    try:
        table = to_table(read_sheet(path, sheet))
    except UnknownFormat as error:
        raise InputError(f"{error}; {_READ}") from None
    names = {plain(column.name) for column in table.columns}
    if names & {"id", "canid", "arbitrationid", "identifier"} and names & {"dlc", "databytes"}:
        raise InputError(f"{path}: holds CAN frames in a form that is not read; {_READ}")
    return timed(table, time, must_have_time)


def timed(table: Table, time: str | None, must_have_time: bool) -> Recording:
    if time and not must_have_time and not matches(table.columns, time):
        try:
            return table_recording(table)
        except InputError as error:
            raise InputError(f"{error} (it has no column {time})") from None
    return table_recording(table, time)


def _mdf(path: Path, dbc: Path | None, channel: str | None) -> Recording:
    from bench.io.files.mdf import read_mdf

    recording, frames = read_mdf(path, channel)
    if frames is None:
        return recording
    if dbc is None and recording.series:
        recording.skipped["CAN frames, for want of a DBC file"] += len(frames.ids)
        return recording
    from bench.io.files.dbc import decode_frames, read_dbc_for_logs

    if recording.series:  # they share the file's clock
        frames.time_s += frames.origin_s
    decoded = decode_frames(frames, read_dbc_for_logs(dbc))
    decoded.series += recording.series
    decoded.flaws += recording.flaws
    tell_apart(decoded.columns())
    return decoded
