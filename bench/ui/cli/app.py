"""The `clutchbench` command: gathers the sub-commands, and turns errors into exit statuses."""

import gc
import json
import logging
import sys
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import Annotated, NoReturn

import typer

from bench.errors import BenchError, InputError
from bench.report.progress import draw_with
from bench.ui.terminal.lines import Log
from bench.ui.terminal.progress import progress_bar

# As `--help` lists them. Each is a function of its name, in a module of its name.
COMMANDS = (
    "run", "examples", "parts", "test", "falsify", "sweep", "tune", "design", "modes",
    "export", "node", "rig", "analyze", "fit", "compare", "replay", "serve",
)  # fmt: skip
# Their packages always import these. The first brings in python-can, and the second asammdf and
# pandas, which together take longer than all the rest of a run.
UNUSED_MODULES = {"cantools.tester": (), "can.io.mf4": ("MF4Reader", "MF4Writer")}


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"clutchbench {version('clutchbench')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate, test and size clutch control, in software or against a rig.

    Exit status: 0 all checks hold, 1 a check failed, 2 bad input, 3 bench error, 130 interrupted.
    """


def _skip_unused_modules() -> None:
    for name, classes in UNUSED_MODULES.items():
        vars(blank := ModuleType(name)).update(dict.fromkeys(classes))
        sys.modules.setdefault(name, blank)


def build(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in commands:
        command = getattr(import_module(f"bench.ui.cli.commands.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


def _stop(error: object, status: int) -> NoReturn:
    print(f"error: {error}", file=sys.stderr)
    if "--json" in sys.argv:
        print(json.dumps({"verdict": "error", "error": str(error)}))
    sys.exit(status)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console's code page may lack a user's characters
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("bench").addHandler(Log())
    logging.getLogger("bench").setLevel(logging.DEBUG)
    draw_with(progress_bar)
    # Imports and compiling make millions of objects that live on: look for cycles less often.
    gc.set_threshold(400_000, 5, 100)
    try:
        if any(argument.startswith(("--controller", "--part")) for argument in sys.argv):
            from bench.ui.cli.supervisor import supervise

            supervise(sys.argv[1:])
        else:  # no code of the user's will run here
            _skip_unused_modules()
        build(set(sys.argv[1:2]) & set(COMMANDS) or COMMANDS)(prog_name="clutchbench")
    except InputError as error:
        _stop(error, 2)
    except (BenchError, OSError) as error:
        _stop(error, 3)
    except MemoryError:
        _stop("out of memory; shorten the run or the input, or free some memory", 3)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares the exit a last walk through all of them
