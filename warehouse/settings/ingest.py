"""Settings for reading AIS files."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from searisk.warehouse.settings.section import DateOrder, Section

AisField = Literal[
    "mmsi", "ship_id", "time", "date", "lat", "lon", "sog", "cog", "cog_sin", "cog_cos", "heading", "nav_status",
    "station_class", "message_type", "imo", "name", "callsign", "ship_type", "length", "width", "draught",
    "ice_class", "to_bow", "to_stern", "to_port", "to_starboard",
]  # fmt: skip
SpeedUnit = Literal["kn", "m/s", "km/h", "0.1kn"]


def _is_a_box(box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = box
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 180 and west != east):
        raise ValueError("it must be west, south, east and north, in degrees")
    return box


Box = Annotated[tuple[float, float, float, float], AfterValidator(_is_a_box)]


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
    bbox: Box | None = Field(default=None, examples=[[10.0, 56.5, 12.5, 58.0]])
    """Keep only the reports within this west, south, east and north. The others never reach the store."""
