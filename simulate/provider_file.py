"""A synthetic AIS file as the Danish Maritime Authority lays them out, for the manual's worked study."""

import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from searisk.simulate.gulf_of_finland import CARGO, TANKERS
from searisk.simulate.streams import Stream, sail_streams

_NORTH, _FORK, _SOUTH, _WEST = (57.05, 11.7), (56.76, 11.87), (56.4, 12.25), (56.45, 11.45)
_STREAMS = [
    *Stream([_NORTH, _FORK, _SOUTH], 35, (*TANKERS, *CARGO), 600, 400).both_ways(),
    *Stream([_NORTH, _FORK, _WEST], 15, (*TANKERS, *CARGO), 400, 300).both_ways(),
]
_DAYS = 4


def write_provider_file(path: Path) -> None:
    reports = sail_streams(_STREAMS, date(2024, 6, 24), _DAYS, np.random.default_rng(1), first_mmsi=200_000_001).reports
    columns: dict[str, pl.Expr | str] = {
        "# Timestamp": pl.col("time").dt.strftime("%d/%m/%Y %H:%M:%S"),
        "Type of mobile": pl.lit("Class A"),
        "MMSI": "mmsi",
        "Latitude": "lat",
        "Longitude": "lon",
        "SOG": "sog",
        "COG": "cog",
        "Name": pl.format("SYNTHETIC {}", pl.col("mmsi") % 1000),
        "Ship type": pl.col("ship_type").replace_strict({70: "Cargo", 80: "Tanker"}),
        "Width": "width",
        "Length": "length",
    }
    path.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            zipfile.ZipInfo(f"{path.stem}.csv"), reports.select(**columns).write_csv(), zipfile.ZIP_DEFLATED
        )
