"""A vehicle's simulation with a user's controller at the loop's port."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, get_type_hints

from bench.errors import BenchError, InputError
from bench.scenario.definition.calibration import for_own_controller
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers import hangs
from bench.simulation.controllers.frames import RawFrames
from bench.simulation.controllers.hosted import Hosted
from bench.simulation.controllers.image import Image
from bench.simulation.controllers.library import Code, Library
from bench.simulation.controllers.protection import Acceptance
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.signals import NamedSignals, signal_names
from bench.simulation.controllers.source import LIBRARIES, Source
from bench.simulation.controllers.tapping import tap_controller
from bench.simulation.loop.world import World
from bench.simulation.stepping.simulation import Simulation
from firmware_model.calibration import Setup
from plant.kernel import Ints

if TYPE_CHECKING:
    from bench.simulation.controllers.firmware_file import Firmware


def setup_of(world: World) -> dict[str, int]:
    return {name: int(getattr(world.controller.setup, name)) for name in get_type_hints(Setup)}


class OwnControllerSimulation(Simulation):
    """With `reply_timeout_s`, none of the user's code is loaded into this process."""

    guard: Any = None
    _code: Code | None = None
    _image: Image | None = None
    _acceptance: Acceptance | None = None  # until a library's frames are proven

    def __init__(
        self,
        scenario: Scenario,
        local: Collection[str],
        source: Source,
        firmware: "Firmware | None",
        *,
        on_frames: Callable[[Ints], None] | None,
        slave_mm: float | None,
        reply_timeout_s: float | None,
    ) -> None:
        super().__init__(scenario, local, on_frames=on_frames, slave_mm=slave_mm)
        self._name, self._port = f"controller {source.text}", self.world.controller.port
        self._firmware, self._received = firmware, self._port.received
        self._port.in_use = self.world.controller_is_local = True
        setup = setup_of(self.world)
        self._calibration = setup | for_own_controller(scenario.calibration(), setup["top_gear"])
        try:
            self._plug_in(source, firmware, reply_timeout_s)
        except (BenchError, InputError) as error:
            self.close()
            raise type(error)(f"{self._name}: {error}") from error.__cause__

    def _plug_in(
        self, source: Source, firmware: "Firmware | None", reply_timeout_s: float | None
    ) -> None:
        resets = sum(fault.kind == "reset" for fault in self.scenario.fault)
        self._code = code = _load(source, firmware, reply_timeout_s, resets, self.scenario)
        if isinstance(code, Library) and code.built_from:
            self._name = f"controller {code.built_from}"
        slots = self.world.bus.slots
        self._controller: RawFrames | NamedSignals
        if firmware is not None:
            from bench.simulation.controllers.mapped import Mapped

            self._controller = Mapped(code, firmware, self)
        elif code.speaks_frames:
            self._controller, self._acceptance = RawFrames(code, slots), Acceptance(self.scenario)
        else:
            self._controller = NamedSignals(code, self.scenario, self._port.signals)
        if isinstance(code, Image):
            self._image = code
        elif not isinstance(code, Hosted):
            self.guard = code.guard if isinstance(code, Library) else None
            hangs.watch(self, interruptible=isinstance(code, PythonClass) or bool(self.guard))
        self._tap = tap_controller(self, code)
        self._start()
        self._hand_over()

    def _start(self) -> None:
        self._controller.start(self._calibration)
        if self._tap:
            self._tap.started()

    def close(self) -> None:
        code, self._code = self._code, None
        self._port.tick_address = 0  # the library is about to be unloaded
        self.world.controller.taps.in_memory = self.world.controller.taps.has_ticked = False
        if code is not None:
            code.close()
        super().close()

    def figures(self) -> dict[str, Any]:
        figures = super().figures() | (self._image.figures if self._image else {})
        if self._firmware is not None and "faulted" in figures:
            figures |= self._firmware.table.unit.unknown_figures
        return figures

    def call_in_progress(self) -> str | None:
        code = self._code
        if not isinstance(code, Library | PythonClass) or not (code.busy or self._port.inside):
            return None
        tick = self.tick - bool(self._port.waiting)  # Python finishes a step that the loop has left
        return f"{code.busy or getattr(code, 'tick_name', '')} at {self._time_s(tick)} s"

    def ticking_thread(self) -> int | None:
        code = self._code
        return code.thread if isinstance(code, PythonClass) and code.busy else None

    def _time_s(self, tick: int) -> str:
        return f"{tick * self.scenario.step_s:.12g}"

    def _collect(self) -> None:
        try:
            if self._port.waiting:
                self._finish_tick()
            if isinstance(self._code, Library):
                self._code.check_fence()
        except (BenchError, InputError) as error:
            self.error = f"{self._name} at {self._time_s(self.tick - 1)} s: {error}"
        else:
            doubt = self._acceptance
            if doubt and self.tick == self.scenario.steps and (complaint := doubt.complaint()):
                self.error = f"{self._name}: {complaint}"
        super()._collect()

    def _finish_tick(self) -> None:
        port = self._port
        if self._code is None:
            raise BenchError("the simulation has been closed")
        if port.tick_address and not port.reset:  # the loop made the call, and refused the reply
            assert isinstance(self._code, Library) and isinstance(self._controller, RawFrames)
            self._code.check_reply(int(port.sent_count))
            frames = self._controller.frames(int(port.sent_count), port.sent.tobytes())
        else:
            if self._tap:
                self._tap.before_tick()
            if port.reset:
                self._start()
            frames = self._controller.tick(self._received[: port.received_count])
            if self._tap:
                self._tap.after_tick()
        for slot, payload in frames:
            self.post(slot, payload)
        port.waiting = port.reset = False
        if self._acceptance is not None:
            self._acceptance.see(frames)
            if self._acceptance.proven:
                self._acceptance = None
        self._hand_over()

    def _hand_over(self) -> None:
        """Once nothing is in doubt, the loop calls a library by itself."""
        if isinstance(self._code, Library) and self._acceptance is None:
            self._port.tick_address = self._code.tick_address
            self._port.state_address = self._code.state_address


def _load(
    source: Source,
    firmware: "Firmware | None",
    timeout_s: float | None,
    resets: int,
    scenario: Scenario,
) -> Code:
    if source.kind == "image":
        return Image(source.path or "", timeout_s or hangs.HANG_S)
    if source.kind in LIBRARIES:
        from bench.simulation.controllers.placing import load_library

        return load_library(source, firmware, timeout_s, resets)
    if timeout_s is not None or source.kind == "fmu":
        return Hosted(source, timeout_s or hangs.HANG_S, resets, lists=signal_names(scenario))
    return PythonClass(source)
