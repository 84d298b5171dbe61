"""`analyze` claims no more than a log can show. No car here has a worn clutch."""

from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError
from tools.benchmarks._drives import Logger, drive, write_log

LOGS = Path(__file__).with_name("logs")
DUAL_CLUTCH = [470, 270, 168, 118, 89.5, 70.8, 54.8]


def kinds(summary):
    return [each["kind"] for each in summary["engagements"]]


def is_called_worn(summary):
    return bool(summary["slip_while_locked"]) or "worn" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("name", "ratios", "upshifts_s", "launches"),
    [
        ("mph-in-kmh.csv", [440, 260], [25], 1),
        ("gps-first.csv", [420, 240, 160], [12, 24], 1),
        ("idle-coast.csv", [410, 215, 138], [8, 17], 4),
        ("clock-steps-back.csv", [420, 240], [6], 1),
        ("name-is-mph.csv", [420, 240], [6], 1),
        ("sec-ms.csv", [420, 240], [6], 1),
        ("virtual-fields.mf4", [420, 240], [6], 1),
    ],
)
def test_an_awkward_log_gives_its_drive(command, name, ratios, upshifts_s, launches):
    dbc = ["--dbc", LOGS / "virtual-fields.dbc"] if name.endswith(".mf4") else []
    summary = command("analyze", LOGS / name, *dbc)
    assert summary["gear_ratios"] == pytest.approx(ratios, rel=0.025)
    assert sorted(kinds(summary)) == ["launch"] * launches + ["upshift"] * len(upshifts_s)
    starts = [each["start_s"] for each in summary["engagements"] if each["kind"] == "upshift"]
    assert starts == pytest.approx(upshifts_s, abs=0.6)
    assert not is_called_worn(summary)


def test_a_coarse_speed_says_what_it_cannot_show_and_what_would(command, printed):
    summary = command("analyze", LOGS / "mph-in-kmh.csv")
    assert summary["least_slip_share"] > 1.609 / 23  # a step, at the speed of most of the drive
    assert "log a wheel's speed to 0.1 km/h" in summary["warnings"][0]
    assert "No slip of more than about 9%" in printed("analyze", LOGS / "mph-in-kmh.csv")


def test_gps_alone_proves_no_slip_in_its_lag(command):
    summary = command("analyze", LOGS / "gps-first.csv", "--column=body.speed=Speed (GPS)(km/h)")
    assert not is_called_worn(summary)
    assert "from GPS" in summary["warnings"][0]


def test_speeds_that_are_renewed_seldom_are_refused_however_many_rows_they_fill(printed):
    with pytest.raises(InputError, match=r"a new sample every 2 s.*log fewer channels"):
        printed("analyze", LOGS / "slow-poll.csv")


def test_a_bare_pedal_is_not_compared_as_the_clutch(command):
    file = LOGS / "pedal-is-accelerator.csv"
    signals = command("compare", file, file)["read"][str(file)]["signals"]
    assert "driver.throttle" in signals
    assert "driver.pedal" not in signals


def test_a_converter_gives_only_the_ratio_in_which_it_locks(command):
    summary = command("analyze", LOGS / "converter.csv")
    assert (summary["gearbox"], summary["engagements"]) == ("converter", [])
    assert summary["gear_ratios"] == pytest.approx([88], rel=0.01)
    assert "no manual gearbox" in summary["warnings"][0]
    assert not is_called_worn(summary)


def test_our_own_automatic_is_no_manual_gearbox(command, tmp_path):
    log = write_log(drive("converter-car", seed=0), Logger(lag_s=0.3), tmp_path / "a.csv")
    assert "no manual gearbox" in command("analyze", log)["warnings"][0]


def test_a_cvt_has_no_gears_and_its_kick_down_is_no_slip(command, table):
    time_s = np.arange(0, 60, 0.2)
    speed = np.interp(time_s, [3, 8, 16, 35, 41], [0, 9, 17, 17, 24])
    rpm = np.interp(
        time_s, [2.5, 4, 15, 18, 35, 36, 41, 43], [750, 2400, 2700, 1300, 1300, 3000, 3200, 1835]
    )
    columns = {"time_s": time_s, "rpm": rpm, "Speed [km/h]": np.round(3.6 * speed)}
    summary = command("analyze", table("cvt.csv", columns))
    assert (summary["gearbox"], summary["gear_ratios"], kinds(summary)) == ("cvt", [], [])
    assert not is_called_worn(summary)


@pytest.mark.parametrize(
    ("name", "gearbox", "ratios"),
    [
        ("cobb-13hz.csv", "manual", [433, 268, 190, 115, 89.3]),
        ("racechrono-lap.csv", "manual", [252, 183, 134]),
        ("vcds-2022.csv", "dual-clutch", DUAL_CLUTCH),
        ("vcds-2025.csv", "dual-clutch", DUAL_CLUTCH),
    ],
)
def test_a_real_drive_of_a_sound_car(command, shared, name, gearbox, ratios):
    summary = command("analyze", shared / "data" / "real-logs" / name)
    assert summary["gearbox"] == gearbox
    assert summary["gear_ratios"] == pytest.approx(ratios, rel=0.05)
    assert not is_called_worn(summary)
