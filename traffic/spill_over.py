"""False ice along coasts, where a satellite's footprint sees land and takes it for ice.

The products correct this only in cells with open water beside them, so gulfs and estuaries read 30 to 80 % all summer.

1. The share of land around a cell gives the most that land alone would make it read.
2. From the open sea that is clear that day, spread through the coastal cells that read no more than that.
3. The cells that are reached are open water. Closer ice stays, and shields all that lies behind it.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, label

from searisk.warehouse.ice_field import COAST, FULL_COVER, LAND, IceField

# Finer grids come from other sensors.
_LEAST_CELL_KM = 10
_FOOTPRINT_SD_CELLS, _COASTAL_LAND_SHARE, _CLEAR_PERCENT = 1.0, 0.03, 5
# Calibrated on NSIDC-0081 in the Septembers of 2015 to 2017: about 99 % of the readings off ice-free coasts lie below.
_PERCENT_WITHOUT_LAND, _PERCENT_PER_LAND_SHARE, _MOST_PERCENT = 15, 120, 85


def without_spill_over(field: IceField) -> IceField:
    """Charts, means over a period and products with thickness are left as they are."""
    if not field.is_daily or field.has_types or max(field.grid.cell_km) < _LEAST_CELL_KM:
        return field
    is_land = (field.values == LAND) | (field.values == COAST)
    most = _most_from_land(np.packbits(is_land).tobytes(), is_land.shape)
    is_clear_sea = (most == 0) & (field.values <= _CLEAR_PERCENT * FULL_COVER // 100)
    is_doubtful = (most > 0) & (field.values <= most)
    water, count = label(is_clear_sea | is_doubtful, np.ones((3, 3)))
    is_reached = np.bincount(water[is_clear_sea], minlength=count + 1) > 0
    is_false = is_doubtful & is_reached[water] & (field.values > 0)
    return replace(field, values=field.values * ~is_false, spill_over=is_false)


@lru_cache(maxsize=4)
def _most_from_land(packed_land: bytes, shape: tuple[int, int]) -> NDArray[np.uint16]:
    """As the field's values; 0 in the open sea."""
    is_land = np.unpackbits(np.frombuffer(packed_land, np.uint8), count=shape[0] * shape[1]).reshape(shape)
    share = gaussian_filter(is_land.astype(np.float32), _FOOTPRINT_SD_CELLS)
    percent = np.minimum(_PERCENT_WITHOUT_LAND + _PERCENT_PER_LAND_SHARE * share, _MOST_PERCENT)
    return np.where(share > _COASTAL_LAND_SHARE, percent * (FULL_COVER / 100), 0).astype(np.uint16)
