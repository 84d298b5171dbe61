"""A run or a measurement, with its signals under the names and in the units of our trace."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from bench.errors import InputError
from bench.io.files.bundled import bundled
from bench.io.files.headings import Named, listed, matches
from bench.io.files.numbers import Array
from bench.io.files.objects import Frame, table_of
from bench.io.files.recordings import kind_of, read_recording, timed
from bench.io.files.series import Recording, Series
from bench.io.files.sheets import read_sheet
from bench.io.files.tables import Table, to_table
from bench.io.files.text import read_text
from bench.io.files.units import label, split_name
from bench.io.files.validation import suggestion
from bench.report.progress import progress_of
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.catalogue.signals import read_out
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.definition.model import Scenario
from bench.scenario.recorded.matching import KNOWN, Account, Matching
from bench.scenario.run_data import RunData

RecordingLike = ScenarioLike | RunData | Frame | np.ndarray

MAX_SUMMARY_BYTES = 64 * 2**20
STEPWISE = {name.partition(".")[2] for name in VEHICLE_SIGNALS if read_out(name)}


class Signal(NamedTuple):
    time_s: Array
    values: Array
    unit: str = ""
    heading: str = ""  # in its file
    stepwise: bool = False

    def at(self, time_s: Array) -> Array:
        if not self.stepwise:
            return np.interp(time_s, self.time_s, self.values)
        return self.values[np.maximum(np.searchsorted(self.time_s, time_s + 1e-9) - 1, 0)]


class Held(str):
    """The label of a run, a scenario or a table that was given as an object, which it carries."""

    thing: Any

    @property
    def is_table(self) -> bool:
        return not isinstance(self.thing, RunData | Scenario)


def labelled(given: Iterable[RecordingLike]) -> list[str]:
    """Files keep their names. Objects that would share a label are numbered."""
    labels: list[str] = []
    seen: dict[int, Held] = {}
    taken: Counter[str] = Counter()
    for each in given:
        if isinstance(each, str | os.PathLike):
            labels.append(os.fspath(each))
            continue
        if id(each) not in seen:
            is_keys = isinstance(each, Mapping) and "duration_s" in each
            thing: Any = load_scenario(cast(ScenarioLike, each)) if is_keys else each
            scenario = thing.scenario if isinstance(thing, RunData) else thing
            name = scenario.name if isinstance(scenario, Scenario) else "table"
            taken[name] += 1
            seen[id(each)] = Held(name if taken[name] == 1 else f"{name} {taken[name]}")
            seen[id(each)].thing = thing
        labels.append(seen[id(each)])
    return labels


@dataclass(frozen=True)
class Reading:
    """How to read files. `columns` maps our name for a signal to the file's; "" ignores it."""

    dbc: Path | None = None
    channel: str | None = None
    sheet: str | None = None
    columns: dict[str, str] = field(default_factory=dict)


def reading_of(
    dbc: str | Path | None, channel: str | None, sheet: str | None, columns: Iterable[str] | None
) -> Reading:
    return Reading(Path(dbc) if dbc else None, channel, sheet, parse_columns(columns))


def parse_columns(options: Iterable[str] | None) -> dict[str, str]:
    """`--column SIGNAL=NAME` options."""
    known = [Named("", name, *split_name(name)) for name in ("time_s", "x_mm", "load_n", *KNOWN)]
    columns = {}
    for option in options or ():
        signal, equals, column = (part.strip() for part in option.partition("="))
        if not equals:
            raise InputError(f"--column {option}: must be SIGNAL=NAME, such as engine.speed=n_mot")
        found = matches(known, signal)
        if not found:
            hint = suggestion(signal, [each.heading for each in known])
            raise InputError(f"--column {option}: {signal} is not one of our signals; {hint}")
        columns[found[0].heading] = column
    return columns


