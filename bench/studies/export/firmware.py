"""A controller as C99: translated from its Python, with one vehicle's calibration."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_type_hints

from bench.compiler.kinds import Record
from bench.compiler.program import Program
from bench.compiler.source import comment, indented, laid_out
from bench.errors import InputError
from bench.io.files.bundled import FOLDER
from bench.scenario.definition.vehicle import VehicleScenario
from bench.simulation.controllers.python_firmware import state_of
from bench.simulation.controllers.simulation import setup_of
from bench.simulation.loop.controller_port import HEARS
from bench.simulation.loop.vehicle_loop import World
from bench.simulation.stepping.vehicle_setup import set_up_world
from firmware_model.calibration import Calibration, Setup
from firmware_model.controller import tick as built_in
from firmware_model.protocol.e2e import Mailbox
from firmware_model.protocol.messages import MESSAGES
from plant.records import allocate

FIXED = Path(__file__).with_name("firmware_files")
INTERFACE = FOLDER / "controllers" / "clutchbench_controller.h"
NOTICE = "Written by clutchbench export. To change it, change the Python and export again."
SIGNATURE = (
    "void firmware_control(firmware_state *state, const Calibration *calibration, "
    "const Setup *setup, Mailbox *outbox)"
)

Tick = Callable[..., None]


def firmware_files(scenario: VehicleScenario, tick: Tick = built_in) -> dict[str, str]:
    """The text of each file, by its path in the folder."""
    program = Program(floats=False)
    for shared in (Calibration, Setup, Mailbox):  # first, so that they keep their names
        program.declarations.name_of(Record(shared))
    state = program.declarations.name_of(Record(state_of(tick)))
    entry = program.add(tick)
    if changed := entry.changes & set(list(entry.parameters)[1:3]):
        raise InputError(
            f"{tick.__code__.co_filename}, line {tick.__code__.co_firstlineno}: {tick.__name__} "
            f"changes {min(changed)}, which lies in flash; keep what changes in the state"
        )
    ids = ", ".join(f"{message.frame_id:#x}" for message in MESSAGES)
    header_end = [
        f"typedef {state} firmware_state;",
        "",
        "/* The CAN id of each slot of a mailbox, and a bit for each slot that is received. */",
        f"#define FIRMWARE_IDS {{{ids}}}",
        f"#define FIRMWARE_HEARS {HEARS:#x}",
    ]
    source_end = ["", SIGNATURE, "{", f"    {entry.name}(state, calibration, setup, outbox);", "}"]
    fixed = {path.relative_to(FIXED).as_posix(): path for path in sorted(FIXED.rglob("*"))}
    fixed[INTERFACE.name] = INTERFACE
    return {
        "controller.h": f"/* {NOTICE} */\n\n#ifndef CONTROLLER_H\n#define CONTROLLER_H\n\n"
        + f"{program.header()}{laid_out(header_end)}\n#endif\n",
        "controller.c": f'/* {NOTICE} */\n\n#include "firmware.h"\n'
        + f"{program.source()}{laid_out(source_end)}",
        "calibration.c": _table(scenario),
        **program.support(),
        **{
            name: path.read_text(encoding="utf-8") for name, path in fixed.items() if path.is_file()
        },
    }


def setup_for(scenario: VehicleScenario) -> dict[str, int]:
    world = allocate(World)[1]
    set_up_world(world, scenario)
    return setup_of(world)


def _table(scenario: VehicleScenario) -> str:
    setup, calibration = setup_for(scenario), scenario.calibration()
    hints = get_type_hints(Calibration, include_extras=True)
    places = {name: f"setup.{name}" for name in setup}
    places |= {name: f"calibration.{name}" for name in hints}
    meanings = {name: comment(hint.__metadata__[-1].meaning)[0] for name, hint in hints.items()}

    def entries(values: Mapping[str, Any]) -> list[str]:
        lines = []
        for name, value in values.items():
            text = f"{{{', '.join(map(str, value))}}}" if isinstance(value, tuple) else int(value)
            lines.append(f".{name} = {text}, {meanings.get(name, '')}".rstrip())
        return indented(indented(lines))

    return laid_out(
        [
            *comment(f"The calibration for the vehicle of the scenario {scenario.name}."),
            "",
            '#include "firmware.h"',
            "",
            "const firmware_table firmware_calibration = {",
            "    .setup = {",
            *entries(setup),
            "    },",
            "    .calibration = {",
            *entries({name: calibration[name] for name in hints}),
            "    },",
            "};",
            "",
            "const firmware_value firmware_values[] = {",
            *(f'    FIRMWARE_VALUE("{name}", {place}),' for name, place in places.items()),
            "    {NULL, 0, 0},",
            "};",
        ]
    )
