"""From a scenario, a sweep file or a sweep's folder, and the caller's options, to a plan."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

import tomli_w
from pydantic import Field, StrictStr

from bench.errors import InputError
from bench.io.files.bundled import bundled, folder_for, locate
from bench.io.files.documents import FORMAT, Document, folded, lower_keys, read_document
from bench.io.files.overrides import dotted
from bench.io.files.validation import InvalidKeys, suggestion, validate
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.definition.references import as_in_a_file, with_files_read
from bench.scenario.ranges import LABEL, Levels, Spread, fit_ranges, parse_ranges
from bench.studies.sweep.plan import DEFAULT_RUNS, MAX_RUNS, Plan, grid_size
from plant.fields import Section, number, setting

SWEEP_FILE, SCENARIO_FILE = "sweep.toml", "scenario.toml"
BASE = "vehicle.base"
AS_TYPED = ("set", "vary")  # their keys are the scenario's, and a chain's names keep their case


class Life(Section):
    pause_s: float = number(30.0, 0, 1e7, "Time for which the clutch cools between launches")


class SweepFile(Section):
    format: Literal[1] = setting(1, "Version of the file format")
    name: StrictStr | None = Field(None, max_length=200, description="Default: the file's name")
    description: StrictStr = Field("", max_length=2000, description="Shown in the report")
    scenario: StrictStr = setting(..., "A scenario file, or a bundled name")
    runs: int | None = number(None, 1, MAX_RUNS, "Default: the whole grid, or 1,024")
    seed: int = number(0, 0, 2**32 - 1, "Of the sample")
    map: tuple[StrictStr, ...] = Field((), max_length=2, description="Axes of the report's maps")
    set: dict[str, Any] = Field({}, description="Keys of the scenario to change first")
    vary: dict[str, Any] = Field({}, description="Keys to vary, and how")
    life: Life | None = setting(None, "Repeat the launch until the lining is spent")


def make_plan(
    source: ScenarioLike,
    vary: Mapping[str, Any] | None = None,
    values: Mapping[str, Any] | None = None,
    life: bool = False,
    **options: Any,
) -> Plan:
    """`options` are keys of a sweep file. They win over the file's own, unless they are None."""
    origin, document, label = _open(source)
    options = _checked({key: value for key, value in options.items() if value is not None})
    if life:
        document.setdefault("life", {})
    file = validate(SweepFile, {"scenario": "", **document, **options}, label)
    folder = folder_for(Path(label))
    changes = _with_files(dotted(file.set), folder, label) | dict(values or {})
    with _blaming(f"{label}, on {Path(file.scenario).name}" if file.set else None):
        scenario = load_scenario(origin, changes)
    heading = file.name or scenario.name, file.description or scenario.description
    is_vehicle, has_parts = scenario.vehicle is not None, scenario.listed_parts or scenario.part

    spreads: dict[str, Spread] = {}
    stated: Document = {}
    for given, where, prefix in (
        (dotted(file.vary), folder, f"{label}: vary."),
        (as_in_a_file(vary or {}, "vary"), Path(), "--vary "),
    ):
        for name, spread in parse_ranges(given, prefix).items():
            key = name if has_parts else folded(name)  # A part's name keeps its case.
            if isinstance(spread, Levels):
                key, spread = _resolved(key, spread, origin, changes, where)
            spreads[key] = spread
            stated[key] = list(spread.values) if isinstance(spread, Levels) else given[name]

    if file.life is not None:
        if spreads or not is_vehicle:
            raise InputError(f"{label}: a life run needs a vehicle's scenario, and varies no keys")
        return Plan(scenario, *heading, file.runs or MAX_RUNS, pause_s=file.life.pause_s)
    if not spreads:
        raise InputError(f"{label}: nothing is varied; add --vary KEY=LOW:HIGH")
    # A whole table is set before any key in it.
    order = sorted(spreads, key=lambda key: not any(k.startswith(f"{key}.") for k in spreads))
    with _blaming(f"{label}: vary" if file.vary and not vary else "--vary"):
        spreads = fit_ranges(scenario, {key: spreads[key] for key in order})
    runs = file.runs or grid_size(spreads) or DEFAULT_RUNS
    if runs > MAX_RUNS:
        raise InputError(
            f"{label}: a grid of {runs:,} runs is more than the limit of {MAX_RUNS:,}; "
            "use fewer levels, or sample it with --runs"
        )
    stated = {key: stated[key] for key in order}
    return Plan(scenario, *heading, runs, file.seed, stated, spreads, _axes(file.map, order))


