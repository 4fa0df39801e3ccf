"""The register joined with AIS static data."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from searisk.models.besetting.ice_classes import identify_ice_class
from searisk.warehouse.engine import Connection, fetch


def join_vessels(connection: Connection, register: pa.Table, own_categories: Mapping[str, str]) -> pa.Table:
    """The table `vessels`, from the views `track_segments` and `track_statics`. Later register rows win."""
    connection.register("register", register.append_column("rank", [np.arange(register.num_rows)]))
    stated = fetch(connection, "stated_ice_classes")["ice_class"].to_pylist()
    found = [identify_ice_class(text, own_categories) for text in stated]
    columns = {
        "stated": stated,
        "known_as": [one.name for one in found],
        "category": [one.category for one in found],
    }
    connection.register("ice_classes", pa.table({name: pa.array(text, pa.string()) for name, text in columns.items()}))
    return fetch(connection, "vessels")
