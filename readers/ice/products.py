"""Sea ice in any supported format."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

from searisk.readers.file_kind import NETCDF, SHAPEFILE, TIFF, first_bytes, recognise
from searisk.readers.ice.layer import IceLayer, period_in_name
from searisk.readers.ice.nsidc import read_nsidc_binary
from searisk.readers.reading import Reading, write_piece
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.ice import IceUnit


def read_ice(path: Path, scratch: Path, unit: IceUnit | None = None, missing_is_water: bool = False) -> Reading:
    kind, layers = _layers(path, unit, missing_is_water)
    reading = Reading(0, {}, about={"format": kind})
    for number, layer in enumerate(layers):
        key = f"{layer.period[0]}/{number}"
        reading.pieces[key] = write_piece(layer.field.to_arrow(), scratch / f"layer-{number}")
        first, last = map(str, layer.period)
        reading.piece_facts[key] = {"grid": asdict(layer.field.grid), "first": first, "last": last, "kind": layer.kind}
        reading.piece_facts[key]["has_types"] = layer.field.thickness_cm is not None
    if not reading.pieces:
        raise RefusedFileError("it holds no day")
    named, warning = period_in_name(path), layer.warning
    if len(reading.pieces) == 1 and named and (str(named[1]) < first or str(named[0]) > last):
        warning = warning or f"its content gives the day {first}, which was used, and its name gives {named[0]:%Y%m%d}"
    return replace(reading, rows_read=len(reading.pieces), warning=warning)


def _layers(path: Path, unit: IceUnit | None, missing_is_water: bool) -> tuple[str, Iterable[IceLayer]]:
    kind = recognise(first_bytes(path, 512))
    if kind == NETCDF:
        from searisk.readers.ice.netcdf import read_netcdf

        return "NetCDF", read_netcdf(path, unit, missing_is_water)
    if kind == TIFF:
        from searisk.readers.ice.geotiff import read_geotiff

        return "GeoTIFF", [read_geotiff(path)]
    if kind == SHAPEFILE:
        from searisk.readers.ice.sigrid import read_chart

        return "SIGRID-3 chart", [read_chart(path)]
    if kind:
        raise RefusedFileError(f"it is {kind}, and no ice product that searisk reads")
    return "NSIDC binary", [read_nsidc_binary(path)]
