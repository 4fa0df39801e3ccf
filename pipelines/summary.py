"""The closing summary of a run: what was read, dropped, skipped and published."""

from collections import Counter
from collections.abc import Iterator

from searisk.assets.ingest.files import companions
from searisk.assets.input_catalog import INPUT_STAGES
from searisk.assets.notes import some_of
from searisk.assets.release.ingest_report import IngestReport
from searisk.assets.release.stages import Release
from searisk.assets.stage import WHOLE_STUDY
from searisk.pipelines.update import Outcome
from searisk.readers.file_kind import is_input_name
from searisk.warehouse.releases.versions import REPORT, latest_version
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study


def summary_lines(study: Study, outcome: Outcome) -> Iterator[tuple[str, str]]:
    """Each line as its label and its text. `Warning` and `Refused` lines belong on standard error."""
    store = Store(study.store)
    files, drops = (store.read(name, store.part(IngestReport.name, WHOLE_STUDY, name)) for name in IngestReport.tables)
    yield (
        "This run",
        f"{len(outcome.files_read):,} files read, {len(outcome.days_recomputed):,} days recomputed",
    )
    for stage in INPUT_STAGES:
        if own := [file for file in files.to_pylist() if file["kind"] == stage.kind]:
            statuses = ", ".join(f"{count:,} {name}" for name, count in Counter(file["status"] for file in own).items())
            kept, read = (sum(file[column] for file in own) for column in ("rows_kept", "rows_read"))
            yield "Read", f"{stage.kind}: {kept:,} of {read:,} {stage.row_name} kept (files: {statuses})"
    dropped = drops.group_by("reason").aggregate([("rows", "sum")]).sort_by([("rows_sum", "descending")])
    if dropped.num_rows:
        yield "Dropped", ", ".join(f"{row['rows_sum']:,} {row['reason']}" for row in dropped.to_pylist())
    for note in Release(study, store).all_notes:
        if note["level"] == "skipped":
            yield "Skipped", f"{note['stage']}: {note['message']}"
        else:
            yield "Warning" if note["level"] == "warning" else "Note", note["message"]
    if strays := _stray_inputs(study):
        places = ", ".join(stage.location for stage in INPUT_STAGES)
        yield "Warning", f"Not read: {some_of(strays)}. The inputs folder can hold {places}."
    if outcome.published:
        yield "Report", str(study.releases / outcome.published / REPORT)
        yield "Published", str(study.releases / outcome.published)
    elif version := latest_version(study):
        yield "Published", f"nothing: the results are those of {study.releases / version}"
    else:
        yield "Published", f"nothing: there are no results. Put AIS files into {study.inputs / 'ais'}."


def _stray_inputs(study: Study) -> list[str]:
    places = [stage.place(study) for stage in INPUT_STAGES]
    expected = {path.name for place in places for path in (place, *companions(place))}
    return sorted(
        path.name for path in study.inputs.glob("*") if path.name not in expected and is_input_name(path.name)
    )
