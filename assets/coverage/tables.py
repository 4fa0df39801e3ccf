"""The account of coverage for a reader: a grid, a list of the silences, and warnings."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.coverage.account import Coverage
from searisk.assets.coverage.stages import places_and_days
from searisk.assets.machinery import Given, Output, info, warning
from searisk.models.geodesy import CellGrid, Floats, lat_lon, unit_vectors
from searisk.traffic.areas import Areas
from searisk.traffic.coverage.hearing import CELLS
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_raster
from searisk.warehouse.store.manifest import Note

_MOST_CELLS = 20_000
_LISTED_SHARE, _NOTABLE_SHARE = 0.01, 0.1
# A day with under this share of the usual ships is unusually quiet, if chance cannot explain it.
_QUIET_SHARE, _QUIET_DEVIATIONS, _DAYS_BESIDE, _A_FLEET = 0.5, 3.5, 3, 10


def describe(coverage: Coverage, areas: Areas) -> tuple[dict[str, pl.DataFrame], list[Note]]:
    cells = np.arange(len(coverage.cells))
    study_days, heard_days, usable_days = np.zeros((3, len(cells)))
    for day in coverage.days:
        heard = coverage.heard_share(day, cells)
        study_days, heard_days = study_days + coverage.period_share(day, cells), heard_days + heard
        usable_days += heard * coverage.usable_share(day, cells, "replayed")
    waters = coverage.heard_days.sort("day").partition_by("water")
    silences = pl.DataFrame([row for days in waters for row in _silences(coverage, days, areas)])
    if len(silences):
        silences = silences.sort("day", "lat", "lon", "verdict")
    grid = _grid(coverage, study_days, heard_days, usable_days)
    return {"coverage": grid, "silences": silences}, list(_notes(silences, float(coverage.usual_nm @ study_days)))


def write_coverage(given: Given, output: Output, folder: Path) -> None:
    if (cells := output.tables["coverage"]).num_rows:
        grid = Grid.of(CellGrid(cells["cell_deg"][0].as_py()))
        write_raster(folder / "coverage.tif", grid, cells, ["observed_share"])


def _grid(coverage: Coverage, study_days: Floats, heard_days: Floats, usable_days: Floats) -> pl.DataFrame:
    """Cells with traffic are joined, two a side, until there are few enough."""
    has_traffic, side = (coverage.usual_nm > 0) & (heard_days > 0), 1
    places, weight = coverage.cells["row", "column"].to_numpy()[has_traffic], coverage.usual_nm[has_traffic]
    while len((joined := np.unique(places // side, axis=0, return_inverse=True))[0]) > _MOST_CELLS:
        side *= 2
    (row, column), own = joined[0].T, joined[1].ravel()
    whole, heard, usable = (
        np.bincount(own, weight * days[has_traffic]) for days in (study_days, heard_days, usable_days)
    )
    grid, usual_nm = CellGrid(side * CELLS.cell_deg), np.bincount(own, weight)
    lat, lon = grid.centres(row, column)
    measures = {"usual_nm_per_day": usual_nm, "observed_h": 24 * heard / usual_nm, "heard_share": heard / whole}
    measures |= {"usable_share": usable / heard, "observed_share": usable / whole}
    columns = {
        "grid_row": row,
        "grid_column": column,
        "lat": lat.round(6),
        "lon": lon.round(6),
        "cell_deg": grid.cell_deg,
    }
    return pl.DataFrame(columns | {name: values.round(4) for name, values in measures.items()})


def _silences(coverage: Coverage, days: pl.DataFrame, areas: Areas) -> Iterator[dict[str, Any]]:
    """Of one water, from its rows of `heard_days`."""
    cells = np.flatnonzero(coverage.cells["water"].to_numpy() == days["water"][0])
    if not (usual_nm := coverage.usual_nm[cells]).any():
        return

    def row(day: date, verdict: str, missing_nm: Floats, hours: float) -> dict[str, Any]:
        lat, lon = lat_lon(unit_vectors(*(degrees[cells] for degrees in coverage.centres)) @ missing_nm)
        return {
            "day": day, "verdict": verdict, "area": areas.name_at(lat[None], lon[None])[0], "lat": round(float(lat), 3),
            "lon": round(float(lon), 3), "hours": round(hours, 1), "missing_nm": round(missing_nm.sum(), 1),
            "missing_share": round(missing_nm.sum() / usual_nm.sum(), 4),
        }  # fmt: skip

    heard_shares = []
    for day in days["day"]:
        heard = coverage.heard_share(day, cells)
        heard_shares.append(usual_nm @ heard / usual_nm.sum())
        if (
            usual_nm @ (unheard := np.maximum(coverage.period_share(day, cells) - heard, 0))
            >= _LISTED_SHARE * usual_nm.sum()
        ):
            yield row(day, "unheard", usual_nm * unheard, 24 * np.average(unheard, weights=usual_nm * unheard))
    whole_days = days.filter(np.array(heard_shares) > 1 - _NOTABLE_SHARE)
    ships, still_ships = whole_days["ships"].to_numpy(), whole_days["still_ships"].to_numpy()
    for at in np.flatnonzero(_is_doubtful(ships, still_ships)).tolist():
        yield row(whole_days["day"][at], "doubtful", usual_nm * (1 - ships[at] / np.quantile(ships, 0.9)), 24)


def _is_doubtful(ships: Indices, still_ships: Indices) -> Mask:
    """The days in spells with far fewer ships than usual, both under way and in all."""
    if not len(ships):
        return ships > 0
    usual, all_ships = np.quantile(ships, 0.9), ships + still_ships
    is_quiet = (ships < _QUIET_SHARE * usual) & (all_ships < _QUIET_SHARE * np.quantile(all_ships, 0.9))
    if (fleet := np.median(still_ships[~is_quiet])) >= _A_FLEET:
        is_quiet &= still_ships < 0.75 * fleet  # A fleet at rest that is heard as usual shows that the feed is well.
    first = np.flatnonzero(run_starts(is_quiet))
    days = np.diff(first, append=len(ships))
    heard = np.add.reduceat(ships, first)
    # A season fades, but a feed breaks: only a spell that is far below the days beside it is in doubt.
    beside = np.convolve(np.pad(ships, _DAYS_BESIDE), np.ones(_DAYS_BESIDE), "valid")
    beside /= np.maximum(np.convolve(np.pad(ships >= 0, _DAYS_BESIDE), np.ones(_DAYS_BESIDE), "valid"), 1)
    due = days * np.maximum(beside[first], beside[first + days + _DAYS_BESIDE])
    is_sudden = (heard < _QUIET_SHARE * due) & (heard < due - _QUIET_DEVIATIONS * np.sqrt(due))
    return np.asarray(is_quiet & np.repeat(is_sudden, days))


def _notes(silences: pl.DataFrame, whole_nm: float) -> Iterator[Note]:
    for (verdict,), rows in sorted(silences.partition_by("verdict", as_dict=True).items()) if len(silences) else ():
        share, where = rows["missing_nm"].to_numpy().sum() / whole_nm, "; ".join(places_and_days(rows.to_dicts(), 3))
        if verdict == "unheard":
            text = f"Silences hide {share:.1%} of the usual traffic, and are left out of the rates: {where}."
            yield warning("outage", text) if share > _NOTABLE_SHARE else info("outage", text)
        else:
            text = (
                f"Far fewer ships than usual were heard {where}. A quiet spell cannot be told from a feed that lost "
                "ships. It counts as quiet; if it was not, the frequencies are too low."
            )
            yield warning("quiet_or_unheard", text) if share > _NOTABLE_SHARE else info("quiet_or_unheard", text)
