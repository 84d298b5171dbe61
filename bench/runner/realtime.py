"""The real-time loop: the compiled step, called once a tick by the wall clock."""

import gc
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench.hil.wire.clock import Clock, Pacer, Peaks, Spread, round_trip_figures
from bench.hil.wire.delivered import Delivered
from bench.hil.wire.peers import Peer
from bench.hil.wire.stopping import Stop
from bench.hil.wire.switchboard import MAIN, Switchboard
from bench.io.files.documents import FORMAT
from bench.io.links.link import Frame
from bench.runner.plan import Plan
from bench.runner.stream import Status, Stream, WireFrames
from bench.runner.timing_charts import timing_charts
from bench.scenario.catalogue.display import primary_ratio
from bench.scenario.run_data import RunData
from bench.simulation.stepping.simulation import Simulation
from bench.simulation.summary import conclude
from plant.kernel import Floats

SHORTEST_TICK_S = 0.001  # finer steps are taken several at a time
BLOCK_S = 0.1  # of rows, handed to the disk at once
AWAIT_POLL_S = 0.0002
GC_OBJECTS = 700  # between collections: few, so that each is over within a tick


def steps_a_tick(step_s: float) -> int:
    return math.ceil(SHORTEST_TICK_S / step_s - 1e-9)


