"""Settings of tracks, ships and traffic density."""

from typing import Literal

from pydantic import Field

from searisk.warehouse.settings.ingest import AisLayout
from searisk.warehouse.settings.section import Section


class AisSettings(Section):
    """Cleaning of AIS and the measuring of tracks."""

    max_speed_kn: float = Field(default=50.0, gt=0)
    """No ship moves faster: a faster step is a jump, or another ship on the same MMSI."""
    position_tolerance_nm: float = Field(default=0.3, ge=0)
    """Slack on each step for position noise and coarse time stamps."""
    min_track_fixes: int = Field(default=5, ge=2, le=100)
    """Fewer fixes than this, away from a ship's track, are jumps; this many are a second ship."""
    max_gap_h: float = Field(default=6.0, gt=0, le=24)
    """A longer silence stays open: it is counted as a gap and adds no distance."""
    moving_speed_kn: float = Field(default=0.5, ge=0)
    """A slower ship is not moving and adds no distance."""
    echo_window_min: float = Field(default=900.0, ge=0, le=1440)
    """A position that comes again within this time, out of place, is a late copy. 0 keeps such reports."""
    layouts: tuple[AisLayout, ...] = ()


class VesselSettings(Section):
    """The vessel register."""

    categories: dict[str, Literal["A", "B", "C", "unknown"]] = Field(default={}, examples=[{"ICE-15": "A"}])
    """Polar Ship Category of further ice classes, or in place of the built-in one."""


class DensitySettings(Section):
    """The grid of traffic density."""

    cell_deg: float = Field(default=0.01, ge=0.001, le=1)
    """Height of a cell. It is twice as many degrees wide. Unless you set it, small waters get down to an eighth."""
    max_cells: int = Field(default=100_000, ge=100)
    """Cells are joined, two a side, until no more than this many have traffic."""
