"""The faults of real AIS feeds, added to clean synthetic reports."""

import numpy as np
import polars as pl


def with_faults(reports: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Only adds rows, so cleaning should give back `reports`: duplicates, no position, jumps and a base station."""

    def some(share: float) -> pl.DataFrame:
        return reports.filter(rng.random(len(reports)) < share)

    later = pl.col("time") + pl.duration(seconds=7)
    faults = [
        some(0.01),
        some(0.001).with_columns(later, lat=91.0, lon=181.0),
        some(0.0005).with_columns(later, lat=pl.col("lat") - 3),
        some(0.001).with_columns(mmsi=pl.lit(2_739_999, reports["mmsi"].dtype)),
    ]
    return pl.concat([reports, *faults]).sort("time", "mmsi", "lat")
