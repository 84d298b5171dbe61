"""What identifies a run: the bench's code, the controller's, the overrides and the seed."""

import ast
import hashlib
import inspect
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache, partial
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.fmu_mapping import read_mapping
from bench.simulation.controllers.source import InMemory, locate

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("bench", "firmware_model", "plant")
INSTALLED = {"site-packages", "dist-packages"}
NOT_CODE = {"__module__", "__firstlineno__", "__static_attributes__"}  # Python sets these itself.
MAX_OVERRIDE_LENGTH = 400  # of a value as JSON


def what_is_tested(
    scenarios: Sequence[Scenario],
    controller: str | None,
    *,
    is_remote: bool = False,
    rig_values: Mapping[str, Any] | None = None,
    values: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> dict[str, Any]:
    """A summary's `tested`. `seed` is a study's own; without it, the one that all scenarios share.

    `values` are the overrides of a job that has no scenario of the user's.
    Take it before the work starts, since the user may edit their code meanwhile.
    """
    name, digest = None, None
    if controller is not None:
        name, digest = str(controller), controller_digest(controller)[:64]
    elif is_remote:  # Its code is out of the bench's sight.
        name = "remote"
    elif any(each.controller.mode != "none" for each in scenarios):
        name, digest = "built-in", _package_digest("firmware_model")
    overrides = {key: value for each in scenarios for key, value in each.overrides.items()}
    overrides |= values or {}
    overrides |= {f"rig.{key}": value for key, value in (rig_values or {}).items()}
    if seed is None and len({each.seed for each in scenarios}) == 1:
        seed = scenarios[0].seed
    code = {name: code for each in scenarios for name, code in each.part_code.items()}
    parts = {k: {"code": str(x), "sha256": _part_digest(x)[:64]} for k, x in code.items()}
    return ({"parts": parts} if parts else {}) | {
        "bench_version": _bench_version(),
        "bench_sha256": _package_digest(*PACKAGES),
        "controller": name,
        "controller_sha256": digest,
        "overrides": {
            key: _stated(value)
            for key, value in overrides.items()
            if key not in ("name", "description")
        },
        "seed": seed,
    }


def _stated(value: Any) -> Any:
    """An override as plain data. A long one, such as a recorded input, is given by its hash."""
    text = json.dumps(value, default=_plain)
    if len(text) > MAX_OVERRIDE_LENGTH:
        return f"sha256:{hashlib.sha256(text.encode()).hexdigest()}"
    return json.loads(text)


def _plain(value: Any) -> Any:
    """Turns a section, an array or a data frame into what JSON can hold."""
    for method in ("model_dump", "tolist", "to_csv"):
        if hasattr(value, method):
            return getattr(value, method)()
    return dict(value) if isinstance(value, Mapping) else str(value)


@cache
def _bench_version() -> str:
    return version("clutchbench")


def code_digest(controller: str | None, scenario: Scenario | None = None) -> str:
    of_parts = map(_part_digest, scenario.part_code.values() if scenario else ())
    return " ".join((_package_digest(*PACKAGES), controller_digest(controller), *of_parts))


def _part_digest(code: str) -> str:
    source = locate(code)
    if source.kind != "firmware":
        return controller_digest(code)
    from bench.simulation.controllers.part_file import build_part

    return _digest_of({Path(code), *build_part(source)[2]})


@cache
def _package_digest(*packages: str) -> str:
    """It is taken once, since a process goes on running the code that it has loaded."""
    sources = []
    for package in packages:
        for folder, _, names in os.walk(ROOT / package):
            sources += [Path(folder, name) for name in names if name.endswith((".py", ".dbc"))]
    return _digest_of(sources)


def controller_digest(controller: str | None) -> str:
    """Covers the controller's file and the modules that it imports, but not data that it reads."""
    if controller is None:
        return ""
    if isinstance(controller, InMemory):
        return hashlib.sha256(ascii(list(_code_of(controller.code, set()))).encode()).hexdigest()
    source = locate(controller)
    files = {Path(source.path)} if source.path else set()
    if source.kind == "fmu" and source.path:
        files.add(read_mapping(Path(source.path)).fmu)
    elif source.kind == "firmware":
        from bench.simulation.controllers.firmware_file import load_firmware

        return _digest_of_firmware(load_firmware(source))
    elif source.kind == "python":
        is_a_file = source.path and "." not in (source.module or "")
        roots = [*(file.parent for file in files if is_a_file), Path.cwd(), *map(Path, sys.path)]
        package = "" if is_a_file else (source.module or "").partition(".")[0]
        if package:
            roots += _home_of(package)
            files.update(_files_of(source.module or "", roots, leave_out=()))
        files = _with_imports(files, roots, package)
    return _digest_of(files) + (source.class_name or "")


def _home_of(package: str) -> list[Path]:
    """The folder that holds a package. After an editable install it may not be on `sys.path`."""
    spec = (
        getattr(sys.modules[package], "__spec__", None)
        if package in sys.modules
        else find_spec(package)
    )
    if spec is None or not spec.has_location or spec.origin is None:
        return []
    return [Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]]


