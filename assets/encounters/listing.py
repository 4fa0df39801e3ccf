"""The encounters of the whole study.

1. Join the approaches that go on over midnight.
2. Give each the reason, if any, for which it is intended, such as an escort or a tow.
3. Rank the others by how close they surely came.
"""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.compute as pc

from searisk.assets.coverage.account import LEAST_USABLE_SHARE, WELL_USABLE_SHARE, Coverage
from searisk.assets.encounters.approaches import RETURN_WITHIN_S, joined
from searisk.assets.encounters.exposure import Exposure, silent_hour_bits
from searisk.assets.encounters.intent import ENCOUNTER_TYPE, RELATION, unit_members
from searisk.assets.encounters.pictures import closest_tracks, track_lines
from searisk.assets.machinery import Given, Output, info
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.geodesy import Floats
from searisk.models.ship_types import classify_ships
from searisk.models.sums import ordered_sum
from searisk.traffic.areas import Areas, named_areas
from searisk.traffic.steps import Mask
from searisk.warehouse.releases.gis import write_layers

_PAIR = ["ship_id_a", "ship_id_b"]
_MARGIN = timedelta(seconds=RETURN_WITHIN_S)
_MOST_IN_A_LAYER = 100_000


def list_encounters(given: Given) -> Output:
    rows = _over_midnights(given.sql("daily_approaches").table("daily_approaches").pl())
    escorts = given.sql("escort_steps").table("escort_steps").pl()
    harbours = chosen_areas(given, given.settings.encounters.harbour_areas, "encounters.harbour_areas")
    in_harbour = pl.col("in_harbour") | pl.Series(harbours.hold(rows["lat"].to_numpy(), rows["lon"].to_numpy()))
    reason = pl.coalesce(
        pl.when(_is_escort(rows, escorts)).then(pl.lit("escort")),
        pl.when(in_harbour & pl.col("one_still")).then(pl.lit("harbour")),
        RELATION,
        pl.when(in_harbour).then(pl.lit("harbour")),
    )
    rows = rows.with_columns(reason=reason, encounter_type=ENCOUNTER_TYPE)
    reason = pl.coalesce("reason", pl.when(_is_counted_with_its_unit(rows)).then(pl.lit("counted_with_unit")))
    vessels = given.frame("vessels")
    ships = vessels.select("ship_id", "mmsi", "name", classify_ships(vessels)["kind"])
    for side in "ab":
        own = ships.select(pl.all().name.suffix(f"_{side}"))
        rows = rows.join(own, on=f"ship_id_{side}", how="left", maintain_order="left")
    rows = rows.with_columns(
        pl.col("distance_m").round(1),
        uncertainty_m=(pl.col("distance_m") - pl.col("least_m")).round(1),
        reason=reason,
        intended=reason.is_not_null(),
        intrusion=pl.col("domain_scale") < 1,
    ).sort("time", *_PAIR)
    # With a default size, the distance between hulls may be far too small.
    closeness = pl.when("sizes_known").then("hull_distance_m").otherwise("distance_m") + pl.col("uncertainty_m")
    ranked = rows.with_row_index().filter(~pl.col("intended")).sort(closeness, "distance_m", maintain_order=True)
    rank = np.zeros(len(rows), np.int64)
    rank[ranked["index"].to_numpy()] = np.arange(len(ranked)) + 1
    rows = rows.with_columns(rank=pl.Series(rank).replace(0, None))

    coverage = Coverage.of(given)
    usable_share, observed_share = coverage.shares("close")
    totals = (
        rows.with_columns(per_year=_per_year(coverage, rows))
        .group_by("encounter_type", "intended", "reason")
        .agg(
            encounters=pl.len(),
            intrusions=pl.col("intrusion").sum(),
            encounters_per_year=pl.when(usable_share >= LEAST_USABLE_SHARE).then(ordered_sum(pl.col("per_year"))),
            observed_share=observed_share,
        )
    )
    notes = []
    if usable_share < WELL_USABLE_SHARE:
        text = f"Only {usable_share:.0%} of the sailing lies in steps that are short enough to show an encounter."
        notes.append(
            info("sparse_ais", text + " Their number a year is withheld." * (usable_share < LEAST_USABLE_SHARE))
        )
    if guessed := len(ranked.filter(~pl.col("sizes_known"))):
        text = f"In {guessed:,} of {len(ranked):,} unintended encounters, hulls and domains rest on a default size."
        notes.append(info("default_sizes", text))
    tables = {
        "encounters": rows,
        "encounter_totals": totals.sort("intended", "reason", "encounter_type"),
        "encounter_tracks": closest_tracks(given, rows, vessels),
    }
    return Output(tables, notes=notes)


