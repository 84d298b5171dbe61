"""Our FMUs, as FMPy sees them."""

import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from bench import BenchError, InputError, load_scenario, run
from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from bench.simulation.stepping.simulation import Simulation
from bench.studies.export.job import export_fmu

fmpy = pytest.importorskip("fmpy")
pytestmark = pytest.mark.needs("cc")


class Unit:
    """An instance, with its variables by name."""

    def __init__(self, path, folder, start_s=0.0, **parameters):
        from fmpy import extract, instantiate_fmu, read_model_description

        description = read_model_description(path, validate=False)
        if not folder.exists():
            extract(path, folder)
        self.variables = {each.name: each for each in description.modelVariables}
        self.fmu, self.old = instantiate_fmu(folder, description), description.fmiVersion == "2.0"
        self.initialise(start_s, **parameters)

    def initialise(self, start_s=0.0, **parameters):
        if self.old:
            self.fmu.setupExperiment(startTime=start_s)
        self.fmu.enterInitializationMode(**{} if self.old else {"startTime": start_s})
        self.get(self.names("output"))  # A master may look before it has set everything.
        self.set(**parameters)
        self.fmu.exitInitializationMode()

    def names(self, causality):
        return {name for name, each in self.variables.items() if each.causality == causality}

    def call(self, verb, names, *values):
        kind = "Real" if self.old else "Float64"
        return getattr(self.fmu, verb + kind)(
            [self.variables[x].valueReference for x in names], *values
        )

    def set(self, **values):
        self.call("set", values, list(values.values()))

    def get(self, names):
        return dict(zip(names, self.call("get", names), strict=True))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("part", ["plant", "controller"])
def test_the_validator_finds_nothing(fmu, part, version):
    from fmpy.validation import validate_fmu

    assert validate_fmu(fmu(part, version)) == []
    assert set(fmpy.supported_platforms(fmu(part, version))) == {"c-code", fmpy.platform}


@pytest.mark.parametrize(("version", "step_s"), [(2, 0.005), (3, 0.001)])
def test_coupled_they_give_the_launch(fmu, tmp_path, version, step_s):
    plant, controller = (Unit(fmu(x, version), tmp_path / x) for x in ("plant", "controller"))
    assert controller.names("input") == {*INPUTS, *AGES.values()}
    assert controller.names("output") == set(OUTPUTS)
    assert plant.variables["engine_speed_rpm"].unit == "rpm"
    sensed = plant.names("output") & controller.names("input")
    commanded = plant.names("input") & controller.names("output")
    launch, lock_s = load_scenario("launch"), None
    for time_s in np.arange(0, 3, step_s):  # both step from the same instant, as most masters do
        pedals = {
            name: np.interp(time_s, *np.transpose(getattr(launch.driver, name)))
            for name in ("throttle", "brake")
        }
        controller.set(**plant.get(sensed), **pedals, gear_lever=1)
        plant.set(**controller.get(commanded), **pedals, gear_lever=1)
        plant.fmu.doStep(time_s, step_s)
        controller.fmu.doStep(time_s, step_s)
        now = plant.get(["clutch.mode", "clutch.slip_energy_j", "vehicle_speed_m_s"])
        if lock_s is None and now["clutch.mode"] == 2:
            lock_s = time_s + step_s
    expected = run(launch.with_values({"duration_s": 3})).summary
    assert lock_s == pytest.approx(expected["lock_time_s"], rel=0.01)
    assert now["clutch.slip_energy_j"] == pytest.approx(expected["slip_energy_j"], rel=0.01)
    assert now["vehicle_speed_m_s"] == pytest.approx(expected["final_speed_m_s"], rel=0.02)


@pytest.fixture(scope="module")
def plant_of(tmp_path_factory):
    """plant_of(scenario, version) is an instance of its plant, which has passed the validator."""
    from fmpy.validation import validate_fmu

    def export(scenario, version=2):
        path = tmp_path_factory.mktemp("plant") / "plant.fmu"
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("bench.studies.export.fmu.building.OPTIMISE", "-O0")
            export_fmu(scenario, "plant", path, fmi=version)
        assert validate_fmu(str(path)) == []
        return Unit(path, path.with_suffix(""))

    return export


@pytest.fixture(scope="module")
def linkage(plant_of):
    """A car with a fault, and a linkage so that no controller's timing comes into it."""
    oil = {"kind": "oil", "at_s": 0.6, "factor": 0.7}
    driver = {"gear": 1, "throttle": 0.5, "pedal": 0.45}
    document = {"duration_s": 1, "controller": {"mode": "none"}, "driver": driver, "fault": [oil]}
    scenario = load_scenario(document, {"vehicle.body.tyre_grip": 0.3})
    return scenario, plant_of(scenario)


