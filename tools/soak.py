"""Drive a controller through seeded manoeuvres across the envelope, and list what it got wrong.

Drive n is drawn from seed n alone. Two drives in three use a preset, and the third one of the
vehicles that `design` passes from seeded specs. With `--log`, each slice of drives is appended to
a file, and a later run takes up where that one stopped.
"""

import argparse
import json
import math
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

from bench import InputError, load_scenario
from bench.runner.many import Workers
from bench.simulation.offline import new_simulation, run_offline
from bench.studies.design.outcome import design_clutch
from bench.studies.design.specs import spec_from
from bench.testing.envelope import KINDS, Drive, draw_drive, presets
from bench.testing.promises import SHIFT_S, broken_promises, judged_for_comfort

SLICE = 500
BATCH = 4
DESIGNS = 24
TRACE_STEP_S = 0.005
LAUNCH_JERK, SHIFT_JERK, COMFORTABLE_SHARE = 10, 15, 0.95
# Torque in Nm, laden kg for each Nm, laden over kerb mass, rated rpm, wheel radius in m, overall
# ratio of first gear, and gears.
CLASSES = {
    "car": ((70, 600), (3.5, 12), (1.2, 1.45), (4000, 7000), (0.27, 0.38), (11, 18), (5, 6)),
    "light-truck": ((180, 550), (7, 16), (1.4, 2), (3000, 4200), (0.32, 0.42), (16, 26), (5, 6)),
    "truck": ((500, 2500), (9, 20), (1.8, 2.6), (1900, 2800), (0.4, 0.53), (28, 60), (6, 18)),
    "motorbike": ((30, 150), (3, 8), (1.5, 2), (6500, 12_000), (0.25, 0.33), (6, 10), (5, 6)),
}
COMFORT = ("launches", "smooth_launches", "shifts", "smooth_shifts", "quick_shifts", "good_shifts")
_FOLDER = tempfile.TemporaryDirectory()

Tally = dict[str, Any]


@cache
def designed(number: int) -> tuple[str, float]:
    """The file and the laden mass of a vehicle that passes every check of its sizing."""
    random, kind = Random(number), list(CLASSES)[number % len(CLASSES)]
    while True:
        torque, kg_nm, load, rpm, radius, first, gears = (random.uniform(*x) for x in CLASSES[kind])
        top, spread = round(gears), {"motorbike": 2.8, "truck": 9}.get(kind, 4.8)
        laden_kg = torque * kg_nm
        vehicle = {"kind": kind, "laden_mass_kg": laden_kg, "kerb_mass_kg": laden_kg / load}
        vehicle |= {"wheel_radius_m": radius, "final_drive": math.sqrt(first)}
        vehicle["ratios"] = [math.sqrt(first) / spread ** (n / (top - 1)) for n in range(top)]
        vehicle["primary_ratio"] = 1.9 if kind == "motorbike" else 1.0
        pedal, spring = random.choice(["throttle", "torque"]), random.choice(["diaphragm", "coils"])
        engine = {"torque_nm": torque, "power_rpm": rpm, "pedal": pedal}
        spec = {"format": 1, "engine": engine, "vehicle": vehicle, "clutch": {"spring": spring}}
        try:
            outcome = design_clutch(spec_from(spec, Path(), "spec", None), "spec")
        except InputError:
            continue
        if outcome.summary["verdict"] == "pass":
            path = Path(_FOLDER.name, f"designed-{kind}-{number}.toml")
            path.write_text(outcome.vehicle_toml, encoding="utf-8")
            return str(path), laden_kg


def drive_of(seed: int, designs: int = DESIGNS, bases: Sequence[str] = ()) -> Drive:
    random = Random(seed)
    kind, base, laden_kg = random.choice(list(KINDS)), random.choice(bases or presets()), None
    if designs and not bases and random.randrange(3) == 0:
        base, laden_kg = designed(random.randrange(designs))
    return draw_drive(random, base, kind, laden_kg)


def soak(seeds: Iterable[int], controller: str | None = None, designs: int = DESIGNS) -> Tally:
    return total(tally_of(seed, controller, designs) for seed in seeds)


def total(tallies: Iterable[Tally]) -> Tally:
    counts, broken = Counter[str](), []
    for tally in tallies:
        counts.update(tally["counts"])
        broken += tally["broken"]
    return {"counts": counts, "broken": broken}


