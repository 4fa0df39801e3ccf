"""What became of every input file and every row."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import pyarrow as pa

from searisk.assets.derived import DerivedStage, Output
from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.ingest.stages import AisReports
from searisk.assets.input_catalog import INPUT_STAGES
from searisk.assets.notes import some_of, warning
from searisk.assets.sources.stages import Sources
from searisk.assets.stage import Check
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.seasons import today
from searisk.warehouse.store.manifest import CheckResult, FileRecord

_HARMLESS = {
    "kept",
    "duplicate",
    "coarse",
    "not_a_ship",
    "copy_of_file",
    "static_data",
    "other_message",
    "outside_bbox",
}


class IngestReport(DerivedStage):
    """Every input file with its status, and every dropped row under its reason."""

    name = "ingest_files"
    subject = "ingest"
    tables = ("ingest_files", "ingest_drops")
    after = (*INPUT_STAGES, Positions)
    checks: ClassVar[Mapping[str, Check]] = {"rows_balance": Check("Each file's rows are all kept or counted.")}

    def inputs(self, key: str) -> object:
        return self._files, self.settings.checks.max_unusable_row_share

    def compute(self, key: str) -> Output:
        drops = [
            {"file": file["file"], "reason": reason, "rows": rows}
            for file in self._files
            for reason, rows in sorted(file["drops"].items())
        ]
        unbalanced = [
            file["file"] for file in self._files if file["rows_read"] != file["rows_kept"] + sum(file["drops"].values())
        ]
        message = f"Rows are unaccounted for in {some_of(unbalanced)}." if unbalanced else "All rows are accounted for."
        notes = [
            warning("rows_lost", f"{file['file']}: {losses}.") for file in self._files if (losses := self._losses(file))
        ]
        files = [file | {"message": file["message"] or self._losses(file), "drops": None} for file in self._files]
        return Output(
            {"ingest_files": pa.Table.from_pylist(files), "ingest_drops": pa.Table.from_pylist(drops)},
            checks={"rows_balance": CheckResult(passed=not unbalanced, message=message)},
            notes=notes,
        )

    @cached_property
    def _files(self) -> list[dict[str, Any]]:
        files = [file for stage in INPUT_STAGES for file in self._describe(self.of(stage))]
        return sorted(files, key=lambda file: str(file["file"]))

    @cached_property
    def _addresses(self) -> dict[tuple[str, str], str]:
        return {(name, own["sha256"]): own["address"] for name, own in self.of(Sources).fetched().items()}

    def _describe(self, stage: InputStage) -> Iterator[dict[str, Any]]:
        owners = {source.key: source.file for source in stage.sources()}
        cleaned = self._ais_fates(stage) if isinstance(stage, AisReports) else None
        for name, record in stage.records.items():
            entry = stage.entries.get(record.source or "")
            facts = entry.facts if entry else {"rows_read": 0, "drops": {}, "sha256": None}
            fates = Counter[str](facts["drops"])
            warnings = (note.message for note in (entry.notes if entry else ()) if note.level == "warning")
            message = _status_message(record) or next(warnings, None)
            if record.source and owners[record.source] != name:
                fates = Counter(copy_of_file=facts["rows_read"])
                message = message or f"it has the same content as {owners[record.source]}"
            elif cleaned is not None:
                fates += cleaned[record.source or ""]
            else:
                fates["kept"] = facts["rows_read"] - fates.total()
            yield {
                "file": name,
                "kind": stage.kind,
                "status": record.status,
                "rows_read": facts["rows_read"],
                "rows_kept": fates.pop("kept", 0),
                "message": message,
                "sha256": facts["sha256"],
                "address": self._addresses.get((name, facts["sha256"])),
                "drops": dict(+fates),
            }
        for name, cause in stage.refused_members().items():
            empty: dict[str, Any] = {"rows_read": 0, "rows_kept": 0, "sha256": None, "address": None, "drops": {}}
            yield {"file": name, "kind": stage.kind, "status": "refused", "message": cause, **empty}

    def _ais_fates(self, reports: AisReports) -> dict[str, Counter[str]]:
        """Per source. A day that has not been cleaned adds nothing, so its files do not balance."""
        fates: dict[str, Counter[str]] = defaultdict(Counter)
        last_day = today()
        for day, pieces in reports.by_day.items():
            entry = self.store.manifest.entries(Positions.name).get(day)
            if day > last_day:
                for source, part in pieces:
                    fates[source]["time_in_future"] += part.rows
            elif entry and entry.facts["pieces"] == [part.digest for _, part in pieces]:
                for (source, _), counts in zip(pieces, entry.facts["fates"], strict=True):
                    fates[source].update(counts)
        return fates

    def _losses(self, file: Mapping[str, Any]) -> str | None:
        lost = {reason: rows for reason, rows in sorted(file["drops"].items()) if reason not in _HARMLESS}
        too_many = sum(lost.values()) > self.settings.checks.max_unusable_row_share * file["rows_read"]
        if file["kind"] != AisReports.kind or not (too_many or "unreadable_row" in lost):
            return None
        reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in lost.items())
        return f"{sum(lost.values()):,} of its {file['rows_read']:,} rows could not be used ({reasons})"


def _status_message(record: FileRecord) -> str | None:
    return "it was removed, and its rows are kept" if record.status == "missing" else record.refusal
