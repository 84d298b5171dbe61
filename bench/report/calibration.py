"""The calibration that a run used, as a file that `--set` takes back."""

from bench.io.files.documents import FORMAT
from bench.scenario.definition.calibration import CalibrationOverrides
from bench.scenario.definition.model import Scenario
from firmware_model import CONTROLLER_VERSION
from plant.units import printed, unit_of


def _unit(key: str) -> str:
    unit = printed(unit_of(key)).replace("Hz", "1/s")  # a gain is a rate, and no frequency
    return unit or ("thousandths" if key.startswith("pedal_") else "no unit")


def calibration_text(scenario: Scenario) -> str:
    given: dict[str, object] = dict(scenario.controller.calibration or ())
    lines = [
        f"# The calibration of the built-in controller, version {CONTROLLER_VERSION}.",
        "# It is derived from the vehicle's design, except where it says 'overridden'.",
        "# A list by gear starts with reverse and neutral.",
        f"format = {FORMAT}",
        "",
        "[controller.calibration]",
    ]
    for key, value in scenario.calibration().items():
        meaning = CalibrationOverrides.model_fields[key].description
        origin = "" if given.get(key) is None else "; overridden"
        typed = list(value) if isinstance(value, tuple) else value
        lines += [f"# {meaning} [{_unit(key)}]{origin}", f"{key} = {typed}"]
    return "\n".join(lines) + "\n"
