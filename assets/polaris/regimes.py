"""The ice regime at a position: its tenths of each of the ice types of POLARIS."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from searisk.models.geodesy import Floats
from searisk.models.polaris.tables import ICE_TYPES, RiskTables
from searisk.traffic.ice_lookup import Hit, IceSample, sample_ice
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.ice_field import FULL_COVER, MISSING, FieldsOfDay, IceField
from searisk.warehouse.settings.study import Settings

# A regime is a whole number, so that equal ones show: a grid's type and concentration, or below 0 a chart's code.
# Its last bit says whether it counts as ice.
_NO_TYPE, _PER_TYPE = len(ICE_TYPES), FULL_COVER + 1
_NO_DATA = 2 * (_NO_TYPE * _PER_TYPE + FULL_COVER) + 1
_GLACIER_ICE = 98


class Indexed(NamedTuple):
    """By regime and class. NaN where there is no index."""

    worst: Floats
    mildest: Floats
    has_trace: Mask
    """By regime: the chart shows a trace of thicker ice, which adds nothing."""
    is_open: Mask
    """By regime: it is not in ice, and normal for every class, whatever the type."""


@dataclass
class IceRegimes:
    """Of one day."""

    fields_of: FieldsOfDay
    day: date
    tables: RiskTables
    settings: Settings

    def __post_init__(self) -> None:
        self._codes: dict[str, int] = {}

    def at(self, lat: Floats, lon: Floats) -> tuple[Indices, IceSample]:
        """Where the best field has no types, another of its day may give them, unless that one shows no ice."""
        ice = sample_ice(self.fields_of, self.day, lat, lon, self.settings.ice)
        regime, own_day = np.full(len(lat), _NO_DATA), self.settings.ice.own_day_only()
        for hit in (hit for hit in ice.hits if len(hit.points)):
            regime[hit.points] = self.of_cells(hit)
            if not hit.field.has_types:
                for other in sample_ice(self._typed, hit.day, lat[hit.points], lon[hit.points], own_day).hits:
                    points, found = hit.points[other.points], self.of_cells(other)
                    regime[points] = np.where(found & 1 >= regime[points] & 1, found, regime[points])
        return regime, ice

    def indexed(self, regime: Indices) -> Indexed:
        """Ice of no known type gives no index, unless there is so little that even the heaviest would be normal."""
        distinct, position = np.unique(regime, return_inverse=True)
        tenths, has_trace = self._tenths(distinct >> 1)
        untyped = tenths[0, :, _NO_TYPE].copy()
        tenths[:, :, _NO_TYPE - 1] += untyped
        mildest, worst = self.tables.indices(
            tenths[:, :, :_NO_TYPE], decayed=self.settings.polaris.is_decayed(self.day)
        )
        is_open = (distinct & 1 == 0) & (worst >= 0).all(axis=1)
        worst[(untyped > 0) & ~is_open] = mildest[(untyped > 0) & ~is_open] = np.nan
        return Indexed(worst[position], mildest[position], has_trace[position], is_open[position])

    def _tenths(self, regime: Indices) -> tuple[Floats, Mask]:
        """By reading (the mildest, the worst), regime and type. The last type is the unknown one."""
        tenths, has_trace = np.zeros((2, len(regime), _NO_TYPE + 1)), np.zeros(len(regime), bool)
        on_grid, codes, assumed = np.flatnonzero(regime >= 0), list(self._codes), self.settings.polaris.ice_type
        kind, value = np.divmod(regime[on_grid], _PER_TYPE)
        tenths[:, on_grid, kind] = 10 * value / FULL_COVER
        for row in np.flatnonzero(regime < 0):
            for share, stage in (map(int, part.split(":")) for part in codes[~regime[row]].split()):
                otherwise = None if stage == _GLACIER_ICE else assumed
                for reading, name in enumerate(self.tables.stages.get(stage, (otherwise, otherwise))):
                    tenths[reading, row, ICE_TYPES.index(name) if name else _NO_TYPE] += share
                has_trace[row] |= share == 0
        tenths[:, :, 0] = 10 - tenths[:, :, 1:].sum(axis=2)
        return tenths, has_trace

    def _typed(self, day: date) -> list[IceField]:
        return [field for field in self.fields_of(day) if field.has_types]

    def of_cells(self, hit: Hit) -> Indices:
        field, assumed, value = hit.field, self.settings.polaris.ice_type, hit.field.values.ravel()[hit.cells]
        is_ice = value / (FULL_COVER / 100) > self.settings.ice.in_ice_above_percent
        if field.stages:
            numbers = [~self._codes.setdefault(code, len(self._codes)) for code in field.stages.codes]
            return np.asarray(2 * np.array(numbers)[field.stages.polygon[hit.cells]] + is_ice)
        kind = np.full(len(value), ICE_TYPES.index(assumed) if assumed else _NO_TYPE)
        if field.has_types and field.thickness_cm is not None:
            cm, starts_cm = field.thickness_cm.ravel()[hit.cells], list(self.tables.from_thickness_cm.values())
            # Ice of no thickness is a product's way to say that it has no figure.
            kind = np.where((cm > 0) & (cm != MISSING), 1 + np.searchsorted(starts_cm, cm, "right"), kind)
        return np.asarray(2 * (kind * _PER_TYPE + value) + is_ice)
