"""What one day's tracks show of the feed: who was heard where and when, and how well.

1. Cut each step into pieces, and sum them by cell and hour, apart by what the step is good for.
2. Where a ship falls silent at speed, note a cut in the cell that it was heading for. Likewise where one turns up.
3. Count the ships heard in each tile and five minutes.
"""

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.models.geodesy import CellGrid, Floats, bearing_deg, wrapped_deg
from searisk.traffic.coverage.slots import slots_of
from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Fixes, Indices, Mask, Steps, run_starts
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.tracks import AisSettings

CELLS, TILE_CELLS = CellGrid(0.025), 20
LONGEST_GUESS_S = 1800
# A ship strays little from the straight line within this time, whatever it reports.
_BRIEF_S, _DENSE_WAIT_S = 390, 150
_SAME_SPEED_FACTOR, _SAME_COURSE_DEG, _PIECE_NM = 1.4, 30.0, 0.75
_AT_SPEED_KN, _CUT_AHEAD_CELLS = 4.0, 1.5
DISTANCES = ("distance_nm", "straight_nm", "replayed_nm", "close_nm")
"""All that was sailed, and that in steps that are straight, last up to half an hour, or show encounters."""


def _is_straight(steps: Steps, course_deg: Floats) -> Mask:
    """Whether a straight line is a fair guess: the step is brief, or the speeds and courses at its ends agree with it.

    `steps` lead along a chain of fixes, whose reported courses are given. What is not reported cannot disagree.
    """
    is_fair = np.ones(len(steps.start), bool)
    at = np.flatnonzero((3600 * steps.duration_h > _BRIEF_S) & steps.end.travelled)
    some = steps[at]
    made_good_kn = some.distance_nm / some.duration_h
    made_good_deg = bearing_deg(some.start.lat, some.start.lon, some.end.lat, some.end.lon)
    for fixes, end in ((some.start, at), (some.end, at + 1)):
        speeds_kn = np.sort([fixes.sog_kn, made_good_kn], axis=0)
        is_fair[at] &= ~(speeds_kn[1] > _SAME_SPEED_FACTOR * speeds_kn[0] + 0.5)
        is_fair[at] &= ~(np.abs(wrapped_deg(course_deg[end] - made_good_deg)) > _SAME_COURSE_DEG)
    return is_fair


