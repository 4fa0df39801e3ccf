"""A synthetic fleet on the Northern Sea Route, beset at the rates reconstructed from Vanhatalo et al. (2021)."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from searisk.models.besetting.ice_classes import polar_ship_category
from searisk.models.besetting.rates import besetting_probability, reconstructed_rate_per_nm
from searisk.simulate.ice import FULL_COVER_BYTE, SyntheticIce
from searisk.simulate.lanes import SeaLane
from searisk.simulate.streams import beside_lane
from searisk.warehouse.ice_field import NSIDC_NORTH

_TO_YAMAL = [(69.6, 33.8), (70.1, 55), (70.25, 57.4), (70.5, 58.3), (71, 60.5), (73.2, 67.5), (73.85, 70.3)]
_TO_LAPTEV = [(69.6, 33.8), (75.6, 50), (77.4, 67), (77.2, 78), (76.6, 87), (77.4, 94), (77.6, 100), (77.95, 103.5)]
LANES = {
    "Murmansk to the Gulf of Ob": SeaLane([*_TO_YAMAL, (73.75, 72.9), (72.6, 73.7), (71.9, 73.0), (71.4, 72.5)]),
    "Murmansk to Dikson": SeaLane([*_TO_YAMAL, (74, 77), (73.6, 79.6)]),
    "Murmansk to the Bering Strait": SeaLane(
        [
            *_TO_LAPTEV,
            *[(77.9, 108), (77, 118), (74.6, 134), (74.45, 138), (74.4, 143), (74, 150), (71.6, 165), (70.6, 172)],
            *[(70.1, 179), (69, -176), (67.3, -170.5), (66.2, -168.9)],
        ]
    ),
}
_ICE_CLASSES = ("Arc7", "Arc4", "Ice2", "PC3", "1A Super", "IC", "PC6", "IB", "none")
_REPORT_INTERVAL_S = 1200
_PORT_STAY_H, _HALF_WIDTH_M = 18.0, 3000.0


@dataclass(frozen=True)
class Voyages:
    reports: pl.DataFrame
    """In the plain AIS layout."""
    events: pl.DataFrame


def make_fleet(ships: int, rng: np.random.Generator) -> pl.DataFrame:
    """A register. The MMSIs start with 200, which no country has."""
    length_m = rng.integers(90, 260, ships)
    return pl.DataFrame(
        {
            "mmsi": 200_000_001 + np.arange(ships),
            "name": [f"SYNTHETIC {number + 1}" for number in range(ships)],
            "ship_type": rng.choice(["general cargo", "oil products tanker"], ships),
            "ice_class": np.resize(_ICE_CLASSES, ships),
            "length_m": length_m,
            "breadth_m": np.rint(length_m / 6.5).astype(int),
        }
    )


def sail(fleet: pl.DataFrame, ice: SyntheticIce, first_day: date, days: int, rng: np.random.Generator) -> Voyages:
    """Each ship shuttles on one lane, slows in ice, lies in port at the ends, and stops for hours when beset."""
    ships, step_h = len(fleet), _REPORT_INTERVAL_S / 3600
    lane = rng.choice(len(LANES), ships, p=[0.25, 0.25, 0.5])
    lane_nm = np.array([one.length_nm for one in LANES.values()])[lane]
    along_nm, direction = rng.uniform(0, lane_nm), rng.choice([-1, 1], ships)
    open_water_kn = rng.uniform(11, 15, ships)
    rates = np.array(
        [reconstructed_rate_per_nm(polar_ship_category(name), np.arange(10)) for name in fleet["ice_class"]]
    )
    # On one line, all ships would run into each other.
    waiting_h, aside_m = np.zeros(ships), np.linspace(-_HALF_WIDTH_M, _HALF_WIDTH_M, ships)
    time = np.datetime64(first_day, "s") + rng.integers(0, _REPORT_INTERVAL_S, ships)
    history: dict[str, list[np.ndarray]] = {name: [] for name in ("time", "lat", "lon", "sog", "cog", "beset")}
    for day in range(days):
        cover = ice.truth(first_day + timedelta(days=day)).ravel() / FULL_COVER_BYTE
        for _ in range(86_400 // _REPORT_INTERVAL_S):
            lat, lon, course = np.empty((3, ships))
            for number, one in enumerate(LANES.values()):
                own = lane == number
                lat[own], lon[own], course[own] = beside_lane(one, along_nm[own], aside_m[own])
            fraction = cover[NSIDC_NORTH.cells(lat, lon)]
            speed_kn = np.where(waiting_h > 0, 0, open_water_kn * (1 - 0.45 * fraction))
            rate_per_nm = rates[np.arange(ships), np.minimum(fraction * 10 + 1e-9, 9).astype(int)]
            beset = rng.random(ships) < besetting_probability(rate_per_nm * speed_kn * step_h)
            speed_kn[beset] = 0
            waiting_h = np.where(beset, rng.uniform(5, 16, ships), waiting_h) - step_h
            for name, values in zip(
                history, (time, lat, lon, speed_kn, (course + 90 - 90 * direction) % 360, beset), strict=True
            ):
                history[name].append(values)
            along_nm = along_nm + direction * speed_kn * step_h
            arrived = (along_nm < 0) | (along_nm > lane_nm)
            along_nm, direction = np.clip(along_nm, 0, lane_nm), np.where(arrived, -direction, direction)
            waiting_h[arrived] = _PORT_STAY_H
            time = time + _REPORT_INTERVAL_S
    return _as_voyages(fleet, {name: np.concatenate(values) for name, values in history.items()})


def _as_voyages(fleet: pl.DataFrame, history: dict[str, np.ndarray]) -> Voyages:
    ship = fleet[np.arange(len(history["time"])) % len(fleet)]
    rows = pl.DataFrame(history | {"time": history["time"].astype("datetime64[us]")}).select(
        ship["mmsi"],
        "time",
        pl.col("lat", "lon").round(5),
        pl.col("sog").round(1),
        pl.col("cog").round(1) % 360,
        "beset",
        ship_type=pl.when(ship["ship_type"] == "general cargo").then(70).otherwise(80),
        length=ship["length_m"],
        width=ship["breadth_m"],
    )
    return Voyages(rows.drop("beset").sort("time", "mmsi"), rows.filter("beset").select("time", "lat", "lon", "mmsi"))
