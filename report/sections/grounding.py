"""Where ships would strand or strike."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, listing
from searisk.report.contents import Contents
from searisk.report.map_images import depth_image
from searisk.report.maps import Sheet, joined
from searisk.report.plots import INK, Trace
from searisk.report.sections.collision_map import sheet_of
from searisk.report.wording import how_often, once_in, place, share_of, words

_FREQUENCY = pl.col("frequency_per_year")
_MARKS = {
    "powered_grounding": ("#b30000", "circle"), "drifting_grounding": ("#f08c00", "circle"),
    "powered_allision": ("#54278f", "diamond"), "drifting_allision": ("#d05fc0", "diamond"),
}  # fmt: skip
_MOST_SITES = 400


def findings(release: Contents) -> Iterator[Finding]:
    totals = release["grounding_totals"].filter(ship_group="all")
    for kind, verb in (("grounding", "run aground"), ("allision", "strike a structure")):
        for total in totals.filter(accident_type=kind).to_dicts():
            per_year, text = total["frequency_per_year"], f"No ship on the network is expected to {verb}."
            if per_year:
                adrift = totals.filter(accident_type=f"drifting_{kind}")["frequency_per_year"][0]
                text = f"Ships on the network {verb} about {how_often(total)}, "
                text += f"{share_of(adrift, per_year)} of them adrift."
                sites = release["grounding_sites"].filter(pl.col("accident_type").str.ends_with(kind))
                for site in sites.sort(-_FREQUENCY, "lat", "lon").head(1).to_dicts():
                    text += f" The likeliest place is {place(site)}."
            yield Finding(text, {f"{kind.capitalize()}s a year": per_year})


def blocks(release: Contents) -> Iterator[Block]:
    if not len(totals := release["grounding_totals"]):
        return
    legs = release["grounding_legs"]
    sheet = sheet_of(release, at_risk if len(at_risk := legs.filter(_FREQUENCY > 0)) else legs)
    yield Chart(
        "Where ships would strand",
        "The larger a mark, the more accidents of its type. The lines are the legs.",
        ["grounding_sites", "grounding_depths"],
        {
            "": sheet.draw(
                [leg_lines(sheet, legs), *site_marks(sheet, release)], depth_image(sheet, release["grounding_depths"])
            )
        },
        wide=True,
    )
    amount = {"frequency_per_year": "Accidents", "q025": "95 % interval"}
    parts = totals.filter(pl.col("accident_type").is_in(list(_MARKS)))
    yield listing(
        "By type",
        "grounding_totals",
        parts.filter(ship_group="all"),
        {"accident_type": "Type"} | amount,
        "The interval shows only the chance in which ships were seen.",
    )
    worst = release["grounding_frequency"].sort(-_FREQUENCY, maintain_order=True)
    places = {"obstacle": "Obstacle", "leg": "From leg", "accident_type": "Type"}
    yield listing("The worst obstacles", "grounding_frequency", worst, places | amount, limit=8)
    checks = {
        "leg": "Leg", "frequency_per_year": "Accidents", "depth_coverage_share": "Depth known",
        "passages_aground_share": "Real passages aground", "model_aground_share": "Model's ships aground",
    }  # fmt: skip
    caption = "Real ships were afloat. Where too few sailed to overrule the depths, those or the draughts are wrong."
    yield listing("The depths against the tracks", "grounding_legs", legs.sort(-_FREQUENCY, "leg"), checks, caption)
    overruled = release["grounding_overruled"].sort("ships", descending=True, maintain_order=True)
    shown = {
        "source": "Source", "lat": "Latitude", "lon": "Longitude", "stated_depth_m": "It states",
        "least_depth_m": "Ships show", "ships": "Ships",
    }  # fmt: skip
    yield listing("Where ships overruled the depths", "grounding_overruled", overruled, shown, limit=8)


def leg_lines(sheet: Sheet, legs: pl.DataFrame) -> Trace:
    ends = np.array([sheet.place(legs[f"{end}_lat"], legs[f"{end}_lon"]) for end in ("start", "end")])
    x, y = joined(ends.transpose(2, 1, 0))
    style = {"color": INK, "width": 1.2}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": "legs", "line": style, "hoverinfo": "skip"}


def site_marks(sheet: Sheet, release: Contents, ending: str = "") -> Iterator[Trace]:
    for kind, (ink, symbol) in _MARKS.items():
        sites = release["grounding_sites"].filter(accident_type=kind).sort(-_FREQUENCY, "lat", "lon").head(_MOST_SITES)
        if len(sites) and kind.endswith(ending):
            x, y = sheet.place(sites["lat"], sites["lon"])
            per_year = sites["frequency_per_year"].to_numpy()
            size = (
                3 + 13 * np.sqrt(per_year / release["grounding_sites"]["frequency_per_year"].to_numpy().max())
            ).round(1)
            yield {
                "type": "scatter", "mode": "markers", "x": x, "y": y, "name": words(kind), "hoverinfo": "text",
                "marker": {"color": ink, "symbol": symbol, "size": size, "line": {"width": 0}},
                "hovertext": [once_in(one) for one in per_year],
            }  # fmt: skip


SECTION = Chapter(
    "groundings",
    "Groundings and allisions",
    "How often ships on the route network would run aground or strike a structure, under power or adrift, by the "
    "method of Pedersen (1995). Ships that sail off the legs are not counted.",
    ("grounding",),
    findings,
    blocks,
)
