"""Whether a release is still what was published."""

from pathlib import Path

from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import sha256_of_file
from searisk.warehouse.releases.descriptor import RELEASE_FORMAT_VERSION, is_sealed
from searisk.warehouse.releases.large import files_in
from searisk.warehouse.releases.versions import DESCRIPTOR, read_descriptor

# What programs leave beside a file that they have open.
_LEFT_BY_READERS = (".wal", "-wal", "-shm", "-journal", ".aux.xml", "Thumbs.db", "desktop.ini")


def release_faults(folder: Path) -> list[str]:
    try:
        descriptor = read_descriptor(folder)
    except SeariskError:
        return [f"{DESCRIPTOR} is missing or damaged"]
    if not is_sealed((folder / DESCRIPTOR).read_bytes()):
        return [f"{DESCRIPTOR} has changed"]
    hashes = {resource["path"]: resource["hash"] for resource in descriptor["resources"]}
    faults = [] if descriptor["version"] == folder.name else [f"it was published as {descriptor['version']}"]
    for name, published in hashes.items():
        if not (folder / name).is_file():
            faults.append(f"{name} is missing")
        elif f"sha256:{sha256_of_file(folder / name)}" != published:
            faults.append(f"{name} has changed")
    added = sorted({path.relative_to(folder).as_posix() for path in files_in(folder)} - {DESCRIPTOR, *hashes})
    return faults + [
        f"{name} was added"
        for name in added
        if not name.startswith((".", "~$")) and not name.endswith(_LEFT_BY_READERS)
    ]


def require_sound_tables(folder: Path) -> list[str]:
    """The places of a release's Parquet files."""
    descriptor = read_descriptor(folder)
    if descriptor["searisk"]["format_version"] > RELEASE_FORMAT_VERSION:
        raise SeariskError(f"{folder} was published by a newer searisk. Upgrade searisk to open it.")
    hashes = {one["path"]: one["hash"] for one in descriptor["resources"] if one["format"] == "parquet"}
    for place, published in hashes.items():
        if not (path := folder / place).is_file() or f"sha256:{sha256_of_file(path)}" != published:
            raise SeariskError(f"{path} is missing or has changed since it was published. Restore it from a backup.")
    return list(hashes)
