"""Each limit, just inside and just past. The numbers are those of desk.toml."""

import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bench import BenchError
from bench.io.links.link import Frame, stamped


def wait(gate, seconds):
    gate.run_until(lambda now: False, seconds)


def trips(gate, act):
    """The cause, or None."""
    try:
        with gate.armed(1):
            act()
            wait(gate, 0.3)
    except BenchError as error:
        return str(error)
    return None


@pytest.mark.parametrize(
    ("asked", "sent"), [(14.999, 14.999), (15.001, 15), (0.001, 0.001), (-0.001, 0), (1e30, 15)]
)
def test_a_target_stays_within_the_travel(new_gate, desk, asked, sent):
    gate = new_gate()
    with gate.armed(1):
        gate.move_to(asked, math.inf, 0.1)
        assert desk.targets[-1][1] == sent
    assert all(0 <= target <= 15 for _, target in desk.targets)


@pytest.mark.parametrize("asked", [math.nan, math.inf, -math.inf])
def test_a_target_that_is_no_number_moves_nothing(new_gate, desk, asked):
    gate = new_gate()
    with gate.armed(1):
        gate.move_to(asked, math.inf, 0.1)
        assert set(desk.path) == {4.0}


@pytest.mark.parametrize(("asked", "sent"), [(99, 99), (101, 100), (math.inf, 100)])
def test_the_rate(new_gate, desk, asked, sent):
    gate = new_gate()
    with gate.armed(1):
        gate.move_to(15, asked, 0)
        assert desk.fastest_mm_s == pytest.approx(sent, abs=0.3)


@pytest.mark.parametrize("late_s", [0.02, 0.2])
def test_after_a_late_tick_one_target_goes_out_and_no_leap(new_gate, desk, clock, late_s):
    gate = new_gate()
    with gate.armed(1):
        gate.want(15)
        wait(gate, 0.02)
        count, before = len(desk.targets), desk.targets[-1][1]
        clock.sleep(late_s)
        wait(gate, 0.003)
        assert [target - before for _, target in desk.targets[count:]] == [pytest.approx(1.0)]


def test_targets_are_withheld_while_catching_up_but_not_for_long(new_gate, desk, clock):
    gate = new_gate()
    with gate.armed(1):
        count, sent = len(desk.targets), []
        for _ in range(13):
            clock.sleep(0.001)
            gate.step(clock.now(), send=False)
            sent.append(len(desk.targets) - count)
        assert sent[9] == 0 and sent[12] == 1


@pytest.mark.parametrize(
    ("attribute", "inside", "past", "cause"),
    [
        ("cell", 999.9, 1000.1, "force limit"),
        ("cell", -999.9, -1000.1, "force limit"),
        ("line", 39.99, 40.01, "pressure limit"),
        ("reading", 15.499, 15.501, "travel limit"),
        ("reading", -0.499, -0.501, "travel limit"),
    ],
)
@pytest.mark.parametrize("is_past", [False, True])
def test_a_single_reading_trips(new_gate, desk, attribute, inside, past, cause, is_past):
    gate, usual = new_gate(), getattr(desk, attribute)

    def spike():  # a good reading follows it in the same batch
        setattr(desk, attribute, lambda x: past if is_past else inside)
        desk.report()
        setattr(desk, attribute, usual)
        desk.report()

    found = trips(gate, spike)
    assert found.startswith(cause) if is_past else found is None


@pytest.mark.parametrize(("mm_s", "tripped"), [(44, False), (50, True), (-50, True)])
def test_the_measured_speed(new_gate, desk, clock, mm_s, tripped):
    gate = new_gate(
        {
            "limits.rate_mm_s": 30,
            "limits.travel_mm": [-50, 50],
            "safe": {"state": "hold"},
            "limits.following_error_mm": 90,
        }
    )

    def run_away():
        began = clock.now()
        desk.reading = lambda x: 4 + mm_s * min(desk.time - began, 0.5)
        wait(gate, 0.5)

    assert (trips(gate, run_away) or "").startswith("speed limit") == tripped


@pytest.mark.parametrize("has_stamps", [False, True])
def test_only_time_stamps_show_that_readings_come_late(new_gate, desk, clock, has_stamps):
    """The adapter keeps every frame for 150 ms, and then passes them on as they grow that old."""
    gate, held, receive = (
        new_gate({"limits.following_error_mm": 14, "limits.feedback_age_s": 0.12}),
        [],
        desk.receive,
    )

    def late(timeout_s=0.0):
        held.extend((clock.now(), frame) for frame in receive())
        delay_s = min(0.5 * (clock.now() - began), 0.15)
        ripe = [held.pop(0) for at, _ in held[:] if clock.now() - at >= delay_s]
        return [stamped(frame, has_stamps * (clock.now() - at)) for at, frame in ripe]

    def lag():
        desk.receive = late
        gate.move_to(12, 50, 0.3)

    began = clock.now() + 0.25
    assert (trips(gate, lag) or "").startswith("feedback lost") == has_stamps


