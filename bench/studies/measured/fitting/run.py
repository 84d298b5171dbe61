"""A recording of any model, whose columns are looked up in the scenario's table of names.

A column that is named as an input drives the model, and one that is named as a signal is compared
with it. The recording's time is the scenario's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.headings import bracketed
from bench.io.files.numbers import Array
from bench.io.files.units import label, split_name
from bench.io.files.validation import suggestion
from bench.scenario.catalogue.columns import NOT_MODELLED
from bench.scenario.catalogue.signals import column_signals, look_up, read_out
from bench.scenario.definition.model import Scenario
from bench.simulation.offline import run_offline
from bench.studies.measured.fitting.conditioning import MAX_DURATION_S, MIN_SAMPLES, Drive, Window
from bench.studies.measured.fitting.experiment import Experiment, noise_of, observed, points
from bench.studies.measured.fitting.parameters import Parameter, keys_of
from bench.studies.measured.sources import Measurement, Signal
from plant.car import DRIVES
from plant.parts.drives.drive import NAME

MAX_INPUT_POINTS = 10_000
TIE_S = 1e-7  # Rounding must not put a valve's switching into the next step.
JUMP = 0.25  # of a signal's span, from one sample to the next


class Run(Experiment):
    x_label = "Time, s"

    def __init__(
        self,
        measurement: Measurement,
        scenario: Scenario,
        parameters: list[Parameter],
        signals: Sequence[str],
        window: Window,
    ) -> None:
        """`signals` are `NAME[=COLUMN]` options. If any names an output, only those are matched."""
        self.source, names, keys = measurement.label, scenario.names, keys_of(scenario)
        fitted = {each.path for each in parameters}
        free = [name for name in scenario.inputs if name in keys and keys[name].path not in fitted]
        commands = _commands_of_the_loop(scenario, fitted)
        free += commands
        shown = [x for x in names.columns[1:] if x not in free and names.paths[x] != NOT_MODELLED]
        named = dict(_named(option, measurement, [*free, *shown]) for option in signals)

        def recorded(wanted: list[str]) -> dict[str, Signal]:
            found = {x: named.get(x) or measurement.get(x, split_name(x)[1]) for x in wanted}
            return {name: signal for name, signal in found.items() if signal is not None}

        inputs, outputs = recorded(free), {x: named[x] for x in named if x not in free}
        if commands and not any(np.ptp(inputs[x].values) for x in commands if x in inputs):
            raise InputError(
                f"{self.source}: has no column {' or '.join(commands)} that moves, and a position "
                "loop hides its actuator's parameters; name what the loop sent with "
                f"--signal {commands[0]}=COLUMN"
            )
        if not outputs:
            outputs = _telling(recorded([x for x in shown if not read_out(x)]), measurement)
        if not outputs:
            raise InputError(
                f"{self.source}: has no column that moves and has the name and a unit of a signal "
                f"of {scenario.name}; name one with --signal NAME=COLUMN, from {', '.join(shown)}"
            )
        self.observed = [observed(x, self._within(each, window)) for x, each in outputs.items()]
        self.used = {name: signal.heading for name, signal in (inputs | outputs).items()}
        self.duration_s = max(scenario.step_s, *(float(each.x[-1]) for each in self.observed))
        # A run's trace shows, at the end of each step, the inputs of that step's middle.
        self._late_s = 0.0 if measurement.summary is None else scenario.step_s / 2
        early_s = scenario.step_s / 2 - self._late_s
        self._drives = {
            names.writable[name]._replace(path=keys[name].path, value=None): _drive(
                name, signal, early_s
            )
            for name, signal in inputs.items()
        }
        self.has_noisy_inputs = any(drive.noise for drive in self._drives.values())
        self._values = self._driven(None)
        first = run_offline(scenario.with_values(self._values), hashed=False).summary
        if "error" in first:
            raise InputError(f"{scenario.name}: cannot follow {self.source}: {first['error']}")

    def _within(self, signal: Signal, window: Window) -> Signal:
        start_s, end_s = max(window[0] or 0.0, 0.0), np.inf if window[1] is None else window[1]
        kept = (signal.time_s >= start_s) & (signal.time_s <= end_s)
        if kept.sum() < MIN_SAMPLES:
            raise InputError(
                f"{self.source}: {signal.heading}: has {kept.sum()} samples from {start_s:g} s "
                f"on; a fit needs at least {MIN_SAMPLES}"
            )
        if (last_s := signal.time_s[kept][-1]) > MAX_DURATION_S:
            raise InputError(
                f"{self.source}: goes on until {last_s:,.0f} s, and the limit for a fit is "
                f"{MAX_DURATION_S} s; its time must count from the scenario's start"
            )
        return signal._replace(time_s=signal.time_s[kept], values=signal.values[kept])

    def _driven(self, chance: np.random.Generator | None) -> dict[str, Any]:
        """What the recording changes in the scenario, as `--set` would."""
        values: dict[str, Any] = {"duration_s": self.duration_s, "trace_step_s": None, "checks": {}}
        for key, drive in self._drives.items():
            level = drive.values(chance).clip(key.low, key.high)
            changes = np.diff(level) != 0
            corners = np.flatnonzero(np.append(True, changes) | np.append(changes, True))
            kept = corners[:: -(-len(corners) // MAX_INPUT_POINTS)]
            values[key.path] = points(drive.time_s[kept] - self._late_s, level[kept])
        return values

    def predict(
        self, scenario: Scenario, offset: float, chance: np.random.Generator | None = None
    ) -> list[Array]:
        values = self._values if chance is None else self._driven(chance)
        try:
            run = run_offline(scenario.with_values(values), hashed=False)
        except InputError:  # Only the start of a run shows that some values contradict others.
            run = None
        if run is None or "error" in run.summary:
            return [np.full(len(each.x), np.nan) for each in self.observed]
        return [np.interp(e.x, run.trace["time_s"], run.trace[e.name]) for e in self.observed]


def _commands_of_the_loop(scenario: Scenario, fitted: set[str]) -> list[str]:
    """To fit a drive, its recorded duty or valves must work it in place of the position loop."""
    if not any(path.removeprefix("vehicle.").partition(".")[0] in DRIVES for path in fitted):
        return []
    return [name for name in scenario.names.writable if name not in scenario.inputs]


def _telling(signals: dict[str, Signal], measurement: Measurement) -> dict[str, Signal]:
    """The signals that move, and of those the ones that never jump, if there are any.

    A jump, as of a clutch's torque when it locks, gives a slope that says nothing of the rest.
    """
    moving = {name: signal for name, signal in signals.items() if np.ptp(signal.values)}
    smooth = {
        name: each
        for name, each in moving.items()
        if abs(np.diff(each.values)).max() < JUMP * np.ptp(each.values) + 8 * noise_of(*each[:2])
    }
    for name in signals.keys() - (smooth or moving).keys():
        cause = "it jumps; --signal takes it anyway" if name in moving else "it does not move"
        del measurement.matching.used[name]
        measurement.matching.refuse(name, measurement.recording.find(signals[name].heading), cause)
    return smooth or moving


def _named(option: str, measurement: Measurement, known: list[str]) -> tuple[str, Signal]:
    word, _, column = (part.strip() for part in option.partition("="))
    signal = look_up(word, column_signals(known))
    if signal is None or signal.column not in known:
        hint = suggestion(word, known)
        raise InputError(f"--signal {option}: {word} is no signal or input of the model; {hint}")
    name, unit = signal.column, split_name(signal.column)[1]
    if not column and (found := measurement.get(name, unit)):
        return name, found
    series = measurement.recording.find(column or name)
    values = series.in_unit(unit, bracketed(column)[1])
    measurement.matching.use(name, series)
    return name, Signal(series.time_s, values, label(unit), series.heading)


def _drive(name: str, signal: Signal, early_s: float) -> Drive:
    """An actuator's command has no noise, and acted in the step that ends at its time."""
    if name.startswith(f"{NAME}."):
        return Drive(signal.time_s - early_s - TIE_S, signal.values, 0.0, 0, False)
    if name.endswith(".gear"):
        return Drive(signal.time_s, np.round(signal.values), 0.0, 0, False)
    return Drive.of(signal)
