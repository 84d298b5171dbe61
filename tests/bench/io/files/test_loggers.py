"""One launch in the shapes that real loggers export. All files are invented."""

# ruff: noqa: E501  (the files' own lines are kept whole)
import numpy as np
import pytest

from bench.errors import InputError
from bench.io.files.recordings import read_recording
from bench.scenario.recorded.matching import Matching

TIME = np.arange(9) / 4
RPM, KMH, PEDAL = 800 + 400 * TIME, 4 * TIME, 10 + 8 * TIME
HEAD = "Time [s],Engine speed [rpm],Vehicle speed [km/h],Throttle [%]\n"


def rows(form, first=0, last=9):
    """`form` is a row, with t, ms, n, v and p for the time, the two speeds and the pedal."""
    samples = list(zip(TIME, RPM, KMH, PEDAL, strict=True))[first:last]
    return "".join(
        form.format(
            t=t,
            ms=f"{int(t):02}.{round(t % 1 * 1000):03}",
            n=f"{n:g}",
            v=f"{v:g}",
            p=f"{p:g}",
            s=int(t),
            epoch=1.7e9 + t,
        )
        + "\n"
        for t, n, v, p in samples
    )


PLAIN = "{t},{n},{v},{p}"
TORQUE_HEAD = (
    "GPS Time, Device Time, Longitude,GPS Speed (Meters/second),Engine RPM(rpm),Speed (OBD)(km/h),"
    "Throttle Position(Manifold)(%),Miles Per Gallon(Instant)(mpg),Trip Time(Since start)(s)\n"
)
TORQUE_ROW = "Mon Mar 03 09:00:0{s} GMT+01:00 2025,03-Mar-2025 09:00:{ms},7.6,0,{n},{v},{p},∞,{s}"
FILES = {
    "Torque": TORQUE_HEAD + "-,03-Mar-2025 09:00:00.000,-,-,-,-,-,-,-\n" + rows(TORQUE_ROW),
    "Torque, started again": TORQUE_HEAD + rows(TORQUE_ROW, 0, 4) + TORQUE_HEAD + rows(TORQUE_ROW, 4),
    "Torque in French": TORQUE_HEAD + rows(TORQUE_ROW.replace("-Mar-", "-févr.-")),
    "RaceChrono 3": "This file is created using a lap timer v9 ( http://example.com/ ).\nFormat,3\n"
    'Session title,"Test"\nCreated,01/05/2024,10:00\nNote,\n\n'
    "timestamp,fragment_id,lap_number,elapsed_time,speed,rpm,speed,accelerator_pos\n"
    "unix time,,,s,km/h,rpm,km/h,%\n,,,,100: gps,200: obd,200: obd,200: obd\n"
    + rows("{epoch},0,,{t},{v},{n},{v},{p}"),
    "RaceChrono 2": "Format,2\n\nTime (s),Lap #,Speed (km/h) *obd,RPM (rpm) *obd,"
    "Throttle position (%) *obd\n" + rows("{epoch},1,{v},{n},{p}"),
    "HP Tuners": "A CSV Log File\nVersion: 1.0\n\n[Log Information]\nCreation Time: 3/3/2025 9:00:00 AM\n"
    "Notes: cold, wet, uphill, laden\n\n[Channel Information]\n0,12,900,13,17,3\n"
    "Offset,Engine RPM (SAE),Wideband (0300,2340),Vehicle Speed (SAE),Throttle Position (SAE),Fuel\n"
    "s,rpm,λ,km/h,%,\n\n[Channel Data]\n" + rows("{t},{n},0.99,{v},{p},CL - Normal"),
    "VCDS groups": "Friday,03,November,2006,21:59:29\n8D0 000 000,,2.7l V6,\n\n"
    ",Group A:,'002,,,Group B:,'005,,Group C:, Not Running\n"
    ",,Engine,Load,Inj. Time,,Vehicle,Throttle,,\n,TIME,Speed,,,TIME,Speed,,TIME,\n"
    "Marker,STAMP, /min, %, ms,STAMP, km/h, %,STAMP,\n" + rows(",{t},{n},11.3,2.5,{t},{v},{p},,"),
    "VCDS in German": "Montag,3,März,2025,09:00:00\n\n,,G004,F0,G026,F0,G027,F0,\n\n"
    "Markierung,Zeit,Loc. IDE00021,Zeit,Loc. IDE00075,Zeit,Loc. IDE00086,\n"
    ",MARKE,Motordrehzahl,MARKE,Fahrzeuggeschwindigkeit,MARKE,Fahrpedal,\n,, /min,, km/h,, %,\n"
    + rows(",{t},{n},{t},{v},{t},{p},"),
    "MoTeC": '"Format","A CSV File",,,"Workbook",""\n"Log Time","09:00:00",,,"Start Time","0.000","s"\n'
    '"Sample Rate","4.000","Hz",,"End Time","2.000","s"\n"Beacon Markers","1.000 2.000 "\n\n\n'
    '"Time","Brake Pres","Throttle Pos","Engine RPM","Ground Speed","Gear"\n'
    '"s","kPa","%","rpm","km/h",""\n\n\n' + rows('"{t}","0","{p}","{n}","{v}","1"'),
    "AiM": '"Format","A CSV File"\n"Date","10/11/26"\n"Time","9:28 AM"\n"Sample Rate","4"\n'
    '"Beacon Markers","0.5","1.0","1.5","2.0"\n\n"Time","GPS_Speed","ECU_RPM","ECU_TPS"\n'
    '"Time","GPS_Speed","ECU_RPM","ECU_TPS"\n"sec","km/h","rpm","%"\n"","1","2","3"\n\n'
    + rows("{t},{v},{n},{p}"),
    "INCA": "ETASAsciiItemFile\trecord\tCrLf\tTab\nsampleCount\t9\n"
    "time\tnmot_w\\ETKC:1\tvfzg_w\\ETKC:1\tAccel Position\\CAN-Monitoring:1\nf8\tf4\tf4\tf4\n"
    "s\t1/min\tkm/h\t%\n" + rows("{t}\t{n}\t{v}\t{p}"),
    "TunerStudio": '"An ECU"\n"Capture Date: Mon Mar 03 09:00:00 GMT 2025"\nTime\tSecL\tRPM\tTPS\tEngine\tPW\tVSS\n'
    "s\tsec\trpm\t%\tbits\tms\tkm/h\n" + rows("{t}\t{s}\t{n}\t{p}\t1\t2.5\t{v}", 0, 5)
    + "MARK 001 - Manual - Mon Mar 03 09:00:01 GMT 2025\n" + rows("{t}\t{s}\t{n}\t{p}\t1\t2.5\t{v}", 5),
    "a row for each sample": '"SECONDS";"PID";"VALUE";"UNITS";\n'
    + rows('"{t}";"Engine RPM";"{n}";"rpm";\n"{t}";"Vehicle speed";"{v}";"km/h";\n"{t}";"TPS";"{p}";"%";'),
    "times named after signals": "time_rpm [s],rpm,time_speed [s],speed [km/h],time_tps [s],tps [%]\n"
    + rows("{epoch},{n},{epoch},{v},{epoch},{p}"),
    "units that we do not know": "Uhr,RPM,U,I,F,VSS,TPS,Q,R,S\ns,rpm,V,A,mV,km/h,%,mg/str,cnt,Ohm\n"
    + rows("{t},{n},13.8,2.5,40,{v},{p},1,2,3"),
    "sources above units": "Time,RPM,VSS,TPS\nlogger,ECU,ABS,ECU\ns,rpm,km/h,%\n" + rows(PLAIN),
    "notes, totals and a legend": HEAD + "engine warm,second try\n" + rows(PLAIN, 0, 3) + "Lap,2\n"
    + ",,driver lifts\n# 1,2,3\n" + rows(PLAIN, 3) + "\nMax,1600,8,26\nMean,1200,4,18\nLegend,rpm is the crank's\n",
    "a date beside the clock": "Date,Time,RPM,VSS [km/h],TPS [%]\n" + rows("03/04/2025,9:00:{ms} PM,{n},{v},{p}"),
    "milliseconds since 1970": "timestamp,EngineRPM,VSS (kph),TPS\n"
    + "".join(f"{1.7e12 + 1000 * t:.0f},{n},{v},{p}\n" for t, n, v, p in zip(TIME, RPM, KMH, PEDAL, strict=True)),
    "odd columns": HEAD.strip() + ",Gear,Brake [bar],Engine [bits]\n" + rows(PLAIN + ",N,3,1"),
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def matching(text, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return Matching(read_recording(tmp_path / "log.csv", **options))

    return matching


@pytest.mark.parametrize("logger", FILES)
def test_an_export_gives_the_launch(read, logger):
    found = read(FILES[logger])
    for name, values in (
        ("engine.speed_rad_s", RPM * np.pi / 30),
        ("body.speed_m_s", KMH / 3.6),
        ("driver.throttle", PEDAL / 100),
    ):
        np.testing.assert_allclose(found.find(name).time_s, TIME)
        np.testing.assert_allclose(found.find(name).values, values)


def test_each_signal_keeps_its_own_stamps(read):
    found = read("t [s],rpm,t [s],speed [m/s]\n1700000000,800,1700000000.5,1\n1700000001,900,,\n")
    assert [each.time_s.tolist() for each in found.recording.series] == [[0, 1], [0.5]]


@pytest.mark.parametrize(
    ("stamps", "elapsed_s"),
    [
        (("03/04/2025 09:00:00", "03/04/2025 09:00:01.5"), 1.5),  # either day will do
        (("12/04/2025 23:59:59", "13/04/2025 08:00:00"), 28_801),
        (("04/12/2025 23:59:59", "04/13/2025 08:00:00"), 28_801),
        (("03/04/2025 23:59:59", "04/04/2025 00:00:01"), 2),
        (("03.04.2025 10:00:00", "04.04.2025 10:00:00"), 86_400),
        (("31-Dez-24 23:59:59.5", "01-Jan-25 00:00:00.5"), 1),
        (("Sat Jan 31 23:59:59 MST 2015", "Sun Feb 01 00:00:01 MST 2015"), 2),
        (("2025-03-30T01:59:59+01:00", "2025-03-30T03:00:00+02:00"), 1),
        (("2025/03/03 11:59:59 AM", "2025/03/03 12:00:01 PM"), 2),
        (("11:59:59 PM", "12:00:01 AM"), 2),
        (("09:00:00:250", "09:00:01:000"), 0.75),
        (("00:59.5", "01:00.0"), 0.5),
    ],
)
def test_dates_and_clock_times(read, stamps, elapsed_s):
    found = read("Time,rpm\n" + "".join(f"{stamp},800\n" for stamp in stamps))
    assert found.recording.find("rpm").time_s.tolist() == [0, elapsed_s]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,rpm\n03/04/2025 09:00:00,8\n04/04/2025 09:00:00,9\n", "line 3: .*day or its month"),
        ("Time,rpm\n30/02/2025 09:00:00,8\n31/02/2025 09:00:00,9\n", "no date that can be read"),
        ("rpm,Pulse [ms]\n800,2.5\n900,2.6\n1000,2.7\n", "no column of time"),
        ("rpm,Gap [ms]\n800,2.5\n900,2.7\n1000,2.6\n", "no column of time"),
        ("Time [s],rpm\n5,800\n5,900\n5,1000\n", "never moves on"),
        (HEAD + rows(PLAIN, 0, 4) + "Time [s],A,B,C\n" + rows(PLAIN, 4), "line 6: starts another"),
        ("Time,Oil, hot,RPM\ns,C,rpm\n0,80,800\n1,81,900\n", "more names than columns"),
        ("Time,ID,DLC,Data\n0.1,100,2,0102\n0.2,100,2,0103\n", "holds CAN frames .* candump"),
        ("%DataLog%\nChannel : RPM\n09:00:00.000,800\n", "is a Haltech log.* formats read are"),
        ("@\0\0\0\0\0\0\0\x01", "is a MoTeC log.* formats read are"),
        ("Dear reader,\nno numbers here.\n", "no rows of numbers; the formats read are"),
    ],
)
def test_a_doubtful_export_names_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_account_names_every_column_and_counts_every_row(read):
    head = "Time [ms],RPM,Gear,Brake [bar],Throttle,Oil,Speed [km/h]\n"
    lines = ["0,800,N,3,10,ok,0", "250,65535,R,3,12,ok,", "a note", "500,1000,1st,3,14,ok,2"]
    found = read(head + "\n".join(lines))
    for name in ("engine.speed_rad_s", "gearbox.gear", "driver.throttle"):
        found.use(name, found.find(name))
    assert found.find("engine.speed_rad_s").time_s.tolist() == [0, 0.5]
    assert found.find("gearbox.gear").values.tolist() == [0, -1, 1]
    account = found.account()
    assert account["signals"] == {
        "time_s": {"column": "Time [ms]", "unit": "ms"},
        "engine.speed_rad_s": {"column": "RPM", "unit": "RPM"},
        "gearbox.gear": {"column": "Gear", "unit": ""},
        "driver.throttle": {"column": "Throttle", "unit": "%, assumed"},
    }
    assert {name: cause[:32] for name, cause in account["left_out"].items()} == {
        "Brake [bar]": "the unit 'bar' measures somethin",
        "Speed [km/h]": "not needed",
        "Oil": "line 2: 'ok' is not a number",
    }
    assert account["skipped"] == {
        "rows of notes": 1,
        "cells without a value": 1,
        "values of RPM that cannot be": 1,
    }


