"""A release's tables as Polars frames."""

import os
from collections import defaultdict
from pathlib import Path

import polars as pl

from searisk.warehouse.errors import SeariskError
from searisk.warehouse.releases.check import require_sound_tables
from searisk.warehouse.releases.versions import DESCRIPTOR, find_release

__all__ = ["SeariskError", "open_release"]


def open_release(folder: str | os.PathLike[str], version: str | None = None) -> dict[str, pl.DataFrame]:
    """`folder` is a release, or a study with `version` or else its latest. A changed table raises SeariskError."""
    folder = Path(folder)
    if version or not (folder / DESCRIPTOR).exists():
        folder = find_release(folder / "releases", version)
    folder = folder.resolve()  # `current` may move on meanwhile.
    tables = defaultdict(list)
    for place in require_sound_tables(folder):
        tables[place.partition(".")[0]].append(pl.read_parquet((folder / place).read_bytes()))
    return {name: pl.concat(files) for name, files in tables.items()}
