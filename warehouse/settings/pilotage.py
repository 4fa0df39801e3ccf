"""Settings of the STPA-based network."""

from typing import Self

from pydantic import Field, model_validator

from searisk.warehouse.settings.section import NotNegative, Positive, Probability, Section


class FailureCount(Section):
    """Your own record of one causal factor, which updates its prior."""

    factor: str = Field(examples=["SCF28"])
    """Id of the causal factor."""
    failures: int = Field(ge=0, examples=[3])
    """Pilotages in which it occurred."""
    pilotages: int = Field(gt=0, examples=[2000])
    """Pilotages on record."""

    @model_validator(mode="after")
    def _no_more_failures_than_pilotages(self) -> Self:
        if self.failures > self.pilotages:
            raise ValueError("there are more failures than pilotages")
        return self


class PilotageControl(Section):
    """A risk control option."""

    name: str = Field(min_length=1, examples=["second data link"])
    """Name of the option."""
    cost: Positive = Field(examples=[40000])
    """Its cost, in the same unit for all options."""
    reduces: dict[str, Probability] = Field(min_length=1, examples=[{"SCF11": 0.5}])
    """The share of each causal factor's or group's probability that it removes."""


class PilotageSettings(Section):
    """The STPA-based network (Basnet et al. 2023): remote pilotage, or the analysis in inputs/stpa."""

    enabled: bool | None = Field(default=None, examples=[True])
    """Whether it runs. By default it does if inputs/stpa holds tables."""
    priors: dict[str, Probability] = Field(default={}, examples=[{"SCF11": 0.02}])
    """Your own probabilities of causal factors."""
    prior_failures: Positive = 1.0
    """A prior weighs as much as the record in which this many failures are expected."""
    pilotages_per_year: Positive | None = Field(default=None, examples=[2500])
    """By default they are counted on the legs that are marked `pilotage`."""
    max_pause_h: Positive = 2.0
    """A ship's passages on different pilotage legs are one pilotage if no further apart than this."""
    loss_weights: dict[str, NotNegative] = Field(default={}, examples=[{"L1": 100, "L4": 5}])
    """What each loss counts in the risk that options remove. By default all count 1; with this set, the others 0."""
    counts: tuple[FailureCount, ...] = ()
    controls: tuple[PilotageControl, ...] = ()

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({control.name for control in self.controls}) < len(self.controls):
            raise ValueError("two controls have the same name")
        return self
