"""Settings of the route network."""

from typing import Annotated, Literal

from pydantic import Field

from searisk.warehouse.settings.section import Probability, Section


class NetworkSettings(Section):
    """Counting the traffic on the legs of inputs/network.geojson."""

    snap_m: float = Field(default=100.0, ge=1, le=10_000)
    """Ends this close to one another, or to another leg, are joined."""
    course_tolerance_deg: float = Field(default=5.0, gt=0, lt=90)
    """A passage counts if its course made good is this close to the leg's."""
    near_nm: float = Field(default=10.0, ge=3, le=500)
    """A day is observed if it has a report this close to the network."""
    exclude_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=(), examples=[[2, 3]])
    """Months that are left out, such as those of ice navigation."""
    ice_percent: float = Field(default=15.0, gt=0, le=100)
    """A part of the network is in ice from this concentration on."""
    max_ice_share: Probability = 0.1
    """A day is left out if more than this share of the network's length is in ice. 1 keeps all days."""
    partial_days: Literal["count", "leave_out"] = "count"
    """What to do with a day whose AIS looks partial."""
