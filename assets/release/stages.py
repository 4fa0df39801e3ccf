"""Publishing a release when the results have changed and every blocking check holds."""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, ClassVar

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery import WHOLE_STUDY, Check, DerivedStage, Excerpt, Facts, Stage, Tables, some_of, warning
from searisk.assets.machinery.order import stages_of
from searisk.assets.machinery.reads import Read, Scope
from searisk.assets.sources.stages import Sources
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.releases.versions import latest_version, read_descriptor
from searisk.warehouse.seasons import as_ranges, today
from searisk.warehouse.store.manifest import CheckResult, Note, Part
from searisk.warehouse.tables.registry import table

_SYNTHETIC = "All inputs are synthetic. These figures describe no real ships, ice or events."


def _ledger(stage: InputStage) -> dict[str, Any]:
    """All that is known of an input's files, but when they were last touched."""
    refusals = stage.refusals()
    return {
        "kind": stage.kind,
        "files": {name: (record.status, record.source, refusals.get(name)) for name, record in stage.records.items()},
        "sources": {
            key: (file, entry.facts, [note.message for note in entry.notes if note.level == "warning"])
            for key, entry, file in stage.sources()
        },
        "refused_members": {name: refusals[name] for name in stage.refused_members()},
    }


def _pieces(reports: AisReports) -> dict[str, tuple[bool, list[tuple[str, str, int]]]]:
    """By day: whether it lies in the future, and the source, digest and rows of each of its pieces."""
    last_day = today()
    return {
        day: (day > last_day, [(source, part.digest, part.rows) for source, part in pieces])
        for day, pieces in sorted(reports.by_day.items())
    }


LEDGERS = tuple(Excerpt(stage, _ledger, fingerprint) for stage in stages_of(InputStage))
PIECES, FETCHED_FILES = Excerpt(AisReports, _pieces), Excerpt(Sources, Sources.fetched, fingerprint)


class IngestReport(DerivedStage):
    """Every input file with its status, and every dropped row under its reason."""

    name = "ingest_files"
    essential = True
    subject = "ingest"
    tables = ("ingest_files", "ingest_drops")
    version = 2
    reads = (LEDGERS, PIECES, FETCHED_FILES, Facts(Positions), "checks.max_unusable_row_share", "sources")
    checks: ClassVar[Mapping[str, Check]] = {"rows_balance": Check("Each file's rows are all kept or counted.")}
    computation = "searisk.assets.release.ingest_report:account_for_rows"


def notes_of(stages: Iterable[Stage]) -> list[dict[str, str]]:
    """As rows of the table `notes`."""
    return [
        {"stage": stage.name, **note.model_dump(), "subject": note.subject or stage.subject}
        for stage in stages
        for note in stage.notes()
    ]


_BEFORE_THE_ANSWERS: tuple[type[Stage], ...] = (Sources, *stages_of(InputStage), *stages_of(DerivedStage))
_MODELS = tuple(stage for stage in stages_of(DerivedStage) if not stage.daily)


class _Warnings(Read[list[dict[str, str]]]):
    """Those of all stages, and whether traffic is imported."""

    def value(self, scope: Scope) -> list[dict[str, str]]:
        notes = notes_of(map(scope.stage.of, _BEFORE_THE_ANSWERS))
        return [note for note in notes if note["level"] == "warning" or note["code"] == "imported_traffic"]


WARNINGS = _Warnings()
PERIOD_TABLES = ("track_collision_periods", "collision_periods", "grounding_periods", "ropax_periods")
_TOTALS = ("track_collision_by_group", "collision_totals", "grounding_totals")
HEADLINE_TABLES = (
    *_TOTALS, "grounding_structures", "grounding_frequency", "ropax_lives_lost", "besetting_probability",
    "besetting_observations", "route_risk", "accident_comparison", "accident_causation",
    "structure_risk", "ingest_files", *PERIOD_TABLES[:2],
)  # fmt: skip


def _reads_of(names: Container[str]) -> tuple[Tables, ...]:
    """Where two stages make a table, the later one's is given."""
    own = {stage: [name for name in stage.tables if name in names] for stage in _MODELS}
    return tuple(Tables(stage, *tables) for stage, tables in own.items() if tables)


class KeyFigures(DerivedStage):
    """Every headline figure, with its interval and how far it can be trusted."""

    name = "key_figures"
    essential = True
    # Any stage may warn, so it comes after them all.
    reads = (
        WARNINGS,
        _reads_of(HEADLINE_TABLES),
        *(Excerpt(stage, lambda one: bool(one.entries)) for stage in _MODELS),
    )
    does_without = _MODELS
    computation = "searisk.assets.release.key_figures:gather_key_figures"

    def skip_reason(self) -> str | None:
        entries = (entry for stage in _MODELS if stage is not IngestReport for entry in self.of(stage).entries.values())
        return None if any(entry.parts for entry in entries) else "There are no results."


class RiskByPeriod(DerivedStage):
    """Each figure by month, season and area, beside the same months of earlier years."""

    name = "risk_by_month"
    tables = ("risk_by_month", "risk_by_season")
    reads = (Tables(KeyFigures, needed=True), _reads_of((*PERIOD_TABLES, *_TOTALS)), APPLIED_SCALES, "seasons")
    does_without = _MODELS
    computation = "searisk.assets.release.periods:gather_periods"


