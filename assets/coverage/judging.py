"""Making the account of coverage.

1. Join the tiles with traffic that touch into waters. One study may hold several seas, each with its own days.
2. Find when each water as a whole was heard (`slots.py`).
3. Learn each cell's usual day, and find the parts of a water that fell silent (`silence.py`).
4. For the time that was heard, sum how much of the sailing each method can use, by day and block of cells.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from searisk.assets.coverage.account import BLOCK_CELLS, SLOTS_PER_HOUR, USES, Coverage
from searisk.assets.coverage.tables import describe
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import travel_of
from searisk.models.geodesy import Floats
from searisk.traffic.coverage.hearing import CELLS, DISTANCES, TILE_CELLS, day_hearing
from searisk.traffic.coverage.silence import DayInCells, UsualTraffic
from searisk.traffic.coverage.slots import SLOTS_PER_DAY, calendar_rows, in_period, observed_slots
from searisk.traffic.steps import Mask
from searisk.warehouse.engine import fetch

# A block's usable share leans on its water's as much as on so many miles.
_PRIOR_NM = 10.0
# A track that breaks off where no silence explains it stays unseen for a quarter of an hour at the least.
_HIDDEN_BY_A_CUT_NM = 3.0
_TILE = ["tile_row", "tile_column"]


def hear_day(given: Given) -> Output:
    tables = day_hearing(travel_of(given), given.settings.ais, 60 * given.settings.encounters.max_step_min)
    by_cell, by_tile = (rows.with_columns(day=pl.lit(given.day)) for rows in tables)
    return Output({"daily_hearing": by_cell, "daily_presence": by_tile})


def judge_coverage(given: Given) -> Output:
    connection = given.sql("daily_hearing", "daily_presence")
    cells, tiles = _with_waters(
        pl.DataFrame(fetch(connection, "coverage/usual_days")),
        connection.table("daily_presence").select(*_TILE).distinct().pl(),
    )
    connection.register("tiles", tiles.to_arrow())
    slots = pl.DataFrame(fetch(connection, "coverage/ships_by_slot")).partition_by("water", as_dict=True)
    at_rest = dict(pl.DataFrame(fetch(connection, "coverage/fleets_at_rest", tile_cells=TILE_CELLS)).rows())
    waters = {
        number: _Water(own, slots[number,], at_rest.get(number, 0))
        for (number,), own in cells.partition_by("water", as_dict=True).items()
        if (number,) in slots
    }
    parts = [water.judged(day, rows) for water, day, rows in _water_days(given, cells, waters)]
    heard_days, silent_cells, usable_blocks = (pl.concat(blocks) for blocks in zip(*parts, strict=True))
    usual_nm = np.zeros(len(cells))
    for water in waters.values():
        usual_nm[water.cells["cell"].to_numpy()] = water.usual_nm
    coverage = Coverage(cells.with_columns(usual_nm=usual_nm), heard_days, silent_cells, usable_blocks)
    tables, notes = describe(coverage, areas_of(given))
    stored = {"coverage_cells": coverage.cells, "heard_days": heard_days, "silent_cells": silent_cells}
    return Output(tables | stored | {"usable_blocks": usable_blocks}, notes=notes)


def _with_waters(cells: pl.DataFrame, tiles: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    cells = cells.with_columns(
        tile_row=pl.col("row") // TILE_CELLS,
        tile_column=pl.col("column") // TILE_CELLS,
        block=pl.struct(pl.col("row", "column") // BLOCK_CELLS).rank("dense").cast(pl.Int64) - 1,
    )
    tiles = pl.concat([cells.select(_TILE), tiles], how="vertical_relaxed").unique().sort(_TILE)
    tree = KDTree(tiles.to_numpy(), boxsize=[0, CELLS.count // TILE_CELLS])
    pairs = tree.query_pairs(1, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), pairs.T), (len(tiles),) * 2)
    tiles = tiles.with_columns(water=connected_components(links, directed=False)[1])
    return cells.join(tiles, on=_TILE, maintain_order="left").with_row_index("cell"), tiles


def _water_days(
    given: Given, cells: pl.DataFrame, waters: dict[int, "_Water"]
) -> Iterator[tuple["_Water", date, pl.DataFrame]]:
    """One day at a time, with its rows of `daily_hearing`."""
    cells = cells.select("row", "column", "water", "block", own=pl.int_range(pl.len()).over("water"))
    for key, part in given.parts("daily_hearing").items():
        day = date.fromisoformat(key)
        rows = pl.DataFrame(given.read(part)).join(cells, on=["row", "column"], maintain_order="left")
        for (number,), own in rows.partition_by("water", as_dict=True).items():
            if number in waters and day in waters[number].slots:
                yield waters[number], day, own


class _Water:
    def __init__(self, cells: pl.DataFrame, ships: pl.DataFrame, fleet_at_rest: float) -> None:
        self.cells, days = cells, ships["day"].unique().sort()
        row = calendar_rows(days.cast(pl.Int64).to_numpy())
        heard = np.zeros((row[-1] + 1, SLOTS_PER_DAY), np.int64)
        heard[row[days.search_sorted(ships["day"]).to_numpy()], ships["slot"].to_numpy()] = ships["ships"].to_numpy()
        slots = observed_slots(heard)
        self.slots: dict[date, Mask] = dict(zip(days, slots[row], strict=True))
        self._period_shares = dict(zip(days, in_period(heard)[row].mean(axis=1), strict=True))
        # Where the whole feed starts or stops, tracks are cut everywhere.
        is_steady = np.convolve(np.pad(~slots.ravel(), 3, constant_values=True), np.ones(7), "valid") == 0
        self._steady_hours = dict(zip(days, is_steady.reshape(-1, 24, SLOTS_PER_HOUR).all(axis=2)[row], strict=True))
        visits, still_ships = (cells[name].to_numpy() for name in ("visits", "still_ships"))
        self._usual = UsualTraffic(cells["row", "column"].to_numpy().astype(float), visits, still_ships, fleet_at_rest)
        self._heard_nm, self._heard_days = np.zeros((2, len(cells)))

    @property
    def usual_nm(self) -> Floats:
        """On a day that is heard. Ask once all days are judged."""
        return np.asarray((self._heard_nm / np.maximum(self._heard_days, 1 / 24)).round(6))

    def judged(self, day: date, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        """The day's rows of `heard_days`, `silent_cells` and `usable_blocks`."""
        found = self._in_cells(day, rows)
        is_silent = self._usual.silent_hours(found)
        own, hour = rows["own"].to_numpy(), rows["hour"].to_numpy()
        is_heard = ~is_silent[hour, own] & (found.heard_share[hour] > 0)
        self._heard_nm += np.bincount(own, rows["distance_nm"].to_numpy() * is_heard, len(self.cells))
        self._heard_days += found.heard_share @ ~is_silent / 24

        # A step over an outage is no sign of a sparse feed.
        is_unexplained = self._steady_hours[day][hour] & self._usual.is_within_reach[own]
        rows = rows.with_columns(hidden_nm=pl.col("cuts") * pl.Series(_HIDDEN_BY_A_CUT_NM * is_unexplained))
        blocks, shares = _usable_shares(rows.filter(is_heard & (found.heard_share[hour] == 1)))
        about = {"day": day, "water": self.cells["water"][0], "slots": np.packbits(self.slots[day]).tobytes()}
        about["period_share"] = max(self._period_shares[day], self.slots[day].mean())
        about |= {name: int(rows[name].sum()) for name in ("ships", "still_ships")}
        bits = 1 << np.arange(24)
        silent = pl.DataFrame({"cell": self.cells["cell"], "hours": bits @ is_silent}).filter(pl.col("hours") > 0)
        return (
            pl.DataFrame([about | shares]),
            silent.with_columns(day=pl.lit(day)),
            blocks.with_columns(day=pl.lit(day)),
        )

    def _in_cells(self, day: date, rows: pl.DataFrame) -> DayInCells:
        values = np.zeros((4, 24, len(self.cells)), np.float32)
        values[:, rows["hour"].to_numpy(), rows["own"].to_numpy()] = (
            rows["visits", "cuts", "still_ships", "heard"].to_numpy().T
        )
        heard_share = self.slots[day].reshape(24, -1).mean(axis=1)
        cuts = values[1] * self._steady_hours[day][:, None]
        return DayInCells(values[0], cuts, values[2], values[3] > 0, heard_share)


def _usable_shares(rows: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, float]]:
    """By block, and for the whole water. What cuts hide is a guess, so it lowers the trust and scales nothing up."""
    blocks = rows.group_by("block").agg((pl.col(*DISTANCES, "hidden_nm") * 1000).round().sum() / 1000).sort("block")
    by_block, by_water = {}, {}
    for use in USES:
        usable_nm = blocks[f"{use}_nm"].to_numpy()
        whole_nm = blocks["distance_nm"].to_numpy() + blocks["hidden_nm"].to_numpy() * (use == "straight")
        share = float(usable_nm.sum() / whole_nm.sum()) if whole_nm.any() else 1.0
        by_block[f"{use}_share"] = ((usable_nm + _PRIOR_NM * share) / (whole_nm + _PRIOR_NM)).round(4)
        by_water[f"{use}_share"] = round(share, 4)
    return blocks.select("block").with_columns(**by_block), by_water
