"""What every ice reader gives: a field and the days for which it holds."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from searisk.readers import limits
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import FULL_COVER, MISSING, Grid, IceField

Period = tuple[date, date]
_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)(?:[-_.]?(\d\d)(?:T?\d{2,6})?)?(?!\d)")
_CANADIAN = re.compile(r"(?<!\d)(\d\d)(\d\d)(\d{4})_CEX", re.IGNORECASE)


@dataclass(frozen=True)
class IceLayer:
    field: IceField
    period: Period
    kind: Literal["grid", "chart"] = "grid"
    """A chart has the day of its issue, and holds for a set time from then."""
    warning: str | None = None


def period_in_name(path: Path) -> Period | None:
    """A day, or a month."""
    candidates = [found[::-1] for found in _CANADIAN.findall(path.name)] + _YEAR_FIRST.findall(path.name)
    for year, month, day in sorted(candidates, key=lambda found: not found[2]):
        try:
            first = date(int(year), int(month), int(day or 1))
        except ValueError:
            continue
        return (first, first) if day else month_of(first)
    return None


def required_period(path: Path) -> Period:
    if period := period_in_name(path):
        return period
    raise RefusedFileError("neither it nor its name gives a date; put one such as 20200131 into the name")


def month_of(day: date) -> Period:
    return day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1])


def require_sane_size(rows: int, columns: int) -> None:
    if rows * columns > limits.GRID_CELLS:
        raise RefusedFileError(f"its grid has over {limits.GRID_CELLS:,} cells")


def as_values(percent: NDArray[Any]) -> NDArray[np.uint16]:
    """Anything that is no percentage, give or take rounding, is unknown, and never solid ice."""
    known = (percent >= -0.5) & (percent <= 100.5)
    return np.asarray(np.where(known, np.rint(np.clip(percent, 0.0, 100.0) * (FULL_COVER / 100)), MISSING), np.uint16)


def polar_crs(is_north: bool) -> str:
    return "EPSG:3413" if is_north else "EPSG:3976"


def grid_around(crs: str, x: NDArray[Any], y: NDArray[Any], cell_m: float) -> Grid:
    left, top = np.floor(x.min() / cell_m - 1) * cell_m, np.ceil(y.max() / cell_m + 1) * cell_m
    rows, columns = int((top - y.min()) / cell_m) + 2, int((x.max() - left) / cell_m) + 2
    require_sane_size(rows, columns)
    return Grid(crs, float(left), float(top), cell_m, cell_m, rows, columns)
