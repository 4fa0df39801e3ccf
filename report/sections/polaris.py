"""POLARIS along tracks and routes."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.names import with_ship_names
from searisk.report.plots import ORANGE, SKY, VERMILION, axis, bars, by_name, line, plot, points, whiskers
from searisk.report.sections.ice import CATEGORIES, category_series
from searisk.report.wording import capital, counted, number, percent

_MARKS = ["second-hand tables"]
_OUTCOMES = {
    "normal": ("Normal", SKY, ""),
    "elevated": ("Elevated risk", ORANGE, "/"),
    "special": ("Special consideration", VERMILION, "x"),
    "unknown": ("Unknown", "#c9ced3", "."),
}
_MOST_ROUTES, _MOST_VOYAGES = 5, 8


def findings(release: Contents) -> Iterator[Finding]:
    exposure, routes = release["polaris_exposure"], release["polaris_routes"]
    if in_ice_nm := float(exposure["in_ice_nm"].sum()):
        miles = {name: float(exposure.filter(outcome=name)["in_ice_nm"].sum()) for name in _OUTCOMES}
        shares = {name: percent(own_nm / in_ice_nm) for name, own_nm in miles.items()}
        text = f"Of {number(in_ice_nm)} NM in any trace of ice, {shares['special']} needed special consideration and "
        text += f"{shares['elevated']} were at elevated risk"
        text += f"; for {shares['unknown']} the outcome is unknown. " if miles["unknown"] else ". "
        text += f"{counted(len(release['polaris_voyages']), 'voyage')} went beyond the advice."
        yield Finding(text, {"Distance under special consideration (NM)": miles["special"]}, _MARKS)
    elif len(exposure):
        yield Finding("No ship sailed in known ice, so none went beyond the advice.", marks=_MARKS)
    if len(routes):
        periods = routes.group_by("route", "period_start").agg((pl.col("outcome") == "normal").all())
        period = release.about["settings"]["polaris"]["route_period"]
        share = percent(float(periods["outcome"].sum()) / len(periods))
        yield Finding(
            f"The routes are normal for every ice class in {share} of their {period}s with ice data.", marks=_MARKS
        )


def blocks(release: Contents) -> Iterator[Block]:
    routes, rates = release["polaris_routes"], release["polaris_besetting"].drop_nulls("events_per_1000_nm")
    rates = rates.filter(pl.col("outcome") != "unknown")
    views = {own["route"][0]: _season(own) for own in routes.partition_by("route")[:_MOST_ROUTES]}
    caption = "Below, the outcome at the worst place and day. Above, the chance of getting stuck on one voyage."
    yield Chart("The navigable season", caption, ["polaris_routes"], views, wide=True, marks=_MARKS)
    if len(in_ice := release["polaris_exposure"].filter(pl.col("in_ice_nm") > 0)):
        caption = "All seasons and areas together. In brackets is the approximate equivalent that a class takes."
        yield Chart("Distance in ice by outcome", caption, ["polaris_exposure"], {"": _by_class(in_ice)}, marks=_MARKS)
    if len(rates):
        trace = points(
            rates["events_per_1000_nm"], list(range(len(rates))), error_x=whiskers(rates, "events_per_1000_nm")
        )
        names = [_OUTCOMES[name][0] for name in rates["outcome"]]
        view = by_name([trace], names, axis("Besettings per 1,000 NM", rangemode="tozero"), 44)
        yield Chart(
            "Besettings by outcome", "From the event log, with 95 % intervals.", ["polaris_besetting"], {"": view}
        )
    labels = {
        "name": "Ship",
        "ice_class": "Class",
        "time": "Time",
        "area": "Place",
    }
    labels |= {"lowest_rio": "Lowest index", "distance_nm": "Beyond the advice", "escorted_nm": "Under escort"}
    voyages = with_ship_names(release["polaris_voyages"].head(_MOST_VOYAGES), release["vessels"], name="ship_id")
    places = [capital(release.places.near(row)) for row in voyages.to_dicts()]
    voyages = voyages.with_columns(area=pl.Series(places, dtype=pl.String))
    yield listing("The voyages furthest beyond the advice", "polaris_voyages", voyages, labels, marks=_MARKS)


def _by_class(rows: pl.DataFrame) -> Plot:
    label = pl.when("approximate").then(pl.format("{} ({})", "ice_class", "polaris_class")).otherwise("ice_class")
    sums = rows.group_by("outcome", label=label).agg(pl.col("in_ice_nm").sort().sum()).sort("label")
    names, traces = sums["label"].unique(maintain_order=True).to_list(), []
    for outcome, (name, fill, shape) in _OUTCOMES.items():
        if len(own := sums.filter(outcome=outcome)):
            marker = {"color": fill, "pattern": {"shape": shape, "fgcolor": "white", "fillmode": "overlay", "size": 6}}
            traces.append(
                bars(own["in_ice_nm"], list(map(names.index, own["label"])), name, orientation="h", marker=marker)
            )
    return by_name(traces, names, axis("Distance (NM)"), barmode="stack", showlegend=True)


def _season(rows: pl.DataFrame) -> Plot:
    """Periods without ice data are left out of the axis, and break the lines."""
    classes, starts = rows["ice_class"].unique(maintain_order=True).to_list(), rows["period_start"].unique().sort()
    rows = rows.with_columns(
        x=pl.col("period_start").rank("dense") - 1, y=pl.col("ice_class").replace_strict(classes, range(len(classes)))
    )
    traces = []
    for outcome, (name, fill, shape) in _OUTCOMES.items():
        if len(own := rows.filter(outcome=outcome)):
            marker = {"color": fill, "pattern": {"shape": shape, "fgcolor": "white", "fillmode": "overlay", "size": 6}}
            text = own.select(
                pl.format(
                    "{}, from {}: lowest index {}",
                    "ice_class",
                    "period_start",
                    pl.col("lowest_rio").round(1).cast(pl.String).fill_null("unknown"),
                )
            ).to_series()
            traces.append(
                bars(
                    own["x"],
                    [0.9] * len(own),
                    name,
                    base=own["y"] - 0.45,
                    width=0.94,
                    marker=marker,
                    hovertext=text,
                    hoverinfo="text",
                )
            )
    for category in CATEGORIES:
        own = rows.filter(category=category).unique("x", keep="first").sort("x")
        is_apart = pl.col("period_start") > pl.col("period_end").shift() + pl.duration(days=1)
        breaks = own.filter(is_apart).with_columns(pl.col("x") - 0.5, besetting_probability=None)
        own = pl.concat([own, breaks], how="vertical_relaxed").sort("x")
        traces.append(
            line(
                own["x"],
                own["besetting_probability"],
                f"Category {category}",
                category_series(category),
                yaxis="y2",
                mode="lines+markers",
            )
        )
    step = 1 + len(starts) // 18
    x = axis(
        "",
        tickvals=list(range(0, len(starts), step)),
        ticktext=starts.gather_every(step).dt.strftime("%d %b %Y"),
        showgrid=False,
        zeroline=False,
        range=[-0.5, len(starts) - 0.5],
    )
    y = axis(
        "",
        tickvals=list(range(len(classes))),
        ticktext=classes,
        range=[len(classes) - 0.5, -0.5],
        domain=[0, 0.64],
        showgrid=False,
        zeroline=False,
    )
    above = axis("Besetting", domain=[0.7, 1], rangemode="tozero", tickformat=".3~%")
    return plot(traces, x, y, 520, yaxis2=above, barmode="overlay")


SECTION = Chapter(
    "polaris",
    "POLARIS",
    "IMO's index weighs the ice's types against a ship's ice class. From 0 up, operation is normal. A Polar Class ship "
    "down to minus 10 is at elevated risk and should slow down. Anything lower needs special consideration.",
    ("polaris",),
    findings,
    blocks,
    is_of_ice=True,
)
