"""The state of a study, read without its lock."""

from collections import Counter
from collections.abc import Iterator

from searisk.assets.coverage.stages import CoverageAccount, places_and_days
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery import WHOLE_STUDY, some_of
from searisk.assets.machinery.catalog import DAILY_STAGES, INPUT_STAGES, RESULT_STAGES
from searisk.assets.release.stages import Release
from searisk.assets.sources.stages import FAILED, Sources, spans
from searisk.assets.tracks.stages import Positions
from searisk.pipelines.update import to_fetch_again
from searisk.warehouse.releases.versions import latest_version
from searisk.warehouse.seasons import as_ranges, days_between, season_of_month
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import is_locked
from searisk.warehouse.study import Study


def coverage_lines(study: Study, store: Store) -> Iterator[str]:
    reports, ice_days = AisReports(study, store).by_day, IceGrids(study, store).by_day
    counts: dict[str, Counter[str]] = {name: Counter() for name in ("AIS days", "Reports", "Positions", "Ice days")}
    for day, pieces in reports.items():
        fixes = store.part(Positions.name, day, "fixes")
        counts["AIS days"][day[:7]] += 1
        counts["Reports"][day[:7]] += sum(part.rows for _, part in pieces)
        counts["Positions"][day[:7]] += fixes.rows if fixes else 0
    counts["Ice days"].update(day[:7] for day in ice_days)
    if months := sorted({day[:7] for day in (*reports, *ice_days)}):
        yield f"{'Month':<9}{'Season':<14}" + "".join(f"{name:>14}" for name in counts)
        for month in months:
            season = season_of_month(month, study.settings.seasons)
            yield f"{month:<9}{season:<14}" + "".join(f"{by_month[month]:>14,}" for by_month in counts.values())
    else:
        yield "No AIS or ice has been read."


def state_lines(study: Study, store: Store) -> Iterator[tuple[str, str]]:
    ais_days, ice_days = AisReports(study, store).by_day.keys(), IceGrids(study, store).by_day.keys()
    if gaps := days_between(ais_days):
        yield "No AIS", some_of(as_ranges(gaps), 20)
    if ice_days and (gaps := sorted(ais_days - ice_days)):
        yield "No ice", some_of(as_ranges(gaps), 20)
    silences = store.read("silences", store.part(CoverageAccount.name, WHOLE_STUDY, "silences")).to_pylist()
    for verdict, label in (("unheard", "Silent"), ("doubtful", "Doubtful")):
        yield from (
            (label, text) for text in places_and_days([row for row in silences if row["verdict"] == verdict], 20)
        )
    yield from source_lines(Sources(study, store))
    for stage in INPUT_STAGES:
        yield from (("Refused", f"{name}: {cause}") for name, cause in stage(study, store).refusals().items())
    if removed := sorted(name for name, record in store.manifest.files.items() if record.status == "missing"):
        yield "Missing", f"{some_of(removed)}: removed, and the rows are kept"
    if outdated := list(AisReports(study, store).outdated()):
        yield "Outdated", f"{some_of(outdated)}: read with another bbox or layout, and since removed"
    failures = (kind(study, store).failure() for kind in (*DAILY_STAGES, *RESULT_STAGES))
    yield from (("Withheld", failure) for failure in failures if failure)
    release = Release(study, store)
    yield from (("Failed", message) for message in release.failed_checks())
    stale = list(_stale(study, store)) or (["the release"] if release.stale() else [])
    yield from (("Stale", text) for text in stale)
    if is_locked(study):
        yield "State", "a run is at work"
    else:
        settled = "outdated files have to be put back" if outdated else "up to date"
        yield "State", "`searisk run` would redo these and what depends on them" if stale else settled
    yield "Release", latest_version(study) or "none yet"


def source_lines(sources: Sources) -> Iterator[tuple[str, str]]:
    for (name, status, cause), days in sources.lacking().items():
        if status == FAILED:
            yield "Failed", f"source {name}, {spans(days)}: {cause}"
        else:
            yield (
                "Lacking",
                f"source {name}, {spans(days)}: {'not there when last asked' if status else 'not asked yet'}",
            )


def _stale(study: Study, store: Store) -> Iterator[str]:
    if days := to_fetch_again(study, store):
        yield f"sources: {spans(list(days))}"
    for stage in INPUT_STAGES:
        if files := [key for key in stage(study, store).stale() if key.startswith("inputs/")]:
            yield f"{stage.name}: {some_of(files)}"
    for derived in (*DAILY_STAGES, *RESULT_STAGES):
        if keys := derived(study, store).stale():
            yield f"{derived.name}: {some_of(as_ranges(keys))}" if derived.daily else derived.name
