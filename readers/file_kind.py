"""What a file is, judged by its first bytes and not by its name, and which files are no input at all."""

import re
import zipfile
from pathlib import Path

from searisk.readers import limits
from searisk.warehouse.errors import RefusedFileError

PARQUET, NETCDF, TIFF, SHAPEFILE = "a Parquet file", "a NetCDF or HDF file", "a TIFF image", "a shapefile"
_ARCHIVES = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\xfd7zXZ": "xz",
    b"BZh": "bzip2",
}
_SIGNATURES = {
    b"PAR1": PARQUET,
    **dict.fromkeys((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"), NETCDF),
    **dict.fromkeys((b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"), TIFF),
    b"\x00\x00\x27\x0a": SHAPEFILE,
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x0e\x03\x13\x01": "an HDF4 file",
    b"GRIB": "a GRIB file",
    **{signature: f"a {kind} archive" for signature, kind in _ARCHIVES.items()},
}
_NOT_AN_INPUT = re.compile(
    r"\..*|~\$.*|#.*#|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|download|lock|lck|swp|qix|sbn|sbx|qmd|qml|csvt|gfs"
    r"|(aux|shp)\.xml|ovr|gpkg-(wal|shm|journal)))|thumbs\.db|desktop\.ini|__macosx",
    re.IGNORECASE,
)
# The files that are part of another's content, by its suffix.
_PARTS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".map", ".dat", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd",),
    **dict.fromkeys((".bil", ".flt"), (".hdr", ".prj")),
    **dict.fromkeys((".asc", ".xyz", ".grd", ".txt", ".csv"), (".prj",)),
}
GEODATABASE = "a00000001.gdbtable"
"""The file that stands for all of an Esri geodatabase's folder."""
_XML_START = rb"(?><\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>|\s)*+<(\w+:)?"
# How each vector format begins, and the suffix that GDAL knows it by.
_VECTOR_FORMATS = {
    rb"\x00\x00\x27\x0a": ".shp",
    rb"SQLite format 3\x00.{52}GP": ".gpkg",
    rb"SQLite format 3": ".sqlite",
    rb"fgb\x03": ".fgb",
    rb'\x1e|\{[^\n]*"Feature"[^\n]*\}\s*\n\s*\{': ".geojsons",
    rb'\{.*?"(features|geometry|coordinates|arcs)"\s*:': ".geojson",
    _XML_START + rb"kml\b": ".kml",
    _XML_START + rb"gpx\b": ".gpx",
    _XML_START + rb"osm\b": ".osm",
    _XML_START + rb"route\b": ".rtz",
    _XML_START + rb"[^>]*opengis\.net/gml": ".gml",
    rb"(?i:!table.{0,200}Type NATIVE)": ".tab",
    rb"(?i:version\s+\d+\s+charset)": ".mif",
}
_LEADING_SPACE = b"\xef\xbb\xbf \t\r\n"


def is_input_name(name: str) -> bool:
    return not _NOT_AN_INPUT.fullmatch(name)


def is_sidecar(path: Path) -> bool:
    """Whether it belongs to a file beside it, or is an update of a chart."""
    suffix = path.suffix.lower()
    if re.fullmatch(r"\.(?!000)\d{3}", suffix):
        return any((folder / f"{path.stem}.000").exists() for folder in _chart_folders(path))
    if is_of_a_geodatabase(path.name):
        return path.name != GEODATABASE and path.with_name(GEODATABASE).exists()
    owners = [owner for owner, parts in _PARTS.items() if suffix in parts or (owner, suffix) == (".shp", ".xml")]
    return any(path.with_suffix(spelled).exists() for owner in owners for spelled in (owner, owner.upper()))


def is_of_a_geodatabase(name: str) -> bool:
    return bool(re.fullmatch(r"a[0-9a-f]{8}\..+|gdb|timestamps", name))


def may_have_parts(name: str) -> bool:
    """Or be one. The suffixes of tables and logs are left out, since there may be too many to hold at once."""
    suffix = Path(name).suffix.lower()
    is_listed = suffix in _PARTS or any(suffix in parts for parts in _PARTS.values())
    return (is_listed and suffix not in (".csv", ".txt", ".dat")) or bool(re.fullmatch(r"\.\d{3}", suffix))


def companions(path: Path) -> list[Path]:
    """The other files that are part of its content."""
    if path.suffix == ".000":
        updates = (one for folder in _chart_folders(path) for one in folder.glob("*.[0-9][0-9][0-9]"))
        return sorted((one for one in updates if one.stem == path.stem and one.suffix != ".000"), key=lambda p: p.name)
    if path.name == GEODATABASE:
        return sorted(one for one in path.parent.iterdir() if one != path and is_of_a_geodatabase(one.name))
    spelled = str.upper if path.suffix.isupper() else str.lower
    parts = (path.with_suffix(spelled(suffix)) for suffix in _PARTS.get(path.suffix.lower(), ()))
    return [one for one in parts if one.is_file()]


def _chart_folders(path: Path) -> list[Path]:
    """An exchange set may give each update a numbered folder, beside that of the base cell."""
    if not path.parent.name.isdigit():
        return [path.parent]
    return [one for one in sorted(path.parent.parent.iterdir()) if one.name.isdigit()]


def vector_suffix(path: Path) -> str | None:
    """The usual suffix of its format, if it is one of GIS features."""
    if path.name == GEODATABASE:
        return ".gdb"
    head = first_bytes(path).lstrip(_LEADING_SPACE)
    return next((suffix for start, suffix in _VECTOR_FORMATS.items() if re.match(start, head, re.DOTALL)), None)


def first_bytes(path: Path, count: int = 1 << 18) -> bytes:
    with path.open("rb") as file:
        head = file.read(count)
    if not head.strip(_LEADING_SPACE) and len(head) < count:
        raise RefusedFileError("it is empty")
    return head


def archive_kind(path: Path) -> str | None:
    head = first_bytes(path, 512)
    kind = next((kind for signature, kind in _ARCHIVES.items() if head.startswith(signature)), None)
    return "tar" if head[257:262] == b"ustar" else None if kind == "zip" and is_workbook(path) else kind


def is_workbook(path: Path) -> bool:
    """Excel's old or new format, or OpenDocument."""
    head = first_bytes(path, 512)
    if not head.startswith(b"PK\x03\x04"):
        return head.startswith(b"\xd0\xcf\x11\xe0")
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise RefusedFileError("it is a zip archive or a workbook that is damaged or cut short") from error
    if sum(entry.file_size for entry in entries) > limits.expanded_bytes(path.stat().st_size):
        raise RefusedFileError("it expands to over 200 times its size, which no real data do")
    return any(entry.filename.startswith("xl/workbook") or entry.filename == "content.xml" for entry in entries)


def is_json(head: bytes) -> bool:
    return bool(re.match(rb'(\[\s*)?\{\s*["}]|\[\s*\]', head.lstrip(_LEADING_SPACE)))


def recognise(head: bytes) -> str | None:
    """A description of the kind of file, if it is one that is not a plain table."""
    if head.lstrip(_LEADING_SPACE)[:14].lower().startswith((b"<!doctype html", b"<html")):
        return "a web page, which a failed download often leaves"
    return next((kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)), None)


def may_hold_features(path: Path) -> bool:
    """A GIS file, a table or an archive, but no copy that was put aside under a second suffix."""
    suffixes = [one.lower() for one in path.suffixes]
    if suffixes[-1:] in ([".zip"], [".gz"], [".kmz"], [".rtzp"]):
        return len(suffixes) <= 2
    if len(suffixes) != 1 or suffixes[0] in (".bak", ".old", ".orig") or not is_input_name(path.name):
        return False
    try:
        return suffixes[0] in (".gdb", ".csv", ".xlsx", ".kml", ".gpx", ".rtz") or bool(vector_suffix(path))
    except (OSError, RefusedFileError):
        return False
