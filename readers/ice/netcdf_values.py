"""The numbers of a NetCDF variable, by Sections 2.5.1 and 8.1 of the CF conventions.

netCDF4's own masking would take a range in unpacked units for a packed one, and a rounding error for a gap.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_ROUNDING = 1e-4


def attribute(variable: Any, name: str) -> str:
    return str(getattr(variable, name, "")).strip().lower()


@dataclass(frozen=True)
class Values:
    variable: Any
    space: tuple[str, ...]
    """The dimensions of one layer."""

    @property
    def layers(self) -> int:
        return int(np.prod(list(self._others.values())))

    def stored(self, layer: int) -> NDArray[Any]:
        at = dict(zip(self._others, np.unravel_index(layer, list(self._others.values()) or [1]), strict=False))
        return self._as_meant(self.variable[tuple(at.get(name, slice(None)) for name in self.variable.dimensions)])

    def codes(self, name: str) -> NDArray[Any]:
        stated = np.atleast_1d(getattr(self.variable, name, []))
        try:
            stated = stated.astype(float) if stated.dtype.kind in "US" else stated
        except ValueError:
            return np.zeros(0)
        with np.errstate(over="ignore"):
            return stated.astype(self.variable.dtype) if self.variable.dtype.kind == "f" else self._as_meant(stated)

    def unpacked(self, stored: NDArray[Any]) -> Floats:
        """NaN for fills and flags, which scaling would turn into ice."""
        codes = [self.codes(name) for name in ("_FillValue", "missing_value", "flag_values")]
        if not len(codes[0]) and self.variable.dtype.itemsize > 1:
            codes.append(np.array([netCDF4.default_fillvals[self.variable.dtype.str[1:]]]))
        is_code = np.isin(stored, np.concatenate(codes)) | (np.abs(stored) > 1e15)
        return np.where(is_code, np.nan, self._scaled(stored))

    def valid(self, values: Floats) -> Floats:
        low, high = self.valid_range
        span = high - low if np.isfinite(high - low) else 1
        slack = _ROUNDING * span if self.variable.dtype.kind == "f" else abs(self._scale) / 2
        return np.where((values >= low - slack) & (values <= high + slack), values, np.nan)

    @cached_property
    def valid_range(self) -> tuple[float, float]:
        """Unpacked. The conventions want it packed, and many files have it in the type and units of the result."""
        both = self.codes("valid_range")
        ends = [both[:1], both[1:2]] if len(both) == 2 else [self.codes("valid_min"), self.codes("valid_max")]
        low, high = (
            float(end[0]) if len(end) else open_end for end, open_end in zip(ends, (-np.inf, np.inf), strict=True)
        )
        types = {np.asarray(getattr(self.variable, name)).dtype for name in self.variable.ncattrs() if "valid_" in name}
        if any(one.kind == "f" for one in types):
            is_packed = types == {self.variable.dtype} or 101 < high < np.inf
        else:
            is_packed = types == {self.variable.dtype} or high != (
                100 if "%" in attribute(self.variable, "units") else 1
            )
        return tuple(np.sort(self._scaled(np.array([low, high]))).tolist()) if is_packed else (low, high)

    @property
    def _others(self) -> dict[str, int]:
        sizes = zip(self.variable.dimensions, self.variable.shape, strict=True)
        return {name: size for name, size in sizes if name not in self.space}

    @property
    def _scale(self) -> float:
        return float(getattr(self.variable, "scale_factor", 1))

    def _scaled(self, stored: NDArray[Any]) -> Floats:
        return np.asarray(stored.astype(float) * self._scale + float(getattr(self.variable, "add_offset", 0)))

    def _as_meant(self, stored: Any) -> NDArray[Any]:
        stored = np.asarray(stored)
        is_unsigned = attribute(self.variable, "_Unsigned") == "true" or self.variable.dtype.kind == "u"
        return np.asarray(
            stored.astype(f"u{self.variable.dtype.itemsize}") if is_unsigned and stored.dtype.kind == "i" else stored
        )


def whole(variable: Any) -> Floats:
    """Of a coordinate."""
    values = Values(variable, variable.dimensions)
    return values.unpacked(values.stored(0))