@pytest.mark.parametrize(
    ("heading", "values", "name"),
    [
        ("Throttle", (0.5, 2.5, 4.5), "driver.throttle"),  # volts, perhaps
        ("Throttle [%]", (0, 128, 200, 255), "driver.throttle"),
        ("Brake", (0, 20, 60), "driver.brake"),
        ("Engine speed [rad/s]", (800, 3000, 4000, 5000), "engine.speed_rad_s"),
    ],
)
def test_a_column_on_a_wrong_scale_is_no_reading(read, heading, values, name):
    found = read(f"time_s,{heading}\n" + "".join(f"{t},{y}\n" for t, y in enumerate(values)))
    assert found.find(name) is None
    assert f"goes up to {values[-1]}" in found.problems[name]


def test_two_columns_of_one_name_that_disagree_are_not_chosen_from(read):
    found = read("time_s,Speed [km/h],Speed [km/h]\n0,0,50\n1,10,50\n")
    assert found.find("body.speed_m_s") is None
    assert "any of Speed [km/h]#1, Speed [km/h]#2" in found.problems["body.speed_m_s"]
    chosen = Matching(found.recording, {"body.speed_m_s": "Speed [km/h]#2"})
    assert chosen.find("body.speed_m_s").values == pytest.approx(50 / 3.6)


