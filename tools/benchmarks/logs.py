"""Loading a million frames, beside the loop that one would write with python-can and cantools.

Each load has a process of its own. Its processor time and its peak memory count from after the
imports. Memory is read from /proc, so this case needs Linux.
"""

import random
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import can
import numpy as np

from bench.io.files.recordings import read_recording
from bench.ui.terminal.progress import progress_bar
from benchmarks import Measurement
from firmware_model.protocol.messages import DATABASE

FRAMES = 1_000_000
FORMATS = {"candump": ".log", "ASC": ".asc", "BLF": ".blf", "TRC": ".trc"}
ROUNDS = 3  # the loads take turns, and the fastest of each counts
MOST_GROWTH = 4.4  # for four times the frames, with a tenth for the noise of measuring


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    samples: int
    peak_megabytes: float  # of the whole process


def _write(path: Path, count: int) -> Path:
    chance, ids = random.Random(0), [message.frame_id for message in DATABASE.messages]
    with can.Logger(path) as logger:
        for index in range(count):
            frame = {"arbitration_id": chance.choice(ids), "data": chance.randbytes(8)}
            logger(can.Message(1.7e9 + index / 2000, is_extended_id=False, channel=0, **frame))
    return path


def _ours(path: Path) -> int:
    with progress_bar("Reading") as progress:
        return sum(len(each.values) for each in read_recording(path, progress=progress).series)


def _plain(path: Path) -> int:
    times, values = defaultdict(list), defaultdict(list)
    for frame in can.LogReader(path):
        times[frame.arbitration_id].append(frame.timestamp)
        decoded = DATABASE.decode_message(frame.arbitration_id, frame.data, decode_choices=False)
        for name, value in decoded.items():
            values[frame.arbitration_id, name].append(value)
    return sum(_in_range(*key, found) for key, found in values.items())


def _in_range(frame_id: int, name: str, values: list[float]) -> int:
    """Our reader leaves the others out."""
    signal = DATABASE.get_message_by_frame_id(frame_id).get_signal_by_name(name)
    if signal.minimum is None:
        return len(values)
    middle, span = (signal.minimum + signal.maximum) / 2, signal.maximum - signal.minimum
    return int(np.count_nonzero(abs(np.array(values) - middle) <= (span + signal.scale) / 2))


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _timed(load: Callable[[Path], int], path: Path) -> Cost:
    before, started = _megabytes("VmRSS"), time.process_time()
    samples = load(path)
    peak = _megabytes("VmHWM")
    return Cost(time.process_time() - started, peak - before, samples, peak)


def cost_of(load: Callable[[Path], int], path: Path) -> Cost:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_timed, load, path).result()


def measure() -> Iterator[Measurement]:
    for name, suffix in FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            quarter = _write(Path(folder, f"short{suffix}"), FRAMES // 4)
            log = _write(Path(folder, f"long{suffix}"), FRAMES)
            loads = ((_ours, quarter), (_ours, log), (_plain, log))
            rounds = [[cost_of(*load) for load in loads] for _ in range(ROUNDS)]
        short, ours, plain = map(min, zip(*rounds, strict=True))
        if ours.samples != plain.samples:
            raise RuntimeError(f"{name}: {ours.samples} samples, but the loop has {plain.samples}")
        speed, slower = plain.seconds / ours.seconds, ours.seconds / short.seconds
        larger = ours.megabytes / short.megabytes
        yield Measurement(f"{name}: a million frames", ours.seconds, "s")
        yield Measurement(f"{name}: speed", speed, "x plain loop", at_least=1)
        yield Measurement(f"{name}: peak memory", ours.megabytes, "MB")
        yield Measurement(f"{name}: time for 4 x the frames", slower, "x", at_most=MOST_GROWTH)
        yield Measurement(f"{name}: memory for 4 x the frames", larger, "x", at_most=MOST_GROWTH)