def follows_the_run(plant, scenario, **parameters):
    """The FMU's signals every 0.1 s are the run's. Returns the run's hash."""
    result = run(scenario)
    names = [name for name in scenario.signals if name in plant.names("output")]
    plant.fmu.reset()
    plant.initialise(**parameters)
    for row in range(0, scenario.steps + 1, scenario.ticks(0.1)):
        expected = {name: result.trace[name][row] for name in names if "actuator." not in name}
        assert plant.get(expected) == pytest.approx(expected, rel=1e-7, abs=1e-7), parameters
        plant.fmu.doStep(row * scenario.step_s, 0.1)
    return result.summary["trace_sha256"]


def test_each_parameter_of_a_car_gives_the_trace_of_set(linkage):
    scenario, plant = linkage
    hashes = {follows_the_run(plant, scenario)}
    assert {"clutch.mu", "body.mass_kg", "body.tyre_grip"} <= plant.names("parameter")
    for name in plant.names("parameter"):
        value = 0.9 * float(plant.variables[name].start) or 0.01
        value = max(value, 1.2 * float(plant.variables[name].min))
        key = "vehicle." + name.replace("gearbox.driveshaft", "driveshaft")
        hashes.add(follows_the_run(plant, scenario.with_values({key: value}), **{name: value}))
    assert len(hashes) > 15


def test_a_chain_has_its_keys_as_inputs_and_parameters(plant_of):
    shaft = {"name": "long shaft", "between": ["load", "ground"], "stiffness_nm_rad": 30}
    values = {"duration_s": 1, "spring": [shaft | {"twist_rad": 0.1}], "checks": {}}
    ramped = load_scenario("two-speed", values | {"direct.normal_force_n": [[0, 300], [1, 900]]})
    plant, scenario = plant_of(ramped, 3), ramped.with_values({"direct.normal_force_n": 300})
    torques = {f"{name}.torque_nm" for name in ("motor", "low", "load")}
    assert plant.names("input") == {"direct.normal_force_n", *torques}
    assert plant.names("output") == {*scenario.signals[1:], "direct.mode", "sprag.mode"}
    assert plant.variables["long shaft.stiffness_nm_rad"].unit == "N.m/rad"
    changes = {
        "motor.inertia_kgm2": 0.2,
        "first.ratio": 2.0,
        "direct.mu_kinetic": 0.3,
        "long shaft.stiffness_nm_rad": 80,
        "start.long shaft.twist_rad": -0.5,
        "start.load.speed_rad_s": 4,
        "direct.normal_force_n": 1500,
        "load.torque_nm": -40,
    }
    hashes = {follows_the_run(plant, scenario)}
    for name, value in changes.items():
        changed = scenario.with_values({name.removeprefix("start."): value})
        hashes.add(follows_the_run(plant, changed, **{name: value}))
    assert len(hashes) == 1 + len(changes)
    plant.fmu.reset()
    with pytest.raises(Exception, match="status 3"):
        plant.initialise(**{"motor.inertia_kgm2": 0})


def test_firmware_that_reads_and_writes_a_chains_names_is_exported(tmp_path, monkeypatch):
    monkeypatch.setattr("bench.studies.export.fmu.building.OPTIMISE", "-O0")
    folder = Path(__file__).parents[2] / "simulation/controllers/governor"
    scenario, code = load_scenario(folder / "flywheel.toml"), f"{folder}/governor.py:tick"
    summary = export_fmu(scenario, "controller", tmp_path / "governor.fmu", controller=code)
    assert (summary["inputs"], summary["outputs"]) == (["wheel.speed_rad_s"], ["wheel.torque_nm"])
    governor = Unit(tmp_path / "governor.fmu", tmp_path / "x")
    assert governor.get(["wheel.torque_nm"]) == {"wheel.torque_nm": 7}
    governor.set(**{"wheel.speed_rad_s": 60.25})
    governor.fmu.doStep(0, 0.005)
    assert governor.get(["wheel.torque_nm"])["wheel.torque_nm"] == pytest.approx(79.5)


