"""Releases: numbered folders of result tables that appear whole or not at all, and never change."""

import json
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from searisk.warehouse.allowance import Allowance
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.files import flush_to_disk, move_into_place, sha256_of_file, write_atomically
from searisk.warehouse.releases import large
from searisk.warehouse.releases.current import point_current
from searisk.warehouse.releases.descriptor import sealed, with_files
from searisk.warehouse.releases.export import Stored, write_database, write_stored, write_tables
from searisk.warehouse.releases.index import write_index
from searisk.warehouse.study import Study

DESCRIPTOR, REPORT, WORKBOOK = "datapackage.json", "report.html", "results.xlsx"
HISTORY = ".history"
Writer = Callable[[Path, Mapping[str, pa.Table]], None]
"""Adds files to a release's folder."""
_VERSION = re.compile(r"v(\d{4,})")


def versions(releases: Path) -> list[str]:
    """Oldest first."""
    names = [path.name for path in releases.glob("v*") if path.is_dir() and _VERSION.fullmatch(path.name)]
    return sorted(names, key=version_number)


def version_number(version: str) -> int:
    return int(version[1:])


def latest_version(study: Study) -> str | None:
    return next(reversed(versions(study.releases)), None)


def find_release(releases: Path, version: str | None) -> Path:
    """The latest by default. `2` stands for `v0002`."""
    known = versions(releases)
    if not known:
        raise SeariskError(f"There is no release in {releases}. Make one with `searisk run`.")
    name = version or known[-1]
    if re.fullmatch(r"v?\d{1,9}", name):
        name = version_name(int(name.lstrip("v")))
    if name not in known:
        raise UsageError(f"There is no release {version}. The study has {known[0]} to {known[-1]}.")
    return releases / name


def read_descriptor(folder: Path) -> dict[str, Any]:
    try:
        descriptor: dict[str, Any] = json.loads((folder / DESCRIPTOR).read_bytes())
        descriptor["searisk"]["results_digest"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SeariskError(f"{folder / DESCRIPTOR} is missing or damaged. Restore it from a backup.") from error
    return descriptor


def version_name(number: int) -> str:
    return f"v{number:04d}"


def publish(
    study: Study,
    tables: Mapping[str, pa.Table],
    descriptor: Mapping[str, Any],
    writers: Sequence[Writer],
    stored: Mapping[str, Stored],
) -> None:
    """Of the tables that are `stored`, `tables` has only the rows that the writers need."""
    draft = study.releases / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        synthetic, lean = study.settings.study.synthetic, study.settings.releases.lean
        marked = {name: large.marked(rows, synthetic) for name, rows in tables.items()}

        def write_all_tables() -> None:
            write_tables(draft, {name: rows for name, rows in marked.items() if name not in stored}, lean=lean)
            for name, files in stored.items():
                write_stored(draft, name, files, synthetic=synthetic, lean=lean)
            write_database(draft / "results.duckdb", {**marked, **stored}, synthetic=synthetic)

        # The tables are DuckDB's and Arrow's work, which leaves Python free to draw the report.
        with ThreadPoolExecutor(1) as aside:
            written = aside.submit(write_all_tables)
            if Allowance.of(study.settings.compute).tasks == 1:
                written.result()
            for write in writers:
                write(draft, marked)
            written.result()
        write_index(draft, marked, descriptor)
        described = with_files(descriptor, draft)
        (draft / DESCRIPTOR).write_bytes(sealed(described))
        if latest := latest_version(study):
            _share_files(draft, described, study.releases / latest)
        for path in draft.rglob("*"):
            flush_to_disk(path)
        move_into_place(draft, study.releases / descriptor["version"])
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    point_to_latest(study.releases)


def _share_files(draft: Path, descriptor: Mapping[str, Any], earlier: Path) -> None:
    """As hard links, where the disk has them. A GIS writes into a GeoPackage that it opens, so those stay apart."""
    link = draft / ".link"
    for resource in (one for one in descriptor["resources"] if one["format"] != "gpkg"):
        with suppress(OSError):
            old = earlier / resource["path"]
            if old.stat().st_size == resource["bytes"] and f"sha256:{sha256_of_file(old)}" == resource["hash"]:
                link.hardlink_to(old.resolve())
                link.replace(draft / resource["path"])
        link.unlink(missing_ok=True)


def point_to_latest(releases: Path) -> None:
    """Also mends the pointers after a run that was killed just as it published."""
    pointer = releases / "LATEST"
    for version in versions(releases)[-1:]:
        if not pointer.exists() or pointer.read_bytes().strip() != version.encode():
            write_atomically(pointer, version + "\n")
        point_current(releases / version)


def history_files(releases: Path) -> list[Path]:
    """The key figures of each release, also of those that have been deleted. Oldest first."""
    return sorted((releases / HISTORY).glob("v*.parquet"), key=lambda path: version_number(path.stem))
