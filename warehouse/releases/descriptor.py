"""A release's `datapackage.json`, in the Frictionless Data Package format."""

import hashlib
import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

from searisk.warehouse.files import sha256_of_file
from searisk.warehouse.releases.large import files_in
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.tables.registry import COLUMN_TYPES, Column, Table, table

RELEASE_FORMAT_VERSION = 1
_SOFTWARE = (
    "searisk", "cmdstanpy", "dagster", "duckdb", "numpy", "polars", "pyagrum", "pyarrow", "pyproj", "scipy", "shapely",
    "stanli",
)  # fmt: skip
_BLANK, _END = b"0" * 64, b'"\n}'
_SYNTHETIC = Column("synthetic", "boolean", "Whether the study's inputs are made up.")


def describe_release(version: str, settings: Settings, provenance: Mapping[str, Any]) -> dict[str, Any]:
    """But for its files, which `with_files` adds."""
    warning = "SYNTHETIC: made from made-up inputs, and not for decisions. " if settings.study.synthetic else ""
    return {
        "profile": "data-package",
        "name": f"searisk-release-{version}",
        "title": settings.study.title,
        "description": f"{warning}Maritime risk tables. Read the table `notes` before using them.",
        "version": version,
        "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "resources": [],
        "searisk": {
            "format_version": RELEASE_FORMAT_VERSION,
            "synthetic": settings.study.synthetic,
            **provenance,
            "settings": settings.model_dump(mode="json", exclude={"compute", "alerts"}),
            "software": {"python": platform.python_version()} | {name: installed_version(name) for name in _SOFTWARE},
        },
    }


def with_files(descriptor: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    return {**descriptor, "resources": [_resource(path, folder) for path in files_in(folder)]}


def released_columns(declared: Table) -> tuple[Column, ...]:
    return (*declared.columns, _SYNTHETIC)


def sealed(descriptor: Mapping[str, Any]) -> bytes:
    """As JSON whose last member is the SHA-256 of the same bytes with zeros in its place."""
    blank = json.dumps({**descriptor, "descriptor_sha256": _BLANK.decode()}, indent=1, ensure_ascii=False).encode()
    return _with_own_hash(blank)


def is_sealed(content: bytes) -> bool:
    return content == _with_own_hash(content[: -len(_BLANK + _END)] + _BLANK + _END)


def _with_own_hash(blank: bytes) -> bytes:
    return blank.removesuffix(_BLANK + _END) + hashlib.sha256(blank).hexdigest().encode() + _END


def _resource(path: Path, folder: Path) -> dict[str, Any]:
    kind, place = path.suffix[1:], path.relative_to(folder).as_posix()
    file: dict[str, Any] = {
        "path": place,
        "format": kind,
        "bytes": path.stat().st_size,
        "hash": f"sha256:{sha256_of_file(path)}",
    }
    if kind == "parquet" and not (folder / f"{(name := place.partition('.')[0])}.csv").exists():
        file |= {"description": table(name).description, "tier": table(name).tier, "table_schema": _schema(table(name))}
    if kind != "csv":
        return {"name": place.lower(), "type": "file", **file}
    return {
        "name": path.stem,
        "type": "table",
        "profile": "tabular-data-resource",
        "description": table(path.stem).description,
        "tier": table(path.stem).tier,
        **file,
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "dialect": {"delimiter": ",", "skipInitialSpace": False},
        "schema": _schema(table(path.stem)),
    }


def _schema(declared: Table) -> dict[str, Any]:
    fields = [
        {"name": column.name, "type": COLUMN_TYPES[column.type].frictionless, "description": column.meaning}
        | ({"unit": column.unit} if column.unit else {})
        | ({} if column.nullable else {"constraints": {"required": True}})
        for column in released_columns(declared)
    ]
    # A primary key may not hold nulls.
    is_primary = not any(column.nullable for column in declared.columns if column.name in declared.key)
    key = {"primaryKey": list(declared.key)} if is_primary else {"uniqueKeys": [list(declared.key)]}
    return {"fields": fields} | (key if declared.key else {})
