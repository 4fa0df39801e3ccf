"""Large tables in a release, and the files that they are in."""

from pathlib import Path

import pyarrow as pa

ROWS, FEATURES = 100_000, 10_000
"""Beyond these, a lean release has no CSV copy of a table, and no GeoJSON copy of a layer."""


def marked(rows: pa.Table, synthetic: bool) -> pa.Table:
    return rows.append_column("synthetic", pa.repeat(synthetic, rows.num_rows))


def files_in(release: Path) -> list[Path]:
    """Also those of a table that is a folder."""
    return [file for path in sorted(release.iterdir()) for file in _files_of(path)]


def table_files(release: Path) -> dict[str, list[Path]]:
    """By table."""
    return {path.stem: _files_of(path) for path in sorted(release.glob("*.parquet"))}


def _files_of(path: Path) -> list[Path]:
    return sorted(path.glob("*.parquet")) if path.suffix == ".parquet" and path.is_dir() else [path]
