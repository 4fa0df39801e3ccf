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
from searisk.report.trends import figure_history
from searisk.report.workbook import write_workbook
from searisk.warehouse.releases.versions import REPORT, WORKBOOK


def write_documents(
    folder: Path, tables: Mapping[str, pa.Table], descriptor: Mapping[str, Any], earlier: Path | None
) -> None:
    """`folder` lies among the releases, and `earlier` is the folder of the release before."""
    contents = Contents({name: pl.DataFrame(rows) for name, rows in tables.items()}, descriptor)
    parts = outline(contents, contents.left_out)
    history = figure_history(folder.parent, contents)
    write_report(folder / REPORT, contents, parts, changes_since(earlier, contents, parts), history)
    write_workbook(folder / WORKBOOK, contents, parts)
