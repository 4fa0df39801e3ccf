"""Besetting on routes under each season's ice (Vanhatalo et al. 2021, Fig. 6)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from searisk.report.blocks import RECONSTRUCTED, Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.ice_leads import voyages_worst_first
from searisk.report.map_images import ice_image
from searisk.report.maps import Sheet
from searisk.report.plots import INK, ORANGE, Trace, axis, by_name, colour, points, whiskers
from searisk.report.sections.ice import category_series
from searisk.report.sections.route_calendar import calendar_blocks, calendar_findings
from searisk.report.wording import chance, counted, deciding_place, number

_MOST_ROUTES, _LABEL_SPOTS, _DECIDING_SHARE = 20, 100, 0.3
_ROUTE_LINE = {"color": ORANGE, "width": 2.5}
_NUMBER_MARK = {"size": 17, "color": "white", "line": {"color": INK, "width": 1}}


def findings(release: Contents) -> Iterator[Finding]:
    risk, marks = release["route_risk"], _marks(release)
    known = risk.drop_nulls("mean")
    for row in voyages_worst_first(release).head(1).to_dicts():
        text = f"The riskiest voyage is “{row['route']}” in {row['season']}: in that season's mean ice,"
        text += f" a ship of category {row['category']} gets stuck"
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
    risk, cells, marks = release["route_risk"], release["besetting_map"], _marks(release)
    worst_first = voyages_worst_first(release)
    names = pl.concat([worst_first["route"], risk["route"]]).unique(maintain_order=True).head(_MOST_ROUTES).to_list()
    risk = risk.filter(pl.col("category_seen").fill_null(True))
    yield from calendar_blocks(release, names, marks)
    profile = release["route_profile"].filter(pl.col("route").is_in(names), category="C")
    lat, lon = (np.append(profile[f"start_{name}"], profile[f"end_{name}"]) for name in ("lat", "lon"))
    if not len(lat) and not len(cells):
        return
    if not len(lat):
        fitted = cells.filter(pl.col("area").is_in(release["besetting_observations"]["area"].implode()))
        lat, lon = ((fitted if len(fitted) else cells)[name].to_numpy() for name in ("lat", "lon"))
    sheet = Sheet.around(lat, lon, polar=True)
    for season in pl.concat([risk["season"], cells["season"]]).unique(maintain_order=True):
        lines = _routes(sheet, profile.filter(season=season), names)
        view = sheet.draw(lines, ice_image(sheet, cells.filter(season=season)))
        tables = ["besetting_map", *(["route_profile"] if names else [])]
        caption = "The mean of all years. Blank sea lies outside the mapped areas, or has no ice data."
        yield Chart(f"Ice in {season}", caption, tables, {"": view})
        if names:
            caption = "Of at least one besetting, by category: the mean" + ("." if marks else " and the 95 % interval.")
            caption += " Each season has its own scale."
            view = _by_route(risk.filter(season=season), names)
            yield Chart(f"Besetting in {season}", caption, ["route_risk"], {"": view}, marks=marks)
    labels = {
        "route": "Route",
        "season": "Season",
        "category": "Category",
        "mean": "Probability",
        "q025": "95 % interval",
    }
    labels |= {
        "mean_in_daily_ice": "In daily ice",
        "open_water_probability": "From open water",
        "unknown_ice_nm": "Ice unknown",
    }
    caption = "Mean ice understates the risk where the ice varies; the figure in daily ice allows for that."
    yield listing("The riskiest voyages", "route_risk", worst_first, labels, caption, limit=8, marks=marks)


def _routes(sheet: Sheet, profile: pl.DataFrame, names: list[str]) -> list[Trace]:
    paths = {}
    for (name,), own in profile.group_by("route", maintain_order=True):
        x, y = sheet.place(*(np.append(own[f"start_{one}"], own[f"end_{one}"][-1]) for one in ("lat", "lon")))
        paths[name] = x + 1j * y
    few = {name: path[:: 1 + len(path) // _LABEL_SPOTS] for name, path in paths.items()}
    lines, numbers, taken = [], [], [np.array([np.inf])]
    for name, path in paths.items():
        # Routes share much of their way, so each has its number where it is furthest from the rest.
        others = np.concatenate([*taken, *(few[other] for other in few if other != name)])
        inner = few[name][len(few[name]) // 8 : len(few[name]) - len(few[name]) // 8]
        spot = inner[[np.abs(inner[:, None] - others).min(axis=1).argmax()]]
        taken.append(spot)
        common = {"type": "scatter", "hovertext": name, "hoverinfo": "text", "showlegend": False}
        lines.append(common | {"mode": "lines", "x": path.real, "y": path.imag, "line": _ROUTE_LINE})
        label = {"text": str(names.index(name) + 1), "marker": _NUMBER_MARK}
        numbers.append(common | label | {"mode": "markers+text", "x": spot.real, "y": spot.imag})
    return lines + numbers


def _by_route(rows: pl.DataFrame, names: list[str]) -> Plot:
    traces = []
    for (category,), own in rows.filter(pl.col("route").is_in(names)).group_by("category", maintain_order=True):
        series = category_series(category)
        place = [names.index(name) + 0.22 * (series - 1) for name in own["route"]]
        spread = whiskers(own, "mean", colour(series))
        traces.append(points(own["mean"], place, category, series, error_x=spread, hoverinfo="x+name"))
    x = axis("Probability of besetting", rangemode="tozero", tickformat=".3~%")
    return by_name(traces, [f"{at + 1}. {name}" for at, name in enumerate(names)], x, 56)


def _marks(release: Contents) -> list[str]:
    return [RECONSTRUCTED] if "preset" in release["route_risk"]["basis"] else []


SECTION = Chapter(
    "routes",
    "Routes through ice",
    "The chance of getting stuck on one voyage along each route, week by week and in the mean ice of a season.",
    ("routes",),
    findings,
    blocks,
)
