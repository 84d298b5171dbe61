"""Crashes and hangs of real processes. A hang here waits for ever, so no deadline can be missed."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bench import BenchError, load_scenario, run
from bench.scenario.ranges import parse_ranges, split_vary
from bench.simulation.controllers import hangs
from bench.simulation.offline import new_simulation
from bench.studies.falsify.campaign import Campaign
from bench.studies.suite.collect import collect
from bench.studies.suite.running import Suite
from bench.studies.suite.set_up import SetUp

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

ROOT = Path(__file__).resolve().parents[4]
PATIENT = {"reply_timeout_s": 120}
ANNOUNCE = 'fprintf(stderr, "pid %d\\n", getpid())'
DEATHS = [
    ("*(volatile int *)0 = 1", "crashed: Segmentation fault (signal 11)"),
    ("assert(now < 1500)", "crashed: Aborted (signal 6)"),
    ("exit(0)", "ended its process with exit status 0"),
]


def wait_until_gone(pid):
    for _ in range(1200):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return
        except OSError:
            return
        time.sleep(0.1)
    os.kill(pid, signal.SIGKILL)
    pytest.fail(f"process {pid} lives on")


def start_command(folder, *arguments):
    """Gives the command, and the process in which its firmware has announced itself."""
    command = subprocess.Popen(
        [sys.executable, "-m", "bench", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
    )
    return command, next(int(line[4:]) for line in command.stderr if line.startswith("pid "))


@pytest.mark.parametrize(("statement", "message"), DEATHS)
def test_a_hosted_crash_keeps_the_run_up_to_then(firmware, drive, statement, message):
    result = drive(firmware(tick=f"if (now == 1500) {statement}"), **PATIENT)
    assert result.summary["error"].endswith(f"at 1.501 s: {message}")
    assert result.trace["body.speed_m_s"][-1] > 0.2


def test_a_crash_on_loading_stays_in_the_host(build, drive):
    bomb = build("__attribute__((constructor)) static void go(void) { __builtin_trap(); }")
    with pytest.raises(BenchError, match="crashed"):
        drive(bomb, **PATIENT)


def test_hosted_python_is_never_imported_here_and_may_die(python_controller, drive):
    controller = python_controller("os._exit(4)", init=f"assert os.getpid() != {os.getpid()}")
    assert drive(controller, **PATIENT).summary["error"].endswith("exit status 4")


def test_a_hung_host_is_given_up_and_killed(firmware, capfd):
    hanging = firmware(init=ANNOUNCE, tick="for (;;) pause()")
    with new_simulation(load_scenario(), hanging, reply_timeout_s=0.05) as simulation:
        assert simulation.advance(100) == 2
        assert simulation.error.endswith("at 0.001 s: hung: it gave no reply within 0.05 s")
        wait_until_gone(int(capfd.readouterr().err.split()[-1]))


def test_a_host_ignores_ctrl_c_and_ends_with_the_run(firmware, capfd):
    with new_simulation(load_scenario(), firmware(init=ANNOUNCE), **PATIENT) as simulation:
        pid = int(capfd.readouterr().err.split()[-1])
        os.kill(pid, signal.SIGINT)
        assert (simulation.advance(100), simulation.error) == (100, None)
    assert not Path(f"/proc/{pid}").exists()


@pytest.mark.parametrize(("statement", "message"), DEATHS)
def test_the_command_reports_a_crash_in_its_own_process(firmware, cli, statement, message):
    path = firmware(tick=f"if (now == 1500) {statement}")
    done = cli("run", "--controller", path, "--json", status=3)
    assert json.loads(done.stdout) == {"verdict": "error", "error": f"controller {path}: {message}"}


ON_A_HILL = "if (now == 1500 && ((ecu_t *)state)->driver.grade > 50)"  # in tenths of a degree


@pytest.mark.parametrize(
    ("statement", "message"),
    [*DEATHS, ("for (;;) pause()", "hung: clutchbench_tick at 1.501 s did not return within 2 s")],
)
def test_a_suite_outlives_a_library(firmware, tmp_path, monkeypatch, statement, message):
    monkeypatch.setattr(hangs, "HANG_S", 2 if "hung" in message else 600)
    path = firmware(tick=f"{ON_A_HILL} {statement}")
    suite = Suite(collect(["hill-start", "launch"], {}), SetUp(path))
    hill, level = suite.run(tmp_path, lambda entry: None)["scenarios"]
    assert (hill["verdict"], hill["reason"]) == ("error", f"controller {path}: {message}")
    assert level["verdict"] == "pass"
    assert message in (tmp_path / "junit.xml").read_text()


def test_a_search_saves_the_case_that_crashes_a_library(firmware, tmp_path):
    path = firmware(tick=f"{ON_A_HILL} abort()")
    scenario = load_scenario("launch", {"checks": {"stalled": False}})
    spreads = parse_ranges(split_vary(["road.grade_deg=0:10"]))
    summary = Campaign(scenario, spreads, 50, 0, path).run().written(tmp_path).summary
    assert (summary["verdict"], summary["counterexample"]) == ("error", None)
    assert "crashed: Aborted" in summary["error"]
    assert load_scenario(summary["broken"]).road.grade_deg > 5


def test_a_property_shrinks_to_the_case_that_crashes_a_library(firmware, tmp_path):
    (tmp_path / "test_user.py").write_text(
        "from hypothesis import given, settings, strategies as st\n"
        "@settings(deadline=None, database=None, derandomize=True)\n"
        "@given(st.integers(0, 10))\n"
        "def test_it(clutchbench, grade):\n"
        "    assert len(clutchbench('launch', {'road.grade_deg': grade}).trace['time_s']) > 1\n"
    )
    option = f"--clutch-controller={firmware(tick=f'{ON_A_HILL} abort()')}"
    command = [sys.executable, "-m", "pytest", option]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "crashed: Aborted" in output and "grade=6" in output and "1 failed" in output


SPINS, SLEEPS = "while True: pass", "time.sleep(1e6)"
WAITS = "import threading; threading.Event().wait()"


@pytest.mark.parametrize(
    ("hang", "in_thread"), [(SPINS, False), (SLEEPS, False), (WAITS, False), (SPINS, True)]
)
def test_a_script_is_told_where_python_hung(python_controller, monkeypatch, hang, in_thread):
    monkeypatch.setattr(hangs, "HANG_S", 1)
    controller = python_controller(f"if inputs['time_s'] < 0.1: return {{'enable': 0}}\n{hang}")

    def attempt():
        return run(load_scenario("launch"), controller=controller)

    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(attempt).result() if in_thread else attempt()
    assert result.summary["error"].endswith(
        "at 0.101 s: hung: tick did not return within 1 s (mine.py, line 7)"
    )
    assert result.trace["time_s"][-1] >= 0.1


def test_the_command_reports_a_hang_but_waits_for_a_debugger(firmware, python_controller, tmp_path):
    """All at once, as each takes ten seconds."""
    spinning = """
        while inputs["time_s"] >= 1.5:
            try: time.sleep(1)
            except Exception: pass
        return {"enable": False}"""
    paused = """
        if inputs["time_s"] == 0: breakpoint()
        return {"enable": False}"""
    python_controller(paused)
    os.rename("mine.py", "paused.py")

    def start(controller):
        command = [sys.executable, "-m", "bench", "run", f"--controller={controller}"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.Popen(command, env=environment, text=True, **pipes)

    debugged = start("paused:Mine")
    assert "paused.py" in debugged.stdout.readline()
    c = start(firmware(tick="while (now == 1500) pause()"))
    python = start(python_controller(spinning))
    assert "hung: clutchbench_tick at 1.501 s did not return within 10 s" in c.communicate()[1]
    said = python.communicate()[1]
    assert "at 1.501 s: hung: tick did not return within 10 s (mine.py, line 7)" in said
    assert "FAIL" in debugged.communicate("continue\n")[0]
    assert [each.returncode for each in (c, python, debugged)] == [3, 3, 1]


@pytest.mark.parametrize("flags", [0, "CLUTCHBENCH_USES_GLOBALS"])
def test_a_hung_controller_does_not_outlive_a_killed_command(firmware, tmp_path, flags):
    path = firmware(flags=flags, tick=f"{ANNOUNCE}; for (;;) pause()")
    command, pid = start_command(tmp_path, "run", "--controller", path)
    with command:
        command.kill()
    wait_until_gone(pid)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15)])
def test_a_signal_is_not_taken_for_a_crash(firmware, tmp_path, number, status):
    path = firmware(tick=f"if (now == 0) {{ {ANNOUNCE}; }} usleep(20)")
    command, _ = start_command(tmp_path, "run", "--controller", path, "--set", "duration_s=2000")
    with command:
        command.send_signal(number)
        assert "error" not in command.stderr.read()
    assert command.returncode == status


def test_what_a_controller_prints_stays_out_of_the_json(firmware, python_controller, cli):
    talkers = [
        firmware(init='puts("hello")'),
        python_controller('return {"enable": False}', init='print("hello")'),
    ]
    for talker, status, verdict in zip(talkers, (0, 1), ("pass", "fail"), strict=True):
        done = cli("run", "--controller", talker, "--json", status=status)
        assert json.loads(done.stdout)["verdict"] == verdict
        assert "hello" in done.stderr
