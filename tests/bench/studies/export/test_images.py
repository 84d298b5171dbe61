"""The exported controller on a Cortex-M3 under QEMU."""

import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from bench import BenchError, load_scenario, run
from bench.simulation.offline import new_simulation
from bench.studies.export.job import export_firmware

pytestmark = pytest.mark.needs("make", "arm-none-eabi-gcc", "qemu-system-arm")

TICK = "void firmware_tick(firmware_unit *unit)\n{\n"


def make(folder, *words, target="firmware.elf"):
    subprocess.run(["make", "-s", "-C", folder, *words, target], check=True, capture_output=True)
    return str(folder / target)


def tool(name, *arguments):
    command = [f"arm-none-eabi-{name}", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def emulators(parent=None):
    children = psutil.Process(parent).children(recursive=True)
    return [child for child in children if "qemu" in child.name()]


@pytest.fixture(scope="module")
def image(exported):
    return make(exported)


@pytest.fixture(scope="module")
def broken(edited):
    """Breaks at 0.5 s, in the way that the calibration's ambient_c chooses."""
    ways = """static int ticks;
    if (++ticks > 100) switch (unit->table->calibration.ambient_c) {
        case 1: __builtin_trap();
        case 2: for (;;) {}
        case 3: { __asm__("sub sp, #4000; push {r0}"); break; }
        default: __asm__("cpsid i"); for (;;) {}
    }"""
    return make(edited("firmware.c", TICK, TICK + ways), "CFLAGS=-O0")


def test_it_fits_with_no_heap_and_no_floating_point(image):
    text, data, bss = map(int, tool("size", image).splitlines()[1].split()[:3])
    assert text + data < 32 * 1024
    assert data + bss < 4 * 1024  # with the stack
    assert re.findall(r"__aeabi_(?:[df]\w+|\w+2[df])|malloc|_sbrk", tool("nm", image)) == []


@pytest.mark.parametrize("name", ["launch", "shift", "fault-reset", "stall-dropped-pedal"])
def test_it_gives_the_built_in_trace_within_its_budget(image, hash_of, name):
    limits = {"max_tick_instructions": {"max": 10_000}, "max_stack_bytes": {"max": 1000}}
    scenario = load_scenario(name, {f"checks.{key}": band for key, band in limits.items()})
    summary = run(scenario, controller=image).summary
    assert (summary["verdict"], summary["trace_sha256"]) == ("pass", hash_of(scenario))
    assert emulators() == []


def test_instructions_and_stack_are_counted_as_they_are(edited):
    """A tick that is 20,000 instructions and 600 bytes, with nothing of the controller."""
    known = """__asm__ volatile("sub sp, #600; str r0, [sp]; add sp, #600; movw r0, #10000;"
    "1: subs r0, #1; bne 1b" ::: "r0", "cc"); if (unit) return;"""
    image = make(edited("firmware.c", TICK, TICK + known), "CFLAGS=-Os")
    summary = run(load_scenario("launch", {"duration_s": 0.05}), controller=image).summary
    assert 20_000 < summary["max_tick_instructions"] < 20_500
    assert 600 < summary["max_stack_bytes"] < 700


@pytest.mark.parametrize(
    ("way", "message"),
    [
        (1, "crashed: a fault at address 0x"),
        (2, "hung: a tick passed 5,242,880 instructions"),
        (3, "crashed: the processor locked up"),
        (4, "hung: it gave no reply"),
    ],
)
def test_a_crash_or_a_hang_is_named_and_leaves_no_process(broken, monkeypatch, way, message):
    if way == 4:
        monkeypatch.setattr("bench.simulation.controllers.hangs.HANG_S", 3.0)
    scenario = load_scenario("launch", {"controller.calibration.ambient_c": way})
    summary = run(scenario, controller=broken).summary
    assert summary["verdict"] == "error"
    assert f"at 0.501 s: {message}" in summary["error"]
    assert emulators() == []


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a process to its parent")
def test_a_hung_image_ends_with_a_bench_that_is_killed(broken):
    script = (
        "import sys; from bench import *; from bench.simulation.offline import new_simulation\n"
        "scenario = load_scenario('launch', {'controller.calibration.ambient_c': 4})\n"
        "running = new_simulation(scenario, sys.argv[1], reply_timeout_s=600)\n"
        "running.advance(500); print(flush=True); running.advance(500)"
    )
    with subprocess.Popen([sys.executable, "-c", script, broken], stdout=subprocess.PIPE) as bench:
        bench.stdout.readline()
        (qemu,) = emulators(bench.pid)
        spent = qemu.cpu_times().user
        while qemu.cpu_times().user < spent + 0.1:  # until it spins
            time.sleep(0.05)
        bench.send_signal(signal.SIGKILL)
    for _ in range(600):
        try:
            if qemu.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.1)
    qemu.kill()
    pytest.fail("QEMU outlived the bench")


def test_what_is_missing_or_wrong_is_named(image, exported, tmp_path, monkeypatch):
    launch, other = load_scenario("launch"), tmp_path / "other.elf"
    other.write_bytes(b"text")
    with pytest.raises(BenchError, match="not an ELF image"):
        new_simulation(launch, str(other))
    other.write_bytes((exported / "firmware.elf").read_bytes().replace(b"lock-step", b"elsewhere"))
    with pytest.raises(BenchError, match="not an image for lock-step"):
        new_simulation(launch, str(other))
    done = subprocess.run(["make", "-BC", exported, "CROSS=no-"], capture_output=True, text=True)
    assert "no-gcc is not on PATH" in done.stderr
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BenchError, match="qemu-system-arm is not on PATH"):
        new_simulation(launch, image)


def test_the_serial_image_launches_the_car_in_real_time(tmp_path):
    """With long cycles and patience, so that a busy machine changes nothing that is checked."""
    values = {f"bus.cycle_ms.{key}": 20 for key in load_scenario("launch").bus.cycle_ms}
    values = {key: cycle for key, cycle in values.items() if "rod" not in key}
    patience = ("timeout_ms", "following_ms", "mismatch_ms", "clutch_slip_ms", "engaging_ms")
    values |= {f"controller.calibration.{key}": 20_000 for key in patience}
    values |= {"controller.calibration.stuck_ms": 0, "controller.calibration.jump_rpm_ms": 10_000}
    values |= {"vehicle.motor.timeout_s": 5, "checks": {}, "duration_s": 7}
    scenario = load_scenario("launch", values)
    export_firmware(scenario, tmp_path)
    board = "-M mps2-an385 -nic none -display none -monitor none -serial chardev:port -echr 256 "
    board += "-chardev pty,id=port,mux=on -kernel"
    command = ["qemu-system-arm", *board.split(), make(tmp_path, target="uart.elf")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as qemu:
        try:
            port = re.search(r"/dev/\S+", os.fsdecode(qemu.stdout.readline()))[0]
            wire = {"bus": f"uart:{port}", "remote": ["controller"], "realtime": True, "arm": True}
            result = run(scenario, late_budget_ms=60_000, **wire)
        finally:
            qemu.kill()
    summary = result.summary
    assert (summary["verdict"], summary["stalled"], summary["faulted"]) == ("pass", False, False)
    assert summary["lock_time_s"] is not None
    assert summary["final_speed_m_s"] > 3
    assert "corrupt" not in summary["link"]["ignored"]
