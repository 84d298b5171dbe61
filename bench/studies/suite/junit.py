"""A suite's summary as JUnit XML: a test case for each scenario."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree

from bench.scenario.checks.wording import check_line

# XML 1.0 has no way to write these, not even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(summary: Mapping[str, Any]) -> bytes:
    """A failed check is a `failure`; a broken bench or an interruption is an `error`."""
    totals = {
        "name": "clutchbench",
        "tests": len(summary["scenarios"]),
        "failures": summary["failed"],
        "errors": summary["errors"],
        "skipped": summary["skipped"],
        "time": f"{summary['wall_s']:.3f}",
    }
    root = ElementTree.Element("testsuites", {key: str(value) for key, value in totals.items()})
    suite = _add(root, "testsuite", **totals)
    tested = dict(summary["tested"])
    overrides = {f"override.{key}": value for key, value in tested.pop("overrides").items()}
    _add_properties(suite, (tested | overrides).items())
    for entry in summary["scenarios"]:
        names = {"classname": "clutchbench", "name": entry["name"], "file": entry["file"]}
        case = _add(suite, "testcase", **names, time=f"{entry['wall_s']:.3f}")
        stated = [("requirement", each) for each in entry["requirements"]]
        if tested["seed"] is None:
            stated.append(("seed", entry["seed"]))
        if stated:
            _add_properties(case, stated)
        failed = [check_line(check) for check in entry["checks"] if not check["passed"]]
        if entry["verdict"] == "fail":
            _add(case, "failure", "\n".join(failed), message=failed[0], type="check")
        elif entry["verdict"] == "skipped":
            _add(case, "skipped", message=entry["reason"])
        elif entry["verdict"] != "pass":
            _add(case, "error", entry["reason"], message=entry["reason"], type=entry["verdict"])
        if held := [check_line(check) for check in entry["checks"] if check["passed"]]:
            _add(case, "system-out", "\n".join(held))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _add_properties(parent: ElementTree.Element, values: Iterable[tuple[str, Any]]) -> None:
    properties = _add(parent, "properties")
    for name, value in values:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        _add(properties, "property", name=name, value=text)


def _add(
    parent: ElementTree.Element, tag: str, text: str | None = None, **attributes: object
) -> ElementTree.Element:
    written = {key: _FORBIDDEN.sub("\ufffd", str(value)) for key, value in attributes.items()}
    element = ElementTree.SubElement(parent, tag, written)
    element.text = text and _FORBIDDEN.sub("\ufffd", text)
    return element
