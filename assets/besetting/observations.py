"""Besetting in ice: the data of the model."""

from collections import Counter
from collections.abc import Mapping

import polars as pl
import pyarrow as pa

from searisk.assets.besetting.log import locate_events, log_coverage, set_against_exposure
from searisk.assets.besetting.review import events_to_fit
from searisk.assets.besetting.stages import BesettingObservations
from searisk.assets.derived import Output
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ice.stages import DailyExposure, IceExposure
from searisk.assets.ingest.areas import areas_of
from searisk.assets.notes import info, warning
from searisk.assets.tracks.stages import Positions, TrackSegments, Vessels
from searisk.warehouse.store.manifest import Note
from searisk.warehouse.store.views import define_positions

_ONLY_CANDIDATES = (
    "All events are candidates from AIS, which are sought only in ice of {percent:g} % or more. "
    "The rates in looser ice are therefore too low, and so are all rates until every candidate is reviewed."
)


def observe(stage: BesettingObservations, key: str) -> Output:
    areas = areas_of(stage)
    coverage = log_coverage(stage.watched, areas, stage.settings.besetting)
    events = events_to_fit(pl.DataFrame(stage.log), pl.DataFrame(stage.review)).to_arrow()
    located = locate_events(events, areas, stage.of(IceGrids).field_reader(), stage.settings)
    stage.expose(DailyExposure, "daily_exposure")
    stage.expose(Vessels, "vessels")
    stage.expose(TrackSegments, "track_segments")
    fixes = [stage.store.path(part) for part in stage.store.parts(Positions.name, "fixes", stage.days_around_events)]
    define_positions(stage.connection, fixes)
    connection = stage.expose(IceExposure, "ais_coverage")
    tables = set_against_exposure(connection, located, coverage, stage.settings.ais.max_gap_h)
    covered = f"{coverage.log_start} to {coverage.log_end} in {', '.join(coverage.log_areas)}"
    notes = _describe(tables, covered)
    if not stage.log.num_rows and stage.review.num_rows:
        percent = stage.settings.besetting_candidates.min_ice_percent
        notes.append(warning("only_candidates", _ONLY_CANDIDATES.format(percent=percent)))
    return Output(tables, notes=notes)


def _describe(tables: Mapping[str, pa.Table], covered: str) -> list[Note]:
    miles = {row["status"]: row["distance_nm"] for row in tables["besetting_coverage"].to_pylist()}
    events = Counter(tables["besetting_events"]["status"].to_pylist())
    used_events, used_nm = events.pop("used", 0), miles.pop("used", 0.0)
    left_nm, left = sum(miles.values()), events.total()
    notes = [
        info(
            "log_coverage",
            f"The event log is taken to cover {covered}. The fit sets {used_events:,} events against "
            f"{used_nm:,.0f} NM. It leaves out {left / max(left + used_events, 1):.0%} of the events and "
            f"{left_nm / max(left_nm + used_nm, 1e-9):.0%} of the miles (see besetting_coverage).",
        )
    ]
    if events:
        reasons = ", ".join(f"{count} {status}" for status, count in sorted(events.items()))
        notes.append(warning("events_left_out", f"Events left out of the fit: {reasons} (see besetting_events)."))
    return notes