@dataclass
class Measurement:
    label: str
    recording: Recording
    columns: dict[str, str] = field(default_factory=dict)
    summary: dict[str, Any] | None = None  # of a run
    is_log: bool = False

    def __post_init__(self) -> None:
        self.matching = Matching(self.recording, self.columns, is_ours=self.summary is not None)

    @property
    def skipped(self) -> Counter[str]:
        return +self.recording.skipped

    def names(self) -> list[str]:
        """Ours, where we know the signal; then the file's own for the rest."""
        return [name for name in KNOWN if self.has(name)] + self.matching.unknown()

    def has(self, name: str) -> bool:
        return self._series(name) is not None

    def get(self, name: str, unit: str | None = None) -> Signal | None:
        """None if there is no such signal. `unit` is for one that we do not know."""
        series = self._series(name)
        if series is None:
            return None
        to = split_name(name)[1] if name in KNOWN else series.unit if unit is None else unit
        try:
            values = series.values if name in KNOWN else series.in_unit(to)
        except InputError as error:
            self.matching.refuse(name, series, str(error))
            return None
        self.matching.use(name, series)
        stepwise = name.rpartition(".")[2] in STEPWISE
        return Signal(series.time_s, values, label(to), series.heading, stepwise)

    def first(self, *choices: str) -> Signal | None:
        return next((found for name in choices if (found := self.get(name))), None)

    def lacks(self, what: str, *choices: str) -> InputError:
        """Why the columns for these signals were no use, or else how to name one."""
        problems = [self.matching.problems[n] for n in choices if n in self.matching.problems]
        return InputError(
            "\n".join(problems)
            or f"{self.label}: has no {what}; name it with --column {choices[0]}=NAME. "
            f"It has {', '.join(self.names()[:20])}"
        )

    def _series(self, name: str) -> Series | None:
        if name in KNOWN:
            return self.matching.find(name)
        found = matches(self.recording.series, name)
        return found[0] if len(found) == 1 else None


def accounts(measurements: Iterable[Measurement]) -> dict[str, Account]:
    """Of those that are not runs. Call it when all their signals have been fetched."""
    return {each.label: each.matching.account() for each in measurements if each.summary is None}


def table_in(source: str, reading: Reading) -> Table | None:
    if isinstance(source, Held):
        return table_of(source.thing, str(source)) if source.is_table else None
    path = Path(source)
    is_table = path.is_file() and path.suffix.lower() != ".toml" and kind_of(path) == "table"
    return to_table(read_sheet(path, reading.sheet)) if is_table else None


def load(source: str, reading: Reading) -> Measurement:
    """A file, a run's output folder, a `Held` object, or a scenario, which is then run."""
    if isinstance(source, Held):
        name = str(source)
        if not source.is_table:
            return _of_run(name, source.thing)
        recording = timed(table_of(source.thing, name), reading.columns.get("time_s"), False)
        return Measurement(name, recording, reading.columns)
    path = Path(source)
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    if path.suffix.lower() == ".toml" or (not exists and source.lower() in bundled("scenarios")):
        return _of_run(source, load_scenario(source))
    if is_folder or path.name == "summary.json":
        path = (path if is_folder else path.parent) / "trace.csv"
        if not path.is_file():
            raise InputError(f"{source}: is not the folder of a run: it has no trace.csv")
    kind, time = kind_of(path), reading.columns.get("time_s")
    summary = run_summary(path.with_name("summary.json")) if path.stem == "trace" else None
    with progress_of(f"Reading {path.name}") as progress:
        recording = read_recording(
            path,
            dbc=reading.dbc,
            channel=reading.channel,
            sheet=reading.sheet,
            time=time if summary is None else None,
            must_have_time=False,
            progress=progress,
        )
    _drop_unsent_clamp_load(recording)
    return Measurement(source, recording, reading.columns, summary, kind not in ("table", "mdf"))


def _drop_unsent_clamp_load(recording: Recording) -> None:
    """Our rod's frame has room for a load cell's reading, and holds 0 where there is none."""
    flags = [each for each in recording.series if each.heading == "RodPosition.ClampLoadValid"]
    if flags and not flags[0].values.any():
        recording.series = [s for s in recording.series if s.heading != "RodPosition.ClampLoad"]


def check_columns(measurements: list[Measurement], reading: Reading) -> None:
    """Files may name their columns differently, but a `--column` that fits none is a slip."""
    for name, column in reading.columns.items():
        if column and name in KNOWN and measurements:
            recordings = [each.recording for each in measurements]
            if not any(matches(each.series, column) for each in recordings):
                recordings[0].find(column)
    time = reading.columns.get("time_s")
    tables = [e.recording.time for e in measurements if e.recording.time and e.summary is None]
    if time and tables and not matches(tables, time):
        raise InputError(
            f"--column time={time}: no file has that column; they have {listed(tables)}"
        )


def run_summary(path: Path) -> dict[str, Any] | None:
    if not path.is_file():
        return None
    try:
        summary = json.loads(read_text(path, MAX_SUMMARY_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    return summary if isinstance(summary, dict) else None


def _of_run(source: str, run: RunData | Scenario) -> Measurement:
    from bench.simulation.offline import run_offline

    result = run if isinstance(run, RunData) else run_offline(run)
    time_s = result.trace["time_s"]
    series = [
        Series(source, name, *split_name(name), time_s, values)
        for name, values in result.trace.items()
        if name != "time_s"
    ]
    return Measurement(source, Recording(source, series), summary=dict(result.summary))
