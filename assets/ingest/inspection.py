"""How one file would be read, without storing anything."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.machinery.catalog import INPUT_STAGES
from searisk.readers.archives import read_unpacked
from searisk.readers.file_kind import vector_suffix
from searisk.readers.geo.rasters import is_raster
from searisk.readers.reading import Reading
from searisk.warehouse.engine import connect, parquet_scan
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError
from searisk.warehouse.ice_field import FULL_COVER, Grid, IceField
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

_KINDS = {stage.kind: stage for stage in INPUT_STAGES}
_BY_CONTENT = ("ais", "ice", "vessels", "events", "iwrap", "weather", "accidents")
_OF_FEATURES = ("network", "routes", "areas", "depths", "structures", "accidents", "ice", "ais")
_HINTS = {
    "depths": r"depth|bathy|gebco|\.(\d{3}|bag|xyz|asc)$", "structures": "structure|turbine|bridge",
    "accidents": "accident|casualt",
    "review": "review", "events": "event|beset",
    "routes": r"route[^/]*$|\.(gpx|rtzp?)$",
    "network": r"network\.[^/]*$", "plans": r"plans\.[^/]*$",
    "areas": r"areas\.[^/]*$", "weather": "weather",
    "ice": r"(^|/)ice/|\.(nc|tiff?|bin|hdf|grb)\b|(^|/)(nt_|nsidc)", "vessels": "(^|/)vessels/|regist",
    "iwrap": r"\.xml$", "stpa": "stpa", "escort_model": r"\.xdsl$", "polaris": r"polaris.*\.toml$",
}  # fmt: skip


@dataclass(frozen=True)
class Inspection:
    lines: list[tuple[str, str]]
    first_rows: pa.Table | None


def inspect_file(path: Path, study: Study, scratch: Path, kind: str | None) -> Inspection:
    """Without a kind, the name suggests what to try first."""
    if kind and kind not in _KINDS:
        raise UsageError(f"--as must be one of {', '.join(_KINDS)}.")
    hinted = [
        name for name, hint in _HINTS.items() if re.search(hint, "/".join(path.resolve().parts[-2:]), re.IGNORECASE)
    ]
    refusals = []

    def read_as(name: str, *, is_gis: bool = False) -> tuple[InputStage, Reading] | None:
        stage, own = _KINDS[name](study, Store(scratch / "store")), Path(tempfile.mkdtemp(dir=scratch))
        try:
            reading = stage.read_whole(path, own).spilled(own)
        except RefusedFileError as error:
            refusals.append(f"{path} was refused as {name}: {error}.")
            # AIS with a fault must not pass for a register.
            if name == "ais" and not is_gis and not re.search("no column for|not a CSV|without records", str(error)):
                raise SeariskError(refusals[-1]) from error
            return None
        # Any table with a date, a place and a type would read as accidents of unknown types.
        is_forced = (
            name == "accidents" and name not in (kind, *hinted) and sum(reading.drops.values()) == reading.rows_read
        )
        return None if is_forced else (stage, reading)

    if found := next(filter(None, map(read_as, [kind] if kind else hinted)), None):
        return _describe(*found)
    formats = set[str]() if kind else _formats(path, scratch)
    if "features" in formats and not set(hinted) & {"depths", "structures", "accidents"}:
        # Any feature could be a structure, so the kind that uses most of the properties wins.
        found = max(filter(None, (read_as(one, is_gis=True) for one in _OF_FEATURES)), key=_used, default=None)
    elif "grid" in formats:
        found = next(filter(None, map(read_as, [one for one in ("ice", "depths") if one not in hinted])), None)
    elif not kind and not formats:
        found = next(filter(None, map(read_as, _BY_CONTENT)), None)
    if found:
        return _describe(*found)
    raise SeariskError(refusals[0] + ("" if kind else " Use --as if it is something else."))


def _formats(path: Path, scratch: Path) -> set[str]:
    """Whether it, or what it holds, is a file of GIS `features` or a `grid`."""
    found = set()

    def note(member: Path, _: Path) -> Reading:
        found.update(["grid"] if is_raster(member) else ["features"] if vector_suffix(member) else [])
        return Reading(0, {})

    with suppress(RefusedFileError):
        read_unpacked(path, Path(tempfile.mkdtemp(dir=scratch)), note)
    return found


def _used(found: tuple[InputStage, Reading]) -> float:
    """How many properties a reading uses. One that lists none knows its file by other means."""
    columns = found[1].about.get("columns")
    return float("inf") if columns is None else columns.count(" from ")


def _describe(stage: InputStage, reading: Reading) -> Inspection:
    paths = [piece.path for _, piece in sorted(reading.pieces.items())]
    lines = [("Kind", stage.kind), *((name.capitalize(), text) for name, text in reading.about.items())]
    drops = ", ".join(f"{count:,} {reason}" for reason, count in reading.drops.items())
    lines.append(("Read", f"{reading.rows_read:,} {stage.row_name}" + (f", of which {drops}" if drops else "")))
    first_rows = None
    with connect() as connection:
        if stage.kind == "ice":
            lines += _about_ice(reading, connection.sql(f"FROM {parquet_scan(paths[:1])}").to_arrow_table())
        elif paths:
            rows = connection.sql(f"FROM {parquet_scan(paths)}")
            for label, columns, sound in (
                ("Time span", ["time"], "true"),
                ("Extent", ["lat", "lon"], "abs(lat) <= 90 AND abs(lon) <= 180"),
            ):
                if set(columns) <= set(rows.columns):
                    ranges = ", ".join(f"min({name}) || ' to ' || max({name})" for name in columns)
                    found = rows.filter(sound).aggregate(ranges).fetchall()[0]
                    lines.append(
                        (label, ", ".join(f"{name} {text}" for name, text in zip(columns, found, strict=True)))
                    )
            head = (rows.order("time, sender") if stage.kind == "ais" else rows).limit(5).to_arrow_table()
            first_rows = head.select(
                [one.name for one in head.schema if head[one.name].null_count < len(head) and one.type != pa.binary()]
            )
    warnings = [reading.warning, *(f"{name} in it was refused: {cause}" for name, cause in reading.refused.items())]
    return Inspection(lines + [("Warning", f"{text}.") for text in warnings if text], first_rows)


def _about_ice(reading: Reading, first: pa.Table) -> Iterator[tuple[str, str]]:
    facts: Sequence[dict[str, object]] = [facts for _, facts in sorted(reading.piece_facts.items())]
    grid = Grid(**reading.piece_facts[min(reading.piece_facts)]["grid"])
    field, (lat, lon) = IceField.from_arrow(grid, first), grid.centres()
    known = field.values <= FULL_COVER
    yield "Time span", f"{facts[0]['first']} to {max(str(one['last']) for one in facts)}"
    yield (
        "Grid",
        f"{grid.rows} rows and {grid.columns} columns of {grid.cell_km[0]:.3g} km in {grid.crs[:70]}",
    )
    if known.any():
        yield (
            "Extent",
            ", ".join(
                f"{name} {v[known].min():.2f} to {v[known].max():.2f}" for name, v in (("lat", lat), ("lon", lon))
            ),
        )
    with_ice = np.count_nonzero(known & (field.values >= 0.15 * FULL_COVER))
    yield (
        "First grid",
        f"{known.sum():,} cells known, {with_ice:,} with 15 % of ice or more"
        + ", and thickness" * (field.thickness_cm is not None),
    )
