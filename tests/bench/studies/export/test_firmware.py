"""The exported controller, as a library."""

import json
import os
import subprocess
import sys

import pytest
from hypothesis import given, settings

from bench import InputError, load_scenario, run
from bench.io.files.bundled import FOLDER, bundled
from bench.studies.export.job import export_firmware
from bench.testing import strategies

pytestmark = pytest.mark.needs("cc")

EXAMPLE = FOLDER / "controllers" / "ramp.py"


@pytest.fixture(scope="module")
def library(exported, library_of):
    return library_of(exported, "-O2")


def test_it_gives_the_built_in_trace_on_every_bundled_scenario(library, hash_of):
    scenarios = [load_scenario(name) for name in bundled("scenarios") | bundled("requirements")]
    controlled = [scenario for scenario in scenarios if scenario.controller.mode != "none"]
    # A step response gives the targets itself, and runs no controller.
    controlled = [scenario for scenario in controlled if scenario.controller.target_mm is None]
    assert len(controlled) > 40
    assert [x.name for x in controlled if hash_of(x, library) != hash_of(x)] == []


@settings(max_examples=max(settings().max_examples // 10, 40))  # 1,000 under the soak profile
@given(
    strategies.scenarios(driver=strategies.erratic_drivers())
    | strategies.scenarios(driver=strategies.erratic_drivers(pedal=True), mode="by-wire")
    | strategies.scenarios(fault=strategies.faults())
)
def test_and_on_random_drives(library, hash_of, document):
    scenario = load_scenario(document)
    assert hash_of(scenario, library) == hash_of(scenario)


def test_its_own_table_is_that_of_the_vehicle(exported, library_of, hash_of):
    kept = library_of(exported, "-DFIRMWARE_KEEP_CALIBRATION", name="kept.so")
    launch = load_scenario("launch")
    retuned = launch.with_values({"controller.calibration.slip_gain_hz": 3})
    assert hash_of(launch, kept) == hash_of(retuned, kept) == hash_of(launch) != hash_of(retuned)


def test_the_requirements_pass_under_the_sanitizers(exported, library_of, tmp_path):
    flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    checked = library_of(exported, *flags, name="checked.so")
    ask = ["cc", "-print-file-name=libasan.so"]
    runtime = subprocess.run(ask, capture_output=True, text=True, check=True).stdout.strip()
    script = (
        "import sys; from bench import *; from bench.io.files.bundled import bundled\n"
        "for name in bundled('requirements'):\n"
        "    print(run(load_scenario(name), controller=sys.argv[1]).summary['verdict'])"
    )
    run(load_scenario("launch"))  # compiling under the sanitizer would be slow
    environment = os.environ | {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0"}
    command = [sys.executable, "-c", script, checked]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split() == ["pass"] * len(bundled("requirements"))


def test_a_users_firmware_runs_alike_in_python_and_in_c(tmp_path, library_of, hash_of):
    export_firmware(load_scenario("launch"), tmp_path, f"{EXAMPLE}:tick")
    in_c, launch = library_of(tmp_path), load_scenario("launch")
    assert run(launch, controller=in_c).summary["verdict"] == "pass"
    faults = [{"kind": "reset", "at_s": 1.5}, {"kind": "silence", "node": "vehicle", "at_s": 2.5}]
    troubled = launch.with_values({"fault": faults})
    assert hash_of(troubled, in_c) == hash_of(troubled, f"{EXAMPLE}:tick") != hash_of(troubled)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale(state.demand_cnm, 2, 3)", "int(state.demand_cnm * 0.6)", r"py, line \d+: .*float"),
        ("    lost =", "    cal.idle_rpm = 1\n    lost =", "changes cal, which lies in flash"),
        ("    inbox: Mailbox", "    box: Mailbox", "YourState has the field inbox"),
    ],
)  # fmt: skip
def test_a_users_mistake_is_named_and_nothing_is_written(tmp_path, old, new, message):
    (tmp_path / "mine.py").write_text(EXAMPLE.read_text().replace(old, new), encoding="utf-16")
    with pytest.raises(InputError, match=message):
        export_firmware(load_scenario("launch"), tmp_path / "out", f"{tmp_path}/mine.py:tick")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "controller", "message"),
    [
        ("lock-up", None, "bare chain"),
        ("study-1", None, "no controller to export"),
        ("launch", f"{FOLDER}/controllers/launcher.py:Launcher", "must be a @firmware function"),
    ],
)
def test_what_cannot_be_exported(tmp_path, name, controller, message):
    with pytest.raises(InputError, match=message):
        export_firmware(load_scenario(name), tmp_path, controller)


def test_the_command_keeps_a_name_out_of_the_code_and_overwrites_only_when_told(cli, tmp_path):
    name = "name='*/ int x = ; /* ??/'"
    done = cli("export", "firmware", "--set", name, "--out", "fw", "--json")
    assert "board/uart.c" in json.loads(done.stdout)["files"]
    check = ["cc", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", "fw/calibration.c"]
    subprocess.run(check, cwd=tmp_path, check=True)
    with pytest.raises(InputError, match="--overwrite"):
        export_firmware(load_scenario("launch"), tmp_path / "fw")
