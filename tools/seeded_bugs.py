"""Seed realistic bugs into a copy of the controller, one at a time, and see the properties fail.

Run it with the environment's Python; name bugs to try only those. Each needs a fresh compile. A bug
is caught only if a property fails an assertion: a crash of the harness counts against it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parent.parent

# Name: the file in firmware_model, a passage that stands in it once, and what replaces it.
BUGS = {
    "no-lock-debounce": ("estimate.py", "if est.lock_ms > debounce:", "if changing:"),
    "lock-never-ends": (
        "estimate.py",
        "slip > cal.unlock_rpm * CRPM or not clamped,",
        "slip > cal.max_rpm * CRPM,",
    ),
    "stall-in-wrong-unit": ("estimate.py", "< cal.stall_rpm * CRPM", "< cal.stall_rpm"),
    "observer-sign": (
        "estimate.py",
        "est.engine_cnm - inertia_torque",
        "est.engine_cnm + inertia_torque",
    ),
    "grade-sign": ("auto.py", "if inputs.gear > 0 else -inputs", "if inputs.gear < 0 else -inputs"),
    "speed-in-16-bits": (
        "decode.py",
        "unpack_raw(m.ENGINE_SPEED, payload) * SHAFT_CRPM",
        "(unpack_raw(m.ENGINE_SPEED, payload) * SHAFT_CRPM) & 0xFFFF",
    ),
    "heat-overflows": ("estimate.py", "min(heat, MAX_HEAT_UK)", "heat"),
    "timeout-ignored": ("plausibility.py", "inputs.age_ms[slot] > cal.timeout_ms", "False"),
    "crc-ignored": ("protocol/e2e.py", "payload & 0xFF != crc(_DATA_IDS[slot], payload) or ", ""),
    "counter-ignored": ("protocol/e2e.py", "counter + 1 == receiver.expected[slot]", "False"),
    "anti-stall-off": ("by_wire.py", "max(law.target_um, least)", "law.target_um"),
    "stays-locked-to-rest": (
        "states.py",
        "state == State.LOCKED and margin >= 0",
        "state == State.LOCKED",
    ),
    "brake-threshold-slip": ("decode.py", "min(brake, 1000)", "min(brake // 10, 1000)"),
    "jam-unwatched": ("plausibility.py", "guard.following_ms > cal.following_ms", "False"),
    "safe-state-closes": ("guard.py", "least = cal.open_um\n", "law.target_um = 0\n"),
}


def properties_on(bug: str | None, folder: Path) -> tuple[str, str]:
    """The outcome (passed, caught or crashed), and the first failure's message."""
    for name in ("bench", "plant", "firmware_model", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    if bug is not None:
        name, right, wrong = BUGS[bug]
        path = folder / "firmware_model" / name
        source = path.read_text(encoding="utf-8")
        if source.count(right) != 1:
            return "crashed", f"{right!r} stands {source.count(right)} times in {name}"
        path.write_text(source.replace(right, wrong), encoding="utf-8")
    report = folder / "report.xml"
    command = [sys.executable, "-m", "pytest", "-x", "--hypothesis-profile=unshrunk"]
    environment = os.environ | {"PYTHONPATH": str(folder), "CLUTCHBENCH_CACHE": str(folder)}
    done = subprocess.run(
        [*command, f"--junitxml={report}", "tests/properties"],
        cwd=folder,
        env=environment,
        capture_output=True,
    )
    if done.returncode == 0:
        return "passed", ""
    cases = ElementTree.parse(report).iter("testcase") if report.exists() else ()
    for case in cases:
        for failure in case.findall("failure"):
            message = failure.get("message", "").partition("\n")[0]
            asserted = message.startswith(("AssertionError", "assert "))
            return "caught" if asserted else "crashed", f"{case.get('name')}: {message}"
    return "crashed", f"pytest ended with status {done.returncode}"


def try_out(bug: str | None) -> str:
    with tempfile.TemporaryDirectory() as folder:
        outcome, message = properties_on(bug, Path(folder))
    print(f"{bug or 'no bug':<22}{outcome:<9}{message[:130]}", flush=True)
    return outcome


if __name__ == "__main__":
    chosen = sys.argv[1:] or list(BUGS)
    if unknown := set(chosen) - set(BUGS):
        sys.exit(f"No bug is named {', '.join(unknown)}; choose from {', '.join(BUGS)}.")
    if try_out(None) != "passed":
        sys.exit("The properties must pass before a bug is seeded.")
    caught = [try_out(bug) for bug in chosen].count("caught")
    print(f"{caught} of {len(chosen)} caught")
    sys.exit(caught != len(chosen))
