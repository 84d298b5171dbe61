import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bench import BenchError, InputError, load_scenario
from bench.io.files.bundled import FOLDER
from bench.simulation.controllers import library
from bench.simulation.loop import controller_port
from bench.simulation.offline import new_simulation

PATIENT = {"reply_timeout_s": 120}
EITHER_PROCESS = pytest.mark.parametrize("where", [{}, PATIENT], ids=["here", "hosted"])
PARTS = {
    "clutchbench_controller": "const unsigned clutchbench_controller[3] = {1, 0, 0};",
    "clutchbench_init": "int clutchbench_init(void) { return 0; }",
    "clutchbench_tick": "int clutchbench_tick(void) { return 0; }",
}


def test_the_header_and_the_bench_state_the_same_constants():
    header = (FOLDER / "controllers" / "clutchbench_controller.h").read_text()
    stated = {n: int(v) for n, v in re.findall(r"#define CLUTCHBENCH_(\w+) (\d+)", header)}
    assert stated == {"INTERFACE_VERSION": 1, "MAX_FRAMES": 32, "USES_GLOBALS": 1}
    assert stated == {name: getattr(library, name) for name in stated}
    assert stated["MAX_FRAMES"] == controller_port.MAX_FRAMES


def test_the_compiled_loop_makes_the_calls_once_the_frames_are_proven(c_example, monkeypatch):
    with new_simulation(load_scenario(), c_example) as simulation:
        simulation.advance(15)
        monkeypatch.delattr(library.Library, "tick")
        assert (simulation.advance(4985), simulation.error) == (4985, None)
        assert simulation.figures()["lock_time_s"] < 3


def spoiling(statement):
    return f"""
        int32_t count = example_tick(state, received, received_count, sent);
        clutchbench_frame *last = &sent[count - 1];
        {statement};
        return count"""


@EITHER_PROCESS
@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("count = 0", "ClutchCommand never got through: none was sent"),
        ("sent->data[0] ^= 1", "ClutchCommand never got through: the last had the CRC 0x"),
        ("sent->data[1] &= 0xF0; sent->data[0] = clutchbench_crc(sent)", "counter stays at 0"),
        ("sent->data[1] |= 0x0F; sent->data[0] = clutchbench_crc(sent)", "counter is 15"),
        ("if (count == 3) last->data[0]++", "ControllerStatus never got through"),
    ],
)
def test_frames_that_nobody_accepts_are_an_error(firmware, drive, statement, message, where):
    summary = drive(firmware(tick=spoiling(statement)), {"duration_s": 0.2}, **where).summary
    assert (summary["verdict"], summary["steps"]) == ("error", 200)
    assert message in summary["error"]


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("if (now < 150) count = 0", []),
        ("if (now < 150) sent->data[0]++", []),
        ("if (now > 0) count = 1", []),
        ("", [{"kind": "corrupt", "message": "clutch_command"}]),
    ],
)
def test_a_slow_start_or_an_injected_fault_is_no_error(firmware, drive, statement, fault):
    values = {"duration_s": 0.2, "fault": fault}
    assert "error" not in drive(firmware(tick=spoiling(statement)), values).summary


def test_firmware_that_sends_no_status_passes_no_check_on_its_faults(firmware, drive):
    checks = {"checks": {"faulted": False, "stored_fault": "none"}, "duration_s": 0.2}
    summary = drive(firmware(tick=spoiling("count = 1")), checks).summary
    assert (summary["faulted"], summary["verdict"]) == (None, "fail")
    assert [check["found"] for check in summary["checks"]] == ["not reported"] * 2


@EITHER_PROCESS
def test_firmware_gets_its_own_frames_on_time_and_the_calibration(firmware, drive, capfd, where):
    spy = firmware(
        init="""
            const clutchbench_value *ratios = clutchbench_find(calibration, "ratio_milli");
            assert(!clutchbench_find(calibration, "absent") && (uintptr_t)state % 16 == 0);
            fprintf(stderr, "%d %u %d\\n", *clutchbench_find(calibration, "idle_rpm")->numbers,
                    ratios->count, ratios->numbers[0])""",
        tick="""
            fprintf(stderr, "%u:", now);
            for (uint32_t i = 0; i < received_count; i++) fprintf(stderr, " %u", received[i].id);
            fprintf(stderr, "\\n")""",
    )
    values = {"controller.calibration.idle_rpm": 777, "bus.cycle_ms.clutch_command": 2}
    drive(spy, values | {"duration_s": 0.012}, **where)
    everything = " 272 288 320 336"
    assert capfd.readouterr().err.splitlines()[-7:] == [
        "777 14 -13172",  # reverse: 3.7 x 3.56
        *("0:" + everything, "2:", "4:", "6: 272 288", "8:", "10:" + everything),
    ]


@EITHER_PROCESS
@pytest.mark.parametrize("missing", PARTS)
def test_a_missing_symbol_is_named(build, drive, missing, where):
    path = build("\n".join(text for name, text in PARTS.items() if name != missing))
    with pytest.raises(BenchError, match=f"controller {path}: has no symbol {missing};"):
        drive(path, **where)


