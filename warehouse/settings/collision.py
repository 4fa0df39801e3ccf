"""Settings of collision frequency, and of the tests of a route network."""

from typing import Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from searisk.warehouse.settings.section import NotNegative, Positive, Probability, Section

ShipType = Literal[
    "crude_oil_tanker", "oil_products_tanker", "chemical_tanker", "gas_tanker", "container_ship", "general_cargo_ship",
    "bulk_carrier", "roro_cargo_ship", "passenger_ship", "fast_ferry", "support_ship", "fishing_ship", "pleasure_boat",
    "other_ship",
]  # fmt: skip
CollisionType = Literal["head_on", "overtaking", "crossing", "merging", "bend"]


class CollisionScenario(Section):
    """A what-if, shown beside the baseline. A line's name stands for all of its legs."""

    name: str = Field(min_length=1, examples=["more tankers"])
    """Name of the scenario."""
    traffic_growth: dict[str, NotNegative] = Field(default={}, examples=[{"tanker": 1.3}])
    """Factor on the traffic of a ship type, a group or `all`. Factors multiply."""
    speed_limit_kn: dict[str, Positive] = Field(default={}, examples=[{"north": 12}])
    """Speed limit on a leg."""
    lanes_apart_m: dict[str, float] = Field(default={}, examples=[{"north": 500}])
    """How much further apart a leg's two directions lie, each moving to its own starboard."""
    causation_scale: dict[str, NotNegative] = Field(default={}, examples=[{"north + south": 0.5}])
    """Factor on the causation factors of a leg or waypoint."""


class CollisionSettings(Section):
    """Collision frequency (Mazurek et al. 2022). It runs when ships pass along the legs of a network."""

    causation: Literal["paper", "iwrap"] = "paper"
    """Whose causation factors apply."""
    causation_factors: dict[CollisionType, Probability] = Field(default={}, examples=[{"crossing": 1.3e-4}])
    """Your own factors, in place of those."""
    missed_bend_probability: Probability = 1.0
    """Chance that a ship holds its course at a bend. The alternative is 0.01."""
    outside_angles: Literal["fading", "no_collision", "clamped"] | None = Field(default=None, examples=["clamped"])
    """Routes that meet at under 10° or over 170° count less and less, not at all, or as meeting at those angles.
    Unset, it is `fading`, or under the paper's rules `no_collision`."""
    passenger_reduction: bool = False
    """Each passenger ship or fast ferry of a pair divides the causation factor by the square root of 20."""
    class_speeds: Literal["mean", "observed"] | None = Field(default=None, examples=["mean"])
    """With one mean speed a class never overtakes itself. `observed` cuts it into five equal groups by speed.
    Unset, it is `observed`, or under the paper's rules `mean`."""
    groups: dict[str, tuple[ShipType, ...]] = {
        "tanker": ("crude_oil_tanker", "oil_products_tanker", "chemical_tanker", "gas_tanker")
    }
    """Results are also given for collisions with at least one ship of each group."""
    resamples: int = Field(default=1000, ge=40, le=10_000)
    """How many times the days or ships are resampled for the intervals."""
    seed: int = Field(default=1, ge=0)
    """Seed of the resampling."""
    scenarios: tuple[CollisionScenario, ...] = ()

    def under(self, rules: Literal["traffic", "paper"]) -> Self:
        """With those rules' values for what is unset."""
        angles = self.outside_angles or ("fading" if rules == "traffic" else "no_collision")
        return self.model_copy(update={"outside_angles": angles, "class_speeds": self.speeds_under(rules)})

    def speeds_under(self, rules: Literal["traffic", "paper"]) -> Literal["mean", "observed"]:
        return self.class_speeds or ("observed" if rules == "traffic" else "mean")

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        types = get_args(ShipType)
        if clashing := [name for name in self.groups if name in ("all", *types)]:
            raise ValueError(f"a group cannot be named {clashing[0]}")
        if len({scenario.name for scenario in self.scenarios}) < len(self.scenarios):
            raise ValueError("two scenarios have the same name")
        known = ("all", *self.groups, *types)
        if unknown := [name for one in self.scenarios for name in one.traffic_growth if name not in known]:
            raise ValueError(f"traffic_growth names {unknown[0]}, which is none of {', '.join(known)}")
        return self


class VerificationSettings(Section):
    """Tests A, B and C of the route network (Mazurek et al. 2022)."""

    enabled: bool = False
    """Run the three tests with the study. `searisk network verify` runs them anyway."""
    criterion: float = Field(default=0.05, gt=0, lt=1)
    """A test takes a relative change under this as no change."""
    thresholds_per_week: tuple[Positive, ...] = Field(default=(1, 2, 4, 7), min_length=1)
    """Test A removes the legs with fewer ships than each of these in turn."""
    find_legs: bool = True
    """Test A also adds lanes that it finds in the traffic that the network misses."""
    margin_nm: Positive = 15.0
    """It looks this far beyond the network."""
    min_segment_nm: Positive = 1.0
    """Test C makes no shorter segment."""
    max_days: int = Field(default=56, ge=7)
    """Of a longer study, whole weeks spread over it are used."""

    @field_validator("thresholds_per_week")
    @classmethod
    def _rising(cls, thresholds: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(thresholds)))
