"""Each model's figure, the water that it is for, and how it ranks that water. Only water that the AIS covers counts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import KDTree

from searisk.assets.collision.stages import ImportedTraffic
from searisk.assets.encounters.weeks import chosen_areas
from searisk.assets.machinery import Given
from searisk.models.geodesy import MEAN_RADIUS_M, METRES_PER_DEGREE, CellGrid, Floats, earth_centred_m
from searisk.traffic.areas import Areas

Cells = NDArray[np.int64]
_FREQUENCY = "frequency_per_year"
# A record's positions are often whole minutes, so finer cells would rank noise.
_LEAST_CELL_DEG, _NEAR_SITE_M = 0.02, 1852
# Ships ground beside the water that they sail in, so for groundings the AIS covers this much more.
_BESIDE_TRAFFIC_M = 2 * 1852


@dataclass(frozen=True)
class Water:
    accident_type: str
    model: str
    frequency_per_year: float
    holds: Callable[[Floats, Floats], NDArray[np.bool_]]
    cells: Cells
    risk: tuple[Cells, Floats]
    """A cell may come more than once."""


@dataclass(frozen=True)
class Waters:
    given: Given

    def __iter__(self) -> Iterator[Water]:
        yield from self._of_legs()
        yield from self._of_tracks()
        yield from self._of_obstacles()

    def cell(self, lat: Floats | pl.Series, lon: Floats | pl.Series) -> Cells:
        row, column = self._grid.at(np.asarray(lat), np.asarray(lon))
        return row.astype(np.int64) * self._grid.count + column

    @cached_property
    def traffic(self) -> tuple[Cells, Floats]:
        return self._placed(self._density, "distance_nm")

    def _placed(self, rows: pl.DataFrame, column: str = _FREQUENCY) -> tuple[Cells, Floats]:
        return self.cell(rows["lat"], rows["lon"]), rows[column].to_numpy()

    @cached_property
    def _density(self) -> pl.DataFrame:
        return self.given.frame("traffic_density").filter(ship_type="all")

    @cached_property
    def _grid(self) -> CellGrid:
        own_deg = self._density["cell_deg"][0] if len(self._density) else _LEAST_CELL_DEG
        return CellGrid(float(own_deg * np.ceil(_LEAST_CELL_DEG / own_deg - 1e-9)))

    @cached_property
    def _legs(self) -> pl.DataFrame:
        legs = self.given.frame("collision_legs")
        return legs if len(legs) else self.given.frame("grounding_legs")

    def _beyond_m(self, legs: pl.DataFrame, lat: Floats, lon: Floats) -> Floats:
        """How far points lie outside the width of the nearest of some legs."""
        points, least_m = earth_centred_m(lat, lon).T, np.full(len(lat), np.inf)
        for leg in legs.to_dicts():
            start, end = (
                earth_centred_m(np.array(leg[f"{one}_lat"]), np.array(leg[f"{one}_lon"])) for one in ("start", "end")
            )
            along = np.clip((points - start) @ (end - start) / np.sum((end - start) ** 2), 0, 1)
            # The chord runs under the sea, by a depth that is taken out again.
            sag_m = along * (1 - along) * np.sum((end - start) ** 2) / (2 * MEAN_RADIUS_M)
            nearest = start + along[:, None] * (end - start)
            nearest *= 1 + (sag_m / np.linalg.norm(nearest, axis=1))[:, None]
            least_m = np.minimum(least_m, np.linalg.norm(points - nearest, axis=1) - leg["width_m"] / 2)
        return least_m

    @property
    def _margin_m(self) -> float:
        return self.given.settings.accidents.margin_m

    def _on_legs(self, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        return self._beyond_m(self._legs, lat, lon) <= self._margin_m

    def _is_covered(self, lat: Floats, lon: Floats, beside_m: float = 0) -> NDArray[np.bool_]:
        """In a cell where ships were heard to sail, or so near to them. Imported traffic has no AIS to go by."""
        if self._density.is_empty() or self.given.facts(ImportedTraffic):
            return np.ones(len(lat), bool)
        is_beside = self._sailed.query(earth_centred_m(lat, lon).T)[0] < beside_m + self._margin_m
        return np.asarray(np.isin(self.cell(lat, lon), self.traffic[0]) | is_beside)

    @cached_property
    def _sailed(self) -> KDTree:
        return KDTree(earth_centred_m(self._density["lat"].to_numpy(), self._density["lon"].to_numpy()).T)

    def _on_covered_legs(self, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        return self._on_legs(lat, lon) & self._is_covered(lat, lon)

    def _with_neighbours(self, cells: Cells) -> Cells:
        steps = np.array([-1, 0, 1])
        return np.unique(np.add.outer(np.unique(cells), np.add.outer(steps * self._grid.count, steps)))

    @cached_property
    def _along(self) -> list[Cells]:
        return [self._cells_along(leg) for leg in self._legs.iter_slices(1)]

    def _cells_along(self, leg: pl.DataFrame) -> Cells:
        """Those that the leg's water touches."""
        lat, lon = (np.array(leg.select(f"start_{name}", f"end_{name}").row(0)) for name in ("lat", "lon"))
        lon, step_deg = np.unwrap(lon, period=360), self._grid.cell_deg / 3
        rim_deg = (self._margin_m + leg["width_m"][0]) / METRES_PER_DEGREE + 0.05 * np.ptp(lon) + step_deg
        wider = 1 / max(np.cos(np.radians(np.abs(lat).max())), 0.05)
        lat, lon = (
            one.ravel()
            for one in np.meshgrid(
                np.clip(np.arange(lat.min() - rim_deg, lat.max() + rim_deg, step_deg), -90, 90),
                np.arange(lon.min() - wider * rim_deg, lon.max() + wider * rim_deg, 2 * step_deg),
            )
        )
        is_near = self._beyond_m(leg, lat, lon) <= max(
            self._margin_m, step_deg * METRES_PER_DEGREE - leg["width_m"][0] / 2
        )
        return np.unique(self.cell(lat[is_near], lon[is_near]))

    def _of_legs(self) -> Iterator[Water]:
        for total in self.given.frame("collision_totals").filter(ship_group="all")[_FREQUENCY]:
            at_waypoints = self._placed(self.given.frame("collision_waypoints"))
            cells, values = [at_waypoints[0]], [at_waypoints[1]]
            for own, per_year in zip(self._along, self._legs[_FREQUENCY], strict=True):
                # The model says nothing of where on a leg, so its traffic does.
                weight = summed(own, *self.traffic) + 1e-9
                cells.append(own)
                values.append(per_year * weight / weight.sum())
            risk = np.concatenate(cells), np.concatenate(values)
            yield Water("collision", "legs", total, self._on_covered_legs, np.unique(np.concatenate(self._along)), risk)

    def _of_tracks(self) -> Iterator[Water]:
        totals = self.given.frame("track_collision_by_group").filter(ship_group="all", collision_type="all")
        for total in totals[_FREQUENCY]:
            settings, cells = self.given.settings, np.unique(self.traffic[0])
            names = (*settings.encounters.harbour_areas, *settings.track_collisions.exclude_areas)
            excluded = chosen_areas(self.given, names, "track_collisions.exclude_areas")
            risk = self._placed(self.given.frame("track_collision_grid"))
            yield Water("collision", "tracks", total, partial(self._in_cells, cells, excluded), cells, risk)

    def _in_cells(self, cells: Cells, excluded: Areas, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.isin(self.cell(lat, lon), cells) & ~excluded.hold(lat, lon))

    def _of_obstacles(self) -> Iterator[Water]:
        totals = self.given.frame("grounding_totals").filter(ship_group="all")
        for kind in ("grounding", "allision"):
            for total in totals.filter(accident_type=kind)[_FREQUENCY]:
                sites = self.given.frame("grounding_sites").filter(pl.col("accident_type").str.ends_with(kind))
                is_covered = self._is_covered(sites["lat"].to_numpy(), sites["lon"].to_numpy(), _BESIDE_TRAFFIC_M)
                if not is_covered.all():
                    total *= float(np.average(is_covered, weights=sites[_FREQUENCY].to_numpy()))
                    sites = sites.filter(is_covered)
                tree = KDTree(earth_centred_m(sites["lat"].to_numpy(), sites["lon"].to_numpy()).T)
                cells = np.union1d(np.concatenate(self._along), self._with_neighbours(self._placed(sites)[0]))
                yield Water(kind, "legs", total, partial(self._on_legs_or_near, tree), cells, self._placed(sites))

    def _on_legs_or_near(self, sites: KDTree, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        """A shore that is as far off, but that the network's ships do not reach, is other ships' water."""
        away_m = sites.query(earth_centred_m(lat, lon).T)[0]
        is_near = self._on_legs(lat, lon) | (away_m <= _NEAR_SITE_M + self._margin_m)
        return np.asarray(is_near & self._is_covered(lat, lon, _BESIDE_TRAFFIC_M))


def summed(wanted: Cells, cells: Cells, values: Floats) -> Floats:
    """For each of the `wanted`, which are in order."""
    is_wanted = np.isin(cells, wanted)
    return np.bincount(np.searchsorted(wanted, cells[is_wanted]), values[is_wanted], len(wanted)).astype(float)
