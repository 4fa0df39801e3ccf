"""Ice concentration and thickness in NetCDF: the NSIDC, NOAA, OSI SAF and Bremen products, and CF grids."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from searisk.readers.ice.layer import IceLayer, Period, as_values, month_of, period_in_name, required_period
from searisk.readers.ice.netcdf_grid import placing_of
from searisk.readers.ice.netcdf_values import Values, attribute, whole
from searisk.readers.ice.units import Verdict, unit_of
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import COAST, FULL_COVER, LAND, MISSING, POLE_HOLE, IceField
from searisk.warehouse.land import is_land
from searisk.warehouse.settings.ice import IceUnit

_CONCENTRATION = (
    r"cdr_seaice_conc(_monthly)?|.*_icecon|(sea_?)?ice_conc(entration)?|siconca?|sic|aice|ci|icec|concentration"
)
_THICKNESS = r"(sea_)?ice_thickness|sithick|sit"
# The ice's volume over the whole cell, open water included.
_CELL_MEAN = r"sivolu?|hi|(si)?heff|vice|icevolumecell"
_SAYS_CELL_MEAN = re.compile(
    r"cell[ -]mean|(per|over) (the )?(grid )?cell|volume|equivalent|effective|mean where sea(?!_)"
)
_FLAG_WORDS = {"pole": POLE_HOLE, "coast": COAST, "land": LAND, "lake": LAND}
_CM_PER_UNIT = {
    "m": 100,
    "m3 m-2": 100,
    "m3/m2": 100,
    "meter": 100,
    "meters": 100,
    "metre": 100,
    "metres": 100,
    "cm": 1,
    "mm": 0.1,
}


def read_netcdf(path: Path, unit: IceUnit | None = None, missing_is_water: bool = False) -> Iterator[IceLayer]:
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            yield from _layers(file, path, unit, missing_is_water)
    except (OSError, RuntimeError, UnicodeError) as error:
        raise RefusedFileError(
            f"it is a NetCDF file that is damaged or cut short ({getattr(error, 'strerror', error)})"
        ) from error


def _layers(file: Any, path: Path, unit: IceUnit | None, missing_is_water: bool) -> Iterator[IceLayer]:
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
    if file.data_model.startswith("NETCDF3") and path.stat().st_size < sum(
        one.size * one.dtype.itemsize for one in file.variables.values()
    ):
        raise RefusedFileError("it is a NetCDF file that is cut short")
    placing = placing_of(file, main)
    fields = [Values(one, placing.space) for one in sensors]
    periods = _periods(file, fields[0], path)
    thickness = [
        one
        for one in _find(file, _THICKNESS, "") + _find(file, _CELL_MEAN, "") + _find(file, "", "sea_ice_thickness")
        if one.dimensions == main.dimensions
        and (attribute(one, "units") in _CM_PER_UNIT or not re.fullmatch(_CELL_MEAN, one.name.lower()))
    ]
    verdict = unit_of(fields, list(periods.values()), unit)
    for period, step in periods.items():
        values = reduce(
            lambda known, more: np.where(known == MISSING, more, known),
            [_concentration(one, step, verdict) for one in fields],
        )
        thickness_cm = (
            placing.place(_thickness_cm(Values(thickness[0], placing.space), step, values)) if thickness else None
        )
        placed = placing.place(values)
        if missing_is_water:
            placed[(placed == MISSING) & (placing.source >= 0) & ~is_land(*placing.grid.centres())] = 0
        yield IceLayer(IceField(placing.grid, placed, thickness_cm), period, warning=verdict.warning)


def _find(file: Any, names: str, standard_name: str) -> list[Any]:
    """A standard name with a modifier, such as `standard_error`, is another quantity."""
    fields = [one for one in file.variables.values() if one.ndim and " " not in attribute(one, "standard_name")]
    named = [one for one in fields if re.fullmatch(names, one.name, re.IGNORECASE)]
    return named or [one for one in fields if standard_name and attribute(one, "standard_name") == standard_name]


def _concentration(field: Values, step: int, verdict: Verdict) -> NDArray[np.uint16]:
    stored = field.stored(step)
    numbers = field.valid(field.unpacked(stored)) if verdict.keeps_range else field.unpacked(stored)
    values = as_values(numbers * (1 if verdict.unit == "percent" else 100))
    meanings = attribute(field.variable, "flag_meanings").split()
    for code, meaning in zip(field.codes("flag_values"), meanings, strict=False):
        values[stored == code] = next((flag for word, flag in _FLAG_WORDS.items() if word in meaning), MISSING)
    return values


def _thickness_cm(field: Values, step: int, concentration: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """Of the ice itself."""
    variable = field.variable
    if (per_unit := _CM_PER_UNIT.get(attribute(variable, "units"))) is None:
        raise RefusedFileError(f"`{variable.name}` does not say whether it is in m or cm")
    cm = field.valid(field.unpacked(field.stored(step))) * per_unit
    said = " ".join(attribute(variable, name) for name in ("long_name", "standard_name", "cell_methods"))
    if re.fullmatch(_CELL_MEAN, variable.name.lower()) or _SAYS_CELL_MEAN.search(said):
        cm = cm * FULL_COVER / np.where((concentration > 0) & (concentration <= FULL_COVER), concentration, np.nan)
    cm = np.rint(cm)
    return np.where((cm >= 0) & (cm < FULL_COVER), cm, MISSING).astype(np.uint16)


def _periods(file: Any, field: Values, path: Path) -> dict[Period, int]:
    """Each period's step. Of several steps on one day, that nearest to noon is used."""
    variable, steps = field.variable, field.layers
    clocks = [
        one
        for one in file.variables.values()
        if " since " in attribute(one, "units") and one.ndim <= 1 and one.size == steps
    ]
    clocks.sort(
        key=lambda one: (
            attribute(one, "standard_name") == "forecast_reference_time",
            one.name not in variable.dimensions,
            "time" not in (attribute(one, "standard_name"), one.name),
        )
    )
    if not clocks:
        if steps != 1:
            raise RefusedFileError(f"`{variable.name}` has {steps} layers, and no time for each")
        return {required_period(path): 0}
    clock, times = clocks[0], _times(clocks[0], whole(clocks[0]))
    if hasattr(clock, "climatology"):
        raise RefusedFileError("it is a climatology, which holds for no one day")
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
    for step, own in enumerate(() if bounds is None or bounds.size != 2 * steps else whole(bounds).reshape(-1, 2)):
        start, end = sorted(_times(clock, own))
        if end - start > timedelta(days=1.5):
            periods[step] = start.date(), (end - timedelta(seconds=1)).date()
        elif end > start:
            times[step] = start + (end - start) / 2
            periods[step] = times[step].date(), times[step].date()
    nearest_noon_last = sorted(range(steps), key=lambda step: -abs(times[step].hour - 12))
    return dict(sorted({periods[step]: step for step in nearest_noon_last}.items()))


def _times(clock: Any, values: Any) -> list[datetime]:
    try:
        found: Any = netCDF4.num2date(
            np.atleast_1d(values).astype(float), clock.units, getattr(clock, "calendar", "standard")
        )
        times = [datetime(*(one + timedelta(seconds=0.5)).timetuple()[:6]) for one in found]
    except (ValueError, OverflowError, AttributeError, TypeError) as error:
        raise RefusedFileError(f"its times cannot be read ({error})") from error
    if not all(date(1900, 1, 1) < time.date() < date(2200, 1, 1) for time in times):
        raise RefusedFileError(f"its times, such as {times[0]:%Y-%m-%d}, are not real days")
    return times
