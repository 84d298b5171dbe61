"""`analyze` against the truth of simulated drives, a drive made by hand, and a real one."""

from itertools import pairwise

import numpy as np
import pytest

from bench.errors import InputError
from tools.benchmarks._drives import Logger, drive, paired, pull, slipping_s, write_log


def outline(summary):
    return [(each["kind"], each["from_gear"], each["to_gear"]) for each in summary["engagements"]]


@pytest.mark.parametrize(
    ("vehicle", "logger"),
    [("sedan", Logger()), ("suv", Logger(km_h_step=1, lag_s=0.3)), ("motorbike", Logger())],
)
def test_it_finds_what_a_run_did(command, tmp_path, vehicle, logger):
    result = drive(vehicle, seed=2)
    summary = command(
        "analyze", write_log(result, logger, tmp_path / "a.csv"), "--vehicle", vehicle
    )
    car = result.scenario.vehicle
    ratios = [
        car.gearbox.overall_ratio(n) / car.body.wheel_radius_m * 30 / np.pi for n in (1, 2, 3)
    ]
    assert summary["gear_ratios"] == pytest.approx(ratios, rel=0.02)
    assert summary["speed_lag_s"] == pytest.approx(logger.lag_s, abs=0.05)
    pairs, missed, invented = paired(result.summary["engagements"], summary["engagements"])
    assert (len(pairs), missed, invented, summary["slip_while_locked"]) == (5, [], [], [])
    for true, found in pairs:
        assert found.keys() == true.keys()
        assert (found["from_gear"], found["to_gear"]) == (true["from_gear"], true["to_gear"])
        assert found["lock_s"] == pytest.approx(true["lock_s"], abs=0.15)
        if true["kind"] == "launch":
            assert found["slip_energy_j"] == pytest.approx(true["slip_energy_j"], rel=0.15)


@pytest.fixture
def by_hand(table):
    """A launch at 2 m/s² with the engine at 1,600 rpm, an upshift, and a long coast at idle."""

    def save(slip=1.0, keep=lambda time_s: time_s >= 0, **more):
        time_s = np.arange(0, 70, 0.1)
        speed = np.interp(time_s, [2, 7, 8, 16, 20, 65], [0, 10, 10, 18, 18, 0])
        rpm = np.select(
            [time_s < 1, time_s < 4, time_s < 7, time_s < 8, time_s < 20],
            [800, 1600, 400 * speed, 4000 - 1500 * (time_s - 7), 250 * speed],
            np.maximum(4500 - 2000 * (time_s - 20), 800),
        )
        rpm *= np.interp(time_s, [11, 12, 14, 15], [1, slip, slip, 1])
        columns = {"Time [s]": time_s + 500, "RPM": rpm, "Speed [m/s]": speed}
        columns |= {name: value(time_s) for name, value in more.items()}
        return table("drive.csv", {name: x[keep(time_s)] for name, x in columns.items()})

    return save


def test_an_idling_engine_that_crosses_a_gears_line_is_not_locked(command, by_hand):
    summary = command("analyze", by_hand())
    assert summary["gear_ratios"] == pytest.approx([400, 250], rel=0.002)
    assert outline(summary) == [("launch", 0, 1), ("upshift", 1, 2)]
    times = [each[key] for each in summary["engagements"] for key in ("start_s", "lock_s")]
    assert times == pytest.approx([2, 4, 7, 8], abs=0.1)
    assert [each["slip_energy_j"] for each in summary["engagements"]] == [None, None]


def test_a_launchs_heat_is_what_the_mass_or_the_torque_gives(command, by_hand):
    bare = {"mass_kg": 1000, "wheel_inertia_kgm2": 0.01, "rolling_resistance": 0}
    settings = [f"--set=vehicle.body.{key}={value}" for key, value in bare.items()]
    launch = command("analyze", by_hand(), *settings, "--set=vehicle.gearbox.efficiency=1")
    # From rest against a steady engine, the clutch loses what the car gains; the disc adds 2 %.
    assert launch["engagements"][0]["slip_energy_j"] == pytest.approx(8000 * 1.025, rel=0.02)
    file = by_hand(**{"Engine torque [Nm]": lambda time_s: np.full(len(time_s), 60.0)})
    heat_j = command("analyze", file)["engagements"][0]["slip_energy_j"]
    assert heat_j == pytest.approx(60 * 1600 * np.pi / 30 * 2 / 2, rel=0.07)


def test_slip_under_load_is_no_gear_and_no_shift(command, printed, by_hand):
    summary = command("analyze", by_hand(slip=1.1))
    assert len(summary["gear_ratios"]) == 2
    assert outline(summary)[2:] == [("other", 2, 2)]
    (slip,) = summary["slip_while_locked"]
    assert (slip["start_s"], slip["end_s"]) == pytest.approx((11, 15), abs=0.25)
    assert (slip["gear"], slip["peak_slip_share"]) == (2, pytest.approx(0.1, abs=0.01))
    assert "how a worn clutch shows" in printed("analyze", "drive.csv")


