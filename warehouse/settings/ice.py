"""Settings of the ice lookup."""

from typing import Literal, Self

from pydantic import Field

from searisk.warehouse.settings.section import Section

IceUnit = Literal["percent", "fraction"]


class IceSettings(Section):
    """Looking up sea ice."""

    prefer: tuple[str, ...] = Field(default=(), examples=[["charts/*", "asi-*"]])
    """Patterns for the files that win where products overlap, the strongest first."""
    units: dict[str, IceUnit] = Field(default={}, examples=[{"model-*.nc": "fraction"}])
    """The unit of the NetCDF files whose names fit a pattern, where they state it wrongly."""
    missing_is_water: tuple[str, ...] = Field(default=(), examples=[["model-*.nc"]])
    """Patterns for the NetCDF files that save open water as missing. Their missing cells at sea then have no ice."""
    chart_days: int = Field(default=7, ge=1, le=62)
    """An ice chart holds for this many days from its date, or until a newer one."""
    coast_fill_km: float = Field(default=50.0, ge=0)
    """A coast cell takes the nearest valid cell within this distance. 0 leaves the coast as read, false ice too."""
    pole_fill_km: float = Field(default=350.0, ge=0)
    """The unobserved hole at the pole takes the nearest valid cell within this distance."""
    fill_days: int = Field(default=1, ge=0, le=31)
    """A missing cell or day takes the nearest day within this many days, the earlier one first."""
    in_ice_above_percent: float = Field(default=5.0, ge=0, lt=100)
    """A ship is in ice above this concentration, and in open water otherwise."""
    piece_nm: float = Field(default=0.5, ge=0.01, le=10)
    """Steps are cut into pieces no longer than this; each takes its own cell, area and day."""

    def own_day_only(self) -> Self:
        """With no day standing in for another."""
        return self.model_copy(update={"fill_days": 0})
