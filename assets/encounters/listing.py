"""The encounters of the whole study: their ranks and totals, from those of the months."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.coverage.account import LEAST_USABLE_SHARE, WELL_USABLE_SHARE, Coverage
from searisk.assets.encounters.exposure import Exposure, silent_hour_bits
from searisk.assets.encounters.months import monthly_encounters
from searisk.assets.encounters.pictures import PICTURED, closest_tracks, track_lines
from searisk.assets.machinery import Given, Output, info
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.sums import ordered_sum
from searisk.traffic.steps import Indices
from searisk.warehouse.releases import large
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.store.manifest import Part
from searisk.warehouse.tables.registry import table

_KIND = ["encounter_type", "intended", "reason"]
_TO_RANK = ["intended", "sizes_known", "hull_distance_m", "distance_m", "uncertainty_m"]
_RANKED_BY_MONTH = 1000


def list_encounters(given: Given) -> Output:
    months, coverage = monthly_encounters(given), Coverage.of(given)
    by_month = given.settings.releases.lean and sum(part.rows for part in months.values()) > large.ROWS
    closest: list[pl.DataFrame] = []
    tables = _by_month(given, months, closest) if by_month else _as_one(given, months, closest)

    usable_share, observed_share = coverage.shares("close")
    counts = pl.concat(_counts(given, months, coverage))
    totals = counts.group_by(_KIND).agg(
        pl.col("encounters", "intrusions").sum(),
        encounters_per_year=pl.when(usable_share >= LEAST_USABLE_SHARE).then(ordered_sum(pl.col("per_year"))),
        observed_share=observed_share,
    )
    notes = []
    if usable_share < WELL_USABLE_SHARE:
        text = f"Only {usable_share:.0%} of the sailing lies in steps that are short enough to show an encounter."
        notes.append(
            info("sparse_ais", text + " Their number a year is withheld." * (usable_share < LEAST_USABLE_SHARE))
        )
    guessed, ranked = counts.filter(~pl.col("intended")).select("guessed", "encounters").sum().row(0)
    if guessed:
        text = f"In {guessed:,} of {ranked:,} unintended encounters, hulls and domains rest on a default size."
        notes.append(info("default_sizes", text))
    more = {
        "encounter_totals": totals.sort("intended", "reason", "encounter_type"),
        "encounter_tracks": closest_tracks(given, pl.concat(closest), given.frame("vessels")),
    }
    return Output({**tables, **more}, notes=notes)


def write_encounters(given: Given, output: Output, folder: Path) -> None:
    layers = {
        "unintended_encounters": output.tables["encounters"].filter(pc.field("rank") <= large.ROWS),
        "closest_encounter_tracks": track_lines(output.tables["encounter_tracks"]),
    }
    write_layers(folder, "encounters", layers, lean=given.settings.releases.lean)


def _as_one(given: Given, months: Mapping[str, Part], closest: list[pl.DataFrame]) -> dict[str, Part]:
    """With every rank. The very closest are added to `closest` on the way."""
    ranks = _ranks(pl.DataFrame(pa.concat_tables(given.read(part, _TO_RANK) for part in months.values())))

    def blocks() -> Iterator[pa.Table]:
        ends = np.cumsum([part.rows for part in months.values()])
        for part, own in zip(months.values(), np.split(ranks, ends[:-1]), strict=True):
            rows = _with_ranks(given.read(part), own)
            closest.append(pl.DataFrame(rows.filter(pc.field("rank") <= PICTURED)))
            yield rows

    return {"encounters": given.write("encounters", blocks())}


def _by_month(given: Given, months: Mapping[str, Part], closest: list[pl.DataFrame]) -> dict[str, Part | pa.Table]:
    """Each month's closest stand together and are ranked. The others need no rank, so a past month's file stays."""

    def split(part: Part, *, is_closest: bool) -> pa.Table:
        rows = given.read(part)
        ranks = _ranks(pl.DataFrame(rows.select(_TO_RANK)))
        own = rows.filter(((ranks > 0) & (ranks <= _RANKED_BY_MONTH)) == is_closest)
        return own if is_closest else large.marked(own, given.settings.study.synthetic)

    with given.kept("split_encounters") as kept:
        near, others = (
            {
                month: kept.part([part.digest, side], partial(split, part, is_closest=side))
                for month, part in months.items()
            }
            for side in (True, False)
        )
    rows = pa.concat_tables(map(given.read, near.values()))
    ranks = _ranks(pl.DataFrame(rows.select(_TO_RANK)))
    # Only so far is the rank among these the rank among all.
    rows = _with_ranks(rows, ranks * (ranks <= _RANKED_BY_MONTH))
    closest.append(pl.DataFrame(rows))
    return {"encounters": rows, **{f"encounters/{month}": part for month, part in others.items()}}


def _ranks(rows: pl.DataFrame) -> Indices:
    """By how close they surely came; 0 for the intended. With a default size, hulls may seem far too close."""
    closeness = pl.when("sizes_known").then("hull_distance_m").otherwise("distance_m") + pl.col("uncertainty_m")
    ranked = rows.with_row_index().filter(~pl.col("intended")).sort(closeness, "distance_m", maintain_order=True)
    ranks = np.zeros(len(rows), np.int64)
    ranks[ranked["index"].to_numpy()] = np.arange(len(ranked)) + 1
    return ranks


def _with_ranks(rows: pa.Table, ranks: Indices) -> pa.Table:
    rows = rows.set_column(rows.column_names.index("rank"), "rank", pa.array(ranks, mask=ranks == 0))
    return table("encounters").conform(rows)


def _counts(given: Given, months: Mapping[str, Part], coverage: Coverage) -> Iterator[pl.DataFrame]:
    """Each month's, with how many a year they stand for. One in a place that was silent stands for none."""
    cells = np.arange(len(coverage.usual_nm))
    exposure, silences = Exposure.of(coverage, cells, "close"), silent_hour_bits(coverage, cells)
    heard_days = (exposure.heard_days * exposure.pair_share).sum(axis=0)
    for part in months.values():
        rows = pl.DataFrame(given.read(part, [*_KIND, "time", "lat", "lon", "intrusion", "sizes_known"]))
        place = coverage.cells_at(rows["lat"].to_numpy(), rows["lon"].to_numpy())
        times = rows.select(day=pl.col("time").dt.date(), hour=pl.col("time").dt.hour().cast(pl.Int64), place=place)
        bits = times.join(silences, ["day", "place"], "left", maintain_order="left")["silent_hours"]
        is_heard = (bits.fill_null(0).to_numpy() >> times["hour"].to_numpy() & 1 == 0) & (heard_days[place] > 0)
        rows = rows.with_columns(per_year=is_heard * DAYS_PER_YEAR / np.maximum(heard_days[place], 1e-9))
        yield rows.group_by(_KIND).agg(
            ordered_sum(pl.col("per_year")),
            encounters=pl.len(),
            intrusions=pl.col("intrusion").sum(),
            guessed=(~pl.col("sizes_known")).sum(),
        )