def _code_of(thing: Any, seen: set[int]) -> Iterator[object]:
    """The code and the constants that an object reaches. A notebook's cell has no file to read."""
    reached: Iterable[Any] = ()
    if isinstance(thing, int | float | str | bytes | None):
        yield thing
    elif isinstance(thing, tuple | frozenset):
        reached = thing if isinstance(thing, tuple) else sorted(thing, key=repr)
    elif isinstance(thing, CodeType):
        reached = thing.co_code, thing.co_names, thing.co_consts
    elif isinstance(thing, partial):
        reached = thing.func, thing.args, *thing.keywords.items()
    elif isinstance(thing, property | staticmethod | classmethod):
        reached = (thing.fget, thing.fset) if isinstance(thing, property) else (thing.__func__,)
    elif id(thing) not in seen and _is_users(thing):
        seen.add(id(thing))
        if isinstance(thing, ModuleType):
            roots = [Path.cwd(), *map(Path, sys.path)]
            yield _digest_of(_with_imports(set(_files_of(thing.__name__, roots)), roots))
        elif isinstance(thing, type):
            own = [each for each in vars(thing).items() if each[0] not in NOT_CODE]
            reached = *thing.__bases__, *sorted(own)
        elif inspect.isfunction(thing):
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            named = [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
            defaults = thing.__defaults__, *(thing.__kwdefaults__ or {}).items()
            reached = thing.__code__, defaults, *cells, *named
    for each in reached:
        yield from _code_of(each, seen)


def _is_users(thing: object) -> bool:
    module = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", "")
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    is_known = str(module).partition(".")[0] in {*PACKAGES, *sys.stdlib_module_names}
    return not is_known and INSTALLED.isdisjoint(file.parts)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


@lru_cache(maxsize=8)
def _digest_of_firmware(firmware: Any) -> str:
    """A change to any of its files gives a new `Firmware`."""
    return _digest_of(firmware.files)


def _digest_of(files: Iterable[Path]) -> str:
    """Only names and contents count, so that it is the same on every machine."""
    each = sorted(file.name + hashlib.sha256(file.read_bytes()).hexdigest() for file in files)
    return hashlib.sha256(ascii(each).encode()).hexdigest()


def _with_imports(files: set[Path], roots: list[Path], own: str = "") -> set[Path]:
    """Follows imports inside functions too, but of installed packages only the `own` one's."""
    found, waiting = set(files), list(files)
    while waiting:
        imported = set(_imported_by(waiting.pop(), roots)) - found
        found |= imported
        waiting += [
            file for file in imported if own in file.parts or INSTALLED.isdisjoint(file.parts)
        ]
    return found


@lru_cache(maxsize=256)
def _imports_in(code: bytes) -> list[ast.Import | ast.ImportFrom]:
    try:
        tree = ast.parse(code.decode("utf-16") if code[:2] in (b"\xff\xfe", b"\xfe\xff") else code)
    except (SyntaxError, ValueError):
        return []
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]


def _imported_by(file: Path, roots: list[Path]) -> Iterator[Path]:
    for node in _imports_in(file.read_bytes()):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name, roots)
        else:
            where = list(file.parents[node.level - 1 : node.level]) if node.level else roots
            for alias in node.names:
                yield from _files_of(f"{node.module or '__init__'}.{alias.name}", where)
                if node.module is None:
                    yield from _files_of(alias.name, where)


def _files_of(
    module: str, roots: list[Path], leave_out: Sequence[str] = PACKAGES
) -> Iterator[Path]:
    """The files that importing `module` runs, from the first root that has any."""
    parts = module.split(".")
    if parts[0] in leave_out:
        return
    for root in roots:
        stems = [root.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1)]
        endings = ("/__init__.py", ".py", *EXTENSION_SUFFIXES)
        paths = [f"{stem}{ending}" for stem in stems for ending in endings]
        if files := [Path(path).resolve() for path in paths if os.path.isfile(path)]:
            yield from files
            return
        if parts[0] in sys.stdlib_module_names:  # Only the user's own folder can hide it.
            return
