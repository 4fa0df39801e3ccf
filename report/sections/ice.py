"""Distance sailed in ice (Vanhatalo et al. 2021, Fig. 2)."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Listing, Plot
from searisk.report.contents import Contents
from searisk.report.plots import GREY, axis, bars, by_name, colour, plot
from searisk.report.wording import change, number, percent
from searisk.warehouse.settings.besetting import PAPERS_SEAS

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
_PARTS = ("in_ice_nm", "open_water_nm", "unknown_ice_nm")
_IN_ICE = {True: "In ice", False: "In open water", None: "Ice unknown"}
_NM = pl.col("distance_nm")
_MOST_AREAS, _MOST_SEASONS, _MOST_ROWS = 5, 4, 16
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
    if not release["ice_exposure"]["concentration_class"].count():
        return
    limit = release.about["settings"]["ice"]["in_ice_above_percent"]
    caption = f"In ice means a concentration above {limit:g} %. Only the days with AIS count."
    x = axis("", type="category", categoryorder="category ascending")
    travelled = release["distance_travelled"].with_columns(year=pl.col("month").str.slice(0, 4))
    in_ice = travelled.filter("in_ice")
    if len(seas := travelled.filter(pl.col("area").is_in(PAPERS_SEAS))):
        sums = seas.group_by("year", "category", "in_ice").agg(_NM.sort().sum()).sort("year")
        parts = {label: sums.filter(pl.col("in_ice").eq_missing(part)) for part, label in _IN_ICE.items()}
        views = {label: _by_category(own, "year", "distance_nm", x) for label, own in parts.items() if len(own)}
        views = views if sums["year"].n_unique() > 1 else {}
        yield Chart(
            "The Northern Sea Route by year", f"The paper's five seas. {caption}", ["distance_travelled"], views
        )
    miles = in_ice.group_by("area").agg(_NM.sort().sum()).sort(_NM, "area", descending=[True, False])
    by_area = {area: in_ice.filter(area=area) for area in miles["area"].head(_MOST_AREAS)}
    views = {
        area: _by_category(
            own.group_by("month", "category").agg(_NM.sort().sum()).sort("month"), "month", "distance_nm", x
        )
        for area, own in by_area.items()
    }
    where = f", {next(iter(by_area))}" if len(by_area) == 1 and "other" not in by_area else ""
    yield Chart(f"In ice by month{where}", caption, ["distance_travelled"], views)
    views = {area: _by_ice_class(own) for area, own in by_area.items()}
    yield Chart(f"In ice by ice class{where}", "The latest seasons with ice.", ["distance_travelled"], views)
    yield _against_last_year(release, in_ice)


def _by_ice_class(rows: pl.DataFrame) -> Plot:
    rows = rows.with_columns(pl.col("ice_class").fill_null("not stated"))
    seasons = rows.sort("month")["season"].unique(maintain_order=True).tail(_MOST_SEASONS)
    sums = rows.filter(pl.col("season").is_in(seasons.implode())).group_by("season", "category", "ice_class")
    miles = sums.agg(_NM.sort().sum()).sort("category", "ice_class")
    names, traces = miles["ice_class"].unique(maintain_order=True).to_list(), []
    for series, season in enumerate(seasons):
        own = miles.filter(season=season)
        place = list(map(names.index, own["ice_class"]))
        traces.append(bars(own["distance_nm"], place, season, orientation="h", marker=_marker(series, colour(series))))
    return by_name(traces, names, axis("Distance (NM)"), 12 * len(seasons), showlegend=True)


def _against_last_year(release: Contents, in_ice: pl.DataFrame) -> Listing:
    """Month against month and per day, so that a winter that has just begun is not set against a whole one."""
    days = release["ais_coverage"].group_by(month=pl.col("day").dt.strftime("%Y-%m")).agg(days=pl.len())
    miles = in_ice.group_by("area", "month").agg(_NM.sort().sum())
    seasons = release["distance_travelled"].select("month", "season").unique()
    months = days.join(seasons, "month").join(miles.select("area").unique(), how="cross")
    months = months.join(miles, ["area", "month"], "left").with_columns(_NM.fill_null(0))
    a_year_on = (pl.col("month") + "-01").str.to_date().dt.offset_by("1y").dt.strftime("%Y-%m")
    before = months.select("area", month=a_year_on, before_per_day=_NM / pl.col("days"))
    sums = (
        months.join(before, ["area", "month"])
        .group_by("season", "area")
        .agg(
            pl.max("month"),
            pl.sum("days"),
            _NM.sort().sum(),
            before_nm=(pl.col("before_per_day") * pl.col("days")).sort().sum(),
        )
    )
    rows = sums.filter(_NM + pl.col("before_nm") > 0).sort("month", _NM, "area", descending=[True, True, False])
    cells = [
        [
            release.season(season),
            area,
            f"{days:,}",
            number(now_nm),
            number(before_nm),
            change(now_nm / before_nm - 1) if before_nm else "–",
        ]
        for season, area, _, days, now_nm, before_nm in rows.head(_MOST_ROWS).rows()
    ]
    header = ["Season", "Area", "Days of AIS", "In ice (NM)", "A year before (NM)", "Change"]
    caption = "Only the months with AIS in both years count, and the earlier year is scaled to the same number of days."
    caption += f" The latest {_MOST_ROWS} of {len(rows):,} rows." * (len(rows) > _MOST_ROWS)
    return Listing(
        "Each season beside the last", caption, ["distance_travelled"], header, [False] * 2 + [True] * 4, cells
    )


def _marker(series: int, fill: str) -> dict[str, object]:
    return {
        "color": fill,
        "pattern": {"shape": _PATTERNS[series], "fgcolor": "white", "fillmode": "overlay", "size": 6},
    }


def _by_category(rows: pl.DataFrame, x_column: str, y_column: str, x: dict[str, object]) -> Plot:
    traces = []
    for (category,), own in rows.sort("category", maintain_order=True).group_by("category", maintain_order=True):
        series = category_series(category)
        marker = _marker(series, colour(series) if category in CATEGORIES else GREY)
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
    is_of_ice=True,
)
