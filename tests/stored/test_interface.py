"""The public interface is what `interface.txt` lists. Lines may be added there, never removed."""

import inspect
from importlib import import_module
from pathlib import Path

import typer.main

from bench import load_scenario, run
from bench.ui.cli.app import build
from firmware_model.protocol.messages import MESSAGES

MODULES = (
    "bench",
    "bench.firmware",
    "bench.learning",
    "bench.sweep",
    "bench.testing.promises",
    "bench.testing.strategies",
)


def options(command, name="clutchbench"):
    for parameter in command.params:
        yield from (f"{name} {option}" for option in parameter.opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from options(inner, f"{name} {word}")


def names(module):
    for name in module.__all__:
        yield f"{module.__name__}.{name}"
        if inspect.isfunction(found := getattr(module, name)):
            for place, each in enumerate(inspect.signature(found).parameters.values()):
                at = "" if each.kind == each.KEYWORD_ONLY else f" at {place}"
                yield f"{module.__name__}.{name}({each.name}{at})"


def interface():
    yield from options(typer.main.get_command(build()))
    for module in MODULES:
        yield from names(import_module(module))
    result = run(load_scenario("launch"))
    yield from (f"summary {key}" for key in result.summary)
    yield from (f"trace {signal}" for signal in result.trace)
    for message in MESSAGES:
        for s in message.signals:
            yield f"frame {message.frame_id:#05x} {s.name} {s.start}|{s.length} {s.scale:g}"


def test_the_interface_is_the_listed_one():
    listed = Path(__file__).with_name("interface.txt").read_text().splitlines()
    assert set(interface()) == set(listed)
