"""Settings for reading and cleaning the inputs."""

from typing import Annotated, Literal

from pydantic import Field

from searisk.warehouse.settings.section import DateOrder, Section

AisField = Literal[
    "mmsi", "ship_id", "time", "date", "lat", "lon", "sog", "cog", "cog_sin", "cog_cos", "heading", "nav_status",
    "station_class", "message_type", "imo", "name", "callsign", "ship_type", "length", "width", "draught",
    "ice_class", "to_bow", "to_stern", "to_port", "to_starboard",
]  # fmt: skip
SpeedUnit = Literal["kn", "m/s", "km/h", "0.1kn"]


class AisLayout(Section):
    """How to read AIS files whose column names or units are not the usual ones. The first match applies."""

    files: str = "*"
    """Pattern for a file's name, or for its path under inputs/ais."""
    columns: dict[AisField, str] = Field(default={}, examples=[{"time": "Fix time", "sog": "Speed"}])
    """The file's column for each field that is not recognised by its name; "" ignores a field."""
    speed_unit: SpeedUnit = "kn"
    """Unit of the speed column, unless its name gives one."""
    ship_types: dict[str, Annotated[int, Field(ge=0, le=99)]] = Field(default={}, examples=[{"bulker": 70}])
    """The file's own ship types as AIS type codes. With this set, any other value is unknown."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read a date such as 03/04/2016. By default the file must show it."""
    longitude_0_360: bool = False
    """Longitudes run from 0 to 360, so that 181 is a place and not "not available"."""


class AisSettings(Section):
    """Cleaning of AIS and the measuring of tracks."""

    max_speed_kn: float = Field(default=50.0, gt=0)
    """No ship moves faster: a faster step is a jump, or another ship on the same MMSI."""
    position_tolerance_nm: float = Field(default=0.3, ge=0)
    """Slack on each step for position noise and coarse time stamps."""
    min_track_fixes: int = Field(default=5, ge=2, le=100)
    """Fewer fixes than this, away from a ship's track, are jumps; this many are a second ship."""
    max_gap_h: float = Field(default=6.0, gt=0, le=24)
    """A longer silence stays open: it is counted as a gap and adds no distance."""
    moving_speed_kn: float = Field(default=0.5, ge=0)
    """A slower ship is not moving and adds no distance."""
    echo_window_min: float = Field(default=60.0, ge=0, le=720)
    """A report of a ship under way that comes again within this time is a duplicate. 0 keeps such reports."""
    layouts: tuple[AisLayout, ...] = ()


class VesselSettings(Section):
    """The vessel register."""

    categories: dict[str, Literal["A", "B", "C", "unknown"]] = Field(default={}, examples=[{"ICE-15": "A"}])
    """Polar Ship Category of further ice classes, or in place of the built-in one."""


class IceSettings(Section):
    """Looking up sea ice."""

    prefer: tuple[str, ...] = Field(default=(), examples=[["charts/*", "asi-*"]])
    """Patterns for the files that win where products overlap, the strongest first."""
    chart_days: int = Field(default=7, ge=1, le=62)
    """An ice chart holds for this many days from its date, or until a newer one."""
    coast_fill_km: float = Field(default=50.0, ge=0)
    """A coast cell takes the nearest valid cell within this distance."""
    pole_fill_km: float = Field(default=350.0, ge=0)
    """The unobserved hole at the pole takes the nearest valid cell within this distance."""
    fill_days: int = Field(default=1, ge=0, le=31)
    """A missing cell or day takes the nearest day within this many days, the earlier one first."""
    in_ice_above_percent: float = Field(default=5.0, ge=0, lt=100)
    """A ship is in ice above this concentration, and in open water otherwise."""
    piece_nm: float = Field(default=0.5, ge=0.01, le=10)
    """Steps are cut into pieces no longer than this; each takes its own cell, area and day."""
