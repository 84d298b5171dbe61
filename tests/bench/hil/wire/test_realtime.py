"""Real time, on a clock that the test controls."""

import gc
import math
import weakref

import numpy as np
import pytest

from bench import InputError, run
from bench.hil.wire import session
from bench.hil.wire.clock import Pacer, Peaks, Spread
from bench.hil.wire.peers import is_intact
from bench.io.links.link import Frame
from bench.io.links.slcan import SlcanFraming
from bench.io.links.uart import UartFraming
from bench.simulation.stepping.simulation import Simulation
from tests.bench.hil.wire.doubles import BOTH, OWN, FakeClock, Wire, brief, sha
from tests.bench.io.links.cable import Noise

each_role = pytest.mark.parametrize("role", BOTH)


def launches_well(summary, simulate):
    assert summary["verdict"] == "pass", summary.get("error") or summary["checks"]
    expected = simulate("launch").summary
    assert summary["lock_time_s"] == pytest.approx(expected["lock_time_s"], abs=0.05)
    assert summary["slip_energy_j"] == pytest.approx(expected["slip_energy_j"], rel=0.05)


@pytest.mark.parametrize("values", [{}, {"step_s": 0.00025}, {"step_s": 0.005}])
def test_it_takes_the_scenarios_time_and_gives_the_same_trace(values):
    scenario = brief(1.0, **values)
    result = Wire().run(scenario, realtime=True)
    assert sha(result) == sha(run(scenario))
    assert result.summary["loop_wall_s"] == pytest.approx(1.0, abs=1e-9)
    assert result.summary["overruns"] == result.summary["lateness_max_us"] == 0


def test_a_bare_chain_runs_in_real_time_too():
    scenario = brief(0.5, "lock-up")
    assert sha(Wire().run(scenario, realtime=True)) == sha(run(scenario))


def test_garbage_does_not_pile_up_for_one_long_pause():
    class Littering(FakeClock):
        def sleep(self, seconds):
            for _ in range(20):
                cycle = FakeClock()
                cycle.itself = cycle
                litter.add(cycle)
            piles.append(len(litter))
            super().sleep(seconds)

    litter, piles, usual = weakref.WeakSet(), [], gc.get_threshold()
    gc.set_threshold(400_000)  # as the command line has it
    try:
        Wire(clock=Littering()).run(brief(1.0), realtime=True)
        assert gc.get_threshold()[0] == 400_000
    finally:
        gc.set_threshold(*usual)
    assert len(piles) >= 1000 and max(piles) < 5000


def test_sleeps_that_overshoot_do_not_add_up():
    clock = FakeClock(grain_s=0.0003)
    pacer = Pacer(clock, 0.001, 0.25)
    for _ in range(100_000):
        pacer.wait()
        pacer.begin()
    assert clock.now() == pytest.approx(100.0, abs=0.00031)
    assert pacer.overruns == 0


def test_late_ticks_are_caught_up_and_counted():
    result = Wire(clock=FakeClock({0.2995: 0.0505})).run(brief(1.0), realtime=True)
    assert result.summary["overruns"] == 50  # those that were 50.5 ms down to 1.5 ms late
    assert result.summary["lateness_max_us"] == pytest.approx(50_500)
    assert result.summary["lateness_p99_us"] == pytest.approx(40_500, rel=0.005)
    assert result.summary["loop_wall_s"] == pytest.approx(1.0)
    assert sha(result) == sha(run(brief(1.0)))


@pytest.mark.parametrize(("options", "budget_s"), [({}, 0.25), ({"late_budget_ms": 20}, 0.02)])
def test_the_budget_from_both_sides(options, budget_s):
    inside, past = (
        Wire(clock=FakeClock({0.0995: budget_s + by})).run(brief(0.5), realtime=True, **options)
        for by in (-1e-5, 1e-5)
    )
    assert inside.summary["verdict"] == "pass"
    assert past.summary["verdict"] == "error"
    assert f"past the budget of {1000 * budget_s:g} ms" in past.summary["error"]
    assert len(past.trace["time_s"]) == 100


def test_a_controller_on_an_instant_link_gives_the_compiled_loops_trace():
    scenario = brief(17.0)  # the stamp wraps
    assert sha(Wire(["controller"]).run(scenario, realtime=True)) == sha(run(scenario))


