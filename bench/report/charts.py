"""Plotly figures as plain dictionaries, in the reports' one style."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Figure = dict[str, Any]

COLOURS = ("#1f5fa8", "#d9730d", "#2e8b57", "#8e44ad", "#b03a3a", "#5b6770", "#0e9aa7", "#a38b00")
MAX_POINTS = 3000
TIME = "Time, s"


def text(words: str) -> str:
    """Plotly reads tags in its labels; users' words must stay words."""
    return html.escape(words, quote=False)


def _kept(y: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Marks each stretch's least and greatest value, so that no peak is lost."""
    if len(y) <= MAX_POINTS:
        return np.ones(len(y), bool)
    width = math.ceil(2 * len(y) / MAX_POINTS)
    stretches = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    kept = [[0, len(y) - 1], starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.bincount(np.minimum(np.concatenate(kept), len(y) - 1)) > 0


def _numbers(values: NDArray[np.float64], digits: int) -> list[float | None]:
    finite = np.isfinite(values)
    largest = float(np.max(abs(values[finite]), initial=0))
    if 1e-100 < largest < 1e100:
        values = np.round(values, digits - math.ceil(math.log10(largest)))
    return np.where(finite, values, np.array(None)).tolist()


def line(name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> dict[str, Any]:
    """`style` is plotly's line style, such as `dash="dot"` or `shape="hv"`."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    kept = np.flatnonzero(_kept(ys) | _kept(xs) if np.any(np.diff(xs) < 0) else _kept(ys))
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "x": _numbers(xs[kept], 9),
        "y": _numbers(ys[kept], 6),
        "line": {"width": 1.7, **style},
    }


def figure(title: str, data: Sequence[dict[str, Any]], x: str, y: str, **layout: Any) -> Figure:
    """Figures whose x axis is `TIME` pan and zoom together."""
    axis = {"gridcolor": "#e8ebee", "zerolinecolor": "#c5ccd3", "automargin": True}
    return {
        "title": title,
        "linked": x == TIME,
        "data": list(data),
        "layout": {
            "height": 270,
            "margin": {"l": 62, "r": 14, "t": 28, "b": 42},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#27313b"},
            "colorway": COLOURS,
            "hovermode": "x unified" if x == TIME else "closest",
            "showlegend": len(data) > 1,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            **layout,
            "xaxis": {**axis, "title": {"text": text(x), "standoff": 6}, **layout.get("xaxis", {})},
            "yaxis": {**axis, "title": {"text": text(y), "standoff": 6}, **layout.get("yaxis", {})},
        },
    }
