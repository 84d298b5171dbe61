"""The bundled requirements hold, cover every kind of fault, and can each be broken."""

import pytest

from bench import load_scenario
from bench.io.files.bundled import bundled
from bench.scenario.definition.checks import SignalCheck
from bench.scenario.definition.faults import KINDS

REQUIREMENTS = bundled("requirements")
FRAMES_LOST = "drop delay repeat corrupt freeze-counter silence-actuator silence-vehicle"
TOLERATED = "drop-some delay-short noise-slight slow-half air-slight oil-slight"

# A wrong calibration value, the check that must then fail, and in which requirements.
SABOTAGE = [
    ("timeout_ms", 300, "reacts", [f"fault-{name}" for name in FRAMES_LOST.split()]),
    ("timeout_ms", 4, "faulted", ["fault-drop-some", "fault-delay-short"]),
    ("timeout_ms", 4, "no-false-alarm", ["fault-drop"]),
    ("range_ms", 100, "reacts", ["fault-lost"]),
    ("jump_rpm_ms", 16_000, "reacts", ["fault-noise"]),
    ("mismatch_ms", 600, "reacts", ["fault-stuck"]),
    ("stuck_ms", 0, "reacts", ["fault-stuck-engine"]),
    (
        "following_ms",
        600,
        "reacts",
        [f"fault-{n}" for n in ("offset", "jam", "slow", "leak", "air")],
    ),
    ("clutch_slip_ms", 1500, "reacts", ["fault-oil"]),
    ("open_um", 6000, "opens", ["fault-drop", "fault-lost", "stall-braking", "overheat"]),
    ("open_um", 6000, "open", ["neutral-stays-open"]),
    ("open_um", 6000, "waits", ["fault-recovery-at-rest"]),
    ("launch_base_rpm", 4000, "launches-again", ["fault-reset"]),
    ("recovery_ms", 5000, "drives-on", ["fault-drop-commands"]),
    ("following_ms", 600, "reacts", ["fault-stuck-position"]),
    ("recovery_ms", 100, "waits", ["fault-recovery"]),
    ("recovery_ms", 900, "clears", ["fault-recovery"]),
    ("launch_base_rpm", 4000, "still-launches", [f"fault-{name}" for name in TOLERATED.split()]),
    ("launch_base_rpm", 4000, "locks", ["launch-level", "launch-uphill"]),
    ("lock_ms", 400, "reports-the-lock", ["launch-level"]),
    ("lock_ms", 400, "reports-the-lock-again", ["fault-reset-locked"]),
    ("creep_cnm", 3000, "only-creep", ["brake-holds"]),
    ("anti_stall_rpm", 0, "stalled", ["stall-dropped-pedal"]),
    ("anti_stall_rpm", 3000, "completes", ["shift-up"]),
    ("stall_ms", 200, "reported", ["stall-reported"]),
    ("stall_rpm", 600, "not-before", ["stall-reported"]),
]
BREAKAGES = [
    (name, f"controller.calibration.{key}", value, check)
    for key, value, check, names in SABOTAGE
    for name in names
] + [
    ("fault-supply", "fault.0.factor", 0.8, "found"),
    ("fault-stuck-valve", "fault.0.share", 0.1, "reacts"),
    ("fault-open-winding", "fault.0.at_s", 2.0, "stays"),
    ("fault-silence-controller", "vehicle.motor.timeout_s", 0.3, "opens"),
    ("fault-silence-controller", "vehicle.motor.timeout_s", 0.01, "rides-out-a-gap"),
]


def failed(result):
    return {c["name"]: c["found"] for c in result.summary["checks"] if not c["passed"]}


@pytest.mark.parametrize("name", REQUIREMENTS)
def test_it_holds_whatever_the_noise(simulate, name):
    for seed in range(5):
        assert failed(simulate(REQUIREMENTS[name], {"seed": seed})) == {}


@pytest.mark.parametrize(("name", "key", "value", "check"), BREAKAGES)
def test_sabotage_is_caught(simulate, name, key, value, check):
    result = simulate(REQUIREMENTS[name], {key: value})
    assert result.summary["verdict"] == "fail"
    assert check in failed(result)


def test_every_requirement_is_sabotaged():
    assert {name for name, *_ in BREAKAGES} == set(REQUIREMENTS)


def test_every_kind_of_fault_has_a_deadline():
    held = set()
    for scenario in map(load_scenario, REQUIREMENTS.values()):
        if any(isinstance(c, SignalCheck) and c.within_s for c in scenario.checks.values()):
            held |= {fault.kind for fault in scenario.fault}
    assert held == set(KINDS)