def chosen_areas(given: Given, names: Sequence[str], setting: str) -> Areas:
    return named_areas(given.rows("areas"), names, setting)


def write_encounters(given: Given, output: Output, folder: Path) -> None:
    layers = {
        "unintended_encounters": output.tables["encounters"].filter(pc.field("rank") <= _MOST_IN_A_LAYER),
        "closest_encounter_tracks": track_lines(output.tables["encounter_tracks"]),
    }
    write_layers(folder, "encounters", layers)


def _per_year(coverage: Coverage, rows: pl.DataFrame) -> Floats:
    """How many a year each encounter stands for. One in a place that was silent stands for none."""
    places, place = np.unique(coverage.cells_at(rows["lat"].to_numpy(), rows["lon"].to_numpy()), return_inverse=True)
    exposure = Exposure.of(coverage, places, "close")
    days = (exposure.heard_days * exposure.pair_share).sum(axis=0)[place]
    times = rows.select(day=pl.col("time").dt.date(), hour=pl.col("time").dt.hour().cast(pl.Int64), place=place)
    bits = times.join(silent_hour_bits(coverage, places), ["day", "place"], "left", maintain_order="left")[
        "silent_hours"
    ]
    is_heard = (bits.fill_null(0).to_numpy() >> times["hour"].to_numpy() & 1 == 0) & (days > 0)
    return np.asarray(is_heard * DAYS_PER_YEAR / np.maximum(days, 1e-9))


def _over_midnights(pieces: pl.DataFrame) -> pl.DataFrame:
    start, end = pl.col("start_time"), pl.col("end_time")
    may_go_on = (start - _MARGIN).dt.date() != (end + _MARGIN).dt.date()
    return pl.concat([pieces.filter(~may_go_on), joined(pieces.filter(may_go_on))], how="diagonal")


def _is_escort(rows: pl.DataFrame, steps: pl.DataFrame) -> pl.Series:
    """Whether the two ships sail in one convoy during the approach, or just before or after it."""
    members = pl.concat(
        steps.select("time", convoy="icebreaker_id", ship=name) for name in ("ship_id", "icebreaker_id")
    ).unique()
    pairs = members.join(members, on=["time", "convoy"]).select("time", ship_id_a="ship", ship_id_b="ship_right")
    spans = rows.with_row_index().select(
        "index", *_PAIR, since=pl.col("start_time") - _MARGIN, until=pl.col("end_time") + _MARGIN
    )
    found = spans.sort("since").join_asof(
        pairs.sort("time"), left_on="since", right_on="time", by=_PAIR, strategy="forward", check_sortedness=False
    )
    return _marked(len(rows), found.filter(pl.col("time") <= pl.col("until"))["index"])


def _is_counted_with_its_unit(rows: pl.DataFrame) -> pl.Series:
    """Where a third ship meets both ships of a unit, only the closer encounter counts."""
    counted = rows.with_row_index().filter(pl.col("reason").is_null())
    sides = pl.concat(
        counted.select("index", "time", "distance_m", ship=own, third=other) for own, other in (_PAIR, _PAIR[::-1])
    )
    of_members = sides.join(unit_members(rows), left_on="ship", right_on="member").filter(
        pl.col("time").is_between("since", "until")
    )
    both = of_members.join(sides, left_on=["leader", "third"], right_on=["ship", "third"])
    both = both.filter((pl.col("time") - pl.col("time_right")).abs() <= _MARGIN)
    further = pl.when(pl.col("distance_m") >= pl.col("distance_m_right")).then("index").otherwise("index_right")
    return _marked(len(rows), both.select(further).to_series())


def _marked(count: int, at: pl.Series) -> pl.Series:
    is_marked: Mask = np.zeros(count, bool)
    is_marked[at.to_numpy()] = True
    return pl.Series(is_marked)
