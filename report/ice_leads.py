"""The rows of the besetting tables that a headline may quote."""

import polars as pl

from searisk.report.contents import Contents
from searisk.report.wording import chance
from searisk.warehouse.settings.besetting import VAGUE_RATIO

_PAPERS_DISTANCE_NM, _MOST_ROUTES = 3000, 20


def voyages_worst_first(release: Contents) -> pl.DataFrame:
    """Those of `route_risk` that rest on miles of their category in such ice."""
    rows = release["route_risk"].drop_nulls("mean").filter(pl.col("category_seen").fill_null(True))
    rows = rows.filter((pl.col("q975") <= VAGUE_RATIO * pl.col("q025")).fill_null(True))
    return rows.sort("mean", descending=True, maintain_order=True)


def routes_worst_first(release: Contents) -> list[str]:
    names = pl.concat([voyages_worst_first(release)["route"], release["route_risk"]["route"]])
    return names.unique(maintain_order=True).head(_MOST_ROUTES).to_list()


def chances_by_season(release: Contents) -> dict[tuple[str, str], dict[str, str]]:
    """By route and category, and then by season with its months: the chance of besetting on one voyage."""
    rows = release["route_risk"].drop_nulls("mean").filter(pl.col("category_seen").fill_null(True))
    routes, seasons = routes_worst_first(release), list(release.about["settings"]["seasons"])
    chances: dict[tuple[str, str], dict[str, str]] = {}
    for row in sorted(
        rows.filter(pl.col("route").is_in(routes)).to_dicts(),
        key=lambda row: (routes.index(row["route"]), row["category"], seasons.index(row["season"])),
    ):
        text = chance(row["mean"], row["q025"], row["q975"])
        chances.setdefault((row["route"], row["category"]), {})[release.season(row["season"])] = text
    return chances


def over_usual_distances(release: Contents) -> pl.DataFrame:
    """Those of `besetting_probability`. Earlier releases had only the paper's distance."""
    is_usual = pl.col("usual_distance").fill_null(pl.col("distance_nm") == _PAPERS_DISTANCE_NM)
    return release["besetting_probability"].filter(is_usual)


def in_closest_ice(rows: pl.DataFrame) -> pl.DataFrame:
    """Of those rows, the ones that were sailed in the closest ice that was, the riskiest first."""
    tenths = pl.col("concentration_class")
    sailed = rows.filter(pl.col("observed_distance_nm") > 0, tenths > 0)
    return sailed.filter(tenths == tenths.max()).sort("median", descending=True, maintain_order=True)


def ice_in_words(tenths: int) -> str:
    return "ice of 90 % or more" if tenths == 9 else f"ice of {10 * tenths} to {10 * tenths + 10} %"
