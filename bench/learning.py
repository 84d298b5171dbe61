"""A Gymnasium environment over `Stepper`. It needs the extra `learning`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.runner.stepper import Stepper
from bench.scenario.definition.model import Scenario
from firmware_model.protocol.messages import MOST_VALUE

try:
    import gymnasium
except ImportError as error:
    raise ImportError("bench.learning needs: pip install 'clutchbench[learning]'") from error

__all__ = ["Environment"]

Vector = NDArray[np.float32]
Values = dict[str, float]
Ranges = Mapping[str, tuple[float, float]]

TARGET = "target_position_mm"


class Environment(gymnasium.Env[Vector, Vector]):
    """A step is a tick of the controller, and an episode is a run with a seed of its own.

    `reward(signals, outputs)` gets the true signals after the step, and the outputs that led there.
    `actions` gives the values of each output for an action of -1 and of 1. `ended(signals)` may end
    an episode early. An observation holds the controller's inputs, with 0 for a lost sensor.
    """

    def __init__(
        self,
        scenario: Scenario,
        reward: Callable[[Values, Values], float],
        *,
        actions: Ranges | None = None,
        ended: Callable[[Values], bool] | None = None,
    ) -> None:
        self.stepper, self._reward, self._ended = Stepper(scenario), reward, ended
        self.actions = dict(actions or _whole_ranges(self.stepper))
        self.observations = list(self.stepper.reset())
        self._low, self._high = np.array(list(self.actions.values()), dtype=float).T
        self._whole = [name.endswith(".gear") for name in self.actions]
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.actions),))
        shape = (len(self.observations),)
        self.observation_space = gymnasium.spaces.Box(-MOST_VALUE, MOST_VALUE, shape)
        for end in (-1, 1):  # A wrong name or range is refused now, and not hours into training.
            self.stepper.step(self._outputs(np.full(len(self.actions), end)))
            self.stepper.reset()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """`options` changes dotted keys for this episode, as `--set` does."""
        super().reset(seed=seed)
        values = {"seed": int(self.np_random.integers(2**32))} | (options or {})
        return self._observed(self.stepper.reset(values)), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """A run that breaks off is terminated, and `info["error"]` says why."""
        outputs = self._outputs(action)
        observed = self._observed(self.stepper.step(outputs))
        signals, error = self.stepper.signals, self.stepper.error
        terminated = error is not None or bool(self._ended and self._ended(signals))
        reward, info = float(self._reward(signals, outputs)), {"error": error} if error else {}
        return observed, reward, terminated, self.stepper.done and not terminated, info

    def _outputs(self, action: NDArray[Any]) -> Values:
        if np.shape(action) != self._low.shape:
            raise InputError(f"action: needs one number for each of {', '.join(self.actions)}")
        share = (np.clip(np.asarray(action, dtype=float), -1, 1) + 1) / 2
        values = (1 - share) * self._low + share * self._high
        values = np.where(self._whole, values.round(), values)
        return dict(zip(self.actions, values.tolist(), strict=True))

    def _observed(self, inputs: Values) -> Vector:
        values = np.array([inputs[name] for name in self.observations], dtype=np.float32)
        return np.where(np.isnan(values), np.float32(0), values.clip(-MOST_VALUE, MOST_VALUE))


def _whole_ranges(stepper: Stepper) -> Ranges:
    """The clutch's travel, and the whole range of each key in `controller.writes`."""
    scenario, ranges = stepper.scenario, {}
    table = scenario.controller
    if scenario.commands_actuator and (table.writes is None or TARGET in table.writes):
        ranges[TARGET] = (0.0, stepper.calibration["open_um"] / 1000)
    for name in table.model_writes:
        key = scenario.names.keys[name]
        if max(-key.low, key.high) > MOST_VALUE:
            raise InputError(f"actions: give a range for {name}, as {{{name!r}: (LOW, HIGH)}}")
        ranges[name] = (key.low, key.high)
    if not ranges:
        raise InputError(f"{scenario.name}: has nothing to act on; name outputs in actions")
    return ranges
