"""A real actuator's position loop as C99. It has a folder of its own, as it has its own unit."""

from bench.compiler.program import Program
from bench.compiler.source import comment, indented, laid_out
from bench.scenario.definition.loop_calibration import calibrate_loop
from firmware_model.position.loop import tick_loop
from plant.car import Vehicle

FOLDER = "position_loop"
SIGNATURE = "void position_loop_tick(Loop *loop, const LoopCalibration *calibration)"
HOW_TO_PORT = (
    "Zero a Loop at power-up. Then, every millisecond, set its target_um to the TargetPosition of "
    "the last good ClutchCommand, set position_um, position_is_valid and supply from the sensors, "
    "call this, and give its drive, in thousandths, to the bridge or the valves."
)


def position_loop_files(vehicle: Vehicle, notice: str) -> dict[str, str]:
    """The text of each file, by its path in the export's folder."""
    program = Program(floats=False, numpy_numbers=False)
    entry = program.add(tick_loop).name
    values = [
        f".{name} = {{{', '.join(map(str, x))}}}," if isinstance(x, tuple) else f".{name} = {x},"
        for name, x in calibrate_loop(vehicle).items()
    ]
    table = "const LoopCalibration position_loop_calibration"
    header_end = [f"extern {table};", "", *comment(HOW_TO_PORT), f"{SIGNATURE};"]
    source_end = ["", f"{table} = {{", *indented(values), "};", "", SIGNATURE]
    source_end += ["{", f"    {entry}(loop, calibration);", "}"]
    files = {
        "position_loop.h": f"/* {notice} */\n\n#ifndef POSITION_LOOP_H\n#define POSITION_LOOP_H\n\n"
        + f"{program.header()}{laid_out(header_end)}\n#endif\n",
        "position_loop.c": f'/* {notice} */\n\n#include "position_loop.h"\n'
        + f"{program.source()}{laid_out(source_end)}",
        **program.support(),
    }
    return {f"{FOLDER}/{name}": text for name, text in files.items()}
