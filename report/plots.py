"""The kinds of chart that the report uses, as plain Plotly figures."""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import polars as pl

from searisk.report.blocks import Plot

Trace = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY = "#1d2731", "#8a939b"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star")
_LABEL_CHARACTERS = 26


def colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 8},
        "automargin": True,
        "fixedrange": True,
        "gridcolor": "#e6e9ec",
        "zerolinecolor": "#b9c0c6",
        "exponentformat": "power",
        "minexponent": 6,
        "ticklabelstandoff": 4,
        "separatethousands": True,
    } | more


def log_axis(title: str, **more: Any) -> dict[str, Any]:
    return axis(title, type="log", dtick=1) | more


def plot(traces: Iterable[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 320, **more: Any) -> Plot:
    data = list(traces)
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": height,
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "showlegend": sum(bool(trace.get("name")) and trace.get("showlegend", True) for trace in data) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
    }
    return {"data": data, "layout": layout | more}


def line(x: Any, y: Any, name: str = "", series: int = 0, **more: Any) -> Trace:
    """A series differs from the others in its dashes too."""
    style = {"color": colour(series), "dash": _DASHES[series % len(_DASHES)], "width": 2}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style} | more


def points(x: Any, y: Any, name: str = "", series: int = 0, **more: Any) -> Trace:
    marker = {"color": colour(series), "symbol": _SYMBOLS[series % len(_SYMBOLS)], "size": 8}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": marker} | more


def bars(x: Any, y: Any, name: str = "", fill: str = BLUE, **more: Any) -> Trace:
    return {"type": "bar", "x": x, "y": y, "name": name, "marker": {"color": fill}} | more


def band(x: pl.Series, low: pl.Series, high: pl.Series, name: str = "", series: int = 0) -> Trace:
    return {
        "type": "scatter",
        "mode": "none",
        "x": pl.concat([x, x.reverse()]),
        "y": pl.concat([low, high.reverse()]),
        "fill": "toself",
        "fillcolor": colour(series) + "2e",
        "hoverinfo": "skip",
        "name": name,
        "showlegend": bool(name),
    }


def whiskers(rows: pl.DataFrame, middle: str, ink: str = INK) -> dict[str, Any]:
    """From `q025` to `q975`."""
    above, below = rows["q975"] - rows[middle], rows[middle] - rows["q025"]
    return {"type": "data", "array": above, "arrayminus": below, "color": ink, "thickness": 1.2, "width": 3}


def by_name(traces: Iterable[Trace], names: Sequence[str], x: dict[str, Any], row_px: int = 0, **more: Any) -> Plot:
    """A row for each name, from the top. The traces give positions in `names` as their `y`."""
    labels = [textwrap.fill(name, _LABEL_CHARACTERS, max_lines=3, placeholder="…") for name in names]
    row_px = max(row_px, 12 + 14 * max((label.count("\n") + 1 for label in labels), default=1))
    places = {"tickvals": list(range(len(names))), "ticktext": labels, "range": [len(names) - 0.5, -0.5]}
    y = axis("", showgrid=False, zeroline=False, **places)
    # Long names leave little room for the scale.
    return plot(traces, x | {"nticks": 4, "tickangle": 0}, y, 100 + row_px * len(names), **more)


def for_browser(value: Any) -> Any:
    """As JSON can hold it. Plotly reads tags in its text, so all of it is escaped."""
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, dict):
        return {key: for_browser(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pl.Series):
        return [for_browser(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value
