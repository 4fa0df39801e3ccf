"""How each key figure has moved: over the releases, and against earlier years."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from searisk.report.blocks import Listing
from searisk.report.contents import Contents
from searisk.report.overview import KeyRow, figure_title, in_words
from searisk.report.wording import listed, words
from searisk.warehouse.releases.versions import history_files

_MOST_RELEASES, _LISTED_RELEASES, _MOST_AREAS, _LEAST_SHARE = 12, 4, 2, 0.05
_COLUMNS = ["release", "figure", "model", "value", "unit", "low", "high", "trust", "basis"]


@dataclass(frozen=True)
class Trend:
    sentences: Sequence[str]
    heights: Sequence[float]
    """The figure in each of the latest releases, as a share of its largest."""


def figure_history(releases: Path, now: Contents) -> pl.DataFrame:
    """The key figures of the latest releases and of this one, oldest first."""
    earlier = []
    for path in history_files(releases)[1 - _MOST_RELEASES :]:
        with suppress(pl.exceptions.PolarsError):  # A damaged file must not stand in the way of a release.
            earlier.append(pl.read_parquet(path.read_bytes(), columns=_COLUMNS))
    return pl.concat([*earlier, now["key_figures"].select(_COLUMNS)])


def trend(row: KeyRow, history: pl.DataFrame, release: Contents) -> Trend:
    own = history.filter(figure=row.figure, model=row.model)
    if not row.text:
        return Trend([], [])
    # The chance for another category of ship, or in other ice, is another quantity.
    alike = own.filter(pl.col("basis") == pl.col("basis").last(), pl.col("unit") == pl.col("unit").last())
    values, before = alike["value"].drop_nulls(), history["release"].unique(maintain_order=True)[:-1]
    sentences = [_since(before[-1], own, alike)] if len(before) else []
    heights = (values / (max(values) or 1)).to_list() if len(values) > 2 else []
    return Trend(sentences + _against_earlier_years(row, release) or ["No trend yet."], heights)


def history_listing(history: pl.DataFrame, rows: Sequence[KeyRow]) -> Listing:
    releases = history["release"].unique(maintain_order=True).tail(_LISTED_RELEASES).to_list()
    cells = []
    for row in rows if len(releases) > 1 else ():
        texts = {
            then["release"]: "withheld" if then["value"] is None else f"{in_words(then)}, {then['trust']}"
            for then in history.filter(figure=row.figure, model=row.model).to_dicts()
        }
        title = figure_title(row.figure) + f" {words(row.model)}" * (row.figure == "collisions")
        cells.append([title, *(texts.get(release, "–") for release in releases)])
    caption = "The view `key_figure_history` of `searisk query` has every release."
    header = ["Figure", *releases]
    return Listing(
        "The key figures, release by release", caption, ["key_figures"], header, [False] * len(header), cells
    )


def _since(release: str, own: pl.DataFrame, alike: pl.DataFrame) -> str:
    if release not in own["release"]:
        return f"New since {release}."
    if own.filter(release=release)["value"][0] is None:
        return f"Withheld in {release}."
    if release not in alike["release"]:
        return f"Not comparable with {release}."
    before, now = alike.filter(release=release)["value"][0], alike["value"][-1]
    if abs(now - before) <= 0.005 * before:
        return f"Unchanged since {release}."
    if not before or not now:
        return f"{'Up from' if now else 'Down to'} none since {release}."
    if not 0.1 < now / before < 10:
        return f"{'Up' if now > before else 'Down'} {max(now / before, before / now):,.0f}-fold since {release}."
    return f"{'Up' if now > before else 'Down'} {100 * abs(now / before - 1):.0f}\u00a0% since {release}."


def _against_earlier_years(row: KeyRow, release: Contents) -> list[str]:
    seasons = release["risk_by_season"].filter(figure=row.figure, model=row.model)
    # An area with next to none of the accidents says nothing of the figure.
    frequency = pl.col("frequency_per_year")
    latest = seasons.filter(frequency.max().over("area") >= _LEAST_SHARE * frequency.max())
    latest = latest.filter(pl.col("season") == pl.col("season").last()).drop_nulls("change")
    if latest.is_empty() or "periods" in release.left_out:
        return []
    moved = latest.filter(pl.col("change") != "within_chance").sort("frequency_per_year", descending=True)
    parts = [
        change + (f" in {area}" if area != "other" else " outside the named areas" * (seasons["area"].n_unique() > 1))
        for change, area in moved["change", "area"].head(_MOST_AREAS).rows()
    ]
    verdict = f"{listed(parts)} than in earlier years" if parts else "as in earlier years, within chance"
    return [f"In {latest['season'][0]}: {verdict}."]
