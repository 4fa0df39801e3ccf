"""Synthetic traffic in the Gulf of Finland: a two-way lane with a bend and a merge, and ferries across it."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
import shapely

from searisk.simulate.lanes import lines_geojson
from searisk.simulate.streams import Kind, Stream

_WEST, _BEND, _MERGE, _EAST = (59.52, 23.3), (59.78, 24.3), (59.92, 25.7), (60.02, 26.6)
_PORVOO_APPROACH, _HELSINKI, _TALLINN = (60.08, 25.95), (60.08, 24.93), (59.58, 24.70)

TANKERS = (
    Kind("crude oil tanker", 80, (230, 275), (11.5, 14)),
    Kind("oil products tanker", 80, (120, 185), (11, 14.5)),
)
CARGO = (
    Kind("general cargo ship", 70, (80, 140), (9, 13)),
    Kind("container ship", 70, (130, 210), (14, 19)),
    Kind("bulk carrier", 70, (170, 230), (10.5, 13.5)),
)
FERRIES = (Kind("ropax", 60, (175, 215), (18, 25)),)

STREAMS = [
    *Stream([_WEST, _BEND, _MERGE, _EAST], 30, (*TANKERS, *CARGO), 900, 450).both_ways(),
    *Stream([_WEST, _BEND, _MERGE, _PORVOO_APPROACH], 7, TANKERS, 700, 300).both_ways(),
    *Stream([_HELSINKI, _TALLINN], 14, FERRIES, 350, 250).both_ways(),
]


def network_geojson() -> dict[str, Any]:
    """The lines that the ships truly follow."""
    lines = {
        "main": ([_WEST, _BEND, _MERGE, _EAST], {"width_m": 6000}),
        "porvoo": ([_MERGE, _PORVOO_APPROACH], {"width_m": 4000, "pilotage": True}),
        "ferry": ([_HELSINKI, _TALLINN], {"width_m": 3000}),
    }
    return lines_geojson(lines)


def depths_geojson() -> dict[str, Any]:
    """A made-up sea with a shelf to the north, a shoal beside the main lane, and one in it that is not there."""
    areas = {
        "open sea": (shapely.box(22.8, 59.35, 27.0, 60.2), 70),
        "shelf": (shapely.Polygon([(22.8, 59.72), (24.6, 60.0), (24.6, 60.2), (22.8, 60.2)]), 25),
        "skerries": (shapely.Polygon([(22.8, 59.78), (24.5, 60.04), (24.5, 60.2), (22.8, 60.2)]), 3),
        "shoal": (shapely.Point(25.2, 59.839).buffer(0.012, quad_segs=4), 6),
        "bank of an old survey": (shapely.Point(24.7, 59.8135).buffer(0.002, quad_segs=4), 2),
    }
    return _features({"name": name, "depth_m": depth_m, "shape": shape} for name, (shape, depth_m) in areas.items())


def structures_geojson() -> dict[str, Any]:
    """All made up: three rows of turbines beyond the bend, the nearest only planned, and a bridge over the ferries."""
    towers = (
        {"name": name, "width_m": 30, "bridge": "Example Bridge", "strength_mn": 60, "shape": shapely.Point(place)}
        for name, place in {"west tower": (24.8890, 60.0322), "east tower": (24.9256, 60.0278)}.items()
    )
    turbines = (
        {
            "name": f"turbine {row}{number + 1}", "width_m": 10, "planned": row == "A",
            "shape": shapely.Point(24.36 + 0.025 * number, 59.825 + 0.012 * "ABC".index(row)),
        }
        for row in "ABC"
        for number in range(6)
    )  # fmt: skip
    return _features([*turbines, *towers])


def plans_geojson() -> dict[str, Any]:
    """The site of all three rows, which ships are to pass at a mile and a half."""
    return _features([{"name": "wind farm", "clearance_m": 2778, "shape": shapely.box(24.355, 59.822, 24.49, 59.852)}])


def accident_record(rng: np.random.Generator) -> pl.DataFrame:
    """Twenty made-up years. They are not drawn from the models."""
    kinds = [
        ("Collision", _BEND, 3),
        ("Collision", (59.83, 24.81), 2),
        ("Grounding", (59.839, 25.2), 2),
        ("Fire", _EAST, 1),
    ]
    rows = [
        (date(1998, 1, 1) + timedelta(days=int(rng.integers(7305))), *(rng.normal(place, 0.005).round(4)), kind)
        for kind, place, count in kinds
        for _ in range(count)
    ]
    return pl.DataFrame(rows, ["time", "lat", "lon", "accident_type"], orient="row").sort("time")


def _features(rows: Iterable[dict[str, Any]]) -> dict[str, Any]:
    features = [{"type": "Feature", "geometry": row.pop("shape").__geo_interface__, "properties": row} for row in rows]
    return {"type": "FeatureCollection", "features": features}
