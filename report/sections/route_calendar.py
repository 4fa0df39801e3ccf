"""When the routes are open. It is part of the section on routes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from searisk.report.blocks import Block, Chart, Finding, Listing, Plot
from searisk.report.contents import Contents
from searisk.report.plots import INK, axis, line, log_axis, plot
from searisk.report.sections.ice import category_series
from searisk.report.wording import chance, counted

_SEEN = pl.col("category_seen").fill_null(True)
_WEEKS = ("open_weeks", "closed_weeks", "missing_weeks")
_MOST_ROWS, _MOST_CHARTED = 40, 5


def calendar_findings(release: Contents, route: str, category: str, marks: Sequence[str]) -> Iterator[Finding]:
    rows = _over_all_years(release).filter(pl.col("ice_class").is_null(), route=route, category=category)
    for row in rows.to_dicts():
        text = f"With a limit of {chance(row['max_probability'])} a voyage, that route is open to category {category}"
        text += (
            f" in {row['open_weeks']} of {counted(row['open_weeks'] + row['closed_weeks'], 'week')} that can be judged."
        )
        dates = [f"{end} about {_dates(row, end)}" for end in ("opens", "closes") if row[f"{end}_usual"]]
        text += f" It {' and '.join(dates)}." * bool(dates)
        weeks = release["route_calendar"].filter(pl.col("ice_class").is_null(), route=route, category=category)
        for week in (
            weeks.drop_nulls("is_open").sort("probability", descending=True, maintain_order=True).head(1).to_dicts()
        ):
            figure = chance(week["probability"], week["low"], week["high"])
            text += f" In the worst week, from {week['week_start']}, the chance is {figure}."
        yield Finding(text, marks=marks)


def calendar_blocks(release: Contents, routes: Sequence[str], marks: Sequence[str]) -> Iterator[Block]:
    rows = _over_all_years(release)
    if rows.is_empty():
        return
    limit = rows["max_probability"][0]
    cells = [
        [
            row["route"],
            f"{row['ice_class']} ({row['category']})" if row["ice_class"] else f"Category {row['category']}",
            *(_dates(row, end) for end in ("opens", "closes")),
            *(f"{row[name]:,}" for name in _WEEKS),
        ]
        for row in rows.sort(pl.col("ice_class").is_not_null(), maintain_order=True).head(_MOST_ROWS).to_dicts()
    ]
    header = ["Route", "Ship", "Opens", "Closes", "Open weeks", "Closed weeks", "Weeks not known"]
    caption = (
        f"Open means that the ice gives one voyage at most a {chance(limit)} chance of besetting. The dates are the"
        " median of the years, with the earliest and the latest. A year in which the route never closed has none."
    )
    caption += f" The first {_MOST_ROWS} of {len(rows):,} rows." * (len(rows) > _MOST_ROWS)
    yield Listing(
        "When the routes are open", caption, ["route_openings"], header, [False] * 4 + [True] * 3, cells, marks
    )
    weeks = release["route_calendar"].filter(_SEEN, pl.col("ice_class").is_null())
    views = {route: _by_week(own, limit) for route in routes[:_MOST_CHARTED] if len(own := weeks.filter(route=route))}
    caption = "The chance of getting stuck on one voyage, from the ice alone. Weeks without ice data are blank."
    yield Chart("Week by week", caption, ["route_calendar"], views, wide=True, marks=marks)


def _over_all_years(release: Contents) -> pl.DataFrame:
    ships = release["route_openings"].filter(_SEEN).group_by("route", "category", "ice_class", maintain_order=True)
    ends = ("opens", "closes")
    return ships.agg(pl.col(_WEEKS).sum(), pl.col(ends).count(), pl.exclude(*_WEEKS, *ends).first())


def _dates(row: Mapping[str, Any], end: str) -> str:
    """Such as `12 Jul (28 Jun to 2 Aug, in 3 years)`."""
    if not row[f"{end}_usual"]:
        return "–"
    days = (date.fromisoformat(f"2000-{row[f'{end}_{name}']}") for name in ("usual", "earliest", "latest"))
    usual, earliest, latest = (f"{day.day} {day:%b}" for day in days)
    spread = f"{earliest} to {latest}, " * (earliest != latest)
    return f"{usual} ({spread}in {counted(row[end], 'year')})"


def _by_week(rows: pl.DataFrame, limit: float) -> Plot:
    """A week far under the limit lies on the axis."""
    floor = limit / 100
    traces = [
        line(own["week_start"], own["ice_probability"].clip(floor), f"Category {category}", category_series(category))
        | {"mode": "lines+markers", "marker": {"size": 3}}
        for (category,), own in rows.group_by("category", maintain_order=True)
    ]
    ends = [rows["week_start"].min(), rows["week_start"].max()]
    traces.append(line(ends, [limit] * 2, "Limit") | {"line": {"color": INK, "width": 1}})
    return plot(traces, axis("", type="date"), log_axis("Probability of besetting", tickformat=".3~%"), 340)
