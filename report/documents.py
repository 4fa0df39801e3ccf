"""The two files of a release that are for reading."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from searisk.report.changes import changes_since
from searisk.report.contents import Contents
from searisk.report.html_page import write_report
from searisk.report.outline import outline
from searisk.report.workbook import write_workbook
from searisk.warehouse.releases.versions import REPORT, WORKBOOK


def write_documents(
    folder: Path, tables: Mapping[str, pa.Table], descriptor: Mapping[str, Any], earlier: Path | None
) -> None:
    """`earlier` is the folder of the release before."""
    contents = Contents({name: pl.DataFrame(rows) for name, rows in tables.items()}, descriptor)
    parts = outline(contents)
    write_report(folder / REPORT, contents, parts, changes_since(earlier, contents, parts))
    write_workbook(folder / WORKBOOK, contents, parts)