def test_a_simulated_weak_clutch_shows_as_slip(command, simulate, tmp_path):
    driver = {"gear": 3, "throttle": [[4, 0.15], [4.3, 1], [7, 1], [7.3, 0.05]], "pedal": 0}
    scenario = {"duration_s": 12, "controller": {"mode": "none"}, "driver": driver}
    scenario |= {"vehicle": {"base": "sedan"}, "initial": {"speed_m_s": 14}}
    found = []
    for mu in (0.28, 0.1):
        log = write_log(simulate(scenario, {"vehicle.clutch.mu": mu}), Logger(), tmp_path / "a.csv")
        found.append(command("analyze", log))
    assert [len(each["gear_ratios"]) for each in found] == [1, 1]
    assert [len(each["slip_while_locked"]) for each in found] == [0, 1]


@pytest.mark.parametrize("vehicle", ["sedan", "suv", "motorbike"])
@pytest.mark.parametrize("grip", [0.22, 0.35, 1])  # the weakest slips from the last shift on
def test_a_cheap_logger_tells_a_worn_clutch_from_a_sound_one(command, tmp_path, vehicle, grip):
    result = pull(vehicle, seed=4, grip=grip)
    log = write_log(result, Logger(km_h_step=1, lag_s=0.3), tmp_path / "a.csv")
    summary = command("analyze", log)
    assert summary["gearbox"] == "manual"
    assert bool(summary["slip_while_locked"]) == (slipping_s(result) > 1) == (grip < 1)


def gear_signal(second, *, flare=None):
    """Numbers for the drive by hand, with another during its flare."""
    numbers = np.array([1, second, second if flare is None else flare, second])
    return lambda time_s: numbers[np.searchsorted([7.5, 11.5, 14.5], time_s)]


def test_gears_go_by_the_logs_own_numbers_if_those_fit(command, printed, by_hand):
    summary = command("analyze", by_hand(Gear=gear_signal(3)))
    assert (summary["gear_numbers"], outline(summary)[1]) == ([1, 3], ("upshift", 1, 3))
    assert "Gears are numbered by Gear" in printed("analyze", "drive.csv")
    summary = command("analyze", by_hand(Gear=lambda time_s: np.full(len(time_s), 4)))  # a lever
    assert summary["gear_numbers"] == [1, 2]
    assert summary["warnings"][0].startswith("Gear does not fit")
    assert "among those seen" in printed("analyze", by_hand())


@pytest.mark.parametrize(
    ("columns", "slips"),
    [
        ({"Gear": gear_signal(3, flare=2)}, 0),
        ({"Gear": gear_signal(3, flare=0)}, 1),  # as a unit that goes by the two speeds shows it
        ({"Clutch pedal": lambda time_s: 0.5 * (abs(time_s - 13) < 2)}, 0),
        ({"Clutch pedal": lambda time_s: 1.0 * (abs(time_s - 7.5) < 0.5)}, 1),
    ],
)
def test_a_flare_that_the_pedal_or_the_gear_explains_is_no_wear(command, by_hand, columns, slips):
    assert len(command("analyze", by_hand(slip=1.1, **columns))["slip_while_locked"]) == slips


def test_a_gap_invents_nothing_and_leaves_its_heat_unknown(command, by_hand):
    file = by_hand(keep=lambda t: ~((t > 7.3) & (t < 8.5) | (t > 12) & (t < 15)))
    summary = command("analyze", file, "--vehicle", "sedan")
    assert outline(summary) == [("launch", 0, 1), ("upshift", 1, 2)]
    assert [each["slip_energy_j"] is None for each in summary["engagements"]] == [False, True]
    assert summary["warnings"][0].startswith("Gaps in the speeds: 2, of up to 3.0 s")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_s,rpm\n0,800\n5,900\n", "has no road speed; name it with --column body.speed"),
        ("time_s,rpm,Speed\n0,800,0\n5,900,1\n", "Speed: has no unit"),
        ("time_s,rpm,Speed [mph]\n0,800,0\n5,900,1\n", "a new sample every 5 s"),
        ("time_s,rpm,Speed [mph]\n0,800,0\n", "has both speeds for 0.00 s"),
    ],
)
def test_a_recording_that_will_not_do_names_the_cause(printed, tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        printed("analyze", "a.csv")


def test_a_real_drive(command, shared):
    folder = shared / "data" / "real-drive"
    summary = command("analyze", folder / "drive.log", "--dbc", folder / "drive.dbc")
    assert summary["gear_ratios"] == pytest.approx([433, 268, 190, 115, 89.3], rel=0.02)
    gears = [1, 2, 3, 5, 6]  # by the log's own signal: the driver skips fourth
    assert outline(summary) == [("launch", 0, 1)] * 2 + [("upshift", *n) for n in pairwise(gears)]
    launches, shifts = summary["engagements"][:2], summary["engagements"][2:]
    assert [each["start_s"] for each in launches] == pytest.approx([5.3, 12.0], abs=0.35)
    assert [each["lock_s"] for each in launches] == pytest.approx([7.0, 13.2], abs=0.15)
    pressed = [(38.5, 39.6), (41.3, 42.5), (48.5, 49.4), (53.2, 54.4)]  # by the pedal's switch
    for each, (down_s, up_s) in zip(shifts, pressed, strict=True):
        assert down_s - 0.15 < each["start_s"] < each["lock_s"] < up_s + 0.15
    assert summary["slip_while_locked"] == []
