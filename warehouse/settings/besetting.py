"""Settings of the besetting model."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from searisk.warehouse.settings.section import DateOrder, NotNegative, Positive, Section

SAMPLER_SETTINGS = {"prior_mean_sd", "engine", "draws", "seed"}
PAPERS_SEAS = ("Barents", "Kara", "Laptev", "East Siberian", "Chukchi")
"""Those of Vanhatalo et al. (2021)."""
VAGUE_RATIO = 100
"""A probability whose interval spans more than this factor rests on the prior, and not on miles in such ice."""


class BesettingSettings(Section):
    """The besetting model (Vanhatalo et al. 2021). It runs when inputs/besetting_events.csv exists."""

    log_start: date | None = Field(default=None, examples=[date(2013, 1, 1)])
    """First day that the event log covers. By default 1 January of its first event's year."""
    log_end: date | None = Field(default=None, examples=[date(2017, 12, 31)])
    """Last day that the event log covers. By default 31 December of its last event's year."""
    log_areas: tuple[str, ...] | None = Field(default=None, min_length=1, examples=[["Kara", "Laptev"]])
    """Areas that the event log covers. By default those in which it has events; the five Arctic seas count as one."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read an event date such as 03/04/2016. By default the file must show it."""
    event_concentration: Literal["cell", "neighbours"] = "cell"
    """An event takes its own cell's concentration, or the highest of that cell and its eight neighbours."""
    by_ice_class: bool = False
    """Also fit the ice classes within their categories, and give the routes' calendar for each class."""
    max_probability: float = Field(default=0.01, gt=0, lt=1)
    """A route is open in a week in which its ice gives one voyage no more than this probability of besetting."""
    distances_nm: tuple[Annotated[float, Field(gt=0)], ...] = (100, 250, 500, 750, 1000, 1500, 2000, 2500, 3000)
    """Distances for which probabilities are given. 3,000 NM and each area's usual passage are always among them."""
    prior_mean_sd: float = Field(default=10.0, gt=0)
    """Prior standard deviation of the mean baseline and the mean slope."""
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    """What runs the Stan model. `auto` is CmdStan where it is installed and stanli otherwise."""
    draws: int = Field(default=1000, ge=10)
    """Posterior draws in each of the four chains."""
    seed: int = Field(default=1, ge=0, lt=2**31)
    """Seed of the sampler."""
    model_checks: bool = True
    """Check the model. That takes one more fit, and one for each year."""

    @model_validator(mode="after")
    def _period_runs_forwards(self) -> Self:
        if self.log_start and self.log_end and self.log_start > self.log_end:
            raise ValueError("log_start lies after log_end")
        return self


class CandidateSettings(Section):
    """Finding candidate besetting events in AIS. They enter the fit only once confirmed."""

    enabled: bool = True
    """Look for candidates where the study has sea ice."""
    min_ice_percent: float = Field(default=70.0, gt=0, le=100)
    """The ice is at least this close."""
    min_land_distance_nm: NotNegative = 5.0
    """Land is at least this far away."""
    min_duration_h: Positive = 3.0
    """The ship is held for at least this long."""
    max_drift_kn: Positive = 1.0
    """A ship that makes good no more than this is taken to drift."""
    max_manoeuvre_kn: Positive = 3.0
    """A ship up to this speed is held too, while it stays on the spot."""
    max_stop_diameter_nm: Positive = 1.0
    """The size of that spot."""

    @model_validator(mode="after")
    def _drift_is_slower(self) -> Self:
        if self.max_drift_kn > self.max_manoeuvre_kn:
            raise ValueError("max_drift_kn is above max_manoeuvre_kn")
        return self
