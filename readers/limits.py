"""Limits that no real file comes near. They keep a faulty or hostile one from using up the machine."""

LINE_BYTES = 1_000_000
ARCHIVE_DEPTH = 4
ARCHIVE_MEMBERS = 100_000
GRID_CELLS = 100_000_000
WORKBOOK_CELLS = 20_000_000


def expanded_bytes(archive_bytes: int) -> int:
    return max(200 * archive_bytes, 256 << 20)
