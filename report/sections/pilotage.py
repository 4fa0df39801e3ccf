"""The STPA-based network of remote pilotage (Basnet et al. 2023)."""

from collections.abc import Iterator, Mapping

import polars as pl

from searisk.report.blocks import RECONSTRUCTED, Block, Chapter, Chart, Finding, Plot, listing, uncertainty_listing
from searisk.report.contents import Contents
from searisk.report.plots import BLUE, VERMILION, axis, bars, by_name
from searisk.report.wording import percent

_TORNADO_BARS, _TORNADOES = 8, 3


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
    names = {node: f"{node}: {text}" if text else node for node, text in risk.select("node", "description").rows()}
    swings = release["pilotage_tornado"].sort("rank").partition_by("node", as_dict=True)
    yield Chart(
        "Which causes matter most",
        "How the event's probability moves when one cause becomes a tenth less or more likely.",
        ["pilotage_tornado"],
        {
            names[node]: _tornado(swings[node,].head(_TORNADO_BARS), names, unit)
            for node in outcomes["node"].head(_TORNADOES)
            if (node,) in swings
        },
        wide=True,
        marks=marks,
    )
    labels = {"control": "Control", "cost": "Cost", "baseline_risk": "Risk without", "risk_removed": "Risk removed"}
    caption = "Each on its own, the most for the cost first. Risk is the weighted sum of the losses' probabilities."
    yield listing("Risk controls", "pilotage_controls", release["pilotage_controls"], labels, caption, marks=marks)
    yield uncertainty_listing(release, "pilotage_uncertainty")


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
