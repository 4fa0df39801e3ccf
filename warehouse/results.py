"""A release's tables as Polars frames."""

import os
from collections import defaultdict
from pathlib import Path

import polars as pl

from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import sha256_of_file
from searisk.warehouse.releases.descriptor import RELEASE_FORMAT_VERSION
from searisk.warehouse.releases.versions import DESCRIPTOR, find_release, read_descriptor

__all__ = ["SeariskError", "open_release"]


def open_release(folder: str | os.PathLike[str], version: str | None = None) -> dict[str, pl.DataFrame]:
    """`folder` is a release, or a study with `version` or else its latest. A changed table raises SeariskError."""
    folder = Path(folder)
    if version or not (folder / DESCRIPTOR).exists():
        folder = find_release(folder / "releases", version)
    folder = folder.resolve()  # `current` may move on meanwhile.
    descriptor = read_descriptor(folder)
    if descriptor["searisk"]["format_version"] > RELEASE_FORMAT_VERSION:
        raise SeariskError(f"{folder} was published by a newer searisk. Upgrade searisk to open it.")
    tables = defaultdict(list)
    for resource in descriptor["resources"]:
        if resource["format"] == "parquet":
            path = folder / resource["path"]
            if not path.is_file() or f"sha256:{sha256_of_file(path)}" != resource["hash"]:
                raise SeariskError(
                    f"{path} is missing or has changed since it was published. Restore it from a backup."
                )
            tables[resource["path"].partition(".")[0]].append(pl.read_parquet(path.read_bytes()))
    return {name: pl.concat(files) for name, files in tables.items()}
