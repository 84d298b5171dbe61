"""Workers that die: on a real Dask cluster on loopback, and under a controller that crashes."""

import os
import signal
import socket
import sys

import pytest

from bench import BenchError, InputError
from bench.runner import cluster
from bench.simulation.controllers import hangs
from bench.studies.sweep.tuning.job import tune
from bench.studies.sweep.tuning.problem import make_problem
from bench.sweep import run_sweep

GRADE = "road.grade_deg"
VARY = {"vehicle.body.mass_kg": "920:1220", GRADE: "0:10"}

CRASHES_ON_A_HILL = """
import contextlib, os, time
from bench.examples.controllers.launcher import Launcher

class Fragile(Launcher):
    def tick(self, inputs):
        if round(inputs["grade_deg"]) == 3:
            os._exit(9)
        if round(inputs["grade_deg"]) == 5:
            raise ValueError("too steep")
        if round(inputs["grade_deg"]) == 20:
            time.sleep(1e6)
        while round(inputs["grade_deg"]) == 21:
            with contextlib.suppress(BaseException):
                time.sleep(1e6)
        return super().tick(inputs)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only forked workers contain a crash")
def test_a_controller_that_crashes_loses_only_its_own_run(tmp_path):
    (tmp_path / "fragile.py").write_text(CRASHES_ON_A_HILL)
    controller = f"{tmp_path / 'fragile.py'}:Fragile"
    options = {"values": {"duration_s": 2}, "controller": controller, "jobs": 2}
    result = run_sweep("launch", {GRADE: "0:15:16"}, **options)
    errors = {row: error for row, error in enumerate(result.table["error"]) if error}
    assert list(errors) == [3, 5]
    assert "Fragile crashed or hung" in errors[3]
    assert "too steep" in errors[5]
    assert result.rerun(2).summary["slip_energy_j"] == result.table["slip_energy_j"][2]
    ours = run_sweep("launch", {GRADE: [2]}, values={"duration_s": 2})
    assert ours.table["slip_energy_j"][0] != result.table["slip_energy_j"][2]


@pytest.mark.skipif(sys.platform != "linux", reason="only forked workers are guarded")
def test_a_controller_that_hangs_loses_only_its_own_run(hanging):
    errors = run_sweep("launch", {GRADE: [0, 20, 1]}, **hanging, jobs=1).table["error"]
    assert [bool(error) for error in errors] == [False, True, False]
    assert "hung: tick did not return within 1 s (fragile.py, line 12)" in errors[1]
    deaf = run_sweep("launch", {GRADE: [21, 1]}, **hanging, jobs=1).table["error"]
    assert ["crashed or hung" in error for error in deaf] == [True, False]


def test_so_it_does_on_a_cluster_and_so_does_a_crash(tmp_path, hanging):
    with loopback_cluster(tmp_path, 1, processes=False) as local:
        vary = {GRADE: [0, 20, 21, 3, 1]}
        table = run_sweep("launch", vary, **hanging, scheduler=local.scheduler_address).table
    assert ["hung" in error for error in table["error"]] == [False, True, True, False, False]
    assert "exit status 9" in table["error"][3]
    here = run_sweep("launch", {GRADE: [0, 1]}, **hanging, jobs=1).table
    assert list(table["slip_energy_j"][::4]) == list(here["slip_energy_j"])


@pytest.fixture
def hanging(tmp_path, monkeypatch):
    monkeypatch.setattr(hangs, "HANG_S", 1.0)
    (tmp_path / "fragile.py").write_text(CRASHES_ON_A_HILL)
    return {"values": {"duration_s": 0.2}, "controller": f"{tmp_path / 'fragile.py'}:Fragile"}


def loopback_cluster(folder, workers, **options):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=None,
        local_directory=str(folder),
        memory_limit=0,
        **options,
    )


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    runs, killed_at = 2000, []
    run_sweep("launch", VARY, runs=runs, values={"duration_s": 2}, out=tmp_path / "here")
    with (
        loopback_cluster(tmp_path, 2) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        pids = client.run(os.getpid)

        def kill_a_worker(done, total):
            # One that holds batches which have not been collected, so that they must be redone.
            if not killed_at:
                holding = [worker for worker, keys in client.has_what().items() if keys]
                busy = [worker for worker, keys in client.processing().items() if keys]
                os.kill(pids[(holding + busy)[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
                killed_at.append(done)

        summary = run_sweep(
            "launch",
            VARY,
            runs=runs,
            values={"duration_s": 2},
            scheduler=local.scheduler_address,
            out=tmp_path / "there",
            progress=kill_a_worker,
        ).summary
        assert not set(pids.values()) <= set(client.run(os.getpid).values())
    assert killed_at[0] < runs / 4
    assert (summary["runs"], summary["errors"]) == (runs, 0)
    here, there = (tmp_path / name / "results.csv" for name in ("here", "there"))
    assert there.read_bytes() == here.read_bytes()


@pytest.mark.parametrize(
    ("part", "cause"), [("worker", "no worker for"), ("scheduler", "the scheduler is lost")]
)
def test_a_sweep_that_loses_its_cluster_says_so_and_can_resume(tmp_path, monkeypatch, part, cause):
    monkeypatch.setattr(cluster, "WORKER_S", 0.2)
    options = {"runs": 1400, "values": {"duration_s": 0.01}, "out": tmp_path / "out"}
    with loopback_cluster(tmp_path, 1, processes=False) as local:
        lost = local.workers[0] if part == "worker" else local.scheduler
        with pytest.raises(BenchError, match=cause):
            run_sweep(
                "launch",
                VARY,
                **options,
                scheduler=local.scheduler_address,
                progress=lambda done, total: local.sync(lost.close),
            )
        # Or else closing the cluster tries to reach its scheduler for 30 s.
        timeouts = pytest.importorskip("dask.config").get("distributed.comm.timeouts")
        monkeypatch.setitem(timeouts, "connect", "1s")
    summary = run_sweep("launch", VARY, **options, jobs=1).summary
    assert 0 < summary["resumed_runs"] < summary["runs"] == 1400


def test_a_tuning_is_the_same_on_a_cluster(tmp_path):
    vary, short = {"slip_gain_hz": "3:15"}, {"duration_s": 2}
    problem = make_problem(["launch"], ["launch"], vary, "slip_energy_j", short)
    with loopback_cluster(tmp_path, 1, processes=False) as local:
        there = tune(problem, print, 8, 0, None, None, local.scheduler_address).summary
    assert there == tune(problem, print, 8, 0, None, 1, None).summary


def test_a_worker_with_other_code_is_refused(tmp_path, monkeypatch):
    digests = iter(["the client's"])
    monkeypatch.setattr(cluster, "code_digest", lambda controller: next(digests, "a worker's"))
    with (
        loopback_cluster(tmp_path, 1, processes=False) as local,
        pytest.raises(BenchError, match="differs from the client's"),
    ):
        run_sweep("launch", VARY, runs=4, scheduler=local.scheduler_address)


def test_a_scheduler_that_is_not_there(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(BenchError, match="no answer"):
            run_sweep("launch", VARY, scheduler=f"tcp://{address}")
        with pytest.raises(InputError, match="tcp://HOST:PORT"):
            run_sweep("launch", VARY, scheduler=f"pigeon://{address}")
