"""Finding what is damaged in a study's store, and mending all that can be made again."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow.parquet as pq

from searisk.assets.machinery import some_of
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.releases.check import release_faults
from searisk.warehouse.releases.versions import latest_version
from searisk.warehouse.seasons import as_ranges
from searisk.warehouse.store import Store
from searisk.warehouse.store.manifest import MANIFEST, Entry, FileRecord, Part
from searisk.warehouse.store.origins import ORIGINS, PARSED_TABLES, read_origins
from searisk.warehouse.store.parts import is_sound
from searisk.warehouse.store.recovery import recover_manifest
from searisk.warehouse.study import Study

_VERIFIED, _SET_ASIDE, _REPORTS = "verified", "damaged", "ais_reports"


@dataclass
class Examination:
    """Unless it is `thorough`, only the files that were touched since the last run are hashed."""

    study: Study
    thorough: bool
    damaged: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        folder, self._since_ns = self.study.store, self._verified_ns()
        self._recovered = recover_manifest(folder, thorough=not self._since_ns)
        self.store = Store(folder, self._recovered.manifest)
        current = self.store.current()
        self.missing = sorted(current - self.store.stored)
        self.damaged = sorted(
            one for one in current & self.store.stored if self._is_touched(folder / one) and not is_sound(folder / one)
        )
        unlisted = self.store.stored - current - self.store.manifest.retired.keys()
        self._unlisted = sorted(one for one in unlisted if one.split("/")[1] in PARSED_TABLES)
        self._bad_origins = [] if self._since_ns else [path for path, one in read_origins(folder).items() if not one]
        version = latest_version(self.study)
        release = self.study.releases / (version or "none")
        is_touched = version and any(map(self._is_touched, (release, *release.iterdir())))
        self._release_faults = [one for one in release_faults(release) if "added" not in one] if is_touched else []

    def faults(self) -> Iterator[str]:
        if fault := self._recovered.fault:
            yield f"store/{MANIFEST} is {fault}"
        yield from (f"store/{one} is damaged" for one in self.damaged)
        yield from (f"store/{one} is missing" for one in self.missing)
        yield from (f"store/{ORIGINS}/{path.name} is damaged" for path in self._bad_origins)
        yield from (f"in release {latest_version(self.study)}, {fault}" for fault in self._release_faults)

    def mend(self, *, adopt: bool = False) -> None:
        """What is damaged is set aside, and so counts as stale. `adopt` takes in reports of unknown origin."""
        folder, manifest = self.study.store, self.store.manifest
        if self._unlisted and not self._recovered.is_complete:
            if not adopt:
                raise SeariskError(
                    f"{folder / MANIFEST} is {self._recovered.fault}, and nothing says which inputs the store's "
                    "data came from. Nothing was changed. Restore the manifest from a backup, or use "
                    f"`searisk check {self.study.root} --repair`, which takes in all reports that it finds, "
                    "also lately forgotten ones."
                )
            self._adopt()
        for location in self.damaged:
            (folder / _SET_ASIDE).mkdir(exist_ok=True)
            (folder / location).replace(folder / _SET_ASIDE / Path(location).name)
        for path in self._bad_origins:
            path.unlink()
        if self._release_faults:
            manifest.damaged_release = latest_version(self.study) or ""
        if self.study.warehouse.exists() and self._is_touched(self.study.warehouse):
            self.study.warehouse.unlink()
        if any(self.faults()) or not self._since_ns or not manifest.sequence:
            self.store.ledger_changed()
            self.store.commit(over_newer=True)

    def _adopt(self) -> None:
        """Ice and tables cannot be told from their rows alone, so those need their inputs."""
        for location in self._unlisted:
            path = self.study.store / location
            if path.parent.name == _REPORTS and is_sound(path):
                with path.open("rb") as file:
                    times = pq.ParquetFile(file).read(["time"])["time"]
                day, key = str(times[0].as_py().date()), path.stem
                facts = {"sha256": key, "rows_read": len(times), "drops": {}, "pieces": {}}
                part = Part(table=_REPORTS, digest=key, rows=len(times))
                self.store.set_entry(_REPORTS, key, Entry(fingerprint=key, parts={f"{day}/0": part}, facts=facts))
                self.store.manifest.files[f"inputs/ais/recovered/{day}-{key[:8]}"] = FileRecord(
                    stage=_REPORTS, status="missing", stamp="", sha256=key, attempt=key, source=key
                )

    def _verified_ns(self) -> int:
        mark = self.study.store / _VERIFIED
        is_valid = not self.thorough and mark.is_file() and mark.read_bytes() == _identity(self.study)
        return mark.stat().st_ctime_ns if is_valid else 0

    def _is_touched(self, path: Path) -> bool:
        return path.stat().st_ctime_ns >= self._since_ns


def mark_verified(study: Study) -> None:
    (study.store / _VERIFIED).write_bytes(_identity(study))


def _identity(study: Study) -> bytes:
    """A copy of the study, or one restored from a backup, has another."""
    return fingerprint([study.store, study.store.stat().st_ino]).encode()


def lost_inputs(study: Study, store: Store) -> list[str]:
    """The inputs whose parsed rows are gone from the store, each with its days."""
    lost = []
    for name, record in sorted(store.manifest.files.items()):
        entry = store.manifest.entries(record.stage).get(record.source or "")
        keys = [key for key, part in entry.parts.items() if part.location not in store.stored] if entry else []
        if keys and (record.status == "refused" or not os.path.lexists(study.root / name)):
            days = sorted({key[:10] for key in keys if key[:4].isdecimal()})
            if entry and all(part.table in PARSED_TABLES for part in entry.parts.values()):
                lost.append(name + f" ({some_of(as_ranges(days))})" * bool(days))
    return lost


def require_no_loss(study: Study, store: Store) -> None:
    if lost := lost_inputs(study, store):
        raise SeariskError(
            f"Nothing was published: the store's copy of {some_of(lost)} is damaged or missing, and the input is no "
            "longer there to read. Put the input back, or restore store/data from a backup. To go on without it, "
            f"use `searisk forget {study.root} FILE`."
        )
