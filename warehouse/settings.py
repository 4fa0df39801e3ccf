"""The settings of a study: typed, validated once and passed on as values."""

import difflib
import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from searisk.warehouse.errors import UsageError

AisField = Literal[
    "mmsi", "ship_id", "time", "date", "lat", "lon", "sog", "cog", "cog_sin", "cog_cos", "heading", "nav_status",
    "station_class", "message_type", "imo", "name", "callsign", "ship_type", "length", "width", "draught",
    "ice_class",
]  # fmt: skip
DateOrder = Literal["day_first", "month_first"]
SpeedUnit = Literal["kn", "m/s", "km/h", "0.1kn"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class StudySettings(Section):
    """What the study is."""

    title: str = "searisk study"
    """Title of the releases."""
    synthetic: bool = False
    """The inputs are made up. Every result table and the release then say so."""


class AisLayout(Section):
    """How to read AIS files whose column names or units are not the usual ones. The first match applies."""

    files: str = "*"
    """Pattern for a file's name, or for its path under inputs/ais."""
    columns: dict[AisField, str] = Field(default={}, examples=[{"time": "Fix time", "sog": "Speed"}])
    """The file's column for each field that is not recognised by its name; "" ignores a field."""
    speed_unit: SpeedUnit = "kn"
    """Unit of the speed column."""
    ship_types: dict[str, Annotated[int, Field(ge=0, le=99)]] = Field(default={}, examples=[{"bulker": 70}])
    """The file's own ship types as AIS type codes. With this set, any other value is unknown."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read a date such as 03/04/2016. By default the file must show it."""
    longitude_0_360: bool = False
    """Longitudes run from 0 to 360, so that 181 is a place and not "not available"."""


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
    layouts: tuple[AisLayout, ...] = ()


class VesselSettings(Section):
    """The vessel register."""

    categories: dict[str, Literal["A", "B", "C", "unknown"]] = Field(default={}, examples=[{"ICE-15": "A"}])
    """Polar Ship Category of further ice classes, or in place of the built-in one."""


class IceSettings(Section):
    """Looking up sea ice."""

    coast_fill_km: float = Field(default=50.0, ge=0)
    """A coast cell takes the nearest valid cell within this distance."""
    pole_fill_km: float = Field(default=350.0, ge=0)
    """The unobserved hole at the pole takes the nearest valid cell within this distance."""
    fill_days: int = Field(default=1, ge=0, le=31)
    """A missing cell or day takes the nearest day within this many days, the earlier one first."""
    in_ice_above_percent: float = Field(default=5.0, ge=0, lt=100)
    """A ship is in ice above this concentration, and in open water otherwise."""
    piece_nm: float = Field(default=0.5, ge=0.01, le=10)
    """Steps are cut into pieces no longer than this; each takes its own cell, area and day."""


class BesettingSettings(Section):
    """The besetting model (Vanhatalo et al. 2021). It runs when inputs/besetting_events.csv exists."""

    log_start: date | None = Field(default=None, examples=[date(2013, 1, 1)])
    """First day that the event log covers. By default 1 January of its first event's year."""
    log_end: date | None = Field(default=None, examples=[date(2017, 12, 31)])
    """Last day that the event log covers. By default 31 December of its last event's year."""
    log_areas: tuple[str, ...] | None = Field(default=None, min_length=1, examples=[["Kara", "Laptev"]])
    """Areas that the event log covers. By default all named areas, and never `other`."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read an event date such as 03/04/2016. By default the file must show it."""
    event_concentration: Literal["cell", "neighbours"] = "cell"
    """An event takes its own cell's concentration, or the highest of that cell and its eight neighbours."""
    distances_nm: tuple[Annotated[float, Field(gt=0)], ...] = (100.0, 500.0, 1000.0, 2000.0, 3000.0)
    """Distances for which probabilities are given. 3,000 NM is always among them."""
    prior_mean_sd: float = Field(default=10.0, gt=0)
    """Prior standard deviation of the mean baseline and the mean slope."""
    engine: Literal["auto", "cmdstan", "stanli"] = "auto"
    """What runs the Stan model. `auto` is CmdStan where it is installed and stanli otherwise."""
    draws: int = Field(default=1000, ge=10)
    """Posterior draws in each of the four chains."""
    seed: int = Field(default=1, ge=0, lt=2**31)
    """Seed of the sampler."""

    @model_validator(mode="after")
    def _period_runs_forwards(self) -> Self:
        if self.log_start and self.log_end and self.log_start > self.log_end:
            raise ValueError("log_start lies after log_end")
        return self


class CheckSettings(Section):
    """Limits beyond which a release carries a warning."""

    max_unusable_row_share: float = Field(default=0.05, ge=0, le=1)
    """Share of a file's rows that are dropped, duplicates and non-ships aside."""
    max_gap_share: float = Field(default=0.1, ge=0, le=1)
    """Share of the distance that lies in gaps."""
    max_unknown_ice_share: float = Field(default=0.05, ge=0, le=1)
    """Share of the distance whose ice is unknown."""
    max_unknown_category_share: float = Field(default=0.1, ge=0, le=1)
    """Share of the distance by ships of unknown category."""


class Settings(Section):
    study: StudySettings = StudySettings()
    seasons: dict[str, tuple[int, ...]] = {
        "spring": (3, 4, 5, 6),
        "summer": (7, 8, 9),
        "autumn": (10, 11),
        "winter": (12, 1, 2),
    }
    """Each season's months in order, every month once. A season is named by the year in which it ends."""
    ais: AisSettings = AisSettings()
    vessels: VesselSettings = VesselSettings()
    ice: IceSettings = IceSettings()
    besetting: BesettingSettings = BesettingSettings()
    checks: CheckSettings = CheckSettings()

    @field_validator("seasons")
    @classmethod
    def _seasons_tile_the_year(cls, seasons: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        if sorted(month for months in seasons.values() for month in months) != list(range(1, 13)):
            raise ValueError("each month from 1 to 12 must be in exactly one season")
        for name, months in seasons.items():
            if not months or any(month != (months[0] + i - 1) % 12 + 1 for i, month in enumerate(months)):
                raise ValueError(f"the months of {name} must follow one another, such as [12, 1, 2]")
        return seasons


def load_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except UnicodeDecodeError as error:
        raise UsageError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from error
    except ValidationError as error:
        raise UsageError(f"{path}: " + "; ".join(_explain(fault) for fault in error.errors())) from error


def section_type(annotation: Any) -> type[Section] | None:
    """The section that a field holds, alone or repeated."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, Section):
            return candidate
    return None


def _explain(fault: ErrorDetails) -> str:
    names = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
    setting = ".".join(names)
    if fault["type"] != "extra_forbidden":
        return f"setting `{setting}`: {fault['msg'].removeprefix('Value error, ')}"
    section: type[Section] = Settings
    for name in names[:-1]:
        section = section_type(section.model_fields[name].annotation) or section
    known = list(section.model_fields)
    if close := difflib.get_close_matches(names[-1], known, n=1):
        return f"unknown setting `{setting}` (did you mean `{close[0]}`?)"
    return f"unknown setting `{setting}` (known here: {', '.join(known)})"
