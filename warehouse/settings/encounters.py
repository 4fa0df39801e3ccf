"""Settings of close encounters, and of collision frequency from tracks."""

from typing import Self

from pydantic import Field, model_validator

from searisk.warehouse.settings.section import NotNegative, Positive, Section


class EncounterSettings(Section):
    """Where ships came close. It needs only AIS."""

    enabled: bool = True
    """List the encounters."""
    distance_m: float = Field(default=926.0, gt=0, le=10_000)
    """Two ships under way that come this close have an encounter."""
    still_distance_m: float = Field(default=185.0, gt=0, le=10_000)
    """The distance for an encounter if one of the two ships lies still."""
    max_step_min: float = Field(default=10.0, gt=0, le=60)
    """Where a ship is silent for longer, it has no encounter."""
    service_distance_m: NotNegative = 200.0
    """A tug, pilot or other service craft that comes this close at a low relative speed is taken to intend it."""
    harbour_speed_kn: NotNegative = 5.0
    """Slower ships near a berth are in harbour. 0 finds no harbours."""
    harbour_areas: tuple[str, ...] = Field(default=(), examples=[["inner harbour"]])
    """Areas of inputs/areas.geojson that are harbours at any speed."""


class TrackCollisionSettings(Section):
    """Collision frequency from tracks replayed against each other. Causation factors and groups are [collision]'s."""

    enabled: bool = True
    """Replay the tracks."""
    min_shift_min: Positive = 30.0
    """The least delay of one ship against the other. Under this, ships are still giving way to each other."""
    max_shift_min: float = Field(default=180.0, gt=0, le=720)
    """The longest delay. Over this, the rhythm of the day and the tide is lost."""
    exclude_areas: tuple[str, ...] = Field(default=(), examples=[["lock"]])
    """Areas of inputs/areas.geojson in which ships cannot meet blindly, such as a one-way channel."""
    exclude_pairs: tuple[tuple[int, int], ...] = Field(default=(), examples=[[[230000001, 230000002]]])
    """Pairs of ships, by MMSI, that a timetable keeps apart. Their collisions from tracks are left out."""

    @model_validator(mode="after")
    def _shifts_span_a_range(self) -> Self:
        if self.max_shift_min < self.min_shift_min + 10:
            raise ValueError("max_shift_min must be at least 10 more than min_shift_min")
        return self
