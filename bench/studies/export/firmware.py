"""A controller as C99: translated from its Python, with one vehicle's calibration."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_type_hints

from bench.compiler.source import comment, indented, laid_out
from bench.scenario.definition.calibration import for_own_controller
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.compiled import INTERFACE
from bench.simulation.controllers.python_firmware import IDS, Tick, translate
from bench.simulation.controllers.simulation import setup_of
from bench.simulation.loop.controller_port import HEARS
from bench.simulation.stepping.simulation import Simulation
from bench.studies.export.position_loop import position_loop_files
from firmware_model.calibration import Calibration
from firmware_model.controller import tick as built_in

FIXED = Path(__file__).with_name("firmware_files")
NOTICE = "Written by clutchbench export. To change it, change the Python and export again."
SIGNATURE = (
    "void firmware_control(firmware_state *state, const Calibration *calibration, "
    "const Setup *setup, Mailbox *outbox)"
)
# C warns of these in code that is right, such as a comparison that a field's width decides.
HARMLESS = (
    "pragmas unknown-warning-option type-limits tautological-compare bool-compare enum-compare "
    "tautological-constant-out-of-range-compare unused-but-set-variable unused-but-set-parameter "
    "self-assign sign-compare array-bounds aggressive-loop-optimizations"
)


def firmware_files(scenario: Scenario, tick: Tick = built_in) -> dict[str, str]:
    """The text of each file, by its path in the folder."""
    paths = {path.relative_to(FIXED).as_posix(): path for path in sorted(FIXED.rglob("*"))}
    paths[INTERFACE.name] = INTERFACE
    fixed = {name: path.read_text("utf-8") for name, path in paths.items() if path.is_file()}
    in_c = [text for name, text in fixed.items() if name.endswith((".c", ".h"))]
    macros = "#define CONTROLLER_H\n#define FIRMWARE_IDS\n#define FIRMWARE_HEARS"
    program, entry, state = translate(tick, "\n".join([*in_c, macros]))
    *ids, last_ids = textwrap.wrap(IDS, 90)
    header_end = [
        f"typedef {state} firmware_state;",
        "",
        "/* The CAN id of each slot of a mailbox, and a bit for each slot that is received. */",
        "#define FIRMWARE_IDS \\",
        *(f"    {line} \\" for line in ids),
        f"    {last_ids}",
        f"#define FIRMWARE_HEARS {HEARS:#x}",
    ]
    source_end = ["", SIGNATURE, "{", f"    {entry}(state, calibration, setup, outbox);", "}"]
    pragmas = [f'#pragma GCC diagnostic ignored "-W{warning}"' for warning in HARMLESS.split()]
    quiet = [] if tick is built_in else ["", "#ifdef __GNUC__", *pragmas, "#endif", ""]
    return {
        "controller.h": f"/* {NOTICE} */\n\n#ifndef CONTROLLER_H\n#define CONTROLLER_H\n\n"
        + f"{program.header()}{laid_out(header_end)}\n#endif\n",
        "controller.c": f'/* {NOTICE} */\n\n#include "firmware.h"\n'
        + f"{laid_out(quiet)}{program.source()}{laid_out(source_end)}",
        "calibration.c": _table(scenario, tick),
        **program.support(),
        **fixed,
        **(position_loop_files(scenario.car, NOTICE) if scenario.names.drive else {}),
    }


def setup_for(scenario: Scenario) -> dict[str, int]:
    return setup_of(Simulation(scenario).world)


def calibration_for(scenario: Scenario, tick: Tick) -> Mapping[str, Any]:
    """What a run gives that firmware. A user's gets shorter tables, whose rest stays zero."""
    whole = scenario.calibration()
    if tick is built_in:
        return whole
    given = dict(for_own_controller(whole, setup_for(scenario)["top_gear"]))
    for name, value in given.items():
        if isinstance(value, tuple) and isinstance(table := whole[name], tuple):
            given[name] = value + (0,) * (len(table) - len(value))
    return given


def _table(scenario: Scenario, tick: Tick) -> str:
    setup, calibration = setup_for(scenario), calibration_for(scenario, tick)
    hints = get_type_hints(Calibration, include_extras=True)
    places = {name: f"setup.{name}" for name in setup}
    places |= {name: f"calibration.{name}" for name in hints}
    meanings = {name: comment(hint.__metadata__[-1].meaning)[0] for name, hint in hints.items()}
    given = {name: calibration[name] for name in hints if name in calibration}

    def entries(values: Mapping[str, Any]) -> list[str]:
        lines = []
        for name, value in values.items():
            text = f"{{{', '.join(map(str, value))}}}" if isinstance(value, tuple) else int(value)
            lines.append(f".{name} = {text}, {meanings.get(name, '')}".rstrip())
        return indented(indented(lines))

    return laid_out(
        [
            *comment(f"The calibration for the scenario {scenario.name}."),
            "",
            '#include "firmware.h"',
            "",
            "const firmware_table firmware_calibration = {",
            "    .setup = {",
            *entries(setup),
            "    },",
            *(["    .calibration = {", *entries(given), "    },"] if given else []),
            "};",
            "",
            "const firmware_value firmware_values[] = {",
            *(f'    FIRMWARE_VALUE("{name}", {place}),' for name, place in places.items()),
            "    {NULL, 0, 0},",
            "};",
        ]
    )
