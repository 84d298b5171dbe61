"""The printable report of a design."""

import re
from itertools import groupby

from markupsafe import Markup, escape

from bench.report.page import render_page
from bench.studies.design import wording
from bench.studies.design.charts import design_charts, trial_charts
from bench.studies.design.drawing import section_svg
from bench.studies.design.outcome import Outcome
from bench.studies.design.scenarios import HILL_THROTTLE, LEVEL_THROTTLE
from plant.units import printed

GREEK = (
    "alpha", "beta", "gamma", "delta", "eta", "theta", "lambda", "mu", "nu", "pi", "sigma", "tau",
    "phi", "psi", "omega",
)  # fmt: skip


def typeset(formula: str) -> Markup:
    """Greek letters, subscripts, powers and signs."""
    text = str(escape(formula))
    text = re.sub(rf"\b({'|'.join(GREEK)})(?![A-Za-z])", r"&\1;", text)
    text = re.sub(r"_(\w+)", r"<sub>\1</sub>", text)
    text = re.sub(r"\^(?:([\d.]+)|\((\d/\d)\))", r"<sup>\1\2</sup>", text)
    text = re.sub(r"\b(\d+)e(\d)\b", r"\1&middot;10<sup>\2</sup>", text)
    text = re.sub(r"(\d)e-0(\d)\b", r"\1&middot;10<sup>-\2</sup>", text)
    for plain, sign in (
        ("sqrt", "&radic;"),
        ("*", "&times;"),
        ("-", "&minus;"),
        ("dT", "&Delta;T"),
    ):
        text = text.replace(plain, sign)
    return Markup(text)


def design_report(outcome: Outcome) -> str:
    s, summary = outcome.design.sheet, outcome.summary
    results = summary["results"]
    checks = {check["name"]: check for check in summary["checks"]}
    working = [(key, result) for key, result in results.items() if result["origin"] != "simulated"]
    return render_page(
        "studies/design/templates/design.html",
        title=summary["spec"],
        description=s.brief.spec.description,
        summary=summary,
        construction=wording.construction(s),
        kind=s.brief.type,
        headline=[(label, printed(text)) for _, label, text in wording.headlines(s)],
        checks=checks,
        working=[(part, list(rows)) for part, rows in groupby(working, lambda x: x[1]["part"])],
        drawing=Markup(section_svg(outcome.design)),
        charts=design_charts(outcome),
        trials=outcome.trials,
        trial_charts=trial_charts(outcome),
        throttles=(round(100 * LEVEL_THROTTLE), round(100 * HILL_THROTTLE)),
        values=s.values,
        wording=wording,
        typeset=typeset,
        printed=printed,
    )
