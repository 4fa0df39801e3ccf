"""The besetting model (Vanhatalo et al. 2021, Figs. 3 to 5)."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.ice_leads import ice_in_words, in_closest_ice, over_usual_distances
from searisk.report.names import with_ship_names
from searisk.report.plots import INK, axis, band, by_name, line, log_axis, plot, points, whiskers
from searisk.report.sections.ice import CLASS_AXIS, category_series
from searisk.report.wording import chance, counted

_CLOSEST_CLASS = 9
_MOSTLY_PRIOR, _MOST_PASSAGES = 0.5, 5


def findings(release: Contents) -> Iterator[Finding]:
    for area in _areas(release)[:1]:
        usual = over_usual_distances(release).filter(area=area)
        tenths = next(iter(in_closest_ice(usual)["concentration_class"]), _CLOSEST_CLASS)
        # A category that never sailed there has only the prior to go by.
        miles = pl.col("observed_distance_nm").sum()
        rows = usual.filter((miles.over("category") > 0) | (miles == 0)).filter(concentration_class=tenths)
        events, distance = int(release["besetting_observations"]["events"].sum()), f"{usual['distance_nm'][0]:,.0f} NM"
        ice = "the closest ice" if tenths == _CLOSEST_CLASS else ice_in_words(tenths)
        label = f"Probability of besetting in {distance} of {ice}, {area}, category "
        yield Finding(
            f"Over {distance} in {ice_in_words(tenths)} in the area {area}, the chance that a ship gets stuck is "
            f"{'; '.join(map(_chance, rows.to_dicts()))}. "
            f"That is from a fit to {counted(events, 'event')} in all areas and all ice.",
            {"Besetting events in the fit": events}
            | {label + category: mean for category, mean in rows.select("category", "mean").rows()},
        )
    if waiting := len(release["besetting_candidates"].filter(~pl.col("in_log"), pl.col("confirmed").is_null())):
        text = f"AIS shows {counted(waiting, 'possible besetting')} that nobody has reviewed."
        yield Finding(text, {"Possible besettings to review": waiting}, assesses=False)


def blocks(release: Contents) -> Iterator[Block]:
    if areas := _areas(release):
        rates = release["besetting_rates"].sort("category", descending=True, maintain_order=True)
        yield Chart(
            "Rates beside the raw data",
            "The line is the model's median and the band its 95 % interval. Raw rates are events divided by distance; "
            "a rate of zero has no place on this axis, and is marked at its foot.",
            ["besetting_rates"],
            {f"Category {rows[0, 'category']}": _rates(rows) for rows in rates.partition_by("category")},
        )
        yield _by_ice_class(release["besetting_by_ice_class"])
        usual_nm = pl.col("area").replace_strict(dict(over_usual_distances(release)["area", "distance_nm"].rows()))
        probabilities = release["besetting_probability"].filter(pl.col("distance_nm") <= _MOST_PASSAGES * usual_nm)
        views = {
            f"{area}, ice of {10 * tenths} to {10 * tenths + 10} %": _against_distance(
                probabilities.filter(area=area, concentration_class=tenths)
            )
            for area in areas[:1]
            for tenths in (9, 7, 5)
        }
        caption = "Of at least one besetting: the mean and the 95 % interval."
        yield Chart("Probability against distance", caption, ["besetting_probability"], views)
        checks = release["besetting_predictive_check"].filter(pl.col("grouping").is_in(["category", "area"]))
        views = {f"By {rows[0, 'grouping']}": _counts(rows) for rows in checks.partition_by("grouping")}
        caption = "A sound model has most of the counts within its 95 % intervals."
        yield Chart("Events seen and events modelled", caption, ["besetting_predictive_check"], views)
        labels = {"attempt": "Attempt", "draws": "Draws", "max_rhat": "Largest R-hat", "min_ess": "Effective draws"}
        labels |= {"divergences": "Divergences", "passed": "Passed"}
        caption = "The results are those of the last attempt."
        yield listing(
            "Whether the sampling worked", "besetting_diagnostics", release["besetting_diagnostics"], labels, caption
        )
    labels = {"time": "From", "name": "Ship", "area": "Area", "duration_h": "Duration"}
    labels |= {"concentration_percent": "Ice", "in_log": "In the log", "confirmed": "Confirmed"}
    candidates = release["besetting_candidates"].sort(
        pl.col("in_log") | pl.col("confirmed").is_not_null(), -pl.col("duration_h")
    )
    candidates = with_ship_names(candidates, release["vessels"], name="ship_id")
    caption = "Ships that lay still or drifted in close ice, the unreviewed first."
    caption += " Only events that are logged or confirmed enter the model."
    yield listing("Possible besettings in AIS", "besetting_candidates", candidates, labels, caption, limit=8)


def _chance(row: Mapping[str, Any]) -> str:
    doubts = {
        "extrapolated, as none sailed in such ice there": not row["observed_distance_nm"],
        "more assumption than data": row["prior_share"] > _MOSTLY_PRIOR,
    }
    about = "".join(f", {text}" for text, holds in doubts.items() if holds)
    return f"{chance(row['mean'], row['q025'], row['q975'])} for category {row['category']}{about}"


def _areas(release: Contents) -> list[str]:
    """The one with most distance in ice first."""
    cells = over_usual_distances(release).filter(pl.col("concentration_class") > 0)
    miles = cells.group_by("area").agg(pl.col("observed_distance_nm").sum())
    return miles.sort("observed_distance_nm", "area", descending=[True, False])["area"].to_list()


def _rates(rows: pl.DataFrame) -> Plot:
    series, x = category_series(rows[0, "category"]), rows["concentration_class"]
    seen, none = rows.filter(pl.col("raw_per_1000_nm") > 0), rows.filter(raw_per_1000_nm=0)
    about = [
        f"{counted(events, 'event')} in {nm:,.0f} NM"
        for events, nm in seen["observed_events", "observed_distance_nm"].rows()
    ]
    traces = [
        band(x, rows["q025"], rows["q975"], series=series),
        line(x, rows["median"], "model", series),
        points(seen["concentration_class"], seen["raw_per_1000_nm"], "raw", hovertext=about, marker={"color": INK}),
        points(none["concentration_class"], [0.02] * len(none), "no events", yaxis="y2", hoverinfo="name")
        | {"marker": {"color": INK, "symbol": "triangle-down-open", "size": 8}},
    ]
    is_vague = rows["q975"].to_numpy().max() > 1e8 * rows["q025"].to_numpy().min()
    y = log_axis("Besettings per 1,000 NM", dtick=None if is_vague else 1)
    foot = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return plot(traces, CLASS_AXIS, y, 340, yaxis2=foot)


def _by_ice_class(rates: pl.DataFrame) -> Chart:
    seen = pl.col("observed_events").sum().over("ice_class")
    rows = rates.with_columns(seen, q025="low", q975="high").filter(concentration_class=_CLOSEST_CLASS)
    rows = rows.sort("category", "median")
    names = [
        f"{name} ({category}), {counted(events, 'event')}"
        for name, category, events in rows["ice_class", "category", "observed_events"].rows()
    ]
    trace = points(rows["median"], list(range(len(rows))), error_x=whiskers(rows, "median"), hoverinfo="x")
    views = {"": by_name([trace], names, log_axis("Besettings per 1,000 NM"))} if names else {}
    caption = (
        "In ice of 90 % or more: the median and the 95 % interval. A class with few events stays near its category."
    )
    return Chart("Rates by ice class", caption, ["besetting_by_ice_class"], views)


def _against_distance(rows: pl.DataFrame) -> Plot:
    traces = []
    for (category,), own in rows.sort("category", "distance_nm").group_by("category", maintain_order=True):
        x, low, mean, high = (pl.Series([0.0, *own[name]]) for name in ("distance_nm", "q025", "mean", "q975"))
        series = category_series(category)
        traces += [band(x, low, high, series=series), line(x, mean, category, series)]
    y = axis("Probability of besetting", rangemode="tozero", tickformat="~%")
    return plot(traces, axis("Distance (NM)", rangemode="tozero"), y, 340)


def _counts(rows: pl.DataFrame) -> Plot:
    place, spread = list(range(len(rows))), whiskers(rows, "expected_events")
    traces = [
        points(rows["expected_events"], place, "modelled", error_x=spread, hoverinfo="x+name"),
        points(rows["observed_events"], [at + 0.2 for at in place], "seen", 1, hoverinfo="x+name"),
    ]
    return by_name(traces, rows["level"].to_list(), axis("Events"), 36)


SECTION = Chapter(
    "besetting",
    "Besetting in ice",
    "A ship is beset when it is stuck in ice. The model of Vanhatalo et al. (2021) sets the logged events against the "
    "distance sailed, by category, area and ice concentration.",
    ("besetting",),
    findings,
    blocks,
    is_of_ice=True,
)
