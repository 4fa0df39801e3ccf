"""What became of every input file and every row."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery import Given, Output, some_of, warning
from searisk.assets.release.stages import FETCHED_FILES, LEDGERS, PIECES
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.store.manifest import CheckResult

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


def account_for_rows(given: Given) -> Output:
    files = [file for ledger in LEDGERS for file in _describe(given, given.value(ledger))]
    files.sort(key=lambda file: str(file["file"]))
    drops = [
        {"file": file["file"], "reason": reason, "rows": rows}
        for file in files
        for reason, rows in sorted(file["drops"].items())
    ]
    unbalanced = [
        file["file"] for file in files if file["rows_read"] != file["rows_kept"] + sum(file["drops"].values())
    ]
    message = f"Rows are unaccounted for in {some_of(unbalanced)}." if unbalanced else "All rows are accounted for."
    losses = {file["file"]: _losses(file, given.settings.checks.max_unusable_row_share) for file in files}
    files = [file | {"message": file["message"] or losses[file["file"]], "drops": None} for file in files]
    return Output(
        {"ingest_files": pa.Table.from_pylist(files), "ingest_drops": pa.Table.from_pylist(drops)},
        checks={"rows_balance": CheckResult(passed=not unbalanced, message=message)},
        notes=[warning("rows_lost", f"{name}: {lost}.") for name, lost in losses.items() if lost],
    )


def _describe(given: Given, ledger: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    addresses = {(name, facts["sha256"]): facts["address"] for name, facts in given.value(FETCHED_FILES).items()}
    cleaned = _ais_fates(given) if ledger["kind"] == AisReports.kind else None
    for name, (status, source, refusal) in ledger["files"].items():
        owner, facts, warnings = ledger["sources"].get(
            source, (name, {"rows_read": 0, "drops": {}, "sha256": None}, [])
        )
        fates = Counter[str](facts["drops"])
        message = "it was removed, and its rows are kept" if status == "missing" else refusal
        message = message or next(iter(warnings), None)
        if owner != name:
            fates = Counter(copy_of_file=facts["rows_read"])
            message = message or f"it has the same content as {owner}"
        elif cleaned is not None:
            fates += cleaned[source]
        else:
            fates["kept"] = facts["rows_read"] - fates.total()
        yield {
            "file": name,
            "kind": ledger["kind"],
            "status": status,
            "rows_read": facts["rows_read"],
            "rows_kept": fates.pop("kept", 0),
            "message": message,
            "sha256": facts["sha256"],
            "address": addresses.get((name, facts["sha256"])),
            "drops": dict(+fates),
        }
    for name, cause in ledger["refused_members"].items():
        empty: dict[str, Any] = {"rows_read": 0, "rows_kept": 0, "sha256": None, "address": None, "drops": {}}
        yield {"file": name, "kind": ledger["kind"], "status": "refused", "message": cause, **empty}


def _ais_fates(given: Given) -> dict[str, Counter[str]]:
    """Per source. A day that has not been cleaned adds nothing, so its files do not balance."""
    fates: dict[str, Counter[str]] = defaultdict(Counter)
    cleaned = given.facts(Positions)
    for day, (is_in_future, pieces) in given.value(PIECES).items():
        if is_in_future:
            for source, _, rows in pieces:
                fates[source]["time_in_future"] += rows
        elif day in cleaned and cleaned[day]["pieces"] == [digest for _, digest, _ in pieces]:
            for (source, *_), counts in zip(pieces, cleaned[day]["fates"], strict=True):
                fates[source].update(counts)
    return fates


def _losses(file: Mapping[str, Any], max_unusable_share: float) -> str | None:
    lost = {reason: rows for reason, rows in sorted(file["drops"].items()) if reason not in _HARMLESS}
    too_many = sum(lost.values()) > max_unusable_share * file["rows_read"]
    if file["kind"] != AisReports.kind or not (too_many or "unreadable_row" in lost):
        return None
    reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in lost.items())
    return f"{sum(lost.values()):,} of its {file['rows_read']:,} rows could not be used ({reasons})"
