"""The pytest plugin. Every pytest run loads it, so it imports the bench only inside its fixture."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from bench.report.result import Result
    from bench.runner.many import Workers
    from bench.scenario.definition.model import Scenario

# As `run` names them, with how argparse takes each.
_OPTIONS: dict[str, dict[str, Any]] = {
    "controller": {"metavar": "CONTROLLER", "help": "module:Class, or the path of a C library"},
    "bus": {"metavar": "LINK", "help": "INTERFACE:CHANNEL or uart:PORT"},
    "remote": {"metavar": "NODE", "action": "append", "default": [], "help": "node on the link"},
    "rig": {"metavar": "FILE", "help": "rig file"},
    "realtime": {"action": "store_true", "help": "run in real time"},
    "arm": {"action": "store_true", "help": "let the tests move hardware"},
}


@dataclass
class _Session:
    test: Any = None  # the one that is running
    behind_options: set[str] = field(default_factory=set)  # the fixtures that make the options
    params: dict[str, int] = field(default_factory=dict)  # of those, in the last test
    stopped: str | None = None  # the error that ended an armed run


_SESSION = pytest.StashKey[_Session]()


def pytest_configure(config: pytest.Config) -> None:
    config.stash[_SESSION] = _Session()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("clutchbench")
    for name, details in _OPTIONS.items():
        group.addoption(f"--clutch-{name}", **details)


@pytest.fixture(scope="session")
def clutchbench_options(pytestconfig: pytest.Config) -> dict[str, Any]:
    """The arguments for `bench.run`, from the `--clutch-` options. A conftest may override this."""
    given = {name: pytestconfig.getoption(f"clutch_{name}") for name in _OPTIONS}
    return {name: value for name, value in given.items() if value}


# `clutchbench` must last the session, for hypothesis and for users' own wide fixtures. So it
# cannot depend on `clutchbench_options`, which a user may override in any scope. It asks the
# running test for them, and these two hooks stand in for the dependency.


@pytest.hookimpl(tryfirst=True)
def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Lets an override that has `params` repeat the tests that use `clutchbench`."""
    if "clutchbench" in metafunc.fixturenames:
        test, fixtures = metafunc.definition, metafunc.definition.session._fixturemanager
        needed = fixtures.getfixtureinfo(test, lambda clutchbench_options: None, None)
        for name, definitions in needed.name2fixturedefs.items():
            metafunc.config.stash[_SESSION].behind_options.add(name)
            if name not in metafunc.fixturenames:
                metafunc.fixturenames.append(name)
                metafunc._arg2fixturedefs[name] = definitions


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: Any) -> None:
    """With other `params`, `clutchbench` is made anew, and so is every fixture that used it."""
    session = item.config.stash[_SESSION]
    session.test = item
    if "clutchbench" in getattr(item, "fixturenames", ()):
        indices = item.callspec.indices if hasattr(item, "callspec") else {}
        params = {name: indices[name] for name in session.behind_options & indices.keys()}
        if params != session.params:
            session.params = params
            item._fixtureinfo.name2fixturedefs["clutchbench"][0].finish(item._request)


@pytest.fixture(scope="session")
def clutchbench(pytestconfig: pytest.Config) -> Iterator[Callable[..., "Result"]]:
    """`clutchbench(scenario, values=None)` runs a file, a bundled name or a dictionary.

    A run that the bench could not finish raises `BenchError`, so that it is never taken for a pass.
    """
    from bench import BenchError, load_scenario, run

    run(load_scenario({"duration_s": 0.001}))  # compile now, not inside an example's deadline
    session = pytestconfig.stash[_SESSION]
    options: dict[str, Any] = {}
    workers = _workers_for(options)

    def run_scenario(
        source: str | Path | Mapping[str, Any], values: Mapping[str, Any] | None = None
    ) -> "Result":
        __tracebackhide__ = True
        nonlocal options, workers
        if stopped := session.stopped:
            raise BenchError(f"not run, since an earlier armed run ended in an error: {stopped}")
        wanted = session.test._request.getfixturevalue("clutchbench_options")
        if wanted is not options:
            workers.close()
            options, workers = wanted, _workers_for(wanted)
        (result,) = workers.run_many([load_scenario(source, values)], 1)
        verdict = result.summary["verdict"]
        if verdict == "aborted":
            raise KeyboardInterrupt
        if verdict == "error":
            if options.get("arm"):  # shrinking would trip the same limit many times
                session.stopped = result.summary["error"]
            raise BenchError(result.summary["error"])
        return result

    yield run_scenario
    workers.close()


def _workers_for(options: dict[str, Any]) -> "Workers[Scenario, Result]":
    """Only a library gets its own process. All else runs where patches and debuggers see it."""
    from bench import run
    from bench.runner.many import Workers
    from bench.simulation.controllers.source import name_of
    from bench.simulation.controllers.survival import needs_a_fork

    is_linked = any(options.get(name) for name in ("remote", "rig", "realtime"))
    controller = name_of(options.get("controller"))
    isolated = controller if needs_a_fork(controller) and not is_linked else None
    return Workers(lambda scenarios: [run(each, **options) for each in scenarios], isolated, 1)
