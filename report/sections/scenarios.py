"""What each scenario would change."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from searisk.report.blocks import Block, Chapter, Finding, Listing, listing
from searisk.report.contents import Contents
from searisk.report.overview import figure_title, section_of
from searisk.report.wording import capital, listed, number, once_in, words
from searisk.warehouse.settings.scenarios import BASELINE

_FELT, _MOST_PARTS, _IN_BRIEF = 0.005, 12, 5


def findings(release: Contents) -> Iterator[Finding]:
    for (name,), rows in _changed(release).group_by("scenario", maintain_order=True):
        felt = [row for row in rows.to_dicts() if _weight(row) >= _FELT]
        parts = [_in_words(row) for row in sorted(felt, key=_weight, reverse=True)]
        text = f"With “{name}”, {listed(parts) or 'no figure changes by as much as 1 %'}."
        extra_nm, unmoved_nm = rows["extra_nm_per_year", "unmoved_nm_per_year"].row(0)
        if abs(extra_nm) >= 1:
            text += f" Ships sail {number(abs(extra_nm), 2)} NM a year {'more' if extra_nm > 0 else 'less'}."
        if unmoved_nm:
            text += f" Another {number(unmoved_nm, 2)} NM a year are sailed there on no leg, and are not moved."
        figures = {
            f"{capital(words(one))} a year with {name}": own for one, own in rows["figure", "frequency_per_year"].rows()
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
        "name": "Leg",
        "change_per_year": "Change",
        "relative_change": "Of its baseline",
    }
    yield listing(
        "The leg on which each changes most", "scenario_breakdown", parts.filter(by="leg"), labels, limit=_MOST_PARTS
    )


def brief_listing(release: Contents) -> Listing:
    """A row for each scenario, and a column for each figure."""
    rows = _changed(release)
    names, figures = (rows[column].unique(maintain_order=True).to_list() for column in ("scenario", "figure"))
    figures = [figure for figure in figures if section_of(figure, "legs") not in release.left_out]
    changes = {(row["scenario"], row["figure"]): _percent(row) for row in rows.to_dicts()}
    cells = [[name, *(changes.get((name, figure), "–") for figure in figures)] for name in names[:_IN_BRIEF]]
    caption = "The change for the ships on the network, with its 95 % interval."
    caption += f" The first {_IN_BRIEF} of {len(names)} scenarios." * (len(names) > _IN_BRIEF)
    header = ["Scenario", *map(figure_title, figures)]
    return Listing(
        "What the scenarios would change", caption, ["scenario_results"], header, [False] + [True] * len(figures), cells
    )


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
        return f"new: {once_in(row['frequency_per_year'])}" if row["change_per_year"] else "none"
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


SECTION = Chapter(
    "scenarios",
    "Scenarios",
    "What a plan would change for the ships on the route network: a new course, a rule, a structure or more traffic.",
    ("scenarios",),
    findings,
    blocks,
)
