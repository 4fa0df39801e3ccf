"""Publishing a release when the results have changed and every blocking check holds."""

from collections.abc import Container, Mapping
from functools import cached_property
from pkgutil import resolve_name
from typing import ClassVar

from searisk.assets.catalog import DAILY_STAGES, RESULT_STAGES, STAGES
from searisk.assets.notes import some_of, warning
from searisk.assets.release.ingest_report import IngestReport
from searisk.assets.stage import WHOLE_STUDY, Check, Stage
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.releases.versions import latest_version, read_descriptor
from searisk.warehouse.seasons import as_ranges
from searisk.warehouse.store.manifest import CheckResult, Part
from searisk.warehouse.tables.registry import table

_SYNTHETIC = "All inputs are synthetic. These figures describe no real ships, ice or events."


class Release(Stage):
    """A numbered folder of result tables as Parquet, CSV and DuckDB, with a report and a workbook."""

    name = "release"
    tables = ("notes",)
    after = RESULT_STAGES
    checks: ClassVar[Mapping[str, Check]] = {"nothing_missing": Check("No day or stage is missing or out of date.")}
    computation = "searisk.assets.release.publishing:publish_release"

    def skip_reason(self) -> str | None:
        return None if self.results or latest_version(self.study) else "There are no results to publish."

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
        own = [(self, warning("synthetic", _SYNTHETIC))] if self.settings.study.synthetic else []
        notes = [*own, *((stage, note) for stage in self._stages for note in stage.notes())]
        return [
            {"stage": stage.name, **note.model_dump(), "subject": note.subject or stage.subject}
            for stage, note in notes
        ]

    @cached_property
    def _stages(self) -> list[Stage]:
        return [self.of(stage) for stage in STAGES]

    @cached_property
    def results(self) -> dict[str, Part]:
        stages = (stage for stage in RESULT_STAGES if stage is not IngestReport)
        return {name: part for stage in stages for name, part in self.parts_of(stage).items()}

    @cached_property
    def digest(self) -> str:
        """The ingest tables stay out: a file that was renamed, copied or archived changes no result."""
        return fingerprint([{name: part.digest for name, part in self.results.items()}, self.all_notes])

    def parts_of(self, stage: type[Stage]) -> dict[str, Part]:
        entry = self.store.manifest.entries(stage.name).get(WHOLE_STUDY)
        return {name: part for name, part in entry.parts.items() if table(name).place == "release"} if entry else {}

    def _published_digest(self) -> str | None:
        version = latest_version(self.study)
        if version == self.store.manifest.damaged_release:
            return None
        try:
            return str(read_descriptor(self.study.releases / version)["searisk"]["results_digest"]) if version else None
        except SeariskError:
            return None  # A damaged release is best followed by a whole one.

    def failed_checks(self) -> list[str]:
        return [
            f"Check {stage.name}.{name} failed. {result.message}"
            for stage in self._stages
            for name, result in stage.check_results().items()
            if (stage.checks[name].blocking or name in self.settings.checks.blocking) and not result.passed
        ]

    def check_results(self, months: Container[str] | None = None) -> dict[str, CheckResult]:
        return {"nothing_missing": self.completeness}

    @cached_property
    def completeness(self) -> CheckResult:
        for stage in self._stages:
            if isinstance(stage, (*DAILY_STAGES, *RESULT_STAGES)) and (keys := stage.stale()):
                days = f" for {some_of(as_ranges(keys))}" if stage.daily else ""
                return CheckResult(passed=False, message=f"{stage.name} is out of date{days}. Use `searisk run`.")
        return CheckResult(passed=True, message="Every stage is up to date for every day.")
