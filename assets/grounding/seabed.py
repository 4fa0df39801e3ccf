"""A study's depths and structures as its files state them, the coastline beyond them, and what its ships overrule."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import shapely

from searisk.assets.grounding.coastline import coastline
from searisk.assets.grounding.stages import DEPTH_GRIDS
from searisk.assets.grounding.witnesses import Witnesses
from searisk.assets.machinery import Given
from searisk.models.geodesy import CellGrid
from searisk.models.grounding.overruling import Overruled, corrected, overruled_near
from searisk.models.grounding.precedence import outside
from searisk.models.grounding.seabed import COASTLINE, DepthGrid, Obstacle, Seabed
from searisk.readers.geo.depth_grids import GridFile

_CELLS = CellGrid(0.002, from_equator=True)
_WIDEST_PIER_DEG = 0.004


class _Fault(NamedTuple):
    """What is kept of one, since its soundings can be millions."""

    source: int
    floors: dict[float, Any]
    soundings: int
    cells: pl.DataFrame


@dataclass(frozen=True)
class StudySeabed:
    given: Given
    stack: ExitStack
    """It holds the grids open."""
    imported: Sequence[Obstacle]
    witnesses: Witnesses | None
    """An imported project has no tracks. Nothing could mend the coastline there, so it gets none."""
    known_floors: pl.DataFrame | None = None
    """An earlier `floors`, which saves reading the tracks."""

    @cached_property
    def stated(self) -> list[Obstacle]:
        """What stands today."""
        own = [row for row in self._rows if not (row["planned"] or row["chart_scale"] or row["is_coverage"])]
        return [*self.imported, *map(_obstacle, own), *charted(self._rows)]

    @cached_property
    def planned(self) -> list[Obstacle]:
        return [_obstacle(row) for row in self._rows if row["planned"]]

    @cached_property
    def files(self) -> list[GridFile]:
        return [GridFile(path, how, self.stack) for path, how in self.given.value(DEPTH_GRIDS).items()]

    @cached_property
    def coast(self) -> list[Obstacle]:
        if not (own := self.witnesses):
            return []
        return coastline(own.counted.network, own.parameters.drift_reach_m, self.stated, self.files)

    @cached_property
    def uncorrected(self) -> Seabed:
        return Seabed([*self.stated, *self.coast], self.files)

    @cached_property
    def standing(self) -> tuple[list[Obstacle], list[DepthGrid]]:
        """What the model takes."""
        floors = [(source, {floor_m: shapely.from_wkb(area)}) for source, floor_m, area in self.floors.rows()]
        return corrected([*self.stated, *self.coast], self.files, floors)

    @cached_property
    def floors(self) -> pl.DataFrame:
        """The table `grounding_floors`."""
        if self.known_floors is not None:
            return self.known_floors
        rows = [(one.source, floor_m, area.wkb) for one in self._sounded[0] for floor_m, area in one.floors.items()]
        return pl.DataFrame(rows, {"source": pl.Int64, "floor_m": pl.Float64, "geometry": pl.Binary}, orient="row")

    @cached_property
    def whole(self) -> Seabed:
        return Seabed(*self.standing)

    @cached_property
    def without_coast(self) -> Seabed:
        return Seabed([one for one in self.standing[0] if one.name != COASTLINE], self.standing[1])

    def overruled(self) -> pl.DataFrame:
        """The table `grounding_overruled`."""
        blocks = [one.cells for one in self._sounded[0]]
        if not blocks or not self.witnesses:
            return pl.DataFrame()
        cells = pl.concat(blocks).group_by("row", "column", "source")
        rows = cells.agg(
            stated_depth_m=pl.col("stated_m").replace(-np.inf, 0).min().round(2),
            least_depth_m=(pl.max("needed_m") - self.witnesses.parameters.under_keel_margin_m).round(2),
            ships=pl.col("ship").n_unique(),
        )
        lat, lon = np.round(_CELLS.centres(rows["row"].to_numpy(), rows["column"].to_numpy()), 4)
        return rows.with_columns(lat=lat, lon=lon).sort("lat", "lon", "source")

    @property
    def refuted_share(self) -> float:
        """Of the way that the ships sailed, the part on which they overruled the study's own depths."""
        faults, soundings = self._sounded
        refuted = sum(one.soundings for one in faults if self.uncorrected.names[one.source] != COASTLINE)
        return min(refuted / max(soundings, 1), 1)

    def structures_ashore(self) -> list[str]:
        """Of inputs/structures. A chart knows where its own stand."""
        own = [_obstacle(row) for row in self.given.rows("structures").to_pylist()]
        inner = shapely.point_on_surface([one.shape for one in own])
        xy, owner = shapely.get_coordinates([*(one.shape for one in own), *inner], return_index=True)
        is_wet = self.whole.depth_at(xy[:, 1], xy[:, 0]) != -np.inf
        afloat = np.bincount(owner % max(len(own), 1), is_wet, len(own))
        return [one.name for one, points in zip(own, afloat, strict=True) if not points]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        return [*self.given.rows("depths").to_pylist(), *self.given.rows("structures").to_pylist()]

    @cached_property
    def _sounded(self) -> tuple[list[_Fault], int]:
        """With the number of soundings."""
        faults, count, has_depths = list[_Fault](), 0, not self.uncorrected.is_structure.all()
        for leg, own, margin_m in self.witnesses.by_leg() if self.witnesses and has_depths else ():
            faults += map(self._in_brief, overruled_near(leg, own, margin_m, self.uncorrected))
            count += len(own.points)
        return faults, count

    def _in_brief(self, fault: Overruled) -> _Fault:
        row, column = _CELLS.at(fault.lat, fault.lon)
        own = {"row": row, "column": column, "stated_m": fault.stated_m, "ship": fault.soundings.ship}
        rows = pl.DataFrame(own | {"needed_m": fault.soundings.needed_m})
        rows = rows.group_by("row", "column", "ship").agg(pl.min("stated_m"), pl.max("needed_m"))
        cells = rows.with_columns(source=pl.lit(self.uncorrected.names[fault.source]))
        return _Fault(fault.source, fault.floors, len(fault.lat), cells)


def _obstacle(row: dict[str, Any]) -> Obstacle:
    stated = {name: row[name] for name in ("name", "depth_m", "width_m", "clearance_m", "bridge", "strength_mn")}
    shape, protects = shapely.from_wkb(row["geometry"]), bool(row["protects"])
    # A quay may be called a pier too.
    is_pier = bool(row["is_pier"]) and not protects and _widest_deg(shape) < _WIDEST_PIER_DEG
    return Obstacle(shape=shape, protects=protects, is_pier=is_pier, **stated)


def _widest_deg(shape: Any) -> float:
    return float(2 * shapely.minimum_bounding_radius(shapely.get_parts(shape)).max(initial=0))


def charted(rows: Sequence[dict[str, Any]]) -> list[Obstacle]:
    """Where charts overlap, the largest scale governs, and then the latest edition."""

    def rank(row: dict[str, Any]) -> tuple[int, float]:
        return row["chart_scale"], -row["chart_edition"]

    kept, covered = list[Obstacle](), shapely.Polygon()
    for _, group in groupby(sorted((row for row in rows if row["chart_scale"]), key=rank), rank):
        own = list(group)
        kept += outside([_obstacle(row) for row in own if not row["is_coverage"]], covered)
        covered = shapely.union_all([covered, *(_obstacle(row).shape for row in own if row["is_coverage"])])
    return kept
