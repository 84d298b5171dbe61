"""One tick of each control law, against values worked out from its physics."""

import math

import pytest

from firmware_model.anti_stall import bearable_cnm, road_margin_rpm
from firmware_model.auto import control_auto
from firmware_model.by_wire import control_by_wire
from firmware_model.engine import closing_rpm_s, launch_rpm_s, ramp_cnm_s, slip_rpm
from firmware_model.hill import is_urgent
from tests.firmware_model.units.board import NO_MAX, NO_MIN, OPEN, TOUCH, Board

EASING = 6000 + 2400  # rpm/s2 of slip, at the comfortable rate of torque in first


@pytest.mark.parametrize(
    ("function", "given", "value"),
    [
        (bearable_cnm, "inputs.engine_cnm=1000", 1000 + 2 * 8 * 100),
        (bearable_cnm, "inputs.engine_cnm=-9000", 0),
        (bearable_cnm, "inputs.engine_cnm=4600 rpm=600", (4600 - 1600) * 2 / 3),
        (bearable_cnm, "inputs.engine_cnm=90000 rpm=300", 0),
        (road_margin_rpm, "road=2000 est.road_rpm_s=500 inputs.brake=20", 1300),
        (road_margin_rpm, "road=2000 est.road_rpm_s=-500", 1300 - 50),
        (road_margin_rpm, "road=2000 inputs.brake=400 gear=2", 1300 - 100 - 200),
        (road_margin_rpm, "road=2000 inputs.brake=400 gear=-1", 1300 - 200 - 200),
        (road_margin_rpm, "road=2000 inputs.brake=400 est.road_rpm_s=-3000", 1300 - 300 - 200),
        (ramp_cnm_s, "inputs.throttle=1000", 12_000),
        (ramp_cnm_s, "gear=2 law.shifting=1", 1.5 * 24_000),
        (ramp_cnm_s, "gear=2 law.shifting=1 inputs.throttle=750", 2 * 24_000),
        (launch_rpm_s, "inputs.throttle=50", 4 * (100 + 50)),
        (launch_rpm_s, "inputs.throttle=500 c=199", 4 * (200 + 500)),
        (launch_rpm_s, "inputs.throttle=500 c=200 rpm=900", 4 * 100),
        (launch_rpm_s, "inputs.throttle=500 law.shifting=1 road=1100", 4 * 100),
        (launch_rpm_s, "law.hold_cnm=7500", 4 * 300),
        (launch_rpm_s, "law.hold_cnm=7500 law.shifting=1", 0),
        (launch_rpm_s, "law.hold_cnm=7500 cal.hold_rpm=500 rpm=700", 400),
        (lambda ecu, cal: closing_rpm_s(ecu, cal, 0), "", 120),
        (lambda ecu, cal: closing_rpm_s(ecu, cal, -100), "", -700 - 120),
        (lambda ecu, cal: closing_rpm_s(ecu, cal, 900), "", math.isqrt(900 * EASING) + 120),
        (lambda ecu, cal: slip_rpm(ecu), "road=810", 0),
        (lambda ecu, cal: slip_rpm(ecu), "road=790 est.overrun=1", -1),
        (is_urgent, "law.hold_cnm=1 inputs.grade_ddeg=61", True),
        (is_urgent, "law.hold_cnm=1 inputs.grade_ddeg=60", False),
        (is_urgent, "inputs.grade_ddeg=61", False),
        (is_urgent, "law.hold_cnm=1 inputs.grade_ddeg=61 law.shifting=1", False),
        (is_urgent, "law.hold_cnm=1 inputs.grade_ddeg=10 road=-56", False),
        (is_urgent, "law.hold_cnm=1 inputs.grade_ddeg=10 road=-57", True),
    ],
)
def test_a_quantity(function, given, value):
    assert Board(given).run(function) == value


def clutch(torque_cnm):
    return f"law.torque_cnm={torque_cnm} law.target_um={TOUCH - torque_cnm // 5}"


