"""The charts of the modes: the Campbell diagram and the shapes."""

from bench.report.charts import COLOURS, Figure, figure, line, text
from bench.report.spectrum import LOG_AXIS
from bench.studies.modes.analysis import Summary

GREY = COLOURS[5]
DASHES = ("solid", "dash", "dot")  # once the colours are used up


def campbell(summary: Summary) -> Figure:
    """Both axes are logarithmic, so that shuffle and rattle can be read on one chart."""
    states = [state for state in summary["states"] if state["modes"]]
    hertz = [mode["frequency_hz"] for state in states for mode in state["modes"]]
    orders, running = summary["orders"], summary["speed_range_rpm"]
    ends = [40 * min(hertz) / orders[-1], running[1] if running else 90 * max(hertz) / orders[0]]
    ends[0] = min(ends[0], (running or ends)[0] / 2)
    lines, labels = [], []
    for order in orders:
        name, heights = f"Order {order:g}", [order * rpm / 60 for rpm in ends]
        lines.append(line(name, ends, heights, color=GREY, width=1.2) | {"showlegend": False})
        labels.append(line(name, ends[1:], heights[1:]) | {"text": [f" {order:g}"]})
    style = {"mode": "text", "textposition": "middle right", "showlegend": False}
    lines += [label | style | {"cliponaxis": False, "hoverinfo": "skip"} for label in labels]
    # The engine's pulses hardly pass a slipping clutch: those states wait in the legend.
    for index, state in enumerate(sorted(states, key=lambda state: not state["locked"])):
        look = {"color": COLOURS[index % len(COLOURS)], "dash": DASHES[index // len(COLOURS) % 3]}
        shown = state["locked"] or not running
        group = {"legendgroup": text(state["name"]), "visible": shown or "legendonly"}
        for number, mode in enumerate(state["modes"]):
            level = line(state["name"], ends, [mode["frequency_hz"]] * 2, **look)
            speeds = [crossing["speed_rpm"] for crossing in mode["crossings"]]
            marks = line(state["name"], speeds, [mode["frequency_hz"]] * len(speeds), **look)
            lines.append(level | group | {"showlegend": number == 0})
            lines.append(marks | group | {"showlegend": False, "mode": "markers"})
    band = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": "#eef4f0"}
    band |= {"line": {"width": 0}, "label": {"text": "Running", "textposition": "bottom center"}}
    return figure(
        "Campbell diagram",
        lines,
        f"Speed of {'the ' * bool(running)}{summary['excited_at']}, rpm",
        "Frequency, Hz",
        height=460,
        xaxis=LOG_AXIS,
        yaxis=LOG_AXIS,
        legend={"tracegroupgap": 0, "font": {"size": 11}},
        shapes=[band | {"x0": running[0], "x1": running[1]}] if running else [],
    )


def shapes_chart(summary: Summary) -> Figure:
    """Of the starting state, or else of the first that can vibrate."""
    states = [state for state in summary["states"] if state["modes"]]
    state = next((state for state in states if state["name"] == summary["start"]), states[0])
    lines = [
        {
            "name": f"{mode['frequency_hz']:.3g} Hz",
            "x": [text(node) for node in mode["shape"]],
            "y": list(mode["shape"].values()),
            "mode": "lines+markers",
        }
        for mode in state["modes"]
    ]
    title, axis = f"Mode shapes: {state['name'].lower()}", {"type": "category"}
    return figure(title, lines, "", "Angle", height=460, showlegend=True, xaxis=axis)
