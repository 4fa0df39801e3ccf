"""What each scenario would change."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
import shapely

from searisk.report.blocks import Block, Chapter, Chart, Finding, Listing, Plot, listing
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.maps import Sheet, shape_traces
from searisk.report.plots import INK
from searisk.report.wording import number, once_in, words
from searisk.warehouse.settings.scenarios import BASELINE

_FELT, _MOST_PARTS = 0.005, 12
# For each kind of shape: its words, colour and dashes.
_STYLES = {
    "left_leg": ("the course today", "#888888", "dot"), "leg": ("the new course", "#0b6fb8", "solid"),
    "avoided": ("to be avoided", "#b30000", "dash"), "structure": ("new structures", "#54278f", "solid"),
    "removed_structure": ("removed structures", "#888888", "solid"), "depth_area": ("new depths", "#1b9e77", "solid"),
}  # fmt: skip


def findings(release: Contents) -> Iterator[Finding]:
    for (name,), rows in _changed(release).group_by("scenario", maintain_order=True):
        felt = [row for row in rows.to_dicts() if _weight(row) >= _FELT]
        parts = [_in_words(row) for row in sorted(felt, key=_weight, reverse=True)]
        listed = " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)
        text = f"With “{name}”, {listed or 'no figure changes by as much as 1 %'}."
        extra_nm, unmoved_nm = rows["extra_nm_per_year", "unmoved_nm_per_year"].row(0)
        if abs(extra_nm) >= 1:
            text += f" Ships sail {number(abs(extra_nm), 2)} NM a year {'more' if extra_nm > 0 else 'less'}."
        if unmoved_nm:
            text += f" Another {number(unmoved_nm, 2)} NM a year are sailed there on no leg, and are not moved."
        figures = {
            f"{words(one).capitalize()} a year with {name}": own
            for one, own in rows["figure", "frequency_per_year"].rows()
        }
        yield Finding(text, figures)


def blocks(release: Contents) -> Iterator[Block]:
    if not len(rows := _changed(release)):
        return
    cells = [
        [row["scenario"], words(row["figure"]), number(row["frequency_per_year"] - row["change_per_year"]),
         number(row["frequency_per_year"]), _percent(row)]
        for row in rows.to_dicts()
    ]  # fmt: skip
    yield Listing(
        "Each scenario against the baseline",
        "The same days or ships are drawn for both, so a change is far surer than either figure.",
        ["scenario_results"],
        ["Scenario", "Figure", "Baseline (per year)", "Scenario (per year)", "Change (95 % interval)"],
        [False, False, True, True, True],
        cells,
    )
    shapes = release["scenario_shapes"]
    views = {
        str(name): _map(release, own)
        for (name,), own in shapes.filter(pl.col("scenario") != BASELINE).group_by("scenario", maintain_order=True)
    }
    yield Chart("Before and after", "Thin lines are the legs that stay.", ["scenario_shapes"], views, wide=True)
    yield _cases(release["scenario_cases"])
    parts = release["scenario_breakdown"].filter(
        pl.col("by") != "ship_group", pl.col("relative_change").abs().fill_null(1) > _FELT
    )
    parts = parts.filter(
        pl.col("change_per_year").abs().rank("ordinal", descending=True).over("scenario", "figure", "by") == 1
    )
    labels = {
        "scenario": "Scenario",
        "figure": "Figure",
        "name": "Where",
        "change_per_year": "Change",
        "relative_change": "Of its baseline",
    }
    yield listing("Where each changes most", "scenario_breakdown", parts.filter(by="leg"), labels, limit=_MOST_PARTS)


def _changed(release: Contents) -> pl.DataFrame:
    return release["scenario_results"].filter(pl.col("scenario") != BASELINE)


def _weight(row: Mapping[str, Any]) -> float:
    """A risk that did not exist is the largest change."""
    return (
        abs(row["relative_change"]) if row["relative_change"] is not None else np.inf if row["change_per_year"] else 0
    )


def _in_words(row: Mapping[str, Any]) -> str:
    figure, share = words(row["figure"]), row["relative_change"]
    if share is None:
        return f"{figure} rise from none to {once_in(row['frequency_per_year'])}"
    if share >= 9:
        return f"{figure} rise {number(share + 1, 2)}-fold, to {once_in(row['frequency_per_year'])}"
    return f"{figure} {'rise' if share > 0 else 'fall'} by {max(100 * abs(share), 1):.0f}\u00a0%"


def _percent(row: Mapping[str, Any]) -> str:
    if row["relative_change"] is None:
        return "new" if row["change_per_year"] else "none"
    value, low, high = (
        f"{100 * row[f'relative_{end}']:+,.0f}".replace("-0", "0").replace("+0", "0")
        for end in ("change", "low", "high")
    )
    return f"{value}\u00a0%" + f" ({low} to {high})" * (low != high)


def _cases(cases: pl.DataFrame) -> Listing:
    cells = [
        [str(scenario), words(str(figure)), *map(number, own["frequency_per_year"])]
        for (scenario, figure), own in cases.group_by("scenario", "figure", maintain_order=True)
    ]
    header = ["Scenario", "Figure", "Today", "Today, with it", "Future", "Future, with it"]
    caption = "Accidents or lives a year, without the project and with it. The future has the scenario's growth."
    return Listing("The four cases", caption, ["scenario_cases"], header, [False] * 2 + [True] * 4, cells)


def _map(release: Contents, own: pl.DataFrame) -> Plot:
    lon, lat = shapely.get_coordinates(shapely.from_wkt(own["wkt"].to_list())).T
    margin = max(np.ptp(lat), np.ptp(wrapped := np.unwrap(lon, period=360)) / 2, 0.1) / 3
    sheet = Sheet.around(
        np.clip([lat.min() - margin, lat.max() + margin], -90, 90),
        np.array([wrapped.min() - margin, wrapped.max() + margin]),
        shore=Shore.of(release),
    )
    today = release["scenario_shapes"].filter(
        ~pl.col("name").is_in(own.filter(kind="left_leg")["name"].implode()), scenario=BASELINE
    )
    standing = release["grounding_structures"].filter(~pl.col("planned"))
    thin = {"color": INK, "width": 1}
    traces = [
        *shape_traces(sheet, today["wkt"], "legs", thin),
        *shape_traces(sheet, standing["wkt"], "structures", thin),
    ]
    for kind, (label, ink, dash) in _STYLES.items():
        traces += shape_traces(sheet, own.filter(kind=kind)["wkt"], label, {"color": ink, "dash": dash, "width": 2.5})
    return sheet.draw(traces)


SECTION = Chapter(
    "scenarios",
    "Scenarios",
    "What a plan would change for the ships on the route network: a new course, a rule, a structure or more traffic.",
    ("scenarios",),
    findings,
    blocks,
)
