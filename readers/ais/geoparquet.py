"""GeoParquet whose positions are only in its geometry."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from searisk.warehouse.errors import RefusedFileError


def with_lat_lon(path: Path, target: Path) -> Path:
    """A copy with `lat` and `lon` in place of the points, or the file itself if it has no geometry."""
    try:
        with pa.OSFile(os.fsencode(path)) as file:
            source = pq.ParquetFile(file)
            geo = json.loads((source.metadata.metadata or {}).get(b"geo", b"{}"))
            if (name := geo.get("primary_column")) not in source.schema_arrow.names:
                return path
            crs = geo.get("columns", {}).get(name, {}).get("crs") or "OGC:CRS84"
            plain = source.schema_arrow.remove(source.schema_arrow.get_field_index(name)).remove_metadata()
            schema = plain.append(pa.field("lon", pa.float64())).append(pa.field("lat", pa.float64()))
            with target.open("wb") as copy, pq.ParquetWriter(copy, schema) as writer:
                for batch in source.iter_batches(500_000):
                    writer.write_table(
                        pa.table([*batch.drop_columns(name).columns, *_lon_lat(batch[name], crs)], schema=schema)
                    )
    except (pa.ArrowInvalid, ValueError) as error:
        raise RefusedFileError(f"it is damaged or cut short ({str(error)[:200]})") from error
    return target


def _lon_lat(points: Any, crs: Any) -> Any:
    import shapely
    from pyproj import CRS, Transformer

    points = getattr(points, "storage", points)
    if pa.types.is_struct(points.type):
        x, y = (axis.to_numpy(zero_copy_only=False) for axis in points.flatten()[:2])
    else:
        shapes = shapely.from_wkb(points.to_numpy(zero_copy_only=False), on_invalid="ignore")
        shapes[shapely.is_empty(shapes)] = None
        x, y = shapely.get_x(shapes), shapely.get_y(shapes)
    lon, lat = Transformer.from_crs(CRS(crs), "OGC:CRS84", always_xy=True).transform(x, y)
    return [pa.array(values, mask=~np.isfinite(values)) for values in (lon, lat)]
