"""Settings of the folder of releases."""

from pydantic import Field

from searisk.warehouse.settings.section import Section


class ReleaseSettings(Section):
    """What the releases take of the disk."""

    keep: int | None = Field(default=None, ge=1, examples=[30])
    """A run deletes all but this many of the newest releases, and those that are pinned. Without it, all stay."""
    lean: bool = False
    """Publish large tables as Parquet alone, and `encounters` by week once it is large. `searisk init` sets it."""
