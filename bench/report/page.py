"""One self-contained HTML page from a template. Everything that goes in is escaped."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from bench.scenario.checks.wording import identity_rows

FOLDER = Path(__file__).parent


def plotly_script_path() -> Path:
    """plotly.js as the plotly package ships it. Importing the package would only cost time."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def _inline(name: str) -> Markup:
    path = plotly_script_path() if name == "plotly" else FOLDER / "static" / name
    return Markup(path.read_text(encoding="utf-8"))


@cache
def _environment() -> Environment:
    # Any sub-package may keep its own templates: "studies/design/templates/x.html" finds one.
    environment = Environment(
        loader=FileSystemLoader([FOLDER / "templates", FOLDER.parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # most processes draw one page
    )
    environment.globals["inline"] = _inline
    environment.globals["identity_rows"] = identity_rows
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render_page(template: str, **values: Any) -> str:
    """Templates extend `page.html`, and draw figures with the `chart` macro of `chart.html`."""
    return _environment().get_template(template).render(**values)
