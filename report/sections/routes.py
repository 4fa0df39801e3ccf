"""Besetting on routes under each season's ice (Vanhatalo et al. 2021, Fig. 6)."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import RECONSTRUCTED, Block, Chapter, Finding, Listing
from searisk.report.contents import Contents
from searisk.report.ice_leads import chances_by_season, routes_worst_first, voyages_worst_first
from searisk.report.names import deciding_place
from searisk.report.sections.route_calendar import calendar_blocks, calendar_findings
from searisk.report.wording import capital, chance, counted, number

_DECIDING_SHARE = 0.3


def findings(release: Contents) -> Iterator[Finding]:
    risk, marks = release["route_risk"], _marks(release)
    known = risk.drop_nulls("mean")
    for row in voyages_worst_first(release).head(1).to_dicts():
        text = f"The riskiest voyage is “{row['route']}” in {release.season(row['season'])}."
        text += f" In that season's mean ice, a ship of category {row['category']} gets stuck"
        text += f" with a chance of {chance(row['mean'], row['q025'], row['q975'])}."
        if (row["worst_share"] or 0) >= _DECIDING_SHARE:
            text += f" {deciding_place(row)}."
        if row["unknown_ice_nm"]:
            text += f" That leaves out {number(row['unknown_ice_nm'])} NM of unknown ice."
        if seasons := [name for name in release.about["settings"]["seasons"] if name not in known["season"]]:
            text += f" For lack of ice data, these seasons were not compared: {', '.join(seasons)}."
        if unknown := risk.filter(pl.col("mean").is_null())["route"].n_unique():
            text += f" On {counted(unknown, 'route')}, no ice is known in one season or more."
        voyage = f"{row['route']}, {row['season']}, category {row['category']}"
        label = ", ".join(["Probability of besetting", voyage, *marks])
        yield Finding(text, {"Riskiest voyage": voyage, label: row["mean"]}, marks)
        yield from calendar_findings(release, row["route"], row["category"], marks)


def blocks(release: Contents) -> Iterator[Block]:
    yield chances_listing(release)
    yield from calendar_blocks(release, routes_worst_first(release), _marks(release))


def chances_listing(release: Contents, most_rows: int | None = None) -> Listing:
    chances = chances_by_season(release)
    known = {season for own in chances.values() for season in own}
    seasons = [season for season in map(release.season, release.about["settings"]["seasons"]) if season in known]
    ships = list(chances)
    if most_rows:  # Each route once, for the weakest ships that sail it.
        ships = list(dict(ships).items())[:most_rows]
    cells = [
        [route, category, *(chances[route, category].get(one, "–") for one in seasons)] for route, category in ships
    ]
    caption = "In the season's mean ice, which understates the chance where the ice varies. Category A is built for "
    caption += "the heaviest ice, and C for the lightest."
    return Listing(
        "The chance of besetting on one voyage",
        caption,
        ["route_risk"],
        ["Route", "Category", *map(capital, seasons)],
        [False, False] + [True] * len(seasons),
        cells,
        _marks(release),
        [f"route:{route}" for route, _ in ships],
    )


def _marks(release: Contents) -> list[str]:
    return [RECONSTRUCTED] if "preset" in release["route_risk"]["basis"] else []


SECTION = Chapter(
    "routes",
    "Routes through ice",
    "The chance of getting stuck on one voyage along each route, week by week and in the mean ice of a season.",
    ("routes",),
    findings,
    blocks,
    is_of_ice=True,
)
