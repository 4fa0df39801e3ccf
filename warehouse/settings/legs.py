"""Settings of the route network."""

from typing import Annotated, Literal

from pydantic import Field

from searisk.warehouse.settings.section import Probability, Section


class NetworkSettings(Section):
    """Counting the traffic on the legs of inputs/network.geojson."""

    rules: Literal["traffic", "paper"] = "traffic"
    """`traffic` takes lanes, bends and time from the ships themselves. `paper` is Mazurek et al. (2022) exactly."""
    snap_m: float = Field(default=100.0, ge=1, le=10_000)
    """Ends this close to one another, or to another leg, are joined."""
    course_tolerance_deg: float | None = Field(default=None, gt=0, lt=90, examples=[5])
    """A passage counts only if its course made good is this close to the leg's. Under the paper's rules it is 5."""
    near_nm: float = Field(default=10.0, ge=3, le=500)
    """A day is observed if it has a report this close to the network."""
    exclude_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=(), examples=[[2, 3]])
    """Months that are left out, such as those of ice navigation."""
    ice_percent: float = Field(default=15.0, gt=0, le=100)
    """A part of the network is in ice from this concentration on."""
    max_ice_share: Probability = 0.1
    """A day is left out if more than this share of the network's length is in ice. 1 keeps all days."""
    partial_days: Literal["count", "leave_out"] | None = Field(default=None, examples=["leave_out"])
    """A day whose AIS looks partial counts whole, as under the paper's rules, or not at all. Unset, its hours count."""

    @property
    def paper_tolerance_deg(self) -> float:
        return self.course_tolerance_deg or 5.0

    @property
    def counts_whole_days(self) -> bool:
        return self.rules == "paper" or self.partial_days == "count"