def test_columns_of_one_name_are_offered_with_their_sources(read):
    found = read("time,rpm,rpm\ns,rpm,rpm\n,200: obd,300: canbus\n0,800,3000\n1,900,3000\n")
    assert found.find("engine.speed_rad_s") is None
    assert "rpm#1 (200: obd), rpm#2 (300: canbus)" in found.problems["engine.speed_rad_s"]


@pytest.mark.parametrize(
    "header",
    [
        "time_s,Speed (GPS)(km/h),Speed (OBD)(km/h)",
        "time_s,Speed (km/h),Speed (OBD)(km/h)",
        "time_s,Speed\uff08GPS\uff09\uff08km/h\uff09,Speed\uff08OBD\uff09\uff08km/h\uff09",
        "time_s,Speed (km/h),Speed (km/h) *obd",
        "time_s,Vehicle speed (GPS) [km/h],Ground speed [km/h]",
        "time_s,GPS Speed [km/h],kph",
        "time,speed,speed\ns,km/h,km/h\n,100: gps,200: obd",
    ],
)
def test_the_cars_own_speed_is_preferred_unless_it_never_answers(read, header):
    for own, taken in ((36, 10), (0, 5)):
        found = read(f"{header}\n0,0,0\n1,18,{own}\n")
        assert found.find("body.speed_m_s").values == pytest.approx([0, taken])


