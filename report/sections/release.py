"""Each figure by month and season."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.overview import figure_title
from searisk.report.plots import axis, plot, points, whiskers
from searisk.report.wording import counted, supported

_MOST_AREAS, _MOST_CHANGES, _LEAST_SHARE = 6, 3, 0.02
_CAUSES = {
    "traffic": "The number of ships explains it.",
    "both": "The number of ships explains part of it.",
    "other": "The number of ships does not explain it.",
}


def findings(release: Contents) -> Iterator[Finding]:
    rows = release["risk_by_season"].filter("lead")
    latest = rows.filter(pl.col("season") == pl.col("season").last()).drop_nulls("change")
    changed = latest.drop_nulls("cause").to_dicts()
    for row in changed[:_MOST_CHANGES]:
        now, before = (supported(row[name])[0] for name in ("frequency_per_year", "earlier_per_year"))
        where = "" if row["area"] == "other" else f" in {row['area']}"
        yield Finding(
            f"{figure_title(row['figure'])}{where} were {row['change']} in {release.season(row['season'])} than in "
            f"earlier years: {now} a year against {before}. {_CAUSES[row['cause']]}"
        )
    if len(changed) > _MOST_CHANGES:
        yield Finding(f"{counted(len(changed) - _MOST_CHANGES, 'other figure')} changed too.")
    if len(latest) and not changed:
        areas = "" if set(latest["area"]) == set(rows["area"]) else f" in {', '.join(sorted(set(latest['area'])))}"
        yield Finding(f"No figure for {latest['season'][0]}{areas} differs from earlier years by more than chance.")
    elif not len(latest) and release["risk_by_month"]["month"].n_unique() > 1:
        yield Finding("The latest season has no earlier year to be set against.")


def blocks(release: Contents) -> Iterator[Block]:
    months = release["risk_by_month"].filter("lead")
    if months["month"].n_unique() < 2:
        return
    views = {figure_title(own["figure"][0]): _by_month(own) for own in months.partition_by("figure")}
    caption = "If that month's traffic lasted a year. Every month's 95 % interval holds the same doubt about the model."
    yield Chart("By month", caption, ["risk_by_month"], views, wide=True)
    seasons = release["risk_by_season"].filter("lead")
    seasons = seasons.filter(pl.col("high") >= _LEAST_SHARE * pl.max("high").over("figure"))
    seasons = seasons.sort(pl.col("season").rle_id(), descending=True, maintain_order=True)
    seasons = seasons.with_columns(pl.col("season").replace({name: release.season(name) for name in seasons["season"]}))
    labels = {
        "season": "Season",
        "figure": "Figure",
        "area": "Area",
        "frequency_per_year": "Frequency",
        "earlier_per_year": "In earlier years",
        "change": "Change",
        "cause": "Cause",
        "observed_share": "Observed",
    }
    yield listing("By season", "risk_by_season", seasons, labels, "The newest first, without the areas of little risk.")


def _by_month(rows: pl.DataFrame) -> Plot:
    areas = rows.group_by("area").agg(pl.max("frequency_per_year")).sort("frequency_per_year", "area", descending=True)
    traces = []
    areas = areas.filter(pl.col("frequency_per_year") >= _LEAST_SHARE * pl.max("frequency_per_year"))
    for series, area in enumerate(areas["area"][:_MOST_AREAS]):
        own = rows.filter(area=area).rename({"low": "q025", "high": "q975"})
        heard = [f"{days:g} days of AIS" for days in own["observed_days"]]
        more = {"error_y": whiskers(own, "frequency_per_year"), "hovertext": heard}
        traces.append(points(own["month"], own["frequency_per_year"], area, series, **more))
    months = axis("", type="category", categoryorder="category ascending")
    return plot(traces, months, axis("A year", rangemode="tozero"), 280)


SECTION = Chapter(
    "periods",
    "Over time",
    "Each figure from release to release, and by month, season and area beside the same months of earlier years.",
    (),
    findings,
    blocks,
)