@EITHER_PROCESS
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"version": 2}, "built for interface version 2, but this bench has version 1"),
        ({"flags": 6}, "flags: 0x6 has unknown bits"),
        ({"size": 2**26 + 1}, "state_size: 67,108,865 bytes; the limit is 67,108,864"),
        ({"init": "return 17"}, "clutchbench_init returned 17"),
        ({"size": 4}, "wrote past the 4 bytes of clutchbench_controller.state_size"),
        ({"init": "int absent(void); absent()"}, "cannot be loaded .* undefined symbol: absent"),
    ],
)
def test_a_library_that_cannot_start_says_why(firmware, drive, parts, message, where):
    with pytest.raises(BenchError, match=message):
        drive(firmware(**parts), **where)


def test_a_file_that_is_no_library_is_refused(tmp_path, drive):
    (tmp_path / "notes.so").write_text("not a library\n" * 10)
    with pytest.raises(BenchError, match=r"notes\.so: cannot be loaded as a shared library: \w"):
        drive(str(tmp_path / "notes.so"))
    with pytest.raises(InputError, match="is source code; compile it"):
        drive(str(FOLDER / "controllers" / "launcher.c"))


@EITHER_PROCESS
@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("return -5", "returned the error -5"),
        ("return 33", "returned 33 frames; the limit is 32"),
        ("sent->id = 256; sent->length = 4; return 1", "ClutchCommand (id 0x100) with length 4"),
        ("sent->id = 128; sent->length = 8; return 1", "which is the actuator's to send"),
    ],
)
def test_a_bad_reply_ends_the_run_and_keeps_the_trace(firmware, drive, statement, message, where):
    result = drive(firmware(tick=f"if (now == 1500) {{ {statement}; }}"), **where)
    assert result.summary["verdict"] == "error"
    assert " at 1.501 s: clutchbench_tick" in result.summary["error"]
    assert message in result.summary["error"]
    assert result.trace["time_s"][-1] == pytest.approx(1.502)


@EITHER_PROCESS
def test_a_write_past_the_state_is_found(firmware, drive, where):
    sloppy = firmware(tick="if (now == 1500) ((char *)state)[sizeof(ecu_t)] = 0")
    assert "wrote past the" in drive(sloppy, **where).summary["error"]


@EITHER_PROCESS
def test_frames_of_other_protocols_do_no_harm(firmware, drive, c_example, where):
    chatty = firmware(
        tick="""
            int32_t count = example_tick(state, received, received_count, sent);
            for (; count < CLUTCHBENCH_MAX_FRAMES; count++)
                sent[count] = (clutchbench_frame){0x80000100u + count, 2, {1, 2}};
            return count"""
    )
    assert (
        drive(chatty, **where).summary["trace_sha256"] == drive(c_example).summary["trace_sha256"]
    )


def test_a_reset_zeroes_the_state_and_calls_init(firmware, drive, capfd):
    spy = firmware(
        init="for (size_t i = 0; i < sizeof(ecu_t); i++) if (((char *)state)[i]) return 9",
        tick='if (now % 1000 == 0) fprintf(stderr, "%u ", now)',
    )
    summary = drive(spy, {"fault": [{"kind": "reset", "at_s": 2.5}]}).summary
    assert "error" not in summary
    assert capfd.readouterr().err.endswith("0 1000 2000 0 1000 2000 ")


@pytest.mark.parametrize(
    ("flags", "is_wrong"),
    [
        (0, "getpid() != {pid}"),
        ("CLUTCHBENCH_USES_GLOBALS", "getpid() != {pid}"),
        # The C library keeps this state, so only a process of its own clears it.
        ("CLUTCHBENCH_USES_GLOBALS", "rand() != 1804289383"),
    ],
)
def test_globals_are_fresh_for_every_run_and_every_reset(
    firmware, drive, c_example, flags, is_wrong
):
    counting = firmware(
        flags=flags,
        init=f"if (starts++ || {is_wrong.format(pid=os.getpid())}) return 1",
        tick="if (5 * calls++ != now) return -1",
    )
    values = {"fault": [{"kind": "reset", "at_s": 0.5}, {"kind": "reset", "at_s": 1.2}]}
    values["duration_s"] = 2
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: drive(counting, values).summary, range(4)))
    wanted = drive(c_example, values).summary["trace_sha256"]
    assert [summary["trace_sha256"] for summary in results] == 4 * [wanted]


def test_a_rebuilt_library_is_loaded_anew(firmware, c_example, drive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(c_example, "mine.so")
    assert drive("mine.so").summary["verdict"] == "pass"
    os.remove("mine.so")
    shutil.copy(firmware(tick="return -2"), "mine.so")
    assert "the error -2" in drive(Path("mine.so")).summary["error"]


def test_the_header_serves_cpp(build):
    if shutil.which("c++") is None:
        pytest.skip("no c++ on PATH")
    text = """
        #include "clutchbench_controller.h"
        const clutchbench_description clutchbench_controller = {1, 0, 0};
        int32_t clutchbench_init(void *, const clutchbench_value *) { return 0; }
        int32_t clutchbench_tick(void *, const clutchbench_frame *, uint32_t, clutchbench_frame *)
        { return -7; }"""
    with new_simulation(
        load_scenario(), build(text, "-fvisibility=hidden", suffix=".cpp")
    ) as simulation:
        simulation.advance(5)
    assert "the error -7" in simulation.error
