"""What the simulations of a vehicle and of a bare chain have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self, cast

import numpy as np

from bench.scenario.definition.chain import ChainScenario
from bench.scenario.definition.model import Scenario
from bench.simulation.loop.chain_loop import ChainWorld
from bench.simulation.loop.vehicle_loop import World
from plant.chain.springs import step_for_contacts_s
from plant.chain.state import Mode
from plant.kernel import Floats
from plant.parts.driveline import DAMPER, DRIVESHAFT, FLYWHEEL
from plant.parts.firing import step_for_pulses_s

CHUNK_STEPS = 100_000  # between chances for Python to see Ctrl-C
MODE_WORDS = tuple(mode.name.lower() for mode in Mode)
_CAR_SPRINGS = {DAMPER: "clutch.damper", DRIVESHAFT: "driveshaft", FLYWHEEL: "flywheel"}


class Simulation(ABC):
    """A run in progress. `first_row` is the state at time 0."""

    first_row: Floats

    def __init__(self, signals: tuple[str, ...], world: World | ChainWorld) -> None:
        self.signals = signals
        self._changes: list[list[float]] = []  # time, element, mode
        self.error: str | None = None
        self._world, self._log = world, world.events
        self._scratch = np.zeros((1, len(signals)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:  # noqa: B027
        """Let go of a user's controller. The run's figures can still be read."""

    def _start(self) -> None:
        self._advance(self._scratch, 0)
        self.first_row = self._scratch[0].copy()
        self._ledger_at_start = self._ledger()

    def advance(self, steps: int, rows: Floats | None = None) -> int:
        """Take `steps` steps, each filling a row if `rows` is given. Returns how many were taken:
        fewer only if the state stopped being finite, and then `error` says where."""
        if rows is not None and not (rows.flags.carray and rows.dtype == np.float64):
            raise ValueError("compiled code takes writable arrays of floats in C order")
        if rows is not None and (len(rows) < steps or rows.shape[1:] != (len(self.signals),)):
            raise ValueError(f"{steps} rows of {len(self.signals)} are needed, not {rows.shape}")
        done = 0
        while done < steps and self.error is None:
            target = self._scratch if rows is None else rows[done:]
            taken = self._advance(target, min(steps - done, CHUNK_STEPS))
            done += taken
            if self._collect():
                self.error = self._diagnose(target[min(taken, len(target)) - 1])
        return done

    def _collect(self) -> bool:
        """Empty the loop's buffers. True if it has diverged."""
        if self._log.count:
            self._changes += sorted(self._log.entries[: self._log.count].tolist())
            self._log.count = 0
        return self._world.diverged

    @property
    def events(self) -> list[dict[str, Any]]:
        """Named only when asked for: a sweep never asks."""
        events = []
        for time_s, element, mode in self._changes:
            name, word = self._name_event(int(element), int(mode))
            events.append({"time_s": round(time_s, 9), "element": name, "mode": word})
        return events

    def initial_modes(self) -> dict[str, str]:
        """Each element's mode in the first step: what `events` are changes from."""
        modes = self._log.first_modes.tolist()
        return dict(self._name_event(element, modes[element]) for element in self._elements())

    def modes(self) -> dict[str, Any]:
        return {"initial_modes": self.initial_modes(), "events": self.events}

    def step_warnings(self, scenario: Scenario) -> list[str]:
        """A sentence for each part that has moved too fast for the step to follow."""
        world, step_s = self._world, scenario.step_s
        if isinstance(scenario, ChainScenario):
            stand = cast(ChainWorld, world).stand
            chain, first = stand.chain, stand.converter_count
            firings = {part.name: stand.firings[i] for i, part in enumerate(scenario.inertia, 1)}
            springs = {i: part.name for i, part in enumerate(scenario.spring, first)}
        else:
            car = cast(World, world).vehicle.car
            chain, firings, springs = car.chain, {"the engine": car.firing}, _CAR_SPRINGS
        needs_s = {
            f"the firing pulses of {name}": step_for_pulses_s(firing, step_s)
            for name, firing in firings.items()
        }
        for index, name in springs.items():
            what = f"the backlash or stages of {name}"
            needs_s[what] = step_for_contacts_s(chain.shapes[index])
        return [
            f"step_s = {step_s:g} is too coarse for {what}, so vibration and peak torques are "
            f"understated. This run needs a step below {need_s:.3g} s."
            for what, need_s in needs_s.items()
            if need_s < step_s and self.error is None
        ]

    def _diagnose(self, row: Floats) -> str:
        # Energy overflows before the speed that holds it does: then name the largest signal.
        column = int(np.argmax(np.where(np.isfinite(row), abs(row), math.inf)))
        return (
            f"the state is no longer finite: {self.signals[column]} is {row[column]:g} "
            f"at {row[0]:g} s"
        )

    def _energy(self, work_moved_j: float) -> dict[str, Any]:
        """The ledger since time 0, and its remainder as a share of all the energy that moved."""
        ledger = {key: now - self._ledger_at_start[key] for key, now in self._ledger().items()}
        work, *rest = ledger.values()
        moved = max(work_moved_j, (abs(work) + sum(abs(term) for term in rest)) / 2)
        # Below a millijoule nothing has moved, and the share is only rounding over rounding.
        residual = abs(work - sum(rest)) / max(moved, 1e-3)
        return {"energy_residual": residual, "energy_j": ledger}

    @property
    def tick(self) -> int:
        return self._world.tick

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """The summary's values for the run so far."""

    @abstractmethod
    def _advance(self, rows: Floats, steps: int) -> int: ...

    @abstractmethod
    def _elements(self) -> Iterable[int]: ...

    @abstractmethod
    def _ledger(self) -> dict[str, float]:
        """Work put in, then each store and loss of energy, as they stand."""

    @abstractmethod
    def _name_event(self, element: int, mode: int) -> tuple[str, str]: ...