def test_the_plant_is_the_compiled_loops_own(linkage):
    plant, loop = linkage[1], Simulation(linkage[0].with_values({"duration_s": 3}))
    plant.fmu.reset()
    plant.initialise()
    names = [name for name in loop.signals if name.startswith(("body.", "clutch.", "engine."))]
    rows = np.zeros((100, len(loop.signals)))
    for index in range(30):
        pedal = max(1 - index / 15, 0)
        plant.set(clutch_pedal=pedal)
        plant.fmu.doStep(index / 10, 0.1)
        loop.hold_input("clutch", pedal)
        loop.advance(100, rows)
        expected = {name: rows[-1, loop.signals.index(name)] for name in names}
        assert plant.get(names) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert expected["body.speed_m_s"] > 1


@pytest.mark.parametrize("version", [2, 3])
def test_instances_reset_and_saved_states(fmu, tmp_path, version):
    one, other = (Unit(fmu("plant", version), tmp_path / "x", start) for start in (0, 100))
    names, state = one.names("output"), "FMUState"
    at_start = one.get(names)
    for unit, start_s in ((one, 0), (other, 100)):
        unit.set(throttle=0.6, brake=0, target_position_mm=7.0)
        unit.fmu.doStep(start_s, 0.5)
    assert one.get(names) == other.get(names) != at_start

    saved = getattr(one.fmu, f"get{state}")()
    as_bytes = getattr(one.fmu, f"serialize{state}")(saved)
    one.fmu.doStep(0.5, 0.5)
    later = one.get(names)
    assert other.get(names) != later
    for unit, again in ((one, saved), (other, getattr(other.fmu, f"deserialize{state}")(as_bytes))):
        getattr(unit.fmu, f"set{state}")(again)
        getattr(unit.fmu, f"free{state}")(again)
        unit.fmu.doStep(0.5, 0.5)
        assert unit.get(names) == later

    one.fmu.reset()
    one.initialise()
    assert one.get(names) == at_start
    for wrong in (
        lambda: one.set(gear_lever=40),
        lambda: one.set(throttle=math.nan),
        lambda: one.set(**{"clutch.mu": 0.3}),
        lambda: one.set(vehicle_speed_m_s=1),
        lambda: one.fmu.doStep(7, 1),
        lambda: getattr(one.fmu, f"deserialize{state}")(as_bytes[1:]),
    ):
        with pytest.raises(Exception, match="status 3"):
            wrong()


@pytest.mark.parametrize("version", [2, 3])
def test_our_controller_needs_no_mapping_and_takes_the_calibration(fmu, version):
    faults = [{"kind": "reset", "at_s": 0.5}, {"kind": "silence", "node": "actuator", "at_s": 2.5}]
    values = {"vehicle.base": "sedan", "fault": faults[version - 2 :][:1], "duration_s": 3}
    scenario = load_scenario("launch", values)
    ours, built_in = (
        run(scenario, controller=x).summary for x in (fmu("controller", version), None)
    )
    for key in ("lock_time_s", "slip_energy_j"):
        assert ours[key] == pytest.approx(built_in[key], rel=0.01)
    assert ours["stored_fault"] == built_in["stored_fault"] == ["none", "stale"][version - 2]


def test_what_is_missing_or_wrong_is_named(tmp_path, monkeypatch):
    launch = load_scenario("launch")
    with pytest.raises(InputError, match=r"ends in \.fmu"):
        export_fmu(launch, "plant", tmp_path)
    monkeypatch.setenv("CC", "no-cc")
    with pytest.raises(BenchError, match=r"no-cc: .*install"):
        export_fmu(launch, "controller", tmp_path / "new" / "x.fmu")
    assert list(tmp_path.iterdir()) == []


def test_as_sources_the_two_link_into_one_program(fmu, tmp_path):
    headers = Path(fmpy.__file__).with_name("c-code")
    for part in ("plant", "controller"):
        fmpy.extract(fmu(part, 3), tmp_path / part)
    (tmp_path / "main.c").write_text("""
        const char *clutchbench_plant_fmi3GetVersion(void);
        const char *clutchbench_controller_fmi3GetVersion(void);
        int main(void) {
            return *clutchbench_plant_fmi3GetVersion() + *clutchbench_controller_fmi3GetVersion();
        }
    """)
    sources = ["main.c", "plant/sources/fmi3.c", "controller/sources/fmi3.c"]
    subprocess.run(["cc", f"-I{headers}", *sources, "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 2 * ord("3")


@pytest.mark.needs("cmake")
def test_fmpy_compiles_the_sources_to_a_library_that_loads(fmu, tmp_path):
    from fmpy.build import build_platform_binary

    folder = Path(fmpy.extract(fmu("controller", 3), tmp_path / "x"))
    shutil.rmtree(folder / "binaries")
    build_platform_binary(folder, configuration="Debug")
    assert Unit(fmu("controller", 3), folder).fmu.getVersion() == "3.0"
