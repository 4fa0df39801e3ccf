"""Ice concentration and thickness in NetCDF: the NSIDC, NOAA, OSI SAF and Bremen products, and CF grids."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from searisk.readers.ice.layer import (
    IceLayer,
    Period,
    as_values,
    month_of,
    period_in_name,
    require_sane_size,
    required_period,
)
from searisk.readers.ice.netcdf_grid import Placing, placing_of
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import COAST, FULL_COVER, LAND, MISSING, POLE_HOLE, IceField

_CONCENTRATION = (
    r"cdr_seaice_conc(_monthly)?|.*_icecon|(sea_?)?ice_conc(entration)?|siconca?|sic|aice|ci|icec|concentration"
)
_THICKNESS = r"(sea_)?ice_thickness|sithick|sit"
_FLAG_WORDS = {"pole": POLE_HOLE, "coast": COAST, "land": LAND, "lake": LAND}
_CM_PER_UNIT = {"m": 100, "meter": 100, "meters": 100, "metre": 100, "metres": 100, "cm": 1, "mm": 0.1}


def read_netcdf(path: Path) -> Iterator[IceLayer]:
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            yield from _layers(file, path)
    except (OSError, RuntimeError, UnicodeError) as error:
        raise RefusedFileError(
            f"it is a NetCDF file that is damaged or cut short ({getattr(error, 'strerror', error)})"
        ) from error


def _layers(file: Any, path: Path) -> Iterator[IceLayer]:
    sensors = _find(file, _CONCENTRATION, "sea_ice_area_fraction")
    # Bremen's only field is called z.
    sensors = sensors or [
        one
        for one in _find(file, "z", "")
        if "asi" in path.name.lower() or getattr(one, "grid_mapping", "") == "polar_stereographic"
    ]
    if not sensors:
        raise RefusedFileError(
            f"it has no variable for ice concentration (it has {', '.join(list(file.variables)[:12])})"
        )
    sensors = sensors[::-1] if sensors[0].name.lower().endswith("_icecon") else sensors[:1]
    main = sensors[0]
    require_sane_size(*main.shape[-2:])
    if file.data_model.startswith("NETCDF3") and path.stat().st_size < sum(
        one.size * one.dtype.itemsize for one in file.variables.values()
    ):
        raise RefusedFileError("it is a NetCDF file that is cut short")
    placing, periods = placing_of(file, main), _periods(file, main, path)
    thickness = next((one for one in _find(file, _THICKNESS, "sea_ice_thickness") if one.shape == main.shape), None)
    is_percent = [_is_percent(one, list(periods.values())) for one in sensors]
    for period, step in periods.items():
        values = np.full(main.shape[-2:], MISSING, np.uint16)
        for sensor, percent in zip(sensors, is_percent, strict=True):
            values = np.where(values == MISSING, _concentration(sensor, step, percent), values)
        yield IceLayer(IceField(placing.grid, placing.place(values), _thickness_cm(thickness, step, placing)), period)


def _find(file: Any, names: str, standard_name: str) -> list[Any]:
    fields = [one for one in file.variables.values() if one.ndim >= 2]
    named = [one for one in fields if re.fullmatch(names, one.name, re.IGNORECASE)]
    return named or [one for one in fields if standard_name and getattr(one, "standard_name", "") == standard_name]


def _raw(variable: Any, step: int) -> NDArray[Any]:
    raw = np.asarray(variable[np.unravel_index(step, variable.shape[:-2])] if variable.ndim > 2 else variable[:])
    return (
        raw.view(np.uint8)
        if raw.dtype == np.int8 and str(getattr(variable, "_Unsigned", "")).lower() == "true"
        else raw
    )


def _codes(variable: Any, name: str, raw: NDArray[Any]) -> NDArray[Any]:
    return np.atleast_1d(getattr(variable, name, [])).astype(raw.dtype)


def _unpacked(variable: Any, raw: NDArray[Any]) -> NDArray[np.float64]:
    """NaN for fills and flags, which scaling would turn into ice."""
    codes = np.concatenate([_codes(variable, name, raw) for name in ("_FillValue", "missing_value", "flag_values")])
    unknown = np.isin(raw, codes) | (np.abs(raw) > 1e15)
    if raw.dtype.kind in "iu" and np.asarray(getattr(variable, "valid_range", 0.0)).dtype.kind in "iu":
        low, high = _codes(variable, "valid_range", raw)
        unknown |= (raw < low) | (raw > high)
    return np.where(
        unknown, np.nan, raw * float(getattr(variable, "scale_factor", 1)) + float(getattr(variable, "add_offset", 0))
    )


def _is_percent(variable: Any, steps: list[int]) -> bool:
    units = str(getattr(variable, "units", "")).strip().lower()
    if "%" in units or "percent" in units:
        return True
    # Products state a fraction and hold percentages often enough, and some state nothing.
    values = (_unpacked(variable, _raw(variable, step)) for step in steps)
    if any(((one > 3) & (one <= 100)).any() for one in values):
        if "tenth" in units:
            raise RefusedFileError(f"`{variable.name}` is in tenths; a fraction or a percentage is needed")
        return True
    return False


def _concentration(variable: Any, step: int, is_percent: bool) -> NDArray[np.uint16]:
    raw = _raw(variable, step)
    values = as_values(_unpacked(variable, raw) * (1 if is_percent else 100))
    for code, meaning in zip(
        _codes(variable, "flag_values", raw), str(getattr(variable, "flag_meanings", "")).lower().split(), strict=False
    ):
        values[raw == code] = next((flag for word, flag in _FLAG_WORDS.items() if word in meaning), MISSING)
    return values


def _thickness_cm(variable: Any, step: int, placing: Placing) -> NDArray[np.uint16] | None:
    if variable is None:
        return None
    if (per_unit := _CM_PER_UNIT.get(str(getattr(variable, "units", "")).strip().lower())) is None:
        raise RefusedFileError(f"`{variable.name}` does not say whether it is in m or cm")
    cm = _unpacked(variable, _raw(variable, step)) * per_unit
    return placing.place(np.where((cm >= 0) & (cm < FULL_COVER), np.rint(cm), MISSING).astype(np.uint16))


def _periods(file: Any, variable: Any, path: Path) -> dict[Period, int]:
    """Each period's step. Of several steps on one day, that nearest to noon is used."""
    steps = int(np.prod(variable.shape[:-2]))
    clocks = [
        one
        for one in file.variables.values()
        if " since " in str(getattr(one, "units", "")) and one.ndim <= 1 and one.size == steps
    ]
    clocks.sort(key=lambda one: (one.name not in variable.dimensions, one.name != "time"))
    if not clocks:
        if steps != 1:
            raise RefusedFileError(f"`{variable.name}` has {steps} layers, and no time for each")
        return {required_period(path): 0}
    clock, times = clocks[0], _times(clocks[0], clocks[0][:])
    bounds = file.variables.get(getattr(clock, "bounds", ""))
    named = period_in_name(path)
    is_monthly = (
        str(getattr(file, "time_coverage_resolution", "")).replace("0", "") == "P1M" or "monthly" in variable.name
    )
    is_monthly |= (
        min((b - a for a, b in pairwise(times)), default=timedelta(0)) >= timedelta(days=28)
        and len({time.day for time in times} - {1, 14, 15, 16, 17}) == 0
    )
    is_monthly |= steps == 1 and named == month_of(times[0].date())
    periods: list[Period] = [month_of(time.date()) if is_monthly else (time.date(), time.date()) for time in times]
    for step, (start, end) in enumerate(
        _times(clock, own) for own in (() if bounds is None else bounds[:].reshape(-1, 2))
    ):
        if end - start > timedelta(days=1.5):
            periods[step] = start.date(), (end - timedelta(seconds=1)).date()
    nearest_noon_last = sorted(range(steps), key=lambda step: -abs(times[step].hour - 12))
    return dict(sorted({periods[step]: step for step in nearest_noon_last}.items()))


def _times(clock: Any, values: Any) -> list[datetime]:
    try:
        found: Any = netCDF4.num2date(
            np.atleast_1d(values).astype(float), clock.units, getattr(clock, "calendar", "standard")
        )
        times = [datetime(*one.timetuple()[:6]) for one in found]
    except (ValueError, OverflowError, AttributeError) as error:
        raise RefusedFileError(f"its times cannot be read ({error})") from error
    if not all(date(1900, 1, 1) < time.date() < date(2200, 1, 1) for time in times):
        raise RefusedFileError(f"its times, such as {times[0]:%Y-%m-%d}, are not real days")
    return times
