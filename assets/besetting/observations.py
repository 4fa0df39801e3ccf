"""Besetting in ice: the data of the model."""

from collections import Counter
from collections.abc import Mapping

import polars as pl
import pyarrow as pa

from searisk.assets.besetting.log import locate_events, log_coverage, set_against_exposure
from searisk.assets.besetting.review import events_to_fit
from searisk.assets.besetting.stages import logged, reviewed, watched
from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, info, warning
from searisk.warehouse.seasons import days_around
from searisk.warehouse.store.manifest import Note
from searisk.warehouse.store.views import define_positions

_ONLY_CANDIDATES = (
    "All events are candidates from AIS, which are sought only in ice of {percent:g} % or more. "
    "The rates in looser ice are therefore too low, and so are all rates until every candidate is reviewed."
)


def observe(given: Given) -> Output:
    areas, log, review = areas_of(given), logged(given), reviewed(given)
    coverage = log_coverage(watched(given), areas, given.settings.besetting)
    events = events_to_fit(pl.DataFrame(log), pl.DataFrame(review)).to_arrow()
    located = locate_events(events, areas, given.value(FIELDS).of_day, given.settings)
    connection = given.sql("daily_exposure", "vessels", "track_segments", "ais_coverage")
    days = {day for time in events["time"].drop_null().to_pylist() for day in days_around(str(time.date()))}
    define_positions(connection, list(map(given.path, given.parts("fixes", sorted(days)).values())))
    tables = set_against_exposure(connection, located, coverage, given.settings.ais.max_gap_h)
    covered = f"{coverage.log_start} to {coverage.log_end} in {', '.join(coverage.log_areas)}"
    notes = _describe(tables, covered)
    if not log.num_rows and review.num_rows:
        percent = given.settings.besetting_candidates.min_ice_percent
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
