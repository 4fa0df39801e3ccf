"""Publishing a release when the results have changed and every blocking check holds."""

from collections.abc import Container, Mapping
from functools import cached_property, partial
from typing import ClassVar

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, Check, Stage, some_of
from searisk.stages.catalog import DAILY_STAGES, RESULT_STAGES, STAGES
from searisk.stages.ingest_report import IngestReport
from searisk.warehouse.descriptor import describe_release
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.manifest import CheckResult, Part
from searisk.warehouse.registry import table
from searisk.warehouse.release import latest_version, publish, read_descriptor, version_name, version_number
from searisk.warehouse.seasons import as_ranges
from searisk.warehouse.views import refresh_warehouse

_SYNTHETIC = "All inputs are synthetic. These figures describe no real ships, ice or events."


class Release(Stage):
    """A numbered folder of result tables as Parquet, CSV and DuckDB, with a report and a workbook."""

    name = "release"
    group = "release"
    tables = ("notes",)
    after = RESULT_STAGES
    checks: ClassVar[Mapping[str, Check]] = {"nothing_missing": Check("No day or stage is missing or out of date.")}

    def skip_reason(self) -> str | None:
        return None if self._results or latest_version(self.study) else "There are no results to publish."

    def stale(self) -> list[str]:
        if self.skip_reason():
            return []
        return [] if self._published_digest() == self._digest and not self.failed_checks() else [WHOLE_STUDY]

    def update(self, months: Container[str] | None = None) -> int:
        if not self.stale():
            return 0
        from searisk.report.documents import write_documents

        self._refuse_if_unsound()
        parts = self._results | self._parts_of(IngestReport)
        tables = {name: self.store.read(name, part) for name, part in parts.items()}
        tables["notes"] = table("notes").conform(pa.Table.from_pylist(self.all_notes))
        provenance = {
            "results_digest": self._digest,
            "inputs": tables["ingest_files"].select(["file", "status", "sha256"]).to_pylist(),
            "seeds": {name: section.seed for name, section in self.settings if hasattr(section, "seed")},
            "warnings": [note["message"] for note in self.all_notes if note["level"] == "warning"],
            "skipped": {note["stage"]: note["message"] for note in self.all_notes if note["level"] == "skipped"},
        }
        # A number is never used twice, even if its release has been deleted: someone may have cited it.
        latest = latest_version(self.study)
        number = 1 + max(self.store.manifest.last_release_number, version_number(latest or "v0"))
        descriptor = describe_release(version_name(number), self.settings, provenance)
        writers = [stage(self.study, self.store).write_files for stage in RESULT_STAGES if self._parts_of(stage)]
        documents = partial(
            write_documents, descriptor=descriptor, earlier=self.study.releases / latest if latest else None
        )
        publish(self.study, tables, descriptor, [*writers, documents])
        self.store.manifest.last_release_number = number
        self.store.commit()
        refresh_warehouse(self.study, self.store)
        return 1

    @cached_property
    def all_notes(self) -> list[dict[str, str]]:
        notes = [{"stage": stage.name, **note.model_dump()} for stage in self._stages for note in stage.notes()]
        if self.settings.study.synthetic:
            notes.insert(0, {"stage": self.name, "level": "warning", "message": _SYNTHETIC})
        return notes

    @cached_property
    def _stages(self) -> list[Stage]:
        return [stage(self.study, self.store) for stage in STAGES]

    @cached_property
    def _results(self) -> dict[str, Part]:
        stages = (stage for stage in RESULT_STAGES if stage is not IngestReport)
        return {name: part for stage in stages for name, part in self._parts_of(stage).items()}

    @cached_property
    def _digest(self) -> str:
        """The ingest tables stay out: a file that was renamed, copied or archived changes no result."""
        return fingerprint([{name: part.digest for name, part in self._results.items()}, self.all_notes])

    def _parts_of(self, stage: type[Stage]) -> dict[str, Part]:
        entry = self.store.manifest.entries(stage.name).get(WHOLE_STUDY)
        return {name: part for name, part in entry.parts.items() if table(name).place == "release"} if entry else {}

    def _published_digest(self) -> str | None:
        version = latest_version(self.study)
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
        return {"nothing_missing": self._completeness}

    @cached_property
    def _completeness(self) -> CheckResult:
        for stage in self._stages:
            if isinstance(stage, (*DAILY_STAGES, *RESULT_STAGES)) and (keys := stage.stale()):
                days = f" for {some_of(as_ranges(keys))}" if stage.daily else ""
                return CheckResult(passed=False, message=f"{stage.name} is out of date{days}. Use `searisk run`.")
        return CheckResult(passed=True, message="Every stage is up to date for every day.")

    def _refuse_if_unsound(self) -> None:
        if not self._completeness.passed:
            raise SeariskError(f"Nothing was published: {self._completeness.message}")
        if failed := self.failed_checks():
            raise SeariskError("Nothing was published. " + " ".join(failed))
