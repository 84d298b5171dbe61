"""The pytest plugin. Every pytest run loads it, so it imports the bench only inside its fixture."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from bench.report.result import Result

# As `run` names them, with how argparse takes each.
_OPTIONS: dict[str, dict[str, Any]] = {
    "controller": {"metavar": "CONTROLLER", "help": "module:Class, or the path of a C library"},
    "bus": {"metavar": "LINK", "help": "INTERFACE:CHANNEL or uart:PORT"},
    "remote": {"metavar": "NODE", "action": "append", "default": [], "help": "node on the link"},
    "rig": {"metavar": "FILE", "help": "rig file"},
    "realtime": {"action": "store_true", "help": "run in real time"},
    "arm": {"action": "store_true", "help": "let the tests move hardware"},
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("clutchbench")
    for name, details in _OPTIONS.items():
        group.addoption(f"--clutch-{name}", **details)


@pytest.fixture(scope="session")
def clutchbench_options(pytestconfig: pytest.Config) -> dict[str, Any]:
    """The arguments for `bench.run`, from the `--clutch-` options. A conftest may override this."""
    given = {name: pytestconfig.getoption(f"clutch_{name}") for name in _OPTIONS}
    return {name: value for name, value in given.items() if value}


@pytest.fixture(scope="session")
def clutchbench(clutchbench_options: dict[str, Any]) -> Iterator[Callable[..., "Result"]]:
    """`clutchbench(scenario, values=None)` runs a file, a bundled name or a dictionary.

    A run that the bench could not finish raises `BenchError`, so that it is never taken for a pass.
    """
    from bench import BenchError, load_scenario, run
    from bench.simulation.controllers.survival import surviving

    run(load_scenario({"duration_s": 0.001}))  # compile now, not inside an example's deadline
    options, stopped = clutchbench_options, list[str]()

    def run_scenario(
        source: str | Path | Mapping[str, Any], values: Mapping[str, Any] | None = None
    ) -> "Result":
        __tracebackhide__ = True
        if stopped:
            raise BenchError(f"not run, since an earlier armed run ended in an error: {stopped[0]}")
        result = run_loaded(load_scenario(source, values))
        verdict = result.summary["verdict"]
        if verdict == "aborted":
            raise KeyboardInterrupt
        if verdict == "error":
            if options.get("arm"):  # shrinking would trip the same limit many times
                stopped.append(result.summary["error"])
            raise BenchError(result.summary["error"])
        return result

    linked = any(options.get(name) for name in ("remote", "rig", "realtime"))
    controller = None if linked else options.get("controller")
    with surviving(lambda scenario: run(scenario, **options), controller) as run_loaded:
        yield run_scenario
