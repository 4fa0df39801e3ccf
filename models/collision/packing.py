"""A traffic model as rows of bytes, and back. The first row is JSON, and refers to the others for arrays and frames."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from searisk.models.collision.traffic_model import TrafficModel, Waterway
from searisk.models.legs.bends import Bend, TurnDue, Turns
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Leg, Network
from searisk.models.legs.spread import Spread

_NPY_PREFIX_BYTES = 10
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
    pieces = rows["piece"].to_list()

    def made(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        kind, *parts = value
        if kind in ("array", "frame"):
            return (_array if kind == "array" else pl.read_parquet)(pieces[parts[0]])
        return _MAKERS[kind](*map(made, parts))

    model: TrafficModel = made(json.loads(pieces[0]))
    return model


def _array(piece: bytes) -> np.ndarray:
    """As `np.load`, which takes its time over each header. A model has thousands of arrays, and few headers."""
    start = piece.index(b"\n", _NPY_PREFIX_BYTES) + 1
    shape, is_fortran, kind = _header(piece[:start])
    return np.frombuffer(bytearray(piece[start:]), kind).reshape(shape, order="F" if is_fortran else "C")


@lru_cache(maxsize=1024)
def _header(text: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    np.lib.format.read_magic(file := io.BytesIO(text))
    return np.lib.format.read_array_header_1_0(file)
