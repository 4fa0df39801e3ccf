"""A traffic model as rows of bytes, and back. The first row is JSON, and refers to the others for arrays and frames."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from searisk.models.collision.traffic_model import TrafficModel, Waterway
from searisk.models.legs.bends import Bend, TurnDue, Turns
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Leg, Network
from searisk.models.legs.spread import Spread

# A store can come from anyone, so nothing but these is ever made from one.
_MAKERS: dict[str, Any] = {
    **{
        kind.__name__: kind
        for kind in (TrafficModel, Waterway, Bend, TurnDue, Turns, Mixture, Lane, Leg, Network, Spread)
    },
    "sequence": lambda *items: items,
    "mapping": lambda *pairs: dict(pairs),
    "sparse": lambda *parts: csc_array(parts[:3], parts[3]),
}


def packed(model: TrafficModel) -> pl.DataFrame:
    """The table `traffic_model`."""
    pieces = [b""]

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | pl.DataFrame):
            file = io.BytesIO()
            np.save(file, value) if isinstance(value, np.ndarray) else value.write_parquet(file)
            pieces.append(file.getvalue())
            return ["array" if isinstance(value, np.ndarray) else "frame", len(pieces) - 1]
        if is_dataclass(value):
            return [type(value).__name__, *(plain(getattr(value, one.name)) for one in fields(value) if one.init)]
        if isinstance(value, csc_array):
            return ["sparse", *map(plain, (value.data, value.indices, value.indptr, value.shape))]
        if isinstance(value, Mapping):
            return ["mapping", *map(plain, value.items())]
        if isinstance(value, list | tuple):
            return ["sequence", *map(plain, value)]
        return ["Lane", int(value)] if isinstance(value, Lane) else value

    pieces[0] = json.dumps(plain(model), default=np.generic.item).encode()
    return pl.DataFrame({"piece": pieces})


def unpacked(rows: pl.DataFrame) -> TrafficModel:
    def made(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        kind, *parts = value
        if kind in ("array", "frame"):
            file = io.BytesIO(rows["piece"][parts[0]])
            return np.load(file) if kind == "array" else pl.read_parquet(file)
        return _MAKERS[kind](*map(made, parts))

    model: TrafficModel = made(json.loads(rows["piece"][0]))
    return model
