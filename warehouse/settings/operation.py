"""Settings of unattended runs and of the checks that guard a release."""

from difflib import get_close_matches
from typing import Literal, get_args

from pydantic import Field, field_validator

from searisk.warehouse.settings.section import Section
from searisk.warehouse.tables.registry import all_tables

OptionalCheck = Literal[
    "files_readable",
    "days_covered",
    "few_gaps",
    "ice_known",
    "category_known",
    "few_turned_away",
    "counts_reproduced",
    "prior_insensitive",
    "years_predicted",
    "enough_draws",
    "rhat",
    "effective_sample_size",
    "divergences",
    "passages_conserved",
    "rows_add_up",
    "enough_usable",
    "stage_failed",
]


class OperationSettings(Section):
    """Unattended runs under `searisk serve`."""

    cron: str = "30 3 * * *"
    """When the schedule runs the study, in UTC."""
    sensor_interval_s: int = Field(default=30, ge=1)
    """How often the sensor looks for changed inputs and settings."""
    settle_s: float = Field(default=30.0, ge=0)
    """A file is read once it has not changed for this long."""
    retry_s: float = Field(default=60.0, gt=0)
    """Wait after a failed run. It doubles with each further failure, up to an hour."""


class CheckSettings(Section):
    """Limits beyond which a release carries a warning."""

    blocking: tuple[OptionalCheck | str, ...] = Field(default=(), examples=[["ice_known", "besetting_probability"]])
    """Checks whose failure stops the release instead, and tables without which it must not appear."""
    max_missing_day_share: float = Field(default=0.05, ge=0, le=1)
    """Share of the days from the first with AIS to the last that have none."""
    max_unusable_row_share: float = Field(default=0.05, ge=0, le=1)
    """Share of a file's rows that are dropped, duplicates and non-ships aside."""
    max_gap_share: float = Field(default=0.1, ge=0, le=1)
    """Share of the distance that lies in gaps."""
    max_unknown_ice_share: float = Field(default=0.05, ge=0, le=1)
    """Share of the distance whose ice is unknown."""
    max_unknown_category_share: float = Field(default=0.1, ge=0, le=1)
    """Share of the distance by ships of unknown category."""
    max_turned_away_share: float = Field(default=0.25, ge=0, le=1)
    """Share of the ships along a leg that the counting rules turn away."""

    @field_validator("blocking")
    @classmethod
    def _names_are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in set(names) - set(get_args(OptionalCheck)):
            if name not in all_tables():
                nearest = get_close_matches(name, [*get_args(OptionalCheck), *all_tables()], 1, 0)[0]
                raise ValueError(f"`{name}` is no check and no table (did you mean `{nearest}`?)")
        return names


class ComputeSettings(Section):
    """Where the work is done, and with how much. No result depends on these."""

    cores: int | None = Field(default=None, ge=1, examples=[4])
    """Cores for the work on files and days. Without it, all."""
    memory_gb: float | None = Field(default=None, ge=1, examples=[8.0])
    """Memory to stay within, by fewer days at once and by spilling to disk. Without it, 1 GB for each core."""
    scheduler: str | None = Field(default=None, examples=["tcp://127.0.0.1:8786"])
    """A Dask scheduler, whose workers then take the files and days."""
    connect_s: float = Field(default=30.0, gt=0)
    """How long to wait for that scheduler, and for a worker when it has none."""
    postgres_url: str | None = Field(default=None, examples=["postgresql://searisk@db.example.org/searisk"])
    """A PostgreSQL database for Dagster's records, in place of SQLite. Its password goes in PGPASSWORD."""
