"""Whether a file's concentrations are percentages or fractions, by its units, its valid range and its values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from searisk.readers.ice.netcdf_values import Floats, Values, attribute
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.ice import IceUnit

# No fraction lies above the first. Under the second, both readings give open water.
_NO_FRACTION, _TRACE = 1.5, 0.1
_MOST_FLAGS = 3


class Verdict(NamedTuple):
    unit: IceUnit
    warning: str | None = None
    keeps_range: bool = True


def unit_of(sensors: Sequence[Values], layers: Sequence[int], stated_by_user: IceUnit | None) -> Verdict:
    main = sensors[0]
    name, units, top = main.variable.name, attribute(main.variable, "units"), main.valid_range[1]
    if stated_by_user:
        return Verdict(stated_by_user, keeps_range=stated_by_user == "fraction" or top > _NO_FRACTION)
    if "tenth" in units:
        raise RefusedFileError(f"`{name}` is in tenths; a fraction or a percentage is needed")
    says_percent = "%" in units or "percent" in units or units in ("0.01", "1e-2")
    says_fraction, range_of_fraction = bool(units) and not says_percent, top <= _NO_FRACTION
    high, low_top, has_parts = _seen(sensors, layers)
    are_flags = has_parts and len(high) <= _MOST_FLAGS
    said = f"`{name}` has " + " and ".join(
        [f"the units `{units}`"] * bool(units) + [f"a valid range up to {top:g}"] * (top < np.inf)
    )
    remedy = "set its unit under ice.units in searisk.toml"

    def against(unit: IceUnit, values: str, *, keeps_range: bool = True) -> Verdict:
        return Verdict(unit, f"{said}, and {values}. It was read as {unit}; if that is wrong, {remedy}", keeps_range)

    if len(high) and not range_of_fraction and (says_percent or not are_flags or top < np.inf):
        return against("percent", f"values up to {high.max():g}") if says_fraction else Verdict("percent")
    if len(high) and not are_flags and (says_percent or len(high) > _MOST_FLAGS):
        return against("percent", f"values up to {high.max():g}", keeps_range=False)
    if len(high) and not range_of_fraction:
        return Verdict("fraction", f"`{name}` holds fractions, and {high.max():g}, which was taken for a flag")
    if low_top <= _TRACE and says_percent:
        return Verdict("percent")
    if not says_percent:
        is_at_odds = _NO_FRACTION < top < np.inf and low_top > 0
        if is_at_odds and not says_fraction:
            raise RefusedFileError(f"{said}, but no value above 1, as fractions would; {remedy}")
        return against("fraction", "no value above 1") if is_at_odds else Verdict("fraction")
    if range_of_fraction:
        return against("fraction", "no valid value above 1")
    raise RefusedFileError(f"{said}, but no value above {low_top:.2g}, as if it held fractions; {remedy}")


def _seen(sensors: Sequence[Values], layers: Sequence[int]) -> tuple[Floats, float, bool]:
    """Some values that only a percentage can have, the highest of the others, and whether any is a part of 1."""
    high, low_top, has_parts = np.zeros(0), 0.0, False
    for sensor in sensors:
        for layer in layers:
            values = sensor.unpacked(sensor.stored(layer))
            low = values[values <= _NO_FRACTION]
            high = np.union1d(high, values[(values > _NO_FRACTION) & (values <= 100.5)])
            low_top = max(low_top, float(low.max(initial=0)))
            has_parts |= bool(((low > 0.005) & (low < 0.995)).any())
            if len(high) > _MOST_FLAGS:
                return high, low_top, has_parts
    return high, low_top, has_parts