class RealTimeRun:
    def __init__(
        self, plan: Plan, simulation: Simulation, delivered: Delivered, clock: Clock, stop: Stop
    ) -> None:
        self.peers: list[Peer] = []
        self.board: Switchboard | None = None
        self.measure: Callable[[], list[float]] | None = None  # the rig's own columns of the trace
        self._plan, self._simulation, self._delivered = plan, simulation, delivered
        self._clock, self._stop = clock, stop
        self._stride = steps_a_tick(plan.scenario.step_s)
        self._tick_s = self._stride * plan.scenario.step_s
        self._pacer = Pacer(clock, self._tick_s, plan.late_budget_s)
        self._work = Spread()
        self._peaks = Peaks(plan.scenario.duration_s)
        self._done = 0
        self._wall_s = 0.0
        self._block, self._filled = simulation.first_row[None].copy(), 1
        self._frames: list[list[int]] = []
        self._wire: WireFrames = []
        self._measured: list[list[float]] = []  # a row for each of the block's

    def prepare(self, folder: Path | None, show: Callable[[Status], None]) -> None:
        """All that is slow, before anything moves. `finish` must follow."""
        self._stream = Stream(self._plan, folder, self._stop, self._status, show)
        if self.measure is None:  # else the first row waits for the sensors
            self._hand_over()
        if self.board is not None and len(self._plan.logs) > 1:
            origin = self._clock.now()

            def record(channel: int, frame: Frame, received: bool) -> None:
                self._wire.append((self._clock.now() - origin, frame, received, channel))

            for channel, link in enumerate((MAIN, *self._plan.other_can_links)):
                self.board.ports[link].on_frame = partial(record, channel)
        gc.freeze()  # a full collection of all that was imported would take many ticks
        self._gc_threshold = gc.get_threshold()
        gc.set_threshold(GC_OBJECTS)

    def loop(self) -> None:
        simulation, clock, peers = self._simulation, self._clock, self.peers
        steps, tick, logged = self._plan.scenario.steps, 0, bool(self._plan.logs)
        measure = self.measure
        if measure is not None:
            self._hand_over()
        pacer = self._pacer = Pacer(clock, self._tick_s, self._plan.late_budget_s)
        started = clock.now()
        try:
            while self._done < steps:
                pacer.wait()
                woke = self._listen()
                self._peaks.add(tick * self._tick_s, clock.now() - pacer.due)
                now = pacer.begin()
                for peer in peers:
                    peer.feed(self._done, now)
                count = min(self._stride, steps - self._done)
                taken = simulation.advance(count, self._block[self._filled :])
                self._done, self._filled = self._done + taken, self._filled + taken
                if measure is not None:
                    self._measured += [measure()] * taken
                if simulation.error is not None:
                    return
                delivered, now = self._delivered.take(), clock.now()
                if logged:
                    self._frames += delivered
                for peer in peers:
                    peer.serve(delivered, tick, now, now - pacer.due >= self._tick_s)
                if self._filled == len(self._block):
                    self._hand_over()
                tick += 1
                self._work.add(clock.now() - woke)
        finally:
            self._wall_s = clock.now() - started

    def _listen(self) -> float:
        """Take in what has come, and wait for any peer that is behind. Returns the time at which
        the last look began."""
        board, peers, clock = self.board, self.peers, self._clock
        while True:
            self._stop.check()
            now = clock.now()
            if board is None:
                return now
            board.look()
            late_s = now - self._pacer.due
            if not sum(peer.is_awaited(self._done, now, late_s) for peer in peers):  # all are asked
                return now
            for peer in peers:
                peer.keep_watch(now)
            clock.sleep(AWAIT_POLL_S)

    def _hand_over(self) -> None:
        self._stream.put(self._rows(), self._frames, self._wire)
        rows = max(round(BLOCK_S / self._tick_s), 1) * self._stride
        self._block = np.empty((rows, len(self._simulation.signals)))
        self._filled, self._frames, self._wire, self._measured = 0, [], [], []

    def _rows(self) -> Floats:
        rows = self._block[: self._filled]
        if self.measure is None:
            return rows
        measured = self._measured + [self.measure()] * (len(rows) - len(self._measured))
        return np.hstack([rows, np.reshape(measured, (len(rows), len(self._plan.measured)))])

    def _status(self) -> Status:
        scenario = self._plan.scenario
        return {
            "format": FORMAT,
            "scenario": scenario.name,
            "armed": self._plan.arm and self._plan.address is not None,
            "time_s": round(self._done * scenario.step_s, 9),
            "duration_s": scenario.duration_s,
            "overruns": self._pacer.overruns,
            "lateness_max_us": round(1e6 * self._pacer.lateness.max_s),
            "primary_ratio": primary_ratio(scenario),
        }

    def finish(self) -> None:
        gc.unfreeze()
        gc.set_threshold(*self._gc_threshold)
        self._stream.finish(self._rows(), self._frames, self._wire)

    def result(self, verdict: str | None, more: dict[str, Any]) -> RunData:
        scenario, lateness = self._plan.scenario, self._pacer.lateness
        rows, overview, digest = self._stream.trace()
        more = more | {
            "overruns": self._pacer.overruns,
            "lateness_p99_us": lateness.percentile_us(99),
            "lateness_max_us": round(1e6 * lateness.max_s, 1),
            "tick_work_median_us": self._work.percentile_us(50),
            "trace_sha256": digest,
        }
        if self.board is not None:
            more |= round_trip_figures([peer.round_trips for peer in self.peers])
            more |= self.board.figures()
        # Unless a check looks at them, the rows stay on disk.
        drawn = rows if scenario.needs_trace else overview
        whole, thinned = (dict(zip(self._plan.signals, x.T, strict=True)) for x in (rows, drawn))
        judged = rows[:, : len(scenario.signals)] if scenario.needs_trace else None
        if self._plan.measured:
            more["measured"] = {name: whole[name] for name in self._plan.measured}
        summary = conclude(
            scenario, self._simulation, judged, self._wall_s, verdict=verdict, hashed=False, **more
        ).summary
        spreads = {"Lateness": lateness, "Work": self._work}
        if self.peers:
            trips = (peer.round_trips for peer in self.peers)
            spreads["Round trip"] = max(trips, key=lambda each: each.percentile_us(50) or 0)
        charts = timing_charts(self._peaks, spreads)
        return RunData(scenario, summary, whole, thinned, charts)
