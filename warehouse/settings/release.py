"""Settings of the releases and their report."""

from typing import Literal

from pydantic import Field

from searisk.warehouse.settings.section import Section

ReportSection = Literal[
    "periods", "encounters", "collisions", "groundings", "bridges", "scenarios", "accidents", "network", "ropax", "ice",
    "besetting", "routes", "polaris", "escorts", "pilotage", "coverage",
]  # fmt: skip


class ReleaseSettings(Section):
    """What the releases take of the disk."""

    keep: int | None = Field(default=None, ge=1, examples=[30])
    """A run deletes all but this many of the newest releases, and those that are pinned. Without it, all stay."""
    lean: bool = False
    """Publish large tables as Parquet alone, and `encounters` by week once it is large. `searisk init` sets it."""


class ReportSettings(Section):
    """What the report says. A change here makes a new release."""

    text: str = ""
    """Your own words, for the top of the brief. It is plain text, and a blank line starts a paragraph."""
    leave_out: tuple[ReportSection, ...] = ()
    """Sections that the report leaves out, with their figures and map layers. The tables keep everything."""
