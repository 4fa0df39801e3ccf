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
    r"\..*|~\$.*|#.*#|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|download|lock|lck|swp|qix|sbn|sbx|qmd|qml"
    r"|(aux|shp)\.xml|ovr|gpkg-(wal|shm|journal)))|thumbs\.db|desktop\.ini|__macosx",
    re.IGNORECASE,
)
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_LEADING_SPACE = b"\xef\xbb\xbf \t\r\n"


def is_input_name(name: str) -> bool:
    return not _NOT_AN_INPUT.fullmatch(name)


def is_sidecar(path: Path) -> bool:
    """Whether it belongs to a shapefile or a chart beside it."""
    if re.fullmatch(r"\.(?!000)\d{3}", path.suffix):
        return path.with_suffix(".000").exists()
    return path.suffix.lower() in (*SHAPEFILE_PARTS, ".xml") and any(
        path.with_suffix(one).exists() for one in (".shp", ".SHP")
    )


def chart_updates(path: Path) -> list[Path]:
    """Those of an S-57 chart."""
    return sorted(one for one in path.parent.glob("*.[0-9][0-9][0-9]") if one.stem == path.stem and one != path)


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
