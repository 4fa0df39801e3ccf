"""Distance sailed in ice (Vanhatalo et al. 2021, Fig. 2)."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot
from searisk.report.contents import Contents
from searisk.report.plots import GREY, axis, bars, colour, plot
from searisk.report.wording import number, percent

CATEGORIES = ("A", "B", "C")
CLASS_AXIS = axis(
    "Ice concentration (%)",
    tickvals=list(range(10)),
    ticktext=[f"{10 * one}–\n{10 * one + 10}" for one in range(10)],
    range=[-0.5, 9.5],
    tickangle=0,
    showgrid=False,
    zeroline=False,
)
_PARTS = {"in_ice_nm": "In ice", "open_water_nm": "In open water", "unknown_ice_nm": "Ice unknown"}
_PATTERNS = ("", "/", "x", ".")


def category_series(category: str) -> int:
    """A category has one colour throughout."""
    return CATEGORIES.index(category) if category in CATEGORIES else len(CATEGORIES)


def findings(release: Contents) -> Iterator[Finding]:
    years = release["distance_by_category"]
    in_ice_nm, open_nm, unknown_nm = (float(years[name].sum()) for name in _PARTS)
    if in_ice_nm + open_nm:
        whole_nm = in_ice_nm + open_nm + unknown_nm
        text = f"Ships sailed {number(in_ice_nm)} NM in ice, {percent(in_ice_nm / whole_nm)} of their distance."
        unknown = f" For {percent(unknown_nm / whole_nm)} the ice is unknown." if unknown_nm else ""
        yield Finding(text + unknown, {"Distance in ice (NM)": in_ice_nm})


def blocks(release: Contents) -> Iterator[Block]:
    known = release["ice_exposure"].drop_nulls("concentration_class")
    if not len(known):
        return
    years = release["distance_by_category"].with_columns(pl.col("year").cast(pl.String))
    x = axis("", type="category", categoryorder="category ascending")
    views = {label: _by_category(years, "year", column, x) for column, label in _PARTS.items()}
    limit = release.about["settings"]["ice"]["in_ice_above_percent"]
    caption = f"In ice means a concentration above {limit:g} %. A year counts only its days with AIS."
    yield Chart("By year and category", caption, ["distance_by_category"], views)
    classes = known.group_by("category", "concentration_class").agg(pl.col("distance_nm").sum())
    icy = classes.filter(pl.col("concentration_class") > 0)
    views = {
        label: _by_category(rows.sort("concentration_class"), "concentration_class", "distance_nm", CLASS_AXIS)
        for label, rows in (("From 10 %", icy), ("With open water", classes))
        if len(rows)
    }
    yield Chart("By ice concentration", "All seasons and areas together.", ["ice_exposure"], views)


def _by_category(rows: pl.DataFrame, x_column: str, y_column: str, x: dict[str, object]) -> Plot:
    traces = []
    for (category,), own in rows.sort("category", maintain_order=True).group_by("category", maintain_order=True):
        series = category_series(category)
        pattern = {"shape": _PATTERNS[series], "fgcolor": "white", "fillmode": "overlay", "size": 6}
        marker = {"color": colour(series) if category in CATEGORIES else GREY, "pattern": pattern}
        traces.append(bars(own[x_column], own[y_column], category, marker=marker))
    return plot(traces, x, axis("Distance (NM)", rangemode="tozero"), showlegend=True)


SECTION = Chapter(
    "ice",
    "Distance in ice",
    "Ships are grouped by Polar Ship Category: A is built for the heaviest ice, B for thin first-year ice, and C for "
    "less than that.",
    ("ice",),
    findings,
    blocks,
)
