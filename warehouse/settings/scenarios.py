"""Settings of the scenarios."""

from pydantic import Field

from searisk.warehouse.settings.collision import ShipType
from searisk.warehouse.settings.grounding import GroundingScenario
from searisk.warehouse.settings.section import NotNegative, Positive, Section

BASELINE = "baseline"


class NewFlow(Section):
    """New traffic in a scenario, such as a ferry or service boats."""

    line: str = Field(examples=["new ferry"])
    """A line of the network, or of inputs/plans.geojson."""
    ship_type: ShipType = Field(examples=["passenger_ship"])
    """Type of its ships."""
    passages_per_year: Positive = Field(examples=[2920])
    """In both directions together."""
    speed_kn: Positive = Field(examples=[18])
    """Their speed."""
    length_m: Positive = Field(examples=[150])
    """Their length. Breadth and draught follow from it and the type."""
    ships: int | None = Field(default=None, ge=1, le=1000, examples=[2])
    """How many ships make those passages, since none can meet itself. Unset, they are many."""


class Scenario(GroundingScenario):
    """A what-if, run through collisions, groundings, allisions and lives lost. A line's name stands for its legs."""

    move: dict[str, str] = Field(default={}, examples=[{"approach": "new approach"}])
    """For a line of the network, the line of inputs/plans.geojson that it takes."""
    avoid: tuple[str, ...] = Field(default=(), examples=[["farm site"]])
    """Polygons of that file, which all lines are led round."""
    clearance_m: NotNegative | None = Field(default=None, examples=[3704])
    """How far off a line passes them. Unset, it is a polygon's own `clearance_m`, or 1,852."""
    no_meeting: tuple[str, ...] = Field(default=(), examples=[["narrows"]])
    """Lines on which ships do not meet head-on, in their bends either."""
    no_overtaking: tuple[str, ...] = Field(default=(), examples=[["narrows"]])
    """Lines on which they do not overtake."""
    min_length_m: NotNegative = 0
    """Those two rules hold for each pair with a ship of at least this length."""
    lane_width_scale: dict[str, Positive] = Field(default={}, examples=[{"narrows": 0.5}])
    """Factor on how far each direction of a line spreads."""
    flows: tuple[NewFlow, ...] = ()
