"""The example files that ship with the package: a folder for each kind, a name for each file."""

import tomllib
from functools import lru_cache
from pathlib import Path

from bench.errors import InputError

FOLDER = Path(__file__).resolve().parents[2] / "examples"
DBC = FOLDER.parents[1] / "firmware_model" / "protocol" / "clutchbench.dbc"


def bundled(kind: str) -> dict[str, Path]:
    """Name to file, for a kind such as "scenarios" or "vehicles"."""
    return {path.stem: path for path in sorted((FOLDER / kind).glob("*.toml"))}


def example_controllers() -> dict[str, Path]:
    """The bundled scenarios that need firmware, each with the example that is named after it."""
    paths = {x: FOLDER / "controllers" / f"{x.replace('-', '_')}.py" for x in bundled("scenarios")}
    return {name: path for name, path in paths.items() if path.is_file()}


@lru_cache(maxsize=16)
def example_for(reads: tuple[str, ...] | None, writes: tuple[str, ...] | None) -> Path | None:
    """The example that has these lists, so that a changed copy of its scenario finds it too."""
    for name, path in example_controllers().items():
        table = tomllib.loads(bundled("scenarios")[name].read_text(encoding="utf-8"))["controller"]
        if (tuple(table["reads"]), tuple(table["writes"])) == (reads, writes):
            return path
    return None


def catalogue() -> dict[str, Path]:
    """Every bundled file by "kind/name", scenarios first. Only TOML files drop their suffix."""
    paths = [path for path in FOLDER.glob("*/*") if path.is_file() and path.name[0] not in "._"]
    files = {f"{path.parent.name}/{path.name.removesuffix('.toml')}": path for path in paths}
    files[f"controllers/{DBC.name}"] = DBC
    return {name: files[name] for name in sorted(files, key=lambda x: (x[:10] != "scenarios/", x))}


def folder_for(path: Path) -> Path:
    """Where the files that `path` names are. For a bundled file they are the user's own."""
    return Path() if path.is_relative_to(FOLDER) else path.parent


def locate(name: str | Path, kind: str, folder: Path = Path()) -> Path:
    """The user's file of that name, relative to `folder`, or else the bundled one."""
    path, examples = folder / name, bundled(kind)
    try:
        if path.is_file():
            return path
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    if str(name).lower() in examples:
        return examples[str(name).lower()]
    from bench.io.files.validation import suggestion

    what = "is a folder, not a file" if is_folder else "no such file"
    hint = suggestion(str(name), list(examples))
    raise InputError(f"{name}: {what}, and not one of the bundled {kind}; {hint}")
