"""A spec's form and its sized clutch, as the page is sent them."""

import tomllib
from typing import Any

from bench.studies.design import wording
from bench.studies.design.charts import design_charts
from bench.studies.design.drawing import section_svg
from bench.studies.design.libraries import load_library
from bench.studies.design.outcome import Outcome
from bench.studies.design.scenarios import scenarios
from bench.ui.workbench.forms import Form, form_of
from plant.design.brief import spec_fields
from plant.design.library import Library
from plant.design.sheet import figure_text
from plant.design.spec import Spec
from plant.units import printed

MAX_LABEL = 22

_LIBRARIES = {
    "key": "libraries",
    "label": "Libraries",
    "unit": "",
    "kind": "value",
    "help": 'Library files to add, such as ["mine.toml"]',
}


def spec_form() -> Form:
    """Library entries have no fields: they belong in library files."""
    form = [field for field in form_of(Spec) if field["key"] != "library"]
    names = _names(load_library())
    for section in form:
        for field in section.get("fields", ()):
            if choices := names.get(f"{section['key']}.{field['key']}"):
                field.update(kind="choice", choices=choices)
            if len(field["help"]) <= MAX_LABEL:  # a spec's descriptions are written as labels
                field["label"], field["help"] = field["help"], ""
    return [*form, _LIBRARIES]


def _names(library: Library) -> dict[str, list[str]]:
    """What may go in each key that names an entry."""
    entries: dict[str, Any] = {
        key: library.steel for key in spec_fields() if key.endswith(".steel")
    }
    entries["lining.material"] = library.lining
    entries["lining.disc"] = library.disc
    entries["diaphragm.part"] = library.diaphragm
    return {key: list(names) for key, names in entries.items()}


def design_view(outcome: Outcome) -> dict[str, Any]:
    sheet, summary = outcome.design.sheet, outcome.summary
    vehicle = tomllib.loads(outcome.vehicle_toml)
    del vehicle["format"], vehicle["description"]
    figures = [(key, label, printed(text)) for key, label, text in wording.headlines(sheet)]
    return {
        "resolved": {"name": summary["spec"]},
        "offers": _offers(outcome),
        "verdict": summary["verdict"],
        "tally": wording.tally(summary),
        "construction": wording.construction(sheet),
        "figures": [{"key": key, "label": label, "text": text} for key, label, text in figures],
        "notes": summary["notes"],
        "checks": [_check(check) for check in summary["checks"]],
        "parts": summary["parts"],
        "curves": design_charts(outcome),
        "section": section_svg(outcome.design),
        "vehicle": vehicle,
        "launch": None if sheet.brief.type == "plate" else _launch(outcome),
    }


def _launch(outcome: Outcome) -> dict[str, Any]:
    """No controller works this clutch, so it brings its own driver. The mode is left to follow
    from the vehicle, since the user may go on to pick another.
    """
    launch = scenarios(outcome.design)["launch"]
    return {key: value for key, value in launch.items() if key != "controller"}


def _offers(outcome: Outcome) -> dict[str, dict[str, Any]]:
    """For each key, what the sizing used, and the library's entries if it names one."""
    sheet = outcome.design.sheet
    used = {key: figure_text(value) for key, value in sheet.values.items()}
    used |= outcome.summary["choices"]
    offers: dict[str, dict[str, Any]] = {
        key: {"placeholder": used.get(key)} for key in spec_fields()
    }
    for key, names in _names(sheet.brief.library).items():
        offers[key]["choices"] = names
    return offers


def _check(check: dict[str, Any]) -> dict[str, Any]:
    return {
        **{key: check[key] for key in ("name", "label", "part", "passed", "margin")},
        "found": printed(wording.amount(check["value"], check["unit"])),
        "limit": printed(wording.limit_text(check)),
        "margin_text": wording.margin_text(check),
    }