def test_both_nodes_remote(simulate):
    summary = Wire(BOTH).run(realtime=True).summary
    launches_well(summary, simulate)
    # Out go 1,200 frames a second, of 19 bytes and 10 bits a byte.
    assert summary["bus_load_pct"] == pytest.approx(100 * 1200 * 190 / 921_600, abs=0.05)
    assert summary["overruns"] == summary["ignored_frames"] == 0


@pytest.mark.parametrize("step_s", [0.0005, 0.005])
def test_nodes_keep_up_at_other_steps(simulate, step_s):
    summary = Wire(BOTH).run(brief(3.0, step_s=step_s), realtime=True).summary
    assert summary["lock_time_s"] == pytest.approx(
        simulate("launch").summary["lock_time_s"], abs=0.05
    )
    assert (summary["faulted"], summary["overruns"]) == (False, 0)


def test_the_report_shows_lateness_round_trip_and_load(page, tmp_path):
    wire = Wire(["actuator"], clock=FakeClock({0.3: 0.04}), delay_s=0.002, echoes=True)
    summary = wire.run(brief(1.0), tmp_path, realtime=True).summary
    page.goto((tmp_path / "report.html").as_uri())
    shown = " ".join(page.inner_text("#wire").split())
    assert f"Lateness, worst {summary['lateness_max_us']:,.0f} us" in shown
    assert f"Round trip, median {summary['round_trip_median_us']:,.0f} us" in shown
    assert f"Bus load {summary['bus_load_pct']} %" in shown
    assert f"ignored: {summary['ignored_frames']} echo" in shown
    worst_ms = page.locator("#wire .plot").first.evaluate("plot => Math.max(...plot.data[0].y)")
    assert worst_ms == pytest.approx(40, abs=1)


@each_role
def test_a_usb_adapters_delay_is_measured_and_survived(simulate, role):
    summary = Wire([role], delay_s=0.008).run(realtime=True).summary
    launches_well(summary, simulate)
    assert summary["round_trip_median_us"] == pytest.approx(16_000, rel=0.01)
    assert summary["lateness_p99_us"] < 1000


@each_role
def test_a_timer_that_ticks_each_15_ms(simulate, role):
    summary = Wire([role], clock=FakeClock(grain_s=0.015625)).run(realtime=True).summary
    launches_well(summary, simulate)
    assert summary["overruns"] > 4000
    assert summary["loop_wall_s"] == pytest.approx(5.0, abs=0.02)


@each_role
@pytest.mark.parametrize("stall", [{"away": (1.5, 1.74)}, {"stalls": {1.5: 0.24}}], ids=str)
def test_a_stall_at_either_end_is_lateness_and_not_a_fault_of_the_car(simulate, role, stall):
    clock = FakeClock(stall.get("stalls"))
    wire = Wire([role], clock=clock, away=stall.get("away", (0, 0)), delay_s=0.0001)
    summary = wire.run(realtime=True).summary
    launches_well(summary, simulate)
    assert summary["lateness_max_us"] > 150_000


@each_role
def test_a_node_that_dies_is_an_error_and_not_a_fault_of_the_car(role):
    wire = Wire([role], away=(1.5, math.inf))
    summary = wire.run(realtime=True).summary
    assert summary["verdict"] == "error"
    assert f"the {role} node did not answer within the budget of 250 ms" in summary["error"]
    assert not summary["faulted"]
    assert wire.clock.now() < 2.2


def test_a_controller_that_has_nothing_to_say_is_not_taken_for_dead():
    faults = [{"kind": "silence", "node": "vehicle", "for_s": 0.3}]
    wire = Wire(["controller"], controller=OWN)  # it waits to hear the vehicle
    result = wire.run(brief(0.5, fault=faults), realtime=True)
    assert sha(result) == sha(run(brief(0.5, fault=faults), controller=OWN))
    assert result.summary["overruns"] == 0


