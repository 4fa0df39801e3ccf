"""Logged besetting events, placed in their ice, area and category and set against the miles that the log covers."""

from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from searisk.models.besetting.ice_classes import CATEGORIES, identify_ice_class
from searisk.traffic.areas import OTHER, Areas
from searisk.traffic.ice_lookup import BASES, sample_ice
from searisk.warehouse.engine import Connection, fetch
from searisk.warehouse.errors import UsageError
from searisk.warehouse.ice_field import FieldsOfDay
from searisk.warehouse.settings.besetting import PAPERS_SEAS, BesettingSettings
from searisk.warehouse.settings.study import Settings

# A logbook's position is this near to its ship's track. A gap that hides fewer miles is one of a ship that lay still.
_NEAR_NM, _HIDDEN_NM = 20.0, 5.0


@dataclass(frozen=True)
class LogCoverage:
    log_start: date
    log_end: date
    log_areas: list[str]


def log_coverage(log: pa.Table, areas: Areas, settings: BesettingSettings) -> LogCoverage:
    """As set; by default the calendar years from the first event to the last, and the areas with events."""
    if unfamiliar := [name for name in settings.log_areas or () if name not in areas.names]:
        raise UsageError(
            f"searisk.toml: besetting.log_areas names `{unfamiliar[0]}`, and the areas are {', '.join(areas.names)}"
        )
    years = [time.year for time in log["time"].drop_null().to_pylist()]
    placed = log.select(["time", "lat", "lon"]).drop_null()
    with_events = set(areas.name_at(placed["lat"].to_numpy(), placed["lon"].to_numpy())) or set(areas.names) - {OTHER}
    # The Northern Sea Route is one water, as in the paper. Leaving out a sea that had no event would raise the rates.
    if with_events & set(PAPERS_SEAS):
        with_events |= set(PAPERS_SEAS)
    return LogCoverage(
        settings.log_start or date(min(years), 1, 1),
        settings.log_end or date(max(years), 12, 31),
        list(settings.log_areas or (name for name in areas.names if name in with_events)),
    )


def locate_events(log: pa.Table, areas: Areas, fields_of: FieldsOfDay, settings: Settings) -> pa.Table:
    """The log with area and ice, and with the category as far as the log itself gives it."""
    lat, lon = log["lat"].to_numpy(), log["lon"].to_numpy()
    days = log["time"].to_numpy().astype("datetime64[D]")
    unreadable = np.isnat(days) | np.isnan(lat) | np.isnan(lon)
    percent = np.full(len(lat), np.nan)
    classes, basis = np.zeros((2, len(lat)), dtype=np.int64)
    neighbours = settings.besetting.event_concentration == "neighbours"
    for day in np.unique(days[~unreadable]):
        rows = ~unreadable & (days == day)
        ice = sample_ice(fields_of, day.item(), lat[rows], lon[rows], settings.ice, neighbours=neighbours)
        percent[rows], classes[rows], basis[rows] = ice.percent, ice.concentration_class, ice.basis
    categories = [
        category if category in CATEGORIES else identify_ice_class(ice_class, settings.vessels.categories).category
        for category, ice_class in zip(log["category"].to_pylist(), log["ice_class"].to_pylist(), strict=True)
    ]
    return pa.table(
        {name: log[name] for name in ("source", "line", "time", "lat", "lon", "mmsi", "is_logged")}
        | {
            "category": pa.array([name if name in CATEGORIES else None for name in categories], pa.string()),
            "area": pa.array(areas.names).take(pa.array(areas.locate(lat, lon), mask=unreadable)),
            "concentration_percent": pa.array(percent, mask=np.isnan(percent)),
            "concentration_class": pa.array(classes, mask=np.isnan(percent)),
            "ice_basis": pa.array(BASES).take(pa.array(basis, mask=unreadable)),
        }
    )


def set_against_exposure(
    connection: Connection, located: pa.Table, coverage: LogCoverage, max_gap_h: float
) -> dict[str, pa.Table]:
    """The besetting data tables, from `daily_exposure`, `vessels`, `ais_coverage`, `track_segments` and `positions`."""
    connection.register("located", located)
    connection.register("timed_events", fetch(connection, "besetting/timed_events"))
    limits = {"max_gap_h": max_gap_h, "near_nm": _NEAR_NM, "hidden_nm": _HIDDEN_NM}
    connection.register("event_ships", fetch(connection, "besetting/event_ships", **limits))
    connection.register("logged_exposure", fetch(connection, "besetting/logged_exposure", **asdict(coverage)))
    events = fetch(connection, "besetting/events", **asdict(coverage))
    connection.register("besetting_events", events)
    return {
        "besetting_observations": fetch(connection, "besetting/observations"),
        "besetting_yearly_observations": fetch(connection, "besetting/yearly_observations", **asdict(coverage)),
        "besetting_events": events,
        "besetting_coverage": fetch(connection, "besetting/coverage", **asdict(coverage)),
    }
