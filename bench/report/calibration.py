"""The calibration that a run used, as a file that `--set` takes back."""

from bench.io.files.documents import FORMAT
from bench.scenario.definition.calibration import CalibrationOverrides
from bench.scenario.definition.vehicle import VehicleScenario
from firmware_model import CONTROLLER_VERSION

# The endings of the firmware's keys. The longest that fits is the key's unit.
_UNITS = {
    "um": "µm", "um_ms": "µm/ms", "n": "N", "unm_per_n": "µNm/N", "kgcm2": "kg cm²",
    "cnm": "0.01 Nm", "cnm_s": "0.01 Nm/s", "cnm_deg": "0.01 Nm/degree", "milli": "thousandths",
    "rpm": "rpm", "rpm_s": "rpm/s", "rpm_ms": "rpm/ms", "hz": "1/s", "ms": "ms", "s": "s",
    "c": "°C", "mhz": "0.001/s", "j_k": "J/K",
}  # fmt: skip


def unit_of(key: str) -> str:
    endings = [ending for ending in _UNITS if key.endswith(f"_{ending}")]
    if not endings:
        return "thousandths" if key.startswith("pedal_") else "no unit"
    return _UNITS[max(endings, key=len)]


def calibration_text(scenario: VehicleScenario) -> str:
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
        lines += [f"# {meaning} [{unit_of(key)}]{origin}", f"{key} = {typed}"]
    return "\n".join(lines) + "\n"
