"""Settings of the density grid and of the tests of a route network."""

from pydantic import Field, field_validator

from searisk.warehouse.settings.section import Positive, Section


class DensitySettings(Section):
    """The grid of traffic density."""

    cell_deg: float = Field(default=0.01, ge=0.001, le=1)
    """Height of a cell. It is twice as many degrees wide."""
    max_cells: int = Field(default=100_000, ge=100)
    """Cells are joined, two a side, until no more than this many have traffic."""


class VerificationSettings(Section):
    """Tests A, B and C of the route network (Mazurek et al. 2022)."""

    enabled: bool = False
    """Run them with the study. `searisk network verify` runs them anyway."""
    criterion: float = Field(default=0.05, gt=0, lt=1)
    """A smaller relative change does not matter."""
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
