"""Groundings, and strikes on structures."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Finding, Listing, frequency_listing, listing
from searisk.report.contents import Contents
from searisk.report.wording import capital, how_often, share_of, shown, words
from searisk.report.worst_places import places_listing, worst_place

_FREQUENCY = pl.col("frequency_per_year")
_MOST_ROWS, _MOST_NAMED = 6, 100


def findings(release: Contents) -> Iterator[Finding]:
    totals = release["grounding_totals"].filter(ship_group="all")
    for kind, verb in (("grounding", "run aground"), ("allision", "strike a structure")):
        for total in totals.filter(accident_type=kind).to_dicts():
            per_year, text = total["frequency_per_year"], f"No ship on the network is expected to {verb}."
            if per_year:
                adrift = totals.filter(accident_type=f"drifting_{kind}")["frequency_per_year"][0]
                text = f"Ships on the network {verb} about {how_often(total)}, "
                text += f"{share_of(adrift, per_year)} of them adrift."
                text += worst_place(release, f"{kind}s", "legs")
            yield Finding(text, {f"{capital(words(kind + 's'))} a year": per_year})


def blocks(release: Contents) -> Iterator[Block]:
    if not len(totals := release["grounding_totals"]):
        return
    legs = release["grounding_legs"].sort(-_FREQUENCY, "leg")
    yield places_listing("The worst places", release["worst_places"].filter(pl.col("figure") != "collisions"))
    parts = totals.filter(pl.col("accident_type").str.contains("_"), ship_group="all")
    yield frequency_listing("By type of accident", "grounding_totals", parts, "accident_type", "Type")
    worst = release["grounding_frequency"].sort(-_FREQUENCY, maintain_order=True)
    labels = {"leg": "From leg", "obstacle": "Obstacle", "accident_type": "Type", "frequency_per_year": "Accidents"}
    places = [f"leg:{leg}" for leg in worst["leg"]]
    yield listing("The worst obstacles", "grounding_frequency", worst, labels, limit=_MOST_ROWS, places=places)
    checks = {
        "leg": "Leg", "frequency_per_year": "Accidents", "depth_coverage_share": "Depth known",
        "passages_aground_share": "Real passages aground", "model_aground_share": "Model's ships aground",
    }  # fmt: skip
    caption = "Real ships were afloat. Where too few sailed to overrule the depths, those or the draughts are wrong."
    places = [f"leg:{leg}" for leg in legs["leg"]]
    yield listing(
        "The depths against the tracks", "grounding_legs", legs, checks, caption, limit=_MOST_ROWS, places=places
    )
    overruled = release["grounding_overruled"].sort("ships", descending=True, maintain_order=True).head(_MOST_NAMED)
    names = pl.Series([capital(release.places.near(row)) for row in overruled.to_dicts()], dtype=pl.String)
    overruled = overruled.with_columns(place=names).unique("place", keep="first", maintain_order=True).head(_MOST_ROWS)
    cells = [
        [
            row["place"],
            row["source"],
            *(shown(row[name]) for name in ("stated_depth_m", "least_depth_m", "ships")),
        ]
        for row in overruled.to_dicts()
    ]
    header = ["Place", "Source", "It states (m)", "Ships show at least (m)", "Ships"]
    caption = "The places with the most ships. The table has their positions."
    yield Listing(
        "Where ships overruled the depths", caption, ["grounding_overruled"], header, [False] * 2 + [True] * 3, cells
    )


SECTION = Chapter(
    "groundings",
    "Groundings and strikes",
    "How often ships on the route network would run aground or strike a structure, under power or adrift, by the "
    "method of Pedersen (1995). Ships that sail off the legs are not counted.",
    ("grounding",),
    findings,
    blocks,
)