def tally_of(
    seed: int, controller: str | None, designs: int = DESIGNS, bases: Sequence[str] = ()
) -> Tally:
    drive, found = drive_of(seed, designs, bases), Counter[str]()
    scenario = load_scenario(drive.scenario | {"trace_step_s": TRACE_STEP_S})
    with new_simulation(scenario, controller) as simulation:
        result = run_offline(scenario, simulation, hashed=False)
    errors = [result.summary["error"]] if result.summary["verdict"] == "error" else []
    for each in judged_for_comfort(result) if drive.ordinary else ():
        if each["kind"] == "launch":
            found.update(launches=1, smooth_launches=int(each["peak_jerk_m_s3"] <= LAUNCH_JERK))
        else:
            smooth = each["peak_jerk_m_s3"] <= SHIFT_JERK
            quick = each["lock_s"] is not None and each["time_to_lock_s"] <= SHIFT_S
            found.update(shifts=1, smooth_shifts=int(smooth), quick_shifts=int(quick))
            found.update(good_shifts=int(smooth and quick))
    return _tally(seed, drive, found, errors or broken_promises(result))


def _lost(bases: Sequence[str], seed: int, death: Exception) -> Tally:
    return _tally(seed, drive_of(seed, bases=bases), {}, [str(death)])


def _tally(seed: int, drive: Drive, comfort: dict[str, int], broken: list[str]) -> Tally:
    """Counts by vehicle, and each broken promise with its seed."""
    name = Path(drive.scenario["vehicle"]["base"]).stem.rstrip("-0123456789")
    found = {"drives": 1, "manoeuvres": drive.manoeuvres, **comfort}
    counts = {f"{who}/{key}": n for key, n in found.items() for who in (name, "all")}
    return {"counts": counts, "broken": [[seed, name, text] for text in broken]}


def share(counts: Counter[str], name: str, key: str) -> float:
    return counts[f"{name}/{key}"] / max(counts[f"{name}/{key.partition('_')[2]}"], 1)


def report(counts: Counter[str], broken: list[list[Any]]) -> None:
    for seed, name, text in broken[:40]:
        print(f"seed {seed}, {name}: {text}")
    print("| Vehicle | Drives | Manoeuvres | Broken | Launches | Smooth ", end="")
    print("| Shifts | Smooth | Quick | Both |\n" + "|---" * 10 + "|")
    for name in sorted({key.partition("/")[0] for key in counts}, key=lambda x: (x == "all", x)):
        cells = [f"{counts[f'{name}/{key}']:,}" for key in ("drives", "manoeuvres")]
        cells.append(str(len({seed for seed, who, _ in broken if name in (who, "all")})))
        for key in COMFORT:
            whole = f"{counts[f'{name}/{key}']:,}"
            cells.append(f"{100 * share(counts, name, key):.1f} %" if "_" in key else whole)
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--manoeuvres", type=int, default=1_000_000, help="at least this many")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--controller", help="as for `clutchbench run`")
    parser.add_argument("--presets", nargs="+", choices=presets(), default=(), help="only these")
    parser.add_argument("--log", type=Path, help="of the slices done; use one for each controller")
    parser.add_argument("--show", type=int, metavar="SEED", help="print that drive's scenario")
    options = parser.parse_args()
    if options.show is not None:
        print(load_scenario(drive_of(options.show, bases=options.presets).scenario).to_toml())
        return 0
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    done = {tally["first"]: tally for tally in map(json.loads, lines)}
    firsts = range(options.first_seed, options.first_seed + options.manoeuvres, SLICE)
    seeds = [first + n for first in firsts if first not in done for n in range(SLICE)]
    counts, broken = Counter[str](), []
    for number in range(0 if options.presets else DESIGNS):  # once, for all the workers
        designed(number)
    work = partial(map, partial(tally_of, controller=options.controller, bases=options.presets))
    lost = partial(_lost, options.presets)
    with Workers(work, options.controller, options.workers, batch=BATCH, lost=lost) as workers:
        tallies = workers.run_many(seeds, len(seeds))
        for first in firsts:
            tally = done.get(first) or total(islice(tallies, SLICE))
            if options.log and first not in done:
                with options.log.open("a") as log:
                    print(json.dumps({"first": first, **tally}), file=log)
            counts.update(tally["counts"])
            broken += tally["broken"]
            if counts["all/manoeuvres"] >= options.manoeuvres:
                break
    report(counts, broken)
    comfort = min(share(counts, "all", key) for key in ("smooth_launches", "good_shifts"))
    return int(bool(broken) or comfort < COMFORTABLE_SHARE)


if __name__ == "__main__":
    sys.exit(main())
