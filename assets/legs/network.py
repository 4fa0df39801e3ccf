"""The study's route network."""

from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from searisk.assets.machinery import Given, some_of
from searisk.models.legs.drawing import Line, draw_network, loose_ends, thinned
from searisk.models.legs.network import Leg, Network
from searisk.readers.geo.features import LINES, read_features
from searisk.readers.geo.lines import waypoints
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError

_FLAGS = ("pilotage", "sparse")


def read_network_file(path: Path, snap_m: float) -> Reading:
    file = read_features(path, "network", ("width_m", *_FLAGS), LINES, needs=["width_m"])
    lines = [
        Line(one.name, waypoints(one.shape, f"leg `{one.name}`"), one.metres("width_m"), *map(one.flag, _FLAGS))
        for one in file.named()
    ]
    try:
        network = draw_network([thinned(line, snap_m) for line in lines], snap_m)
    except ValueError as error:
        raise RefusedFileError(str(error)) from error
    loose = [f"`{leg}` ends {gap_m:,.0f} m from `{other}`" for leg, other, gap_m in loose_ends(network)]
    reading = Reading(len(lines), {"network_legs": pa.Table.from_pylist([asdict(leg) for leg in network.legs])})
    return file.accounted_for(reading).warned(loose and f"{some_of(loose)}; legs are joined only within network.snap_m")


def network_of(given: Given) -> "Network":
    return Network(tuple(Leg(**row) for row in given.rows("route_network").to_pylist()))
