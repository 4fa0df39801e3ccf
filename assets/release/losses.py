"""Whether AIS that the last release had has gone without anybody asking for that."""

from pathlib import Path

import pyarrow.parquet as pq

from searisk.assets.machinery import some_of
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.releases.check import release_faults
from searisk.warehouse.releases.versions import read_descriptor, versions
from searisk.warehouse.seasons import as_ranges
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

_MARKEDLY_LESS = 0.9


def last_whole_release(study: Study) -> Path | None:
    folders = (study.releases / version for version in reversed(versions(study.releases)))
    return next((one for one in folders if all("added" in fault for fault in release_faults(one))), None)


def vanished_inputs(release: Path, store: Store) -> dict[str, str]:
    """The release's AIS files, with their hashes, that the store knows nothing of."""
    manifest = store.manifest
    known = {entry.facts["sha256"] for entry in manifest.entries("ais_reports").values()} | {*manifest.withdrawn, None}
    return {
        one["file"]: one["sha256"]
        for one in read_descriptor(release)["searisk"]["inputs"]
        if one["file"].startswith("inputs/ais/") and one["sha256"] not in known and one["file"] not in manifest.files
    }


def refuse_unexplained_loss(study: Study, store: Store, release: Path) -> None:
    if not (release / "ais_coverage.parquet").exists():
        return
    with (release / "ais_coverage.parquet").open("rb") as file:
        before = {str(row["day"]): row["fixes"] for row in pq.ParquetFile(file).read(["day", "fixes"]).to_pylist()}
    now = {day: entry.parts["fixes"].rows for day, entry in store.manifest.entries(Positions.name).items()}
    short = sorted(day for day, fixes in before.items() if now.get(day, 0) < _MARKEDLY_LESS * fixes)
    if short and (vanished := vanished_inputs(release, store)):
        raise SeariskError(
            f"Nothing was published: release {release.name} has more AIS on {some_of(as_ranges(short))}, and the store "
            f"no longer knows {some_of(sorted(vanished))}. Put those inputs back, or restore the store from a backup. "
            f"To go on without them, use `searisk forget {study.root} FILE`."
        )
    if (gone := [day for day in short if day not in now]) and not store.manifest.withdrawn:
        raise SeariskError(
            f"Nothing was published: release {release.name} has AIS on {some_of(as_ranges(gone))}, which would now be "
            "left out though no input was changed or forgotten. Is this machine's clock right?"
        )
