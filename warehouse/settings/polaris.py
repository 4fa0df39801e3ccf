"""Settings of POLARIS."""

from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from searisk.warehouse.settings.section import Section

IceType = Literal[
    "new", "grey", "grey_white", "thin_1", "thin_2", "medium_under_1m", "medium", "thick", "second_year",
    "light_multi_year", "heavy_multi_year",
]  # fmt: skip


class PolarisSettings(Section):
    """IMO's index for ships in ice. Its tables can be replaced in `inputs/polaris.toml`."""

    ice_type: IceType | None = Field(default=None, examples=["medium"])
    """The type to assume where the ice inputs give neither thickness nor stage."""
    decayed: tuple[tuple[date, date], ...] = Field(default=(), examples=[[[date(2016, 7, 10), date(2016, 8, 31)]]])
    """First and last days of the periods for which it is confirmed that the ice was decayed."""
    route_period: Literal["week", "month"] = "week"
    """The periods of `polaris_routes`."""

    @field_validator("decayed")
    @classmethod
    def _in_order(cls, periods: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(first > last for first, last in periods):
            raise ValueError("a period's first day must not lie after its last")
        return periods

    def is_decayed(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.decayed)
