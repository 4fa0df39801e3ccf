"""A made-up winter in the Bay of Bothnia, for the manual: three years of ice, and AIS and a log of one thaw."""

import json
from datetime import date, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import polars as pl

from searisk.models.geodesy import Floats
from searisk.simulate.lanes import SeaLane, lines_geojson

ROUTES = {
    "Quark to Kemi": [(63.6, 20.9), (64.3, 22.6), (65.1, 23.8), (65.5, 24.3)],
    "Quark to Kokkola": [(63.6, 20.9), (63.95, 22.0), (64.0, 22.7)],
}
# Besettings per 1,000 NM in the closest ice. With each tenth less, the log of the rate falls by the slope.
RATES, SLOPE = {"IA Super": 0.15, "IA": 0.6, "IB": 2.0, "IC": 4.0}, 0.5
_FIRST_ICE_DAY, _ICE_DAYS, _FIRST_AIS_DAY, _AIS_DAYS = date(2015, 10, 1), 1096, date(2018, 4, 9), 42
# How far south of the bay's head the ice reaches at its greatest, by the year in which the winter ends.
_REACH_DEG = {2016: 2.0, 2017: 2.4, 2018: 3.4, 2019: 0.0}
_HEAD_LAT, _EDGE_DEG, _HALF_WINTER_DAYS = 65.8, 0.8, 100
_LATS, _LONS = np.linspace(63.05, 65.95, 30), np.linspace(20.1, 25.5, 28)
_VOYAGES_A_DAY, _KNOTS, _STEP_MIN = 3, 10.0, 20


def write_bothnian_winter(inputs: Path) -> None:
    for name in ("ais", "ice", "vessels"):
        (inputs / name).mkdir(parents=True, exist_ok=True)
    _write_ice(inputs / "ice" / "synthetic-bothnia.nc")
    reports = _sail(np.random.default_rng(2018))
    reports.select("mmsi", "time", "lat", "lon").sort("time", "mmsi").write_csv(inputs / "ais" / "synthetic-2018.csv")
    ships = reports.select("mmsi", "ice_class", length_m=140, breadth_m=22).unique(maintain_order=True)
    ships.write_csv(inputs / "vessels" / "synthetic.csv")
    reports.filter("is_beset").select("time", "lat", "lon", "mmsi").write_csv(inputs / "besetting_events.csv")
    routes = lines_geojson({name: (points, {}) for name, points in ROUTES.items()})
    (inputs / "routes.geojson").write_text(json.dumps(routes, indent=1), encoding="utf-8")


def _percent(day: date, lat: Floats) -> Floats:
    """The ice grows south from the head of the bay until March, and melts back."""
    winter = day.year + (day.month > 8)
    from_peak = (day - date(winter, 3, 1)).days / _HALF_WINTER_DAYS
    edge_lat = _HEAD_LAT - _REACH_DEG[winter] * max(1 - from_peak**2, 0)
    return np.clip((np.minimum(lat, _HEAD_LAT) - edge_lat) / _EDGE_DEG, 0, 0.97) * 100


def _write_ice(path: Path) -> None:
    days = [_FIRST_ICE_DAY + timedelta(days=number) for number in range(_ICE_DAYS)]
    axes = {
        "time": (np.arange(_ICE_DAYS), f"days since {days[0]}"),
        "lat": (_LATS, "degrees_north"),
        "lon": (_LONS, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        file.title = "SYNTHETIC ice made by searisk; not an observation"
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, units
        variable = file.createVariable("siconc", "f4", tuple(axes), compression="zlib")
        variable[:] = np.array([_percent(day, _LATS).round() for day in days])[:, :, None].repeat(len(_LONS), axis=2)
        variable.units = "%"


def _sail(rng: np.random.Generator) -> pl.DataFrame:
    """A beset ship is logged, and sails on at once."""
    step_nm, lanes, voyages = _KNOTS * _STEP_MIN / 60, [SeaLane(points) for points in ROUTES.values()], []
    for number in range(_AIS_DAYS * _VOYAGES_A_DAY * len(RATES)):
        day = _FIRST_AIS_DAY + timedelta(days=number // (_VOYAGES_A_DAY * len(RATES)))
        ice_class, lane = list(RATES)[number % len(RATES)], lanes[rng.integers(len(lanes))]
        along_nm = np.arange(0, lane.length_nm, step_nm)
        lat, lon, _ = lane.at(along_nm[:: rng.choice([1, -1])])
        minutes = rng.integers(8 * 60) + _STEP_MIN * np.arange(len(lat))
        rate_per_nm = RATES[ice_class] / 1000 * np.exp(SLOPE * (_percent(day, lat) // 10 - 9))
        columns = {
            "mmsi": 230_000_000 + number % (5 * _VOYAGES_A_DAY * len(RATES)),
            "ice_class": ice_class,
            "time": np.datetime64(day, "us") + minutes.astype("timedelta64[m]"),
            "lat": lat.round(5),
            "lon": (lon + rng.normal(0, 0.02)).round(5),
            "is_beset": rng.random(len(lat)) < rate_per_nm * step_nm,
        }
        voyages.append(pl.DataFrame(columns))
    return pl.concat(voyages)
