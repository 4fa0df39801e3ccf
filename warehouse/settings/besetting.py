"""Settings of the besetting model."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from searisk.warehouse.settings.section import DateOrder, Section


class BesettingSettings(Section):
    """The besetting model (Vanhatalo et al. 2021). It runs when inputs/besetting_events.csv exists."""

    log_start: date | None = Field(default=None, examples=[date(2013, 1, 1)])
    """First day that the event log covers. By default 1 January of its first event's year."""
    log_end: date | None = Field(default=None, examples=[date(2017, 12, 31)])
    """Last day that the event log covers. By default 31 December of its last event's year."""
    log_areas: tuple[str, ...] | None = Field(default=None, min_length=1, examples=[["Kara", "Laptev"]])
    """Areas that the event log covers. By default all named areas, and never `other`."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read an event date such as 03/04/2016. By default the file must show it."""
    event_concentration: Literal["cell", "neighbours"] = "cell"
    """An event takes its own cell's concentration, or the highest of that cell and its eight neighbours."""
    distances_nm: tuple[Annotated[float, Field(gt=0)], ...] = (100.0, 500.0, 1000.0, 2000.0, 3000.0)
    """Distances for which probabilities are given. 3,000 NM is always among them."""
    prior_mean_sd: float = Field(default=10.0, gt=0)
    """Prior standard deviation of the mean baseline and the mean slope."""
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    """What runs the Stan model. `auto` is CmdStan where it is installed and stanli otherwise."""
    draws: int = Field(default=1000, ge=10)
    """Posterior draws in each of the four chains."""
    seed: int = Field(default=1, ge=0, lt=2**31)
    """Seed of the sampler."""

    @model_validator(mode="after")
    def _period_runs_forwards(self) -> Self:
        if self.log_start and self.log_end and self.log_start > self.log_end:
            raise ValueError("log_start lies after log_end")
        return self
