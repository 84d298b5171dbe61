"""The user's own parts in a run: their ports filled, and the calls that the loop cannot make."""

import math
from typing import Any

from bench.errors import BenchError, InputError
from bench.io.files.validation import suggestion
from bench.scenario.catalogue.signals import column_signals
from bench.scenario.definition.own_part import OwnPart, readable_paths
from bench.simulation.controllers import hangs
from bench.simulation.controllers.library import Library
from bench.simulation.controllers.part_code import Loaded, Wire, load_part
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.source import locate
from bench.simulation.controllers.tapping import Tap
from bench.simulation.loop.own_parts import PartPort, write_key
from bench.simulation.stepping.simulation import Simulation
from plant.model import Model
from plant.records import place_of


def plug_in_parts(simulation: Simulation) -> None:
    scenario = simulation.scenario
    for part, port in zip(scenario.part, simulation.world.own_parts.ports, strict=False):
        if part.name not in scenario.part_code:
            raise InputError(
                f"{scenario.name}: part.{part.name}: has no code; a scenario never names any, so "
                f"give --part {part.name}=FILE.py:CLASS to run, sweep, test, falsify or tune"
            )
        code = scenario.part_code[part.name]
        try:
            simulation.own_parts.append(running := RunningPart(simulation, part, port, code))
            running.start()
        except (BenchError, InputError) as error:
            raise type(error)(f"part {part.name}, {code}: {error}") from error.__cause__


class RunningPart:
    def __init__(self, simulation: Simulation, part: OwnPart, port: PartPort, code: str) -> None:
        self.name, self._part, self._port = part.name, part, port
        self._simulation, self._model = simulation, simulation.model
        self._loaded: Loaded = load_part(part, locate(code), simulation.scenario.step_s)
        self._code: Any = self._loaded.code
        self._inputs, self._is_closed = port.inputs[: len(part.reads)], False
        self._writes = dict(zip(part.writes, port.writes, strict=False))
        self.guard = getattr(self._code, "guard", None)

    def start(self) -> None:
        code, loaded = self._code, self._loaded
        self._set_up_leads()
        wired = [[wire.variable for wire in wires] for wires in (loaded.reads, loaded.writes)]
        key = f"part.{self.name}"
        self._tap = Tap(self._simulation, self._port.taps, code, self._part, key, *wired)
        if isinstance(code, Library | PythonClass):
            hangs.watch(self, interruptible=isinstance(code, PythonClass) or bool(self.guard))
        code.start(loaded.first_argument)
        self._tap.started()
        if isinstance(code, Library):
            self._hand_over(code)

    def _set_up_leads(self) -> None:
        port, part, names = self._port, self._part, self._simulation.scenario.names
        port.read_count, port.write_count = len(part.reads), len(part.writes)
        paths, direct = readable_paths(names), [Wire("")] * len(port.reads)
        signals = column_signals(paths)
        for read, name, wire in zip(
            port.reads, part.reads, self._loaded.reads or direct, strict=False
        ):
            read.place = place_of(Model, paths[signals[name].column or ""])
            read.factor, read.offset = signals[name].factor / wire.scale, -wire.offset / wire.scale
        for write, name, wire in zip(
            port.writes, part.writes, self._loaded.writes or direct, strict=False
        ):
            key = names.keys[name]
            write.place, write.low, write.high = place_of(Model, key.path), key.low, key.high
            write.factor, write.offset, write.is_whole = (
                wire.scale,
                wire.offset,
                name.endswith(".gear"),
            )

    def _hand_over(self, code: Library) -> None:
        """From here on, the loop calls it by itself."""
        port, variables = self._port, code.variables
        for read, variable in zip(
            port.reads, variables.varying[len(self._part.varying) :], strict=False
        ):
            read.probe, read.low, read.high = variable.probe, variable.low, variable.high
        for write, variable in zip(
            port.writes, variables.watched[port.taps.watch_count :], strict=False
        ):
            write.probe = variable.probe
        port.tick_address, port.state_address = code.tick_address, code.state_address

    def finish_step(self) -> None:
        """Raises `BenchError`."""
        if not self._port.waiting:
            return
        try:
            for name, answer in self._answers().items():
                self._write(name, answer)
        except (BenchError, InputError) as error:
            raise BenchError(f"part {self.name} at {self._model.time_s:.12g} s: {error}") from None
        self._port.waiting = False

    def _answers(self) -> dict[str, Any]:
        port, code, tap, inputs = self._port, self._code, self._tap, self._inputs.tolist()
        if self._is_closed:
            raise BenchError("the simulation has been closed")
        if not code.speaks_frames:
            tap.before_tick()
            given = dict(zip(self._part.reads, inputs, strict=True))
            answers = code.tick({"time_s": self._model.time_s, **given})
            tap.after_tick()
            return dict(answers)
        if port.called:
            code.check_reply(status := port.status)
        else:
            tap.before_tick(inputs)
            status = code.tick(b"")[0]
        if status < 0:
            raise BenchError(f"clutchbench_tick returned the error {status}")
        return dict(zip(self._part.writes, tap.answers(), strict=True))

    def _write(self, name: str, answer: float | str) -> None:
        if name not in self._writes:
            hint = suggestion(name, list(self._writes)) if self._writes else "it has none"
            raise BenchError(f"tick returned {name}, which is not in its writes; {hint}")
        write = self._writes[name]
        if isinstance(answer, str) or not write_key(write, self._model, answer):
            value = (
                repr(answer)
                if isinstance(answer, str)
                else f"{write.factor * answer + write.offset:g}"
            )
            allowed = "a whole number" if write.is_whole else "a finite number"
            if math.isfinite(write.low) or math.isfinite(write.high):
                allowed += f" from {write.low:g} to {write.high:g}"
            raise BenchError(f"wrote {name} = {value}; it must be {allowed}")

    def close(self) -> None:
        if not self._is_closed:
            self._port.tick_address, self._port.taps.in_memory, self._is_closed = 0, False, True
            self._code.close()

    def call_in_progress(self) -> str | None:
        is_busy = self._code.busy or self._port.inside
        return f"part {self.name} at {self._model.time_s:.12g} s" if is_busy else None

    def ticking_thread(self) -> int | None:
        code = self._code
        return code.thread if isinstance(code, PythonClass) and code.busy else None
