"""The study's tables of POLARIS, and what has to be said with every result that rests on them."""

from pathlib import Path

import pyarrow as pa

from searisk.assets.machinery import Given, info
from searisk.models.polaris.tables import RiskTables, polaris_tables
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.store.manifest import Note


def tables_of(given: Given) -> RiskTables:
    return polaris_tables(*given.rows("polaris_tables")["toml"].to_pylist())


def read_tables(path: Path) -> Reading:
    try:
        polaris_tables(text := path.read_text("utf-8-sig"))
    except ValueError as error:
        raise RefusedFileError(f"it is not in the form of the POLARIS tables ({error})") from error
    return Reading(1, {"polaris_tables": pa.table({"toml": [text]})})


def basis_notes(given: Given) -> list[Note]:
    own = ", except where inputs/polaris.toml replaces them" * bool(given.parts("polaris_tables"))
    notes = [
        info("polaris_second_hand", f"The POLARIS tables are second-hand, and not checked against IMO's circular{own}.")
    ]
    if assumed := given.settings.polaris.ice_type:
        notes.append(info("ice_type_assumed", f"POLARIS takes ice without thickness or stage to be {assumed}, as set."))
    return notes
