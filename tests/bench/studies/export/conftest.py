import shutil
import subprocess

import pytest

from bench import load_scenario, run
from bench.studies.export.job import export_firmware, export_fmu

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror"]


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """The folder of the built-in controller's C, with the calibration of `launch`."""
    folder = tmp_path_factory.mktemp("exported")
    assert export_firmware(load_scenario("launch"), folder)["traces_equal"]
    return folder


@pytest.fixture(scope="session")
def edited(exported, tmp_path_factory):
    """edited(file, old, new) is a copy of that folder with one change."""

    def copy(name, old, new):
        folder = shutil.copytree(exported, tmp_path_factory.mktemp("edited") / "firmware")
        text = (folder / name).read_text(encoding="utf-8")
        assert old in text
        (folder / name).write_text(text.replace(old, new), encoding="utf-8")
        return folder

    return copy


@pytest.fixture(scope="session")
def library_of():
    def build(folder, *flags, name="controller.so"):
        command = ["cc", *STRICT, *flags, "-shared", "-fPIC", *folder.glob("*.c")]
        subprocess.run([*command, "-o", folder / name], check=True)
        return str(folder / name)

    return build


@pytest.fixture(scope="session")
def hash_of():
    def call(scenario, controller=None):
        summary = run(scenario, controller=controller).summary
        assert summary["verdict"] != "error", summary["error"]
        return summary["trace_sha256"]

    return call


@pytest.fixture(scope="session")
def fmu(tmp_path_factory):
    """fmu(part, version) is the path of that FMU of `launch`."""
    pytest.importorskip("fmpy")
    folder = tmp_path_factory.mktemp("fmus")

    def export(part, version=2):
        path = folder / f"{part}{version}.fmu"
        with pytest.MonkeyPatch.context() as patch:  # optimising would take most of the time
            patch.setattr("bench.studies.export.fmu.building.OPTIMISE", "-O0")
            if not path.exists():
                export_fmu(load_scenario("launch"), part, path, fmi=version)
        return str(path)

    return export
