"""The encounters of the whole study: their ranks and totals, from those of the weeks."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.coverage.account import LEAST_USABLE_SHARE, WELL_USABLE_SHARE, Coverage
from searisk.assets.encounters.exposure import HEARD_CELL, NO_SILENCES, Exposure, heard_cells, places_of, silences_in
from searisk.assets.encounters.pictures import PICTURED, closest_tracks, track_lines
from searisk.assets.encounters.weeks import weekly_encounters
from searisk.assets.machinery import Given, Output, info
from searisk.assets.machinery.kept import digest_of
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.sums import ordered_sum
from searisk.traffic.steps import Indices
from searisk.warehouse.releases import large
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.store.manifest import Part
from searisk.warehouse.tables.registry import table

_KIND = ["encounter_type", "intended", "reason"]
_TO_RANK = ["intended", "sizes_known", "hull_distance_m", "distance_m", "uncertainty_m"]
_RANKED_BY_WEEK = 500


def list_encounters(given: Given) -> Output:
    weeks, coverage = weekly_encounters(given), Coverage.of(given)
    by_week = given.settings.releases.lean and sum(part.rows for part in weeks.values()) > large.ROWS
    tables, closest = (_by_week if by_week else _as_one)(given, weeks)

    usable_share, observed_share = coverage.shares("close")
    counts = _counts(given, weeks, coverage)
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
        "encounter_tracks": closest_tracks(given, pl.DataFrame(closest), given.frame("vessels")),
    }
    return Output({**tables, **more}, notes=notes)


def write_encounters(given: Given, output: Output, folder: Path) -> None:
    layers = {
        "unintended_encounters": output.tables["encounters"].filter(pc.field("rank") <= large.ROWS),
        "closest_encounter_tracks": track_lines(output.tables["encounter_tracks"]),
    }
    write_layers(folder, "encounters", layers, lean=output.is_lean)


def _as_one(given: Given, weeks: Mapping[str, Part]) -> tuple[dict[str, Part | pa.Table], pa.Table]:
    """The table with every rank, and its very closest rows."""
    closest = []
    ranks = _ranks(given.read(part, _TO_RANK) for part in weeks.values())

    def blocks() -> Iterator[pa.Table]:
        ends = np.cumsum([part.rows for part in weeks.values()])
        for part, own in zip(weeks.values(), np.split(ranks, ends[:-1]), strict=True):
            rows = _with_ranks(given.read(part), own)
            closest.append(rows.filter(pc.field("rank") <= PICTURED))
            yield rows

    return {"encounters": given.write("encounters", blocks())}, pa.concat_tables(closest)


def _by_week(given: Given, weeks: Mapping[str, Part]) -> tuple[dict[str, Part | pa.Table], pa.Table]:
    """Each week's closest stand together and are ranked. The others need no rank, so a past week's file stays."""

    @lru_cache(1)
    def split(week: str) -> tuple[pa.Table, pa.Table]:
        rows = given.read(weeks[week])
        ranks = _ranks([rows])
        is_closest = (ranks > 0) & (ranks <= _RANKED_BY_WEEK)
        return rows.filter(is_closest), large.marked(rows.filter(~is_closest), given.settings.study.synthetic)

    def side(week: str, number: int) -> pa.Table:
        return split(week)[number]

    near, others = {}, {}
    with given.kept("split_encounters") as kept:
        for week, part in weeks.items():
            near[week] = kept.part([part.digest, "closest"], partial(side, week, 0))
            others[week] = kept.part([part.digest, "others"], partial(side, week, 1))
    rows = pa.concat_tables(map(given.read, near.values()))
    ranks = _ranks([rows])
    # Only so far is the rank among these the rank among all.
    rows = _with_ranks(rows, ranks * (ranks <= _RANKED_BY_WEEK))
    return {"encounters": rows, **{f"encounters/{week}": part for week, part in others.items()}}, rows


def _ranks(blocks: Iterable[pa.Table]) -> Indices:
    """By how close they surely came; 0 for the intended. With a default size, hulls may seem far too close."""
    closeness = pl.when("sizes_known").then("hull_distance_m").otherwise("distance_m") + pl.col("uncertainty_m")
    found, count = [], 0
    for block in blocks:
        rows = pl.DataFrame(block.select(_TO_RANK)).with_row_index(offset=count).filter(~pl.col("intended"))
        found.append(rows.select(closeness.alias("closeness"), "distance_m", "index"))
        count += block.num_rows
    ranked, ranks = pl.concat(found).sort(pl.all())["index"], np.zeros(count, np.int64)
    ranks[ranked.to_numpy()] = np.arange(len(ranked)) + 1
    return ranks


def _with_ranks(rows: pa.Table, ranks: Indices) -> pa.Table:
    rows = rows.set_column(rows.column_names.index("rank"), "rank", pa.array(ranks, mask=ranks == 0))
    return table("encounters").conform(rows)


def _counts(given: Given, weeks: Mapping[str, Part], coverage: Coverage) -> pl.DataFrame:
    """By kind and cell, with how many a year they stand for. One in a place that was silent stands for none."""
    blocks = []
    with given.kept("encounter_counts") as kept:
        for monday, part in weeks.items():
            # Only the counts tell which cells' silences matter, so they are first made with none.
            rows = pl.DataFrame(given.read(kept.part(part.digest, partial(_counted, given, part, NO_SILENCES))))
            days = (date.fromisoformat(monday) + timedelta(days=later) for later in range(8))
            if len(silences := silences_in(coverage, rows, days)):
                heard = kept.part([part.digest, digest_of(silences)], partial(_counted, given, part, silences))
                rows = pl.DataFrame(given.read(heard))
            blocks.append(rows)
    counts = pl.concat(blocks)
    places, place = np.unique(places_of(coverage, counts), return_inverse=True)
    exposure = Exposure.of(coverage, places, "close")
    heard_days = (exposure.heard_days * exposure.pair_share).sum(axis=0)[place]
    return counts.with_columns(
        per_year=pl.col("heard") * (heard_days > 0) * DAYS_PER_YEAR / np.maximum(heard_days, 1e-9)
    )


def _counted(given: Given, part: Part, silences: pl.DataFrame) -> pa.Table:
    rows = pl.DataFrame(given.read(part, [*_KIND, "time", "lat", "lon", "intrusion", "sizes_known"]))
    rows = rows.with_columns(
        **heard_cells(rows["lat"].to_numpy(), rows["lon"].to_numpy()), day=pl.col("time").dt.date()
    )
    rows = rows.join(silences, ["day", *HEARD_CELL], "left", maintain_order="left")
    is_heard = rows["silent_hours"].fill_null(0).to_numpy() >> rows["time"].dt.hour().to_numpy() & 1 == 0
    sums = (
        rows.with_columns(heard=is_heard)
        .group_by(*_KIND, *HEARD_CELL)
        .agg(
            pl.col("heard").sum(),
            encounters=pl.len(),
            intrusions=pl.col("intrusion").sum(),
            guessed=(~pl.col("sizes_known")).sum(),
        )
    )
    return sums.sort(*_KIND, *HEARD_CELL).to_arrow()
