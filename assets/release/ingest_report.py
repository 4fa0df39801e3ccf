"""What became of every input file and every row."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery import Given, Output, some_of, warning
from searisk.assets.release.stages import FETCHED_FILES, LEDGERS, PIECES
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.seasons import as_ranges, days_around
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
    wrong_days = {file["file"]: _wrong_day(given, file, day) for file in files if (day := file["fetched_for"])}
    notes = [warning("rows_lost", f"{name}: {lost}.") for name, lost in losses.items() if lost]
    notes += [warning("wrong_day", f"{name}: {wrong}.") for name, wrong in wrong_days.items() if wrong]

    folders = tuple(f"inputs/{one.into}/{one.name}/" for one in given.settings.sources if one.delete_raw)
    by_doubt = defaultdict(list)
    for file in files:
        name = file["file"]
        if file["fetched_for"] and name.startswith(folders) and file["status"] != "missing":
            by_doubt[_doubt(file, losses[name], wrong_days[name])].append(name)
        file.update(message=file["message"] or losses[name] or wrong_days.get(name), drops=None, days=None)
    deletable = by_doubt.pop(None, [])
    notes += [
        warning("raw_kept", f"Not deleted, since {doubt}: {some_of(names)}.") for doubt, names in by_doubt.items()
    ]
    return Output(
        {"ingest_files": pa.Table.from_pylist(files), "ingest_drops": pa.Table.from_pylist(drops)},
        checks={"rows_balance": CheckResult(passed=not unbalanced, message=message)},
        facts={"deletable": deletable},
        notes=notes,
    )


def _describe(given: Given, ledger: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    fetched = given.value(FETCHED_FILES)
    cleaned = _ais_fates(given) if ledger["kind"] == AisReports.kind else None
    days: dict[str, Counter[str]] = defaultdict(Counter)
    for day, (_, pieces) in given.value(PIECES).items() if cleaned is not None else ():
        for source, _, rows in pieces:
            days[source][day] += rows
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
        is_as_fetched = name in fetched and fetched[name]["sha256"] == facts["sha256"]
        fetched_for = fetched[name]["day"] if is_as_fetched or (name in fetched and status == "refused") else None
        for period in facts.get("pieces", {}).values() if ledger["kind"] == "ice" and fetched_for else ():
            days[source][min(max(period["first"], str(fetched_for)), period["last"])] += 1
        yield {
            "file": name,
            "kind": ledger["kind"],
            "status": status,
            "rows_read": facts["rows_read"],
            "rows_kept": fates.pop("kept", 0),
            "message": message,
            "sha256": facts["sha256"],
            "address": fetched[name]["address"] if is_as_fetched else None,
            "fetched_for": fetched_for,
            "days": days[source] if status != "refused" else Counter(),
            "has_remark": bool(warnings or facts.get("refused")),
            "drops": dict(+fates),
        }
    for name, cause in ledger["refused_members"].items():
        empty: dict[str, Any] = {"rows_read": 0, "rows_kept": 0, "sha256": None, "address": None, "drops": {}}
        yield {
            "file": name,
            "kind": ledger["kind"],
            "status": "refused",
            "message": cause,
            "fetched_for": None,
            **empty,
        }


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


def _wrong_day(given: Given, file: Mapping[str, Any], day: str) -> str | None:
    """A day of AIS in local time reaches into the day before or after. An ice file may hold further days."""
    days: Counter[str] = file["days"]
    elsewhere = days.total() - sum(days[near] for near in days_around(day))
    is_scattered = (
        2 * days[day] < days.total() or elsewhere > given.settings.checks.max_unusable_row_share * days.total()
    )
    if not days or not (is_scattered if file["kind"] == AisReports.kind else day not in days):
        return None
    return f"it was fetched for {day}, but was read as {some_of(as_ranges(sorted(days)), 3)}"


def _doubt(file: Mapping[str, Any], losses: str | None, wrong_day: str | None) -> str | None:
    """Why the store may not hold what the file should give."""
    doubts = {
        "they were refused": file["status"] == "refused",
        "they were read as another day": wrong_day,
        "none of their rows was kept": not file["rows_kept"],
        "rows were lost": losses,
        "they were read with a warning": file["has_remark"],
    }
    return next((doubt for doubt, holds in doubts.items() if holds), None)
