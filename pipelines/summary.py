"""The closing summary of a run: what was read, the headline results, what needs attention, and what to add next."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pyarrow as pa

from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery import WHOLE_STUDY, some_of
from searisk.assets.machinery.catalog import INPUT_STAGES
from searisk.assets.release.stages import IngestReport, Release
from searisk.pipelines.update import Outcome
from searisk.readers.file_kind import companions, is_input_name
from searisk.report.advice import next_input
from searisk.report.contents import Contents, OnDemand
from searisk.report.overview import overview
from searisk.report.wording import counted
from searisk.warehouse.releases.versions import REPORT, latest_version
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study
from searisk.warehouse.warnings import Caution, ranked_warnings

Line = tuple[str, str]
_MOST_WARNINGS, _MOST_FAILED_INPUTS = 3, 20
_ALWAYS_NAMED = ("stage_failed", "file_refused", "source_failed", "wrong_day", "read_otherwise", "raw_kept")


def summary_lines(study: Study, outcome: Outcome, *, verbose: bool = False) -> Iterator[Line]:
    """Each line as its label and its text. `Warning` lines belong on standard error."""
    store, version = Store(study.store), latest_version(study)
    files, drops = (store.read(name, store.part(IngestReport.name, WHOLE_STUDY, name)) for name in IngestReport.tables)
    notes = Release(study, store).all_notes
    settings = {"searisk": {"settings": study.settings.model_dump(include={"seasons"})}}
    cautions = ranked_warnings(notes)
    release = Contents(OnDemand(study.releases / version) if version else {}, settings)
    read, recomputed = counted(len(outcome.files_read), "file"), counted(len(outcome.days_recomputed), "day")
    yield "This run", f"{read} read, {recomputed} recomputed"
    yield from _read_in_full(files, drops) if verbose else _read(files, release)
    yield from _results(release, " (synthetic)" * study.settings.study.synthetic)
    yield from _warnings(study, cautions, verbose)
    for note in (note for note in notes if verbose and note["level"] != "warning"):
        yield (
            ("Skipped", f"{note['stage']}: {note['message']}")
            if note["level"] == "skipped"
            else ("Note", note["message"])
        )
    if version and (advice := next_input(release)):
        yield "Next", advice
    if outcome.published:
        yield "Report", str(study.releases / outcome.published / REPORT)
        yield "Published", str(study.releases / outcome.published)
    elif version:
        yield "Published", f"nothing: the results are those of {study.releases / version}"
    else:
        yield "Published", f"nothing: there are no results. Put AIS files into {study.inputs / 'ais'}."


def _read(files: pa.Table, release: Contents) -> Iterator[Line]:
    rows, parts = files.to_pylist(), []
    if ais := [file for file in rows if file["kind"] == "ais"]:
        kept, read = (sum(file[column] for file in ais) for column in ("rows_kept", "rows_read"))
        ships, days = (
            counted(len(release["vessels"].filter("in_ais")), "ship"),
            counted(len(release["ais_coverage"]), "day"),
        )
        parts.append(f"AIS of {ships} on {days}, with {kept:,} of {read:,} rows kept")
    if others := [
        stage.kind
        for stage in INPUT_STAGES
        if stage is not AisReports and any(file["kind"] == stage.kind and file["rows_kept"] for file in rows)
    ]:
        parts.append(", ".join(others))
    if parts:
        yield "Read", "; also ".join(parts)


def _read_in_full(files: pa.Table, drops: pa.Table) -> Iterator[Line]:
    for stage in INPUT_STAGES:
        if own := [file for file in files.to_pylist() if file["kind"] == stage.kind]:
            statuses = ", ".join(f"{count:,} {name}" for name, count in Counter(file["status"] for file in own).items())
            kept, read = (sum(file[column] for file in own) for column in ("rows_kept", "rows_read"))
            yield "Read", f"{stage.kind}: {kept:,} of {counted(read, stage.row_name[:-1])} kept (files: {statuses})"
    dropped = drops.group_by("reason").aggregate([("rows", "sum")]).sort_by([("rows_sum", "descending")])
    if dropped.num_rows:
        yield "Dropped", ", ".join(f"{row['rows_sum']:,} {row['reason']}" for row in dropped.to_pylist())


def _results(release: Contents, mark: str) -> Iterator[Line]:
    for headline in (one for one in overview(release) if one.figures):
        lead, text = headline.lead, "; ".join(f"{one.text} {one.basis}" for one in headline.figures)
        places = release["worst_places"].filter(figure=lead.figure)["place"].head(1)
        worst = "".join(f" The worst place is {place}." for place in places)
        yield "Result", f"{lead.title}{mark}: {text}.{worst} Trust: {lead.trust}."


def _warnings(study: Study, cautions: Sequence[Caution], verbose: bool) -> Iterator[Line]:
    """An input or a stage that failed is always named. The others fill what room is left."""
    shown, others = [], []
    for one in cautions:
        if verbose or one.code in _ALWAYS_NAMED:
            shown += [
                *one.messages[:-1][: None if verbose else _MOST_FAILED_INPUTS],
                f"{one.messages[-1]} {one.remedy}",
            ]
        else:
            others.append(one)
    if strays := _stray_inputs(study):
        places = ", ".join(stage.location for stage in INPUT_STAGES)
        shown.append(f"Not read: {some_of(strays)}. The inputs folder can hold {places}.")
    chosen = [one for one in others if one.weight != "minor"][: max(_MOST_WARNINGS - len(shown), 1)]
    shown += [" ".join([*one.messages[:2], one.remedy]) for one in chosen]
    yield from (("Warning", text.strip()) for text in shown)
    said = {message for one in cautions for message in one.messages if any(message in text for text in shown)}
    if left := sum(message not in said for one in cautions for message in one.messages):
        yield "More", f"{counted(left, 'other warning')}: see the report, or add --verbose."


def _stray_inputs(study: Study) -> list[str]:
    places = [stage.place(study) for stage in INPUT_STAGES]
    expected = {path.name for place in places for path in (place, *companions(place))}
    return sorted(
        path.name for path in study.inputs.glob("*") if path.name not in expected and is_input_name(path.name)
    )
