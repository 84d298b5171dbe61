"""Carrying out a plan in a terminal."""

from bench.runner.execution import Surroundings
from bench.runner.stream import Status
from bench.ui.terminal.lines import overwrite, say


def status_line(status: Status) -> str:
    return (
        f"{'ARMED  ' * status['armed']}{status['time_s']:.1f} of {status['duration_s']:g} s   "
        f"late ticks {status['overruns']:,}   worst {status['lateness_max_us'] / 1000:.1f} ms   "
        "Ctrl-C stops"
    )


def in_terminal() -> Surroundings:
    return Surroundings(say, lambda status: overwrite(status_line(status) if status else ""))