@pytest.mark.parametrize(("heading", "m_s"), [("mph", 4.4704), ("MPH", 4.4704), ("km/h", 10 / 3.6)])
def test_a_speed_may_be_headed_by_its_unit_alone(read, heading, m_s):
    found = read(f"time_s,{heading}\n0,0\n1,10\n")
    assert found.find("body.speed_m_s").values == pytest.approx([0, m_s])


@pytest.mark.parametrize("unit", ["sec.ms", "s.ms", "ss.mmm", "Sec.usec"])
def test_a_unit_that_shows_the_form_of_its_decimals_is_seconds(read, unit):
    found = read(f"TimeStamp,nmot\n{unit},1/min\n0.000,800\n1.250,900\n")
    assert found.find("engine.speed_rad_s").time_s.tolist() == [0, 1.25]


def test_a_bare_pedal_is_no_clutch_until_it_is_chosen(read):
    found = read("time_s,pedal\n0,0\n1,45\n")
    assert found.find("driver.pedal") is None
    chosen = Matching(found.recording, {"driver.pedal": "pedal"})
    assert chosen.find("driver.pedal").values.tolist() == [0, 0.45]


def test_rows_behind_a_clock_that_was_set_back_are_left_out_and_counted(read):
    def log(step_s):
        times = [n / 4 - step_s * (n >= 50) for n in range(100)]
        return "time_s,rpm\n" + "".join(f"{t},{800 + n}\n" for n, t in enumerate(times))

    recording = read(log(0.875)).recording
    assert recording.find("rpm").values.tolist() == [*range(800, 850), *range(853, 900)]
    assert recording.skipped == {"rows after the clock stepped back": 3}
    assert "line 52: time_s: goes back" in recording.find("rpm").void  # which an input refuses
    with pytest.raises(InputError, match=r"line 52: time_s: goes back from 12\.25 s to 9\.5 s"):
        read(log(3))
