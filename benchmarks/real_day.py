"""A real day of a national feed's size: NOAA's four US waters, five times, with other MMSIs and further west."""

from pathlib import Path

import polars as pl

from searisk.warehouse.engine import connect

SOURCE = Path(__file__).parents[2] / "shared/data/ais"
_COPIES, _APART_DEG = 5, 3


def real_day() -> pl.DataFrame:
    """In order of time, as a feed gives them, and with every value as its text."""
    files = str(SOURCE / "noaa-2020-01-01-*.csv.zst")
    query = f"""
        SELECT * EXCLUDE (copy) REPLACE (
            (MMSI::BIGINT // 1e6::INT * 1e6::INT + (MMSI::BIGINT + 100003 * copy) % 1e6::INT)::VARCHAR AS MMSI,
            (LON::DECIMAL(8, 5) - {_APART_DEG} * copy)::VARCHAR AS LON
        )
        FROM read_csv($1, all_varchar = true), range({_COPIES}) copies(copy)
        ORDER BY BaseDateTime, MMSI, LAT, LON
    """
    return connect().sql(query, params=[files]).pl()


def write_real_day(folder: Path, files: int) -> None:
    """Each file has whole ships."""
    rows = real_day().with_columns(file=pl.col("MMSI").rank("dense") % files)
    for (number,), own in rows.partition_by("file", as_dict=True, include_key=False).items():
        own.write_csv(folder / f"{number}.csv")
