"""Settings of the comparison with an accident record."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from searisk.warehouse.settings.section import DateOrder, Positive, Section

AccidentField = Literal["time", "date", "year", "lat", "lon", "accident_type", "struck", "location"]


class AccidentLayout(Section):
    columns: dict[AccidentField, str] = Field(default={}, examples=[{"accident_type": "Kind of event"}])
    """The file's column for each field that is not recognised by its name; "" ignores a field."""
    types: dict[str, Literal["collision", "grounding", "allision", "other"]] = Field(
        default={}, examples=[{"touched bottom": "grounding"}]
    )
    """The file's own words for types, and for what was struck."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read a date such as 03/04/2016. By default the file must show it."""


class AccidentSettings(AccidentLayout):
    """The models against inputs/accidents.csv. The comparison needs both ends of the period."""

    log_start: date | None = Field(default=None, examples=[date(2004, 1, 1)])
    """First day that the record covers, which is not the day of its first accident."""
    log_end: date | None = Field(default=None, examples=[date(2023, 12, 31)])
    """Last day that it covers."""
    margin_m: float = Field(default=0, ge=0, le=20_000)
    """An accident so far outside a leg still counts, for a record whose positions are rough."""
    include_ports: bool = False
    """Count the accidents that the record places in port, for a study of a port."""
    prior_weight: Positive = 2
    """How many accidents the published causation factors are worth, against those of the record."""
    calibrate: bool = False
    """Multiply the results by the factor that the accident record supports, and mark them as calibrated."""

    @property
    def layout(self) -> AccidentLayout:
        return AccidentLayout(**self.model_dump(include=set(AccidentLayout.model_fields)))

    @model_validator(mode="after")
    def _period_runs_forwards(self) -> Self:
        if self.log_start and self.log_end and self.log_start > self.log_end:
            raise ValueError("log_start lies after log_end")
        return self
