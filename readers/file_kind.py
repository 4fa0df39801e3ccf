"""What a file is, judged by its first bytes and not by its name."""

import zipfile
from pathlib import Path

from searisk.warehouse.errors import RefusedFileError

_SIGNATURES = {
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
    b"PK\x03\x04": "a zip archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh": "a bzip2 archive",
    b"\x89HDF": "a NetCDF or HDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"II*\x00": "a TIFF image",
    b"%PDF": "a PDF document",
}
PARQUET = _SIGNATURES[b"PAR1"]


def first_bytes(path: Path, count: int = 1 << 18) -> bytes:
    with path.open("rb") as file:
        head = file.read(count)
    if not head.strip(b"\xef\xbb\xbf \t\r\n"):
        raise RefusedFileError("it is empty")
    return head


def is_workbook(path: Path) -> bool:
    """Excel's old or new format, or OpenDocument."""
    head = first_bytes(path, 4096)
    if not head.startswith(b"PK"):
        return head.startswith(b"\xd0\xcf\x11\xe0")
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.startswith("xl/workbook") or name == "content.xml" for name in archive.namelist())
    except zipfile.BadZipFile as error:
        raise RefusedFileError("it is a zip archive or a workbook that is damaged or cut short") from error


def recognise(head: bytes) -> str | None:
    """A description of the kind of file, if it is one that is not a plain table."""
    if head.lstrip(b"\xef\xbb\xbf \t\r\n")[:14].lower().startswith((b"<!doctype html", b"<html")):
        return "a web page, which a failed download often leaves"
    return next((kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)), None)