def engine(least, most):
    return f"law.engine_min_cnm={least} law.engine_max_cnm={most}"


def carrying(torque_cnm):
    fields = ("law.torque_cnm", "est.observed_cnm", "inputs.engine_cnm", "law.engine_cnm")
    return " ".join(f"{field}={torque_cnm}" for field in fields)


SEARCH = "law.state=SEARCH est.slipping_ms=60 law.torque_cnm=9"
CREEP = "law.state=CREEP inputs.position_um=9100"
SLIP = "law.state=SLIP inputs.throttle=300 rpm=1300"
HOLD = f"law.state=HOLD_WARNING inputs.grade_ddeg=50 {carrying(1500)}"
LOCKED = "law.state=LOCKED road=2000"
SETTLED = f"{LOCKED} law.locked_ms=396"
LEAVING = "law.state=SHIFT inputs.lever=2 road=2000 rpm=2000 est.locked=1"
NEUTRAL = "law.state=SHIFT gear=2 road=2000 inputs.gear=0 law.declutching=1 law.shift_ms=1"
ARRIVED = "law.state=SHIFT gear=2 road=2000"

AUTO = {
    "law.state=OPEN law.shifting=1 law.torque_cnm=9 inputs.engine_cnm=7 law.grip_ms=5": (
        f"law.torque_cnm=0 law.target_um={OPEN} {engine(NO_MIN, NO_MAX)} law.shifting=0 "
        "law.engine_cnm=7 law.grip_ms=0 law.declutching=0 law.shift_ms=0 law.locked_ms=0"
    ),
    # The search leads by three times the torque of contact, or by 50 ms of a faster ramp.
    f"{SEARCH} rpm=700": f"law.torque_cnm=0 law.target_um={TOUCH - 240} {engine(800, 800)}",
    f"{SEARCH} est.slipping_ms=59": f"law.target_um={TOUCH}",
    f"{SEARCH} gear=2 inputs.brake=20": f"law.target_um={TOUCH - 1600 / 5}",
    f"{SEARCH} gear=2 inputs.brake=21": f"law.target_um={TOUCH - 240}",
    f"{SEARCH} inputs.grade_ddeg=70": f"law.target_um={TOUCH - 2200 / 5}",
    f"{SEARCH} inputs.grade_ddeg=70 gear=2": f"law.target_um={TOUCH - 3750 / 5}",
    # The engine is asked 25 ms ahead of the clutch, or in haste 55 ms.
    CREEP: f"{clutch(60)} {engine(360, 360)} law.engine_cnm=360",
    f"{CREEP} inputs.position_um=9101": f"{clutch(0)} {engine(0, 0)}",
    f"{CREEP} inputs.position_um=9101 law.torque_cnm=40": clutch(100),
    f"{CREEP} inputs.grade_ddeg=200": f"{clutch(300)} {engine(3600, 3600)}",
    f"{CREEP} cal.engine_lag_ms=0": engine(60, 60),
    f"{CREEP} {carrying(790)}": clutch(800),
    f"{CREEP} {carrying(790)} rpm=650 inputs.engine_cnm=1400": clutch(500),
    f"{CREEP} {carrying(2300)} inputs.grade_ddeg=50 est.observed_cnm=0": clutch(2300),
    f"{CREEP} {carrying(3000)} inputs.grade_ddeg=50 law.hill_cnm=3000": clutch(3060),
    f"{CREEP} {carrying(1060)} law.hill_cnm=800": clutch(800 + 800 // 3),
    f"{CREEP} {carrying(9000)} inputs.grade_ddeg=400": clutch(9000),
    f"{CREEP} {carrying(1560)} inputs.grade_ddeg=50 est.observed_cnm=0 road=-3": clutch(1575),
    f"{CREEP} {carrying(1560)} inputs.grade_ddeg=50 est.observed_cnm=0 road=-2": clutch(1620),
    f"{CREEP} {carrying(800)} road=-3": clutch(800),
    f"{CREEP} {carrying(3100)} inputs.throttle=5 inputs.brake=20": clutch(3040),
    f"{CREEP} {carrying(3101)} inputs.throttle=6": clutch(3041),
    f"{CREEP} {carrying(3101)} inputs.throttle=5": f"{clutch(2801)} {engine(1301, 1421)}",
    f"{CREEP} {carrying(40_000)} est.observed_cnm=-2000": clutch(2000 + 6000 - 300),
    # The hill
    "inputs.grade_ddeg=50 est.observed_cnm=4000 est.road_rpm_s=120 law.hill_cnm=1700 road=-10": (
        "law.hill_cnm=1800 law.hold_cnm=2050"
    ),
    "inputs.grade_ddeg=-50 law.hill_cnm=-900 road=10": "law.hill_cnm=0 law.hold_cnm=0",
    "inputs.grade_ddeg=50 law.hill_cnm=8000": "law.hill_cnm=5300",
    "inputs.grade_ddeg=500 road=-100 inputs.brake=20": "law.hill_cnm=9000 law.hold_cnm=9000",
    "inputs.grade_ddeg=50 inputs.brake=21": "law.hill_cnm=0 law.hold_cnm=0",
    f"{HOLD} c=229 law.warned_ms=9000": f"{clutch(1500)} law.letting_go_ms=0",
    f"{HOLD} c=230 law.warned_ms=2995": "law.warned_ms=3000 law.letting_go_ms=0",
    f"{HOLD} c=230 law.warned_ms=2996": "law.letting_go_ms=5",
    f"{HOLD} law.warned_ms=9000 law.letting_go_ms=3500": clutch(1500 * 495 // 500),
    f"{HOLD} law.warned_ms=9000 law.letting_go_ms=5000 {carrying(50)}": f"law.target_um={OPEN}",
    f"{CREEP} law.warned_ms=9000 law.letting_go_ms=5": "law.warned_ms=0 law.letting_go_ms=0",
    # At 30 % throttle the launch speed is 1,300 rpm.
    f"{SLIP} {carrying(5000)} inputs.demand_cnm=5030": f"{clutch(5030)} {engine(1030, 5030)}",
    f"{SLIP} {carrying(4200)} inputs.demand_cnm=5000 rpm=1200": clutch(5000 - 2 * 400),
    f"{SLIP} {carrying(6500)} inputs.demand_cnm=5000 rpm=3000": clutch(5000 + 1500),
    f"{SLIP} {carrying(1500)} inputs.demand_cnm=-900 rpm=3000": clutch(1500),
    f"{SLIP} {carrying(5000)} inputs.demand_cnm=0": clutch(4940),
    f"{SLIP} {carrying(5000)} inputs.demand_cnm=9000 inputs.brake=21": clutch(4700),
    f"{SLIP} {carrying(2300)} inputs.grade_ddeg=50 est.observed_cnm=0": clutch(2300),
    f"{SLIP} {carrying(800)} inputs.grade_ddeg=50 law.shifting=1 road=701 rpm=800": clutch(800),
    f"{SLIP} law.shifting=1 road=700": "law.shifting=0",
    # To close 40 rpm at 400 rpm/s, engine and car share 7,000 cNm less the load as 2 to 5.
    f"{SLIP} {carrying(5200)} inputs.demand_cnm=6200 est.load_cnm=700 rpm=2040 road=2000": (
        f"{clutch(5200)} law.engine_max_cnm=6200"
    ),
    f"{SLIP} {carrying(1500)} inputs.engine_cnm=-90000 road=1400 est.overrun=1 rpm=1300": (
        f"{clutch(1500)} {engine(-1500 + 2 * (820 - 300), -1500 + 2 * (820 - 300))}"
    ),
    # Locked: in first, the engine's torque must change by 7 for the clutch's to change by 5.
    f"{LOCKED} inputs.demand_cnm=9000": f"{clutch(120)} law.engine_cnm=63 {engine(0, 126)}",
    f"{LOCKED} inputs.demand_cnm=9000 law.shifting=1": "law.engine_cnm=95 law.shifting=1",
    f"{LOCKED} inputs.demand_cnm=9000 law.locked_ms=395": "law.engine_cnm=63",
    f"{SETTLED} inputs.demand_cnm=9000 law.shifting=1": "law.shifting=0",
    f"{SETTLED} inputs.demand_cnm=9000": "law.engine_cnm=126",
    f"{SETTLED} law.engine_cnm=15000 inputs.demand_cnm=1000": "law.engine_cnm=14720",
    f"{SETTLED} law.engine_cnm=15000 inputs.demand_cnm=1000 inputs.brake=21": (
        f"law.engine_cnm=1000 law.engine_min_cnm={NO_MIN}"
    ),
    f"{LOCKED} law.engine_cnm=70000 inputs.engine_cnm=1000": "law.engine_cnm=937",
    f"{LOCKED} law.engine_cnm=-70000 inputs.engine_cnm=-1000": "law.engine_cnm=-937",
    f"{LOCKED} est.locked=1": clutch(800),
    f"{LOCKED} est.locked=1 cal.lock_up_rpm=1200": clutch(800),
    f"{LOCKED} cal.lock_up_rpm=1": clutch(16),
    f"{LOCKED} est.locked=1 law.torque_cnm=39900 road=1400": "law.target_um=0",
    f"{LOCKED} est.locked=1 law.torque_cnm=39900 road=1399": clutch(22_500),
    f"{LOCKED} law.torque_cnm=39900 road=1399": "law.target_um=0",
    # A shift eases the engine by 126 a tick, and keeps 55 ms of that in hand at the clutch.
    f"{LEAVING} {carrying(5000)} law.torque_cnm=40000": (
        f"{clutch(5991)} law.engine_cnm=4874 {engine(4748, 5000)} law.shifting=1 law.shift_ms=5"
    ),
    f"{LEAVING} {carrying(-2000)} law.torque_cnm=40000": f"{clutch(2991)} law.engine_cnm=-1874",
    f"{LEAVING} {carrying(500)} law.engine_cnm=-350 est.load_cnm=1000": (
        f"{clutch(410)} law.engine_cnm=-400"
    ),
    f"{LEAVING} {carrying(5000)} est.locked=0 inputs.brake=20": clutch(4910),
    f"{LEAVING} {carrying(5000)} inputs.brake=21": clutch(4550),
    f"{LEAVING} {carrying(5000)} road=1600": f"{clutch(4700)} law.shifting=0",
    f"{LEAVING} {carrying(5000)} est.road_rpm_s=-13000": clutch(5000),
    f"{LEAVING} {carrying(5000)} est.road_rpm_s=-13010": (
        f"{clutch(4550)} law.engine_min_cnm={NO_MIN}"
    ),
    f"{LEAVING} {carrying(5000)} road=600 rpm=700 inputs.engine_cnm=900": (
        f"{clutch(900)} law.engine_max_cnm={NO_MAX}"
    ),
    f"{LEAVING} {carrying(5000)} rpm=800": "law.engine_max_cnm=5000",
    f"{LEAVING} {carrying(50)}": "law.torque_cnm=0",
    f"{LEAVING} est.wheel_mrpm_s=20000": f"law.target_um={OPEN} {engine(200, 200)}",
    # At 500 rpm/s, and 200 more for each 1,000 rpm, the engine falls those 1,000 rpm in 1.25 s.
    f"{LEAVING} law.shift_ms=40 inputs.throttle=500": "law.declutching=1",
    f"{LEAVING} law.shift_ms=45": "law.declutching=0",
    f"{LEAVING} inputs.throttle=501": "law.declutching=0",
    f"{LEAVING} inputs.grade_ddeg=9": "law.declutching=1",
    f"{LEAVING} inputs.grade_ddeg=10": "law.declutching=0",
    f"{LEAVING} cal.matching_gear=1": "law.declutching=0",
    f"{LEAVING} gear=2 inputs.lever=1 law.shift_ms=1700": "law.declutching=1",
    f"{LEAVING} gear=2 inputs.lever=1 road=3000": "law.declutching=0",
    f"{LEAVING} inputs.lever=-1 road=-2000 rpm=800": "law.declutching=0",
    f"{NEUTRAL} rpm=1900 law.torque_cnm=9": (
        f"law.torque_cnm=0 law.target_um={TOUCH - 600} {engine(4000, 4000)} law.grip_ms=0"
    ),
    f"{NEUTRAL} rpm=1900 est.engine_rpm_s=1000": f"law.engine_cnm={2 * 20 * (100 - 55)}",
    f"{NEUTRAL} rpm=2000 est.wheel_mrpm_s=-40000": f"law.engine_cnm={2 * (-200 - 20 * 11)}",
    f"{NEUTRAL} rpm=1941 est.engine_rpm_s=1000 est.slip_crpm=1999": f"law.target_um={OPEN}",
    f"{NEUTRAL} rpm=1940 est.engine_rpm_s=1000 est.slip_crpm=0": "law.declutching=1",
    f"{NEUTRAL} rpm=2100 est.slip_crpm=0": "law.declutching=1",
    f"{NEUTRAL} rpm=2000 est.slip_crpm=-2000": "law.declutching=1",
    f"{NEUTRAL} rpm=1900 law.declutching=0": f"law.target_um={OPEN}",
    f"{NEUTRAL} rpm=1900 law.declutching=0 law.shift_ms=0": "law.declutching=1",
    f"{NEUTRAL} road=100 rpm=900": f"law.declutching=0 {engine(NO_MIN, -800)}",
    f"{NEUTRAL} road=100 rpm=800": engine(NO_MIN, NO_MAX),
    f"{ARRIVED} rpm=1900 law.declutching=1": f"law.target_um={OPEN} law.declutching=0",
    f"{ARRIVED} rpm=1990": f"law.grip_ms=5 law.target_um={TOUCH - 300} law.engine_cnm=400",
    f"{ARRIVED} rpm=1900 law.grip_ms=45": "law.grip_ms=50 law.engine_cnm=4000",
    f"{ARRIVED} rpm=1900 law.grip_ms=46": "law.engine_cnm=0",
}
PEDAL = "gear=0 inputs.pedal"
BY_WIRE = {
    f"{PEDAL}=1000": OPEN,
    f"{PEDAL}=700": TOUCH + 1500,
    f"{PEDAL}=700 cal.open_um=8000": TOUCH,
    f"{PEDAL}=350": TOUCH - 4000,
    f"{PEDAL}=101": TOUCH - 7984,
    f"{PEDAL}=100": 0,
    f"{PEDAL}=600 est.touch_um=9900": 9900,
    f"{PEDAL}=600 est.touch_um=9900 est.touch_found=0": TOUCH,
    "": TOUCH - 1600 / 5,
    "inputs.pedal=1000": OPEN,
    "rpm=700": OPEN,
    "rpm=700 inputs.engine_cnm=1": TOUCH,
    "est.stalled=1": 0,
    "road=1000 rpm=1300": 0,
    "road=1000 rpm=1301": TOUCH - 16 * 601 // 5,
    "road=699 rpm=600": OPEN,
}


@pytest.mark.parametrize(("given", "then"), AUTO.items())
def test_auto(given, then):
    board = Board(given)
    board.run(control_auto, 5)
    board.shows(then)


@pytest.mark.parametrize(("given", "target_um"), BY_WIRE.items())
def test_by_wire(given, target_um):
    board = Board(given)
    board.run(control_by_wire)
    board.shows(f"law.target_um={target_um} {engine(NO_MIN, NO_MAX)}")