def _checked(options: Document) -> Document:
    if len(options.get("map", ())) > 2:
        raise InputError("--map: a map has two axes; give it at most twice")
    try:
        validate(SweepFile, {"scenario": "", **options}, "")
    except InvalidKeys as error:
        raise InputError(f"--{error}") from None
    return options


@contextmanager
def _blaming(source: str | None) -> Iterator[None]:
    """A bad key is reported against what set it, and not against the scenario alone."""
    try:
        yield
    except InvalidKeys as error:
        raise InvalidKeys(source or error.source, error.problems) from None


def sweep_toml(plan: Plan) -> str:
    """The plan as a sweep file that needs only the resolved scenario beside it."""
    document: Document = {"format": FORMAT, "name": plan.name, "description": plan.description}
    document |= {"scenario": SCENARIO_FILE, "runs": plan.runs}
    if plan.pause_s is not None:
        return tomli_w.dumps(document | {"life": {"pause_s": plan.pause_s}})
    document |= {"seed": plan.seed, "map": plan.axes}
    try:
        lines = [f"{_inline(key)} = {_inline(stated)}\n" for key, stated in plan.vary.items()]
    except TypeError as error:
        raise InputError(f"vary: a level cannot be saved in {SWEEP_FILE}: {error}") from None
    return tomli_w.dumps(document) + "\n[vary]\n" + "".join(lines)


def _inline(value: Any) -> str:
    """tomli_w would move tables to the end, and the keys' order decides the rows."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").strip()


def is_sweep_folder(source: ScenarioLike) -> bool:
    """A bundled name means the example, even beside an output folder that is named after it."""
    if isinstance(source, str) and source in {*bundled("sweeps"), *bundled("scenarios")}:
        return False
    return isinstance(source, str | Path) and os.path.isfile(Path(source) / SWEEP_FILE)


def _open(source: ScenarioLike) -> tuple[ScenarioLike, Document, str]:
    """Where the scenario comes from, the sweep file's keys if there is one, and a name for it."""
    if not isinstance(source, str | Path):
        return source, {}, "sweep"
    if is_sweep_folder(source):
        path = Path(source) / SWEEP_FILE
    else:
        near = get_close_matches(str(source).lower(), [*bundled("sweeps"), *bundled("scenarios")])
        path = locate(source, "sweeps" if near and near[0] in bundled("sweeps") else "scenarios")
    document = read_document(path)
    if not {"scenario", "vary", "life"} & set(map(str.lower, document)):
        return source, {}, str(source)
    kept = {key.lower(): document.pop(key) for key in list(document) if key.lower() in AS_TYPED}
    document = {"name": path.stem[:200], **lower_keys(document, str(path)), **kept}
    if "scenario" not in document:
        raise InputError(
            f'{path}: scenario: is missing; a sweep file names one, as in scenario = "launch", '
            "and changes its keys under [set]"
        )
    name = validate(SweepFile, document, str(path)).scenario
    try:
        return locate(name, "scenarios", path.parent), document, str(path)
    except InputError as error:
        raise InputError(f"{path}: scenario: {error}") from None


def _with_files(values: Document, folder: Path, source: str) -> Document:
    return {key: with_files_read(value, folder, source, key) for key, value in values.items()}


def _resolved(
    key: str, levels: Levels, origin: ScenarioLike, changes: Document, folder: Path
) -> tuple[str, Levels]:
    """Levels that name files are read now, so that no run and no worker needs the files."""
    if key == BASE:
        vehicles = []
        for name in levels.values:
            path = locate(str(name), "vehicles", folder).resolve()
            scenario: Any = load_scenario(origin, changes | {BASE: str(path)})
            vehicles.append({LABEL: name, **scenario.car.model_dump(exclude_none=True)})
        return "vehicle", Levels(tuple(vehicles))
    return key, Levels(tuple(with_files_read(v, folder, "vary", key) for v in levels.values))


def _axes(asked: tuple[str, ...], keys: list[str]) -> tuple[str, ...]:
    known = {key.lower(): key for key in keys} | ({BASE: "vehicle"} if "vehicle" in keys else {})
    for key in asked:
        if key.lower() not in known:
            raise InputError(f"map: {key} is not varied; {suggestion(key, keys)}")
    return tuple(dict.fromkeys(known[key.lower()] for key in asked))
