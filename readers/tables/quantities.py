"""Columns of measurements in a typed table, in our units and within their possible ranges."""

from collections.abc import Iterable

from searisk.readers.raw_table import RawTable
from searisk.readers.reading import name_lines
from searisk.readers.vocabulary import vocabulary
from searisk.warehouse.errors import RefusedFileError


def fields_for(quantities: Iterable[str]) -> list[str]:
    """The quantities themselves, and the same in other units."""
    return [field for name in quantities for field in (name, *vocabulary("other_units").get(name, ()))]


def quantity_expressions(raw: RawTable, quantities: Iterable[str]) -> dict[str, str]:
    """Refuses the table if a cell is filled but is no possible value."""
    expressions = {}
    for name in quantities:
        factors = {name: 1} | vocabulary("other_units").get(name, {})
        field = next((one for one in factors if one in raw), name)
        low, high = vocabulary("ranges")[name]
        value = f"{raw.coordinate(field) if name in ('lat', 'lon') else raw.number(field)} * {factors[field]}"
        faulty = f"{raw.text(field)} IS NOT NULL AND coalesce({value} NOT BETWEEN {low} AND {high}, true)"
        if lines := raw.connection.execute(f"SELECT line FROM raw WHERE {faulty} ORDER BY line").fetchall():
            bounds = f"{low / factors[field]:g} to {high / factors[field]:g}"
            raise RefusedFileError(f"{field} is not a number from {bounds} on {name_lines([n for (n,) in lines])}")
        expressions[name] = f"CASE WHEN {value} BETWEEN {low} AND {high} THEN {value} END"
    return expressions
