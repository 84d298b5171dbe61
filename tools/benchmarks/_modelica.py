"""The launch of `_launch.py` in Modelica, compiled by OpenModelica. It needs `omc` on the PATH."""

import re
import subprocess
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import _launch as launch

SOLVERS = ("dassl", "euler", "rungekutta")
MODEL = """
model Launch
  Real engine(start = {START_RAD_S}, fixed = true), load(start = 0, fixed = true);
  Boolean locked(start = false, fixed = true);
  discrete Real lock_s(start = -1, fixed = true);
protected
  Real capacity = {FULL_NM} * min(time / {RAMP_S}, 1);
  Real rate = ({TORQUE_NM} - ({ENGINE_NMS} + {LOAD_NMS}) * load) / {TOTAL_KGM2};
  Real carried = {LOAD_KGM2} * rate + {LOAD_NMS} * load;
  Real slip = if pre(locked) then 1 else engine - load;
equation
  der(engine) = if locked then rate
    else ({TORQUE_NM} - {ENGINE_NMS} * engine - capacity) / {ENGINE_KGM2};
  der(load) = if locked then rate else (capacity - {LOAD_NMS} * load) / {LOAD_KGM2};
algorithm
  when slip <= 0 then
    locked := true;
    lock_s := time;
  elsewhen abs(carried) > {STATIC_RATIO} * capacity then
    locked := false;
  end when;
end Launch;
"""
BUILD = """
setCompiler("cc");
loadFile("Launch.mo");
buildModel(Launch, stopTime = {DURATION_S}, numberOfIntervals = {STEPS}, tolerance = 1e-5,
  cflags = "-O2");
getErrorString();
"""


def build(folder: Path) -> None:
    (folder / "Launch.mo").write_text(MODEL.format_map(vars(launch)), encoding="utf-8")
    (folder / "build.mos").write_text(BUILD.format_map(vars(launch)), encoding="utf-8")
    said = subprocess.check_output(["omc", "build.mos"], cwd=folder, text=True)
    if not (folder / "Launch").exists():
        raise SystemExit(f"omc could not build the model:\n{said}")


def _run(folder: Path, solver: str, *options: str) -> str:
    command = [str(folder / "Launch"), f"-s={solver}", *options]
    return subprocess.check_output(command, cwd=folder, text=True)


def outcome(folder: Path, solver: str) -> launch.Outcome:
    _run(folder, solver, "-outputFormat=csv")
    last = np.genfromtxt(folder / "Launch_res.csv", delimiter=",", names=True)[-1]
    return last["lock_s"], last["load"]


def own_seconds(folder: Path, solver: str) -> float:
    """By its own clock, which leaves out starting the process and reading the model's file."""
    stats = partial(_run, folder, solver, "-lv=LOG_STATS")
    return min(float(re.findall(r"(\S+)s \[\s*100.0%\] total", stats())[0]) for _ in range(5))