@pytest.mark.parametrize(("bar", "tripped"), [(31.82, False), (31.84, True)])
def test_force_from_pressure_and_bore(new_gate, desk, bar, tripped):
    """1000 N on a 20 mm piston is 31.83 bar. A clamp load is no release force."""
    gate = new_gate({"load.reads": "clamp", "pressure.bore_mm": 20})
    desk.cell = lambda x: 4000
    found = trips(gate, lambda: setattr(desk, "line", lambda x: bar))
    assert found.startswith("force limit") if tripped else found is None


@pytest.mark.parametrize(
    ("gap_mm", "lasts_s", "tripped"),
    [(2.99, 1, False), (3.01, 1, True), (-3.01, 1, True), (3.01, 0.09, False), (3.01, 0.11, True)],
)
def test_the_following_error(new_gate, desk, gap_mm, lasts_s, tripped):
    gate = new_gate()

    def stray():
        for _ in range(2):  # the time does not add up
            desk.reading = lambda x: x + gap_mm
            wait(gate, lasts_s)
            desk.reading = lambda x: x
            wait(gate, 0.01)

    found = trips(gate, stray)
    assert found.startswith("following error") if tripped else found is None


@pytest.mark.parametrize(
    ("way_mm", "lasts_s", "keys", "tripped"),
    [
        (0.99, 1, {}, False),
        (1.01, 1, {}, True),
        (-1.01, 1, {}, True),
        (2, 0.33, {}, False),
        (2, 0.37, {}, True),
        (2, 1, {"limits.stuck_mm": 2.5}, False),
    ],
)
def test_targets_that_move_while_the_reading_only_flickers(
    new_gate, desk, way_mm, lasts_s, keys, tripped
):
    gate = new_gate(keys)

    def freeze():
        desk.reading = lambda x: 4 + 0.001 * (desk.ticks % 3)
        gate.move_to(4 + way_mm, math.inf, lasts_s - 0.01)
        desk.reading = lambda x: x

    found = trips(gate, freeze)
    assert found.startswith("stuck") if tripped else found is None


def test_a_slow_move_read_in_coarse_steps_is_not_stuck(new_gate, desk):
    desk.reading = round
    gate = new_gate()
    assert trips(gate, lambda: gate.move_to(7, 1, 0.1)) is None


@pytest.mark.parametrize(
    ("message", "limit_s", "signal"),
    [("position", 0.1, "Where.Travel"), ("loads", 0.1, "Loads.Cell"), ("status", 0.5, "Status")],
)
@pytest.mark.parametrize("excess_s", [-0.003, 0.003])
def test_the_age_of_feedback(new_gate, desk, clock, message, limit_s, signal, excess_s):
    gate = new_gate()

    def fall_silent():
        desk.report()
        desk.muted = {message}
        wait(gate, limit_s + excess_s)
        desk.muted = set()
        desk.report()

    found = trips(gate, fall_silent)
    assert found.startswith(f"feedback lost: no valid {signal}") if excess_s > 0 else found is None


@pytest.mark.parametrize(("age_s", "pause_s"), [(0.1, 0.2), (0.02, 0.03), (5, 0.06)])
def test_a_pause_of_the_bench_is_not_blamed_on_the_rig(new_gate, desk, clock, age_s, pause_s):
    """Nor is a target sent before the link has been looked at again."""
    gate = new_gate({"limits.feedback_age_s": age_s})

    def pause_after_looking():
        count = len(desk.targets)
        clock.sleep(pause_s)
        gate.step(clock.now())
        assert len(desk.targets) == count

    assert trips(gate, pause_after_looking) is None


@pytest.mark.parametrize(("degrees", "tripped"), [(80, False), (81, True)])
def test_health(new_gate, desk, degrees, tripped):
    found = trips(new_gate(), lambda: setattr(desk, "temperature", degrees))
    assert found.startswith("health: Status.Temperature") if tripped else found is None


def test_a_drive_that_switches_itself_off_trips(new_gate, desk):
    assert trips(new_gate(), lambda: setattr(desk, "mode", 3)).startswith("health: Status.Mode")


@pytest.mark.parametrize(("full_s", "tripped"), [(0.09, False), (0.11, True)])
def test_a_link_that_takes_no_targets(new_gate, desk, full_s, tripped):
    gate = new_gate()

    def clog():
        desk.full = True
        try:
            wait(gate, full_s)
        finally:
            desk.full = False

    found = trips(gate, clog)
    assert found.startswith("the link takes no more") if tripped else found is None


def test_short_and_foreign_frames_do_no_harm(new_gate, desk):
    noise = [Frame(0x181, b"\xff\x7f"), Frame(0x181, b"\0\0\xff\x7e", True), Frame(0x333, b"")]
    assert trips(new_gate(), lambda: desk.waiting.extend(noise)) is None
    assert desk.ignored["short"] == 1


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.floats(), st.floats(0, 0.05), st.floats(0, 0.3)), max_size=8))
def test_no_wishes_and_pauses_break_the_travel_or_rate(new_gate, desk, clock, wishes):
    desk.__init__(clock)
    gate = new_gate()
    with gate.armed(1):
        for position, for_s, pause_s in wishes:
            gate.want(position)
            wait(gate, for_s)
            clock.sleep(pause_s)
        assert desk.fastest_mm_s <= 100
    assert all(0 <= target <= 15 for _, target in desk.targets)
