"""The table of ships."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.models.besetting.ice_classes import identify_ice_class
from searisk.models.ship_types import classify_ships
from searisk.warehouse.engine import Connection, fetch
from searisk.warehouse.store.manifest import Note

_SECOND_SHIPS_SHARE = 0.02


def list_vessels(given: Given) -> Output:
    connection = given.sql("track_statics", "track_segments")
    register = given.rows("vessel_register")
    vessels = join_vessels(connection, register, given.settings.vessels.categories)
    return Output({"vessels": vessels}, notes=_notes(given, vessels))


def _notes(given: Given, vessels: pa.Table) -> list[Note]:
    def among_ships_seen(column: str, condition: str) -> str:
        found = given.sql().from_arrow(vessels).filter(f"in_ais AND {condition}").select(column)
        return some_of(sorted({value for (value,) in found.fetchall()}))

    notes = []
    if names := among_ships_seen("ice_class", "category = 'unknown' AND ice_class IS NOT NULL"):
        notes.append(
            warning(
                "ice_class_without_category",
                f"These ice classes have no category: {names}. Set it in vessels.categories.",
            )
        )
    if names := among_ships_seen("ship_id", "register_conflict"):
        notes.append(
            warning(
                "register_conflict", f"The register gives more than one category for {names}; the last row was used."
            )
        )
    if names := among_ships_seen("ship_id", "register_match = 'mmsi_other_imo'"):
        notes.append(
            warning("imo_differs", f"AIS and the register give different IMO numbers for {names}; the MMSI decided.")
        )
    if names := among_ships_seen("mmsi", "shares_mmsi"):
        notes.append(info("shared_mmsi", f"More than one ship uses the MMSI {names}."))
        if (share := fetch(given.sql(), "tracks/second_ships_share")["share"][0].as_py()) > _SECOND_SHIPS_SHARE:
            notes.append(
                warning(
                    "second_ships",
                    f"Second ships on an MMSI make {share:.0%} of the distance. If they are late or displaced "
                    "reports of the first, distances and passages are too high; see shares_mmsi in vessels.",
                )
            )
    return notes


def typed_ships(given: Given, rules: str = "traffic") -> pl.DataFrame:
    """Each ship with its type and size, defaults included."""
    return classify_ships(given.frame("vessels"), sizes_by_type=rules == "paper")


def join_vessels(connection: Connection, register: pa.Table, own_categories: Mapping[str, str]) -> pa.Table:
    """The table `vessels`, from the views `track_segments` and `track_statics`. Later register rows win."""
    connection.register("register", register.append_column("rank", [np.arange(register.num_rows)]))
    stated = fetch(connection, "tracks/stated_ice_classes")["ice_class"].to_pylist()
    found = [identify_ice_class(text, own_categories) for text in stated]
    columns = {
        "stated": stated,
        "known_as": [one.name for one in found],
        "category": [one.category for one in found],
    }
    connection.register("ice_classes", pa.table({name: pa.array(text, pa.string()) for name, text in columns.items()}))
    return fetch(connection, "tracks/vessels")