PLACE_TABLES = (
    "track_collision_hot_spots", "collision_legs", "collision_waypoints", "grounding_sites", "grounding_structures",
    "ingest_files",
)  # fmt: skip


class WorstPlaces(DerivedStage):
    """The places with the most collisions, groundings and strikes, in one ranking and by name."""

    name = "worst_places"
    reads = (Tables(KeyFigures, needed=True), _reads_of(PLACE_TABLES))
    does_without = _MODELS
    computation = "searisk.assets.release.worst_places:rank_places"


_RESULT_STAGES = tuple(stage for stage in stages_of(DerivedStage) if not stage.daily)


class Release(Stage):
    """A numbered folder of result tables as Parquet, CSV and DuckDB, with a report and a workbook."""

    name = "release"
    tables = ("notes",)
    reads = (*map(Tables, _RESULT_STAGES), "study.synthetic", "checks.blocking", "report")
    checks: ClassVar[Mapping[str, Check]] = {"nothing_missing": Check("No day or stage is missing or out of date.")}
    computation = "searisk.assets.release.publishing:publish_release"

    def skip_reason(self) -> str | None:
        has_news = self.results or latest_version(self.study) or self.failed_checks()
        return None if has_news else "There are no results to publish."

    def stale(self) -> list[str]:
        if self.skip_reason():
            return []
        return [] if self._published_digest() == self.digest and not self.failed_checks() else [WHOLE_STUDY]

    def update(self, months: Container[str] | None = None) -> int:
        if keys := self.stale():
            resolve_name(self.computation)(self)
        return len(keys)

    @cached_property
    def all_notes(self) -> list[dict[str, str]]:
        """The table `notes`."""
        return notes_of([self, *self._stages])

    def notes(self) -> list[Note]:
        return [warning("synthetic", _SYNTHETIC)] if self.settings.study.synthetic else []

    @cached_property
    def _stages(self) -> list[Stage]:
        kinds: tuple[type[Stage], ...] = (Sources, *stages_of(InputStage), *stages_of(DerivedStage))
        return [self.of(kind) for kind in kinds]

    @cached_property
    def results(self) -> dict[str, Part]:
        parts = {stage: self.parts_of(stage) for stage in self.after if stage is not IngestReport}
        replaced = {(other, name) for stage, own in parts.items() for other in stage.replaces for name in own}
        return {
            name: part for stage, own in parts.items() for name, part in own.items() if (stage, name) not in replaced
        }

    @cached_property
    def digest(self) -> str:
        """The ingest tables stay out: a file that was renamed, copied or archived changes no result."""
        digests = {name: part.digest for name, part in (self.results | self.further_parts).items()}
        # Without settings of its own, the digest is that of a release from before there were any.
        report = self.settings.report.model_dump(exclude_defaults=True)
        return fingerprint([digests, self.all_notes, *[report] * bool(report)])

    @cached_property
    def further_parts(self) -> dict[str, Part]:
        """Those with more rows of a table, named `table/name`."""
        entries = (entry for stage in self.after for entry in self.of(stage).entries.values())
        return {name: part for entry in entries for name, part in entry.parts.items() if "/" in name}

    def parts_of(self, stage: type[Stage]) -> dict[str, Part]:
        entry = self.store.manifest.entries(stage.name).get(WHOLE_STUDY)
        parts = entry.parts.items() if entry else ()
        return {name: part for name, part in parts if "/" not in name and table(name).place == "release"}

    def _published_digest(self) -> str | None:
        version = latest_version(self.study)
        if version == self.store.manifest.damaged_release:
            return None
        try:
            published = read_descriptor(self.study.releases / version)["searisk"]["results_digest"] if version else None
        except SeariskError:
            return None  # A damaged release is best followed by a whole one.
        # Results that were stored anew, as by another library, may have been found to be those of that release.
        same = self.entries.get(WHOLE_STUDY)
        is_same = same and (same.fingerprint, same.facts["same_as"]) == (self.digest, published)
        return self.digest if is_same else published

    def failed_checks(self) -> list[str]:
        """Those that stop the release."""
        return [text for stage in self._stages for text in self.stopped_by(stage)]

    def stopped_by(self, stage: Stage) -> list[str]:
        named = self.settings.checks.blocking
        failed = [
            f"Check {stage.name}.{name} failed. {result.message}"
            for name, result in stage.check_results().items()
            if ((stage.checks[name].blocking and stage.essential) or name in named) and not result.passed
        ]
        wanted = stage.named_in(named)
        if wanted and isinstance(stage, DerivedStage) and (stage.failure() or stage.failed_upstream()):
            failed.append(f"checks.blocking names {some_of(sorted(wanted))}: {stage.notes()[0].message}")
        return failed

    def check_results(self, months: Container[str] | None = None) -> dict[str, CheckResult]:
        return {"nothing_missing": self.completeness}

    @cached_property
    def completeness(self) -> CheckResult:
        for stage in self._stages:
            if isinstance(stage, DerivedStage) and (keys := stage.stale()):
                days = f" for {some_of(as_ranges(keys))}" if stage.daily else ""
                return CheckResult(passed=False, message=f"{stage.name} is out of date{days}. Use `searisk run`.")
        return CheckResult(passed=True, message="Every stage is up to date for every day.")
