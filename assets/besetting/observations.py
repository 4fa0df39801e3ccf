"""Besetting in ice: the data of the model."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.besetting.by_ice_class import by_ice_class
from searisk.assets.besetting.log import locate_events, log_coverage, set_against_exposure
from searisk.assets.besetting.review import events_to_fit
from searisk.assets.besetting.stages import logged, reviewed, watched
from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.traffic.areas import OTHER
from searisk.warehouse.engine import fetch
from searisk.warehouse.seasons import days_around
from searisk.warehouse.settings.besetting import PAPERS_SEAS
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
    passages = fetch(connection, "besetting/usual_passages")
    if not given.settings.besetting.log_areas:
        notes += _doubts_on_areas(coverage.log_areas, passages["area"].to_pylist())
    if not log.num_rows and review.num_rows:
        percent = given.settings.besetting_candidates.min_ice_percent
        notes.append(warning("only_candidates", _ONLY_CANDIDATES.format(percent=percent)))
    tables["besetting_passages"] = _usual_distances(passages)
    if given.settings.besetting.by_ice_class:
        tables["besetting_class_observations"] = by_ice_class(given, tables["besetting_events"], coverage)
    return Output(tables, notes=notes)


def _usual_distances(passages: pa.Table) -> pa.Table:
    """To 1, 2 or 5 times a power of ten. The paper's seas are parts of one voyage, and keep its distance."""
    own = passages.filter(~pc.field("area").isin(PAPERS_SEAS))
    steps_nm = np.outer(10.0 ** np.arange(5), [1, 2, 5]).ravel()
    nearest = np.abs(np.log(own["distance_nm"].to_numpy()[:, None] / steps_nm)).argmin(axis=1)
    return pa.table({"area": own["area"], "distance_nm": steps_nm[nearest]})


def _doubts_on_areas(covered: Sequence[str], with_ice: Sequence[str]) -> Iterator[Note]:
    if left := [area for area in with_ice if area not in covered]:
        text = f"Ships sailed in ice in {some_of(left)}, where the log has no events, so those miles are left out."
        yield warning("areas_without_events", f"{text} If the log covers them, name them in besetting.log_areas.")
    if OTHER in covered:
        text = "The log has events outside the named areas, and is taken to cover all such water as one area, `other`."
        yield warning("log_covers_other", f"{text} Name it in study.built_in_areas or inputs/areas.geojson.")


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
        # A log may well be longer than the study, or list an event twice.
        lost = left - sum(events[status] for status in ("outside_log_period", "outside_ais_period", "duplicate"))
        code = "log_unused" if lost > used_events or not used_events else "events_left_out"
        notes.append(warning(code, f"Events left out of the fit: {reasons} (see besetting_events)."))
    return notes
