"""Settings of grounding and allision."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from searisk.warehouse.settings.collision import CollisionScenario, ShipType
from searisk.warehouse.settings.section import NotNegative, Positive, Probability, Section


class DepthFiles(Section):
    """How to read files in inputs/depths that do not say so themselves. The first match applies."""

    files: str = "*"
    """Pattern for a file's name."""
    positive: Literal["down", "up"] | None = Field(default=None, examples=["up"])
    """`down` for depths, and `up` for elevations. Unset, the file and the coastline must show it."""
    nodata: Literal["land", "unknown"] | None = Field(default=None, examples=["land"])
    """What a grid's empty cells are. Unset, they are land if nearly all lie within the coastline."""
    zero: Literal["land", "unknown"] | None = Field(default=None, examples=["unknown"])
    """What a grid's cells of exactly 0 are. Unset, the coastline must show it."""
    unit: Literal["m", "ft", "fathom"] | None = Field(default=None, examples=["ft"])
    """The unit of the depths. Unset, it is the file's own, or metres if nothing speaks of another."""
    surface_m: float | None = Field(default=None, examples=[176])
    """Height of a lake's surface, for a file with the heights of its bed."""

    def described(self) -> str:
        unit = f" in {self.unit}" if self.unit not in (None, "m") else ""
        surface = f" under a surface at {self.surface_m:g} m" if self.surface_m else ""
        zeros = " and zeros as unknown" * (self.zero == "unknown")
        return f"positive {self.positive}{unit}{surface}, with empty cells as {self.nodata}{zeros}"


class GroundingScenario(CollisionScenario):
    """A what-if for groundings and allisions. Those of the collisions are computed too."""

    add_structures: tuple[str, ...] = Field(default=(), examples=[["turbine *"]])
    """Patterns for the names of structures and depth areas that are marked `planned`."""
    remove_structures: tuple[str, ...] = Field(default=(), examples=[["old bridge"]])
    """Patterns for the names of standing structures and depth areas that the scenario takes away."""


class GroundingSettings(Section):
    """Grounding and allision. It runs when there is traffic on a network, and land, depths or structures near it."""

    enabled: bool = True
    """Compute groundings and allisions."""
    grounding_causation: Probability = 1.6e-4
    """Chance that a ship which heads for a shoal is not turned away."""
    allision_causation: Probability = 1.9e-4
    """The same for a structure."""
    check_interval_s: float = Field(default=180, gt=0, le=1800)
    """Mean time between checks of the position, after a missed turn."""
    water_level_m: float = 0
    """How far the water stands above the level from which the depths are measured."""
    under_keel_margin_m: NotNegative = 0
    """A ship grounds with less than this under its keel."""
    blackouts_per_year: dict[Literal["all", ShipType], NotNegative] = {"all": 1}
    """How often a ship loses power in a year at sea, by ship type."""
    drift_speed_kn: Positive = 1
    """Speed of a ship without power."""
    drift_rose: dict[Annotated[str, Field(pattern=r"^\d{1,3}(\.\d+)?$")], NotNegative] = {
        str(towards): 1 for towards in range(0, 360, 45)
    }
    """How often a ship without power drifts towards each direction, in degrees. The weights need not add up to 1."""
    repair_mean_h: Positive = 1
    """Mean of the lognormal time to repair."""
    repair_sd_h: Positive = 1
    """Its standard deviation."""
    repair_least_h: NotNegative = 0
    """The shortest repair. It is added to that time."""
    anchor_probability: Probability = 0.7
    """Chance that the one try to anchor succeeds."""
    anchor_depth_draughts: NotNegative = 7
    """A ship can anchor only where the depth is known, and less than so many times her draught."""
    anchor_room_m: NotNegative = 0
    """That water must lie at least so far before the obstacle."""
    drifting_ship_size: bool = False
    """A drifting ship meets structures broadside, with its whole length."""
    drift_from: Literal["lane", "line"] = "lane"
    """Where a drift starts: across the lane, or on the leg's line, as IWRAP is said to have it."""
    aberrancy_scale: Positive = 1
    """Factor on AASHTO's chance that a ship goes astray near a bridge: for bends, current and dense traffic."""
    depths: tuple[DepthFiles, ...] = ()
    scenarios: tuple[GroundingScenario, ...] = ()

    @model_validator(mode="after")
    def _ships_drift_somewhere(self) -> Self:
        if not any(self.drift_rose.values()):
            raise ValueError("drift_rose needs a direction with some weight")
        return self