@pytest.mark.parametrize("framing", [UartFraming, SlcanFraming])
@each_role
def test_with_one_percent_of_bytes_corrupted_no_wrong_value_is_delivered(
    simulate, monkeypatch, framing, role
):
    posted, post = set(), Simulation.post
    monkeypatch.setattr(
        Simulation, "post", lambda self, *frame: posted.add(frame) or post(self, *frame)
    )
    wire = Wire([role], framing=framing, noise=Noise(0.01))
    summary = wire.run(realtime=True).summary
    launches_well(summary, simulate)
    sent = {(f.id & 15, session.payload_of(f.data)) for end in wire.ends for f in end.sent}
    assert len(posted) > 1000
    wrong = posted - sent
    if framing is SlcanFraming:  # it has no checksum: a node's own CRC must catch what reaches it
        wrong = {
            (slot, p) for slot, p in wrong if slot in session.SENDS[role] or is_intact(slot, p)
        }
    assert wrong == set()
    assert summary["link"]["ignored"]["corrupt"] > 100


def test_other_frames_on_the_bus_are_counted_and_do_no_harm():
    wire, sent = Wire(["controller"], echoes=True), []
    stranger, live = wire.join(), session.base_id("controller", True, session.Kind.LIVE)
    frames = [
        Frame(0x7DF, bytes(8)),
        Frame(0x100, bytes(8), True),
        Frame(live | 2, b"\1\2", True),  # a command that is cut short
        Frame(live | 2, b"\1" * 8, True),  # one with a wrong CRC
    ]

    def interfere(timeout_s):
        if 0.1 + 0.01 * len(sent) < wire.clock.now() < 0.4:
            sent.append(stranger.send(frames))

    wire.turns.append(interfere)
    result = wire.run(brief(0.5), realtime=True)
    assert sha(result) == sha(run(brief(0.5)))
    ignored = result.summary["link"]["ignored"]
    assert ignored.pop("echo") > 300
    assert ignored == {"foreign": 2 * len(sent), "short": len(sent), "corrupt": len(sent)}


@pytest.mark.parametrize(("action", "words"), [("open", "opened the clutch"), ("hold", "held")])
def test_the_actuators_watchdog_acts_when_the_bench_dies(action, words):
    wire = Wire(["actuator"])
    send = wire.bench.send
    wire.bench.send = lambda frames: wire.clock.now() > 3.0 or send(frames)
    wire.run(brief(5.0, **{"vehicle.motor.on_timeout": action}), realtime=True)
    for _ in range(2000):
        wire.bench.receive(0.001)
    assert f"The bench fell silent. The watchdog {words}" in wire.said[-1]
    position_mm = float(wire.said[-1].split()[-2])
    assert position_mm > 9 if action == "open" else position_mm < 0.1
    wire.bench.send = send
    assert sha(wire.run(brief(0.1))) == sha(run(brief(0.1)))  # and it is free for the next run


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"remote": ["actuator"]}, "needs a link"),
        ({"bus": "virtual:a"}, "add --remote"),
        ({"bus": "virtual:a", "remote": ["actuater"]}, "actuator"),
        ({"bus": "virtual:a", "remote": ["controller"], "controller": "a:B"}, "node controller"),
        ({"realtime": True, "late_budget_ms": math.nan}, "--late-budget-ms"),
        ({"realtime": True, "wait_s": 0}, "--wait-s"),
        ({"realtime": True, "arm": "no"}, "must be True or False"),
        ({"frames": "asc"}, "needs out"),
        ({"frames": "trc", "out": "unused"}, "--frames trc"),
    ],
)
def test_a_set_up_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run(brief(0.1), **options)


def test_percentiles_agree_with_numpys():
    times, spread = np.random.default_rng(0).lognormal(-8, 1.5, 20_000), Spread()
    assert spread.percentile_us(50) is None
    for seconds in times:
        spread.add(seconds)
    for percent in (50, 99, 100):
        expected = 1e6 * np.percentile(times, percent, method="inverted_cdf")
        assert spread.percentile_us(percent) == pytest.approx(expected, rel=0.0055)


def test_a_days_lateness_is_kept_in_few_numbers_with_its_peak():
    peaks = Peaks(86_400)
    for time_s in range(0, 86_400, 10):
        peaks.add(time_s, 0.2 if time_s == 43_210 else 0.001)
    assert len(peaks.worst_s) <= 500
    assert np.argmax(peaks.worst_s) * peaks.width_s == pytest.approx(43_210, abs=peaks.width_s)
