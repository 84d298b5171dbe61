"""`clutchbench examples`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.errors import InputError
from bench.ui.cli import options as o


def examples(
    name: Annotated[
        str | None, typer.Argument(help="NAME or KIND/NAME of a file to print.")
    ] = None,
    json: o.Json = False,
) -> None:
    """List the bundled files, or print one to copy."""
    from json import dumps

    from bench.io.files.bundled import catalogue

    files = catalogue()
    if name is not None:
        full_name = _find(name, files)
        text = files[full_name].read_text(encoding="utf-8")
        print(dumps({"name": full_name, "text": text}) + "\n" if json else text, end="")
    elif json:
        print(dumps({full_name: _description(path) for full_name, path in files.items()}))
    else:
        shown = None
        for full_name, path in files.items():
            kind, short = full_name.split("/")
            if kind != shown:
                print(f"{kind}:")
            shown = kind
            print(f"  {short:<22} {_description(path)}".rstrip())


def _find(name: str, files: dict[str, Path]) -> str:
    """A name that several kinds share means the first listed."""
    for full_name in files:
        if name.lower().removesuffix(".toml") in (full_name, full_name.split("/")[1]):
            return full_name
    from bench.io.files.validation import suggestion

    known = list(dict.fromkeys(full_name.split("/")[1] for full_name in files))
    raise InputError(f"{name}: is not a bundled example; {suggestion(name, known)}")


def _description(path: Path) -> str:
    import tomllib

    if path.parent.name == "rigs" and path.suffix == ".dbc":
        return "The messages of the rig file of that name"
    if path.suffix == ".dbc" and path.with_suffix(".toml").exists():
        return "The messages of the firmware file of that name"
    if path.suffix == ".dbc":
        return "The protocol: every frame and signal on the bus"
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".toml":
        return str(tomllib.loads(text).get("description", ""))
    return text.partition("\n")[0].strip('/*#" ')
