"""A release as the report and the workbook see it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from searisk.report.names import PlaceNames, with_months
from searisk.warehouse.releases.large import table_files
from searisk.warehouse.tables.registry import table


class OnDemand(Mapping[str, pl.DataFrame]):
    """The tables in a release's folder, for a reader who needs only a few."""

    def __init__(self, folder: Path) -> None:
        self._paths = table_files(folder)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return pl.concat(pl.read_parquet(path.read_bytes()) for path in self._paths[name])

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


@dataclass(frozen=True)
class Contents:
    tables: Mapping[str, pl.DataFrame]
    descriptor: Mapping[str, Any]

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A table that the release lacks has no rows, and a column that an older release lacks is null."""
        empty = pl.DataFrame(table(name).schema.empty_table())
        rows = self.tables.get(name, empty)
        return rows.with_columns(pl.lit(None, one.dtype).alias(one.name) for one in empty if one.name not in rows)

    def has_input(self, kind: str) -> bool:
        return not self["ingest_files"].filter(pl.col("rows_kept") > 0, kind=kind).is_empty()

    @property
    def about(self) -> Mapping[str, Any]:
        """The inputs, settings, software and warnings."""
        about: Mapping[str, Any] = self.descriptor["searisk"]
        return about

    @property
    def left_out(self) -> Sequence[str]:
        """The sections that the study keeps out of its report."""
        names: Sequence[str] = self.about["settings"].get("report", {}).get("leave_out", ())
        return names

    @cached_property
    def places(self) -> PlaceNames:
        standing = self["grounding_structures"].filter(~pl.col("planned"))
        return PlaceNames(self["collision_legs"], standing, self.has_input("areas"))

    def season(self, name: str) -> str:
        return with_months(name, self.about["settings"]["seasons"])
