"""The ice at a position on a day, with small holes filled and marked as filled."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, maximum_filter

from searisk.models.geodesy import Floats
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.ice_field import (
    COAST,
    FULL_COVER,
    LAND,
    MISSING,
    POLE_HOLE,
    FieldsOfDay,
    Grid,
    IceField,
    days_consulted,
)
from searisk.warehouse.settings.ice import IceSettings

BASES = ("observed", "nearby_cell", "nearby_day", "land", "no_data", "period", "spill_over")
_OBSERVED, _NEARBY_CELL, _NEARBY_DAY, _ON_LAND, _NO_DATA, _PERIOD, _SPILL_OVER = range(len(BASES))


class Hit(NamedTuple):
    """The points that took their ice from one field, and their cells in it."""

    day: date
    field: IceField
    points: Indices
    cells: Indices


@dataclass(frozen=True)
class IceSample:
    value: NDArray[np.uint16]
    """Hundredths of a percent where `known`."""
    basis: NDArray[np.int8]
    """Positions in BASES."""
    hits: Sequence[Hit] = ()

    @property
    def known(self) -> Mask:
        return self.value <= FULL_COVER

    @property
    def percent(self) -> Floats:
        return np.where(self.known, self.value / (FULL_COVER / 100), np.nan)

    @property
    def concentration_class(self) -> Indices:
        """-1 where unknown."""
        return np.where(self.known, class_of(self.value.astype(np.int64)), -1)


def class_of(value: Indices) -> Indices:
    """Whole tenths, with full cover in class 9."""
    return np.minimum(value // (FULL_COVER // 10), 9)


def sample_ice(
    fields_of: FieldsOfDay,
    day: date,
    lat: Floats,
    lon: Floats,
    settings: IceSettings,
    *,
    neighbours: bool = False,
) -> IceSample:
    """A day's fields come best first. With `neighbours`, a cell gives the highest value of the nine around it."""
    value = np.full(len(lat), MISSING, dtype=np.uint16)
    basis = np.full(len(lat), _NO_DATA, dtype=np.int8)
    cells: dict[Grid, Indices] = {}
    hits: list[Hit] = []
    for source_day in days_consulted(day, settings):
        for filling in (False, True):
            for field in fields_of(source_day):
                if not len(pending := np.flatnonzero(value > FULL_COVER)):
                    return IceSample(value, basis, hits)
                if field.grid not in cells:
                    cells[field.grid] = field.grid.cells(lat, lon)
                pending = pending[cells[field.grid][pending] >= 0]
                cell = cells[field.grid][pending]
                if filling:
                    cell = _nearest_valid(field, cell, settings)
                found = (_highest_around(field.values) if neighbours else field.values).ravel()[cell]
                valid = found <= FULL_COVER
                basis[pending[found == LAND]] = _ON_LAND
                value[pending[valid]] = found[valid]
                hits.append(Hit(source_day, field, pending[valid], cell[valid]))
                own = _OBSERVED if field.is_daily else _PERIOD
                basis[pending[valid]] = _NEARBY_DAY if source_day != day else _NEARBY_CELL if filling else own
                if field.spill_over is not None:
                    basis[pending[field.spill_over.ravel()[cell]]] = _SPILL_OVER
    return IceSample(value, basis, hits)


def thickness_m(fields_of: FieldsOfDay, day: date, lat: Floats, lon: Floats, settings: IceSettings) -> Floats:
    """From the best field that has it, which need not be the one that gives the concentration. NaN if none does."""
    found_cm = np.full(len(lat), MISSING)
    for field in (field for one in days_consulted(day, settings) for field in fields_of(one)):
        if field.thickness_cm is not None:
            cell = field.grid.cells(lat, lon)
            found_cm = np.where((found_cm == MISSING) & (cell >= 0), field.thickness_cm.ravel()[cell], found_cm)
    return np.where(found_cm == MISSING, np.nan, found_cm / 100)


def _nearest_valid(field: IceField, cell: Indices, settings: IceSettings) -> Indices:
    """For coast and pole cells the nearest valid cell within reach; any other cell stays."""
    flag = field.values.ravel()[cell]
    reach_km = np.select([flag == COAST, flag == POLE_HOLE], [settings.coast_fill_km, settings.pole_fill_km])
    invalid = field.values > FULL_COVER
    if not reach_km.any() or invalid.all():
        return cell
    cell_km = field.grid.cell_km
    nearest = distance_transform_edt(invalid, sampling=cell_km, return_distances=False, return_indices=True)
    row, column = np.divmod(cell, field.grid.columns)
    to_row, to_column = nearest[:, row, column]
    distance_km = np.hypot((to_row - row) * cell_km[0], (to_column - column) * cell_km[1])
    return np.where(distance_km <= reach_km, to_row * field.grid.columns + to_column, cell)


def _highest_around(values: NDArray[np.uint16]) -> NDArray[np.uint16]:
    valid = values <= FULL_COVER
    return np.where(valid, maximum_filter(values * valid, size=3, mode="nearest"), values)
