"""The STPA-based network of remote pilotage (Basnet et al. 2023)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter
from statistics import fmean

import polars as pl

from searisk.report.blocks import RECONSTRUCTED, Block, Chapter, Chart, Finding, Plot, listing, uncertainty_listing
from searisk.report.contents import Contents
from searisk.report.maps import joined
from searisk.report.plots import BLUE, GREY, VERMILION, axis, bars, by_name, plot, points
from searisk.report.wording import number, percent, words

_LAYERS = ("causal_factor", "group", "unsafe_control_action", "hazard", "accident", "loss")
_TORNADO_BARS, _ROW_PX = 8, 21


def findings(release: Contents) -> Iterator[Finding]:
    risk = release["pilotage_risk"].sort("rank", maintain_order=True)
    first = {layer: row for layer in ("accident", "loss") for row in risk.filter(layer=layer).head(1).to_dicts()}
    if first:
        parts = [
            f"the likeliest {layer} is “{row['description'] or row['node']}” ({percent(row['probability'])})"
            for layer, row in first.items()
        ]
        yield Finding(
            f"In one {_occasion(release)}, {' and '.join(parts)}. "
            "Such figures serve to rank causes and controls, and are not accident rates.",
            {f"Probability of {row['node']} in one {_occasion(release)}": row["probability"] for row in first.values()},
            _marks(release),
        )


def blocks(release: Contents) -> Iterator[Block]:
    risk, marks = release["pilotage_risk"], _marks(release)
    if not len(risk):
        return
    unit = f"Probability per {_occasion(release)}"
    labels = {"node": "Node", "description": "Event", "probability": unit}
    outcomes = pl.concat(risk.filter(layer=layer).sort("rank") for layer in ("loss", "accident", "hazard"))
    yield listing("Losses, accidents and hazards", "pilotage_risk", outcomes, labels, limit=30, marks=marks)
    yield Chart(
        "The network",
        "Causes lie to the left of their effects, and a larger mark is a likelier event. Point at one for its name and "
        "probability. On a narrow screen, scroll it sideways.",
        ["pilotage_arcs", "pilotage_risk"],
        {"": _network(risk, release["pilotage_arcs"].filter(pl.col("probability") > 0))},
        wide=True,
        marks=marks,
    )
    names = {node: f"{node}: {text}" if text else node for node, text in risk.select("node", "description").rows()}
    swings = release["pilotage_tornado"].sort("rank").partition_by("node", as_dict=True)
    yield Chart(
        "Which causes matter most",
        "How the event's probability moves when one cause becomes a tenth less or more likely.",
        ["pilotage_tornado"],
        {
            names[node]: _tornado(swings[node,].head(_TORNADO_BARS), names, unit)
            for node in outcomes["node"]
            if (node,) in swings
        },
        wide=True,
        marks=marks,
    )
    labels = {"control": "Control", "cost": "Cost", "baseline_risk": "Risk without", "risk_removed": "Risk removed"}
    caption = "Each on its own, the most for the cost first. Risk is the weighted sum of the losses' probabilities."
    yield listing("Risk controls", "pilotage_controls", release["pilotage_controls"], labels, caption, marks=marks)
    yield uncertainty_listing(release, "pilotage_uncertainty")


def _places(risk: pl.DataFrame, arcs: pl.DataFrame) -> dict[str, tuple[float, float]]:
    """A column for each layer, or more where its nodes cause each other. A node lies level with its causes."""
    causes = defaultdict(list)
    for cause, node in arcs.select("cause", "node").rows():
        causes[node].append(cause)
    layers = {node: _LAYERS.index(layer) for node, layer in risk.select("node", "layer").rows()}
    stage: dict[str, tuple[int, int]] = {}
    for node in TopologicalSorter({node: causes[node] for node in layers}).static_order():
        after = [(stage[cause][0], stage[cause][1] + 1) for cause in causes[node]]
        stage[node] = max([(layers.get(node, 0), 0), *after])
    places: dict[str, tuple[float, float]] = {}
    for x, column in enumerate(sorted(set(stage.values()))):
        own = sorted((node for node in stage if stage[node] == column), key=lambda node: (len(node), node))
        own.sort(key=lambda node: fmean([places[cause][1] for cause in causes[node]] or [0]))
        places |= {node: (x, (at + 0.5) / len(own)) for at, node in enumerate(own)}
    return places


def _network(risk: pl.DataFrame, arcs: pl.DataFrame) -> Plot:
    places = _places(risk, arcs)
    x, y = joined(tuple(zip(places[one], places[other], strict=True)) for one, other in arcs["cause", "node"].rows())
    style = {"color": GREY + "70", "width": 0.6}
    traces = [
        {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": style, "hoverinfo": "skip", "showlegend": False}
    ]
    for series, layer in enumerate(_LAYERS):
        if len(rows := risk.filter(layer=layer)):
            about = [
                f"{text or node}\n{number(p)}" for node, text, p in rows["node", "description", "probability"].rows()
            ]
            across, down = ([places[node][part] for node in rows["node"]] for part in (0, 1))
            trace = points(across, down, words(layer), series)
            trace["marker"] |= {"size": 7 + 18 * rows["probability"].sqrt(), "opacity": 1}
            label = {"text": rows["node"], "textposition": "middle right" if series else "middle left"}
            traces.append(trace | label | {"mode": "markers+text", "hovertext": about, "hoverinfo": "text"})
    columns = pl.Series([x for x, _ in places.values()])
    x_axis = axis("", visible=False, range=[-0.5, columns.n_unique() - 0.6])
    height = 80 + _ROW_PX * max(*columns.unique_counts(), 8)
    return plot(traces, x_axis, axis("", visible=False, range=[1.01, -0.01]), height, meta="roomy")


def _tornado(rows: pl.DataFrame, names: Mapping[str, str], unit: str) -> Plot:
    place, baseline = list(range(len(rows))), rows["baseline"]
    traces = [
        bars(rows[column] - baseline, place, name, fill, base=baseline, orientation="h", hoverinfo="x+name")
        for column, name, fill in (("with_lower", "less likely", BLUE), ("with_higher", "more likely", VERMILION))
    ]
    labels = [names.get(factor, factor) for factor in rows["factor"]]
    return by_name(traces, labels, axis(unit), barmode="overlay")


def _occasion(release: Contents) -> str:
    """A study's own analysis may be of anything."""
    return "operation" if release.has_input("stpa") else "pilotage"


def _marks(release: Contents) -> list[str]:
    return [RECONSTRUCTED] if release["pilotage_risk"]["source"].str.contains("(?i)reconstructed").any() else []


SECTION = Chapter(
    "pilotage",
    "Remote pilotage",
    "A hazard analysis (STPA) turned into a Bayesian network, by the method of Basnet et al. (2023). Causes lead to "
    "unsafe control actions, those to hazards, and hazards to accidents and losses.",
    ("pilotage",),
    findings,
    blocks,
)
