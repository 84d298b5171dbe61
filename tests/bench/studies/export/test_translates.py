"""The quick test that an edit to a kernel or to the firmware has stayed in the subset."""

from bench.compiler.program import Program
from bench.studies.export.fmu.plant import advance
from firmware_model.controller import tick


def test_the_firmware_translates_without_floats():
    program = Program(floats=False)
    assert program.add(tick).changes == {"ecu", "outbox"}
    assert "double " not in program.header() + program.source()


def test_the_plant_translates():
    assert Program().add(advance).changes == {"plant"}
