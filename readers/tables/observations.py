"""A table of distance and besetting events, for `searisk besetting fit`."""

from pathlib import Path

import pyarrow as pa

from searisk.readers.raw_table import open_typed_table
from searisk.readers.reading import name_lines
from searisk.warehouse.engine import connect
from searisk.warehouse.errors import RefusedFileError

_FIELDS = ("category", "area", "concentration_class", "distance_nm", "events")
_RULES = {
    "area is blank": "area IS NULL",
    "concentration_class is not a whole number from 0 to 9": (
        "stated_class IS NOT NULL AND coalesce(concentration_class NOT BETWEEN 0 AND 9, true)"
    ),
    "distance_nm is not a number of 0 or more": "coalesce(NOT isfinite(distance_nm) OR distance_nm < 0, true)",
    "events is not a whole number of 0 or more": "coalesce(events < 0, true)",
    "there are events without any distance": "events > 0 AND distance_nm = 0",
}
_KNOWN = "category IS NOT NULL AND concentration_class IS NOT NULL"


def read_observations(path: Path) -> tuple[pa.Table, list[int]]:
    """The rows, and the lines left out because their category or ice is unknown."""
    with connect() as connection:
        raw = open_typed_table(connection, path, _FIELDS)
        raw.require(*((field,) for field in _FIELDS))
        category, distance = raw.text("category"), raw.column("distance_nm")
        raw.define(
            "parsed",
            {
                "line": "line",
                "category": f"CASE WHEN length({category}) = 1 THEN upper({category}) ELSE {category} END",
                "area": raw.column("area"),
                "stated_class": raw.text("concentration_class"),
                "concentration_class": raw.whole_number("concentration_class"),
                "distance_nm": raw.number("distance_nm"),
                "events": raw.whole_number("events"),
                "comma_unclear": f"regexp_full_match({distance}, '[1-9]\\d{{0,2}},\\d{{3}}')",
                "comma_decimal": f"regexp_full_match({distance}, '\\d+,(\\d\\d?|\\d{{4,}})|(0|\\d{{4,}}),\\d+')",
            },
        )

        def lines_where(condition: str) -> list[int]:
            found = connection.execute(f"SELECT line FROM parsed WHERE {condition} ORDER BY line").fetchall()
            return [line for (line,) in found]

        for fault, condition in _RULES.items():
            if lines := lines_where(condition):
                raise RefusedFileError(f"{fault} on {name_lines(lines)}")
        if (lines := lines_where("comma_unclear")) and not lines_where("comma_decimal"):
            raise RefusedFileError(
                f"the comma in distance_nm on {name_lines(lines)} may mark thousands or decimals. "
                "Write the numbers with a decimal point and no other mark"
            )
        rows = connection.sql(f"SELECT {', '.join(_FIELDS)} FROM parsed WHERE {_KNOWN}").to_arrow_table()
        return rows, lines_where(f"NOT ({_KNOWN})")
