"""A release's `README.txt`: where to begin among its files."""

import textwrap
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from searisk.warehouse.tables.registry import tables_in_order

INDEX = "README.txt"
_WIDTH = 100
_FILES = """report.html        The findings, warnings and maps. Begin here.
results.xlsx       The main tables, and the meaning of every column.
results.duckdb     All tables. Each is also a .parquet and, unless it is left out as large, a .csv.
*.gpkg, *.tif      Layers for a GIS.
datapackage.json   Inputs, settings, software and checksums."""


def write_index(folder: Path, names: Collection[str], descriptor: Mapping[str, Any]) -> None:
    tables = [one for one in tables_in_order() if one.name in names]
    lines = [f"{descriptor['title']}, release {descriptor['version']}", descriptor["description"], "", _FILES]
    lines += ["", "ANSWERS"]
    for one in (one for one in tables if one.tier == "answer"):
        lines += textwrap.wrap(f"{one.name:<27}{one.description}", _WIDTH, subsequent_indent=" " * 27)
    for tier, title in (("detail", "DETAIL"), ("diagnostic", "DIAGNOSTICS")):
        if own := [one.name for one in tables if one.tier == tier]:
            lines += ["", title, *textwrap.wrap(", ".join(own), _WIDTH)]
    (folder / INDEX).write_text("\n".join(lines) + "\n", "utf-8")