def day_hearing(travel: DayTravel, settings: AisSettings, close_s: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The tables `daily_hearing` and `daily_presence`."""
    cells, tiles = [], []
    for ship, fixes, (course_deg,) in travel.thinned(60, keep_stops=True).chains("cog_deg"):
        cells.append(_by_cell(travel, ship, Steps.along(fixes), course_deg, settings, close_s))
        tiles.append(_by_tile(travel, ship, fixes))
    keys, tile_keys = ["row", "column", "hour"], ["tile_row", "tile_column", "slot"]
    by_cell = pl.concat(cells).group_by(keys).sum().sort(keys).with_columns(pl.col(DISTANCES) / 1000)
    return by_cell, pl.concat(tiles).group_by(tile_keys).sum().sort(tile_keys)


def _by_cell(
    travel: DayTravel, ship: Indices, steps: Steps, course_deg: Floats, settings: AisSettings, close_s: float
) -> pl.DataFrame:
    """Distances are in thousandths of a mile, whose sums do not depend on their order."""
    assert steps.chain
    fixes, duration_s = steps.chain, 3600 * steps.duration_h
    is_linked = (ship[1:] == ship[:-1]) & ~steps.gaps(settings)
    is_moving, is_fair = is_linked & steps.end.travelled, _is_straight(steps, course_deg)
    is_followed = is_linked & (duration_s <= LONGEST_GUESS_S)

    def at_fixes(of_steps: np.ndarray) -> np.ndarray:
        """Of the step that arrives at each fix, and of the one that leaves it."""
        return np.stack([np.insert(of_steps, 0, 0), np.append(of_steps, of_steps.dtype.type(0))])

    is_lone = ~at_fixes(is_linked).any(axis=0) & (fixes.sog_kn >= _AT_SPEED_KN)
    is_under_way = at_fixes(is_moving).any(axis=0) | is_lone
    # Beyond each end of a sparse track, the ship sailed on unseen for as long as a random moment waits for a fix.
    count, sum_s, sum_s2 = (np.bincount(ship[1:], is_moving * duration_s**power, ship.max() + 1) for power in range(3))
    # One long gap must not make a dense track a sparse one, so the wait is at most the mean step.
    wait_s = np.minimum(sum_s2 / np.maximum(2 * sum_s, 1), sum_s / np.maximum(count, 1))
    wait_s = np.maximum(wait_s - _DENSE_WAIT_S, 0)[ship]
    speed_kn = is_moving * steps.distance_nm / np.maximum(steps.duration_h, 1e-9)
    unseen_nm = (at_fixes(speed_kn) * ~at_fixes(is_linked)[::-1]).sum(axis=0) * wait_s / 3600
    unseen_nm[is_lone] = fixes.sog_kn[is_lone] * 2 * LONGEST_GUESS_S / 3600

    side, cut = np.nonzero(at_fixes(is_followed & (speed_kn >= _AT_SPEED_KN)) & ~at_fixes(is_followed)[::-1])
    before = cut - 1 + 2 * side
    away = fixes.lat[cut] - fixes.lat[before] + 0.5j * wrapped_deg(fixes.lon[cut] - fixes.lon[before])
    away *= _CUT_AHEAD_CELLS * CELLS.cell_deg / np.abs(away)
    ahead = np.clip(fixes.lat[cut] + away.real, -90, 90), fixes.lon[cut] + 2 * away.imag

    moving = np.flatnonzero(is_moving)
    pieces = cut_into_pieces(steps[moving], travel.day, _PIECE_NM)
    step = moving[pieces.step]
    piece_nm = steps.distance_nm[step] * pieces.share
    # A ship that is otherwise heard well, and comes back on another course, has mostly been out of reach. Its miles
    # were not sailed along that line, so they lower the trust in those cells, but do not scale up their figures.
    was_away = (~is_fair & ~is_followed & (wait_s[1:] == 0))[step]
    kinds = is_moving[step], is_fair[step], is_followed[step] | was_away, (duration_s[step] <= close_s) | was_away
    of_pieces = {name: piece_nm * kind for name, kind in zip(DISTANCES, kinds, strict=True)}
    piece_us = fixes.time_us[step] + (pieces.middle * duration_s[step] * 1e6).astype(np.int64)
    of_fixes = {"distance_nm": unseen_nm, "is_heard": is_under_way, "is_still": ~is_under_way}
    rows = pl.concat(
        [
            _placed(travel, ship, fixes.lat, fixes.lon, fixes.time_us, of_fixes),
            _placed(travel, ship[cut], *ahead, fixes.time_us[cut], {"cuts": np.ones(len(cut), bool)}),
            _placed(travel, ship[step], pieces.lat, pieces.lon, piece_us, of_pieces | {"is_heard": is_followed[step]}),
        ],
        how="diagonal",
    )
    rows = rows.filter(pl.col("hour").is_between(0, 23)).with_columns(
        pl.col("is_heard", "is_still", "cuts").fill_null(False)
    )
    rows = rows.sort("ship", "is_heard", "is_still", "time_us", maintain_order=True)
    is_new_ship = pl.struct("ship", "is_heard", "is_still").is_first_distinct()
    enters = is_new_ship | pl.any_horizontal(pl.col("row", "column").diff() != 0)
    return rows.select(
        "row", "column", "hour",
        (pl.col(DISTANCES).fill_null(0) * 1000).round().cast(pl.Int64),
        visits=pl.col("is_heard") & enters, cuts="cuts", ships=pl.col("is_heard") & is_new_ship,
        still_ships=pl.col("is_still") & is_new_ship, heard="is_heard",
    ).group_by("row", "column", "hour").sum()  # fmt: skip


def _placed(
    travel: DayTravel, ship: Indices, lat: Floats, lon: Floats, time_us: Indices, values: dict[str, np.ndarray]
) -> pl.DataFrame:
    row, column = CELLS.at(lat, lon)
    hour = (time_us - travel.midnight_us) // MICROSECONDS_PER_HOUR
    return pl.DataFrame({"ship": ship, "row": row, "column": column, "hour": hour, "time_us": time_us} | values)


def _by_tile(travel: DayTravel, ship: Indices, fixes: Fixes) -> pl.DataFrame:
    """A ship counts as heard through a silence that is not long for it."""
    time_s = (fixes.time_us - travel.midnight_us) / 1e6
    is_bridged = np.append((ship[1:] == ship[:-1]) & (np.diff(time_s) <= _bridged_s(travel.segments)[ship[1:]]), False)
    fix, slot = slots_of(time_s, np.where(is_bridged, np.roll(time_s, -1), time_s) + 0.002)
    row, column = CELLS.at(fixes.lat, fixes.lon)
    is_new = run_starts(ship[fix], slot)
    fix, slot = fix[is_new], slot[is_new]
    rows = pl.DataFrame({"tile_row": row[fix] // TILE_CELLS, "tile_column": column[fix] // TILE_CELLS, "slot": slot})
    return rows.group_by(pl.all()).agg(ships=pl.len())


def _bridged_s(segments: pa.Table) -> Floats:
    start_us, end_us = (segments[name].cast(pa.int64()).to_numpy() for name in ("start_time", "end_time"))
    usual_s = (end_us - start_us) / 1e6 / np.maximum(segments["fixes"].to_numpy() - 1, 1)
    return np.asarray(np.maximum(3 * usual_s, LONGEST_GUESS_S))
