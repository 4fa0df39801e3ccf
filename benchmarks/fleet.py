"""Seeded synthetic traffic at the size of a national feed: ships that shuttle on seven lanes in the Kara Sea."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from searisk.simulate.ice import SyntheticIce, write_nsidc_binary

FIRST_DAY = date(2016, 3, 1)
_LANES, _LEGS_PER_LANE, _LANE_NM = 7, 10, 140.0
_ICEBREAKERS = 10
_FIRST_MMSI = 200_100_000


def _on_lane(lane: np.ndarray, leg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude after so many legs. A lane bends at each waypoint."""
    return 77.2 + 0.2 * lane + 0.04 * np.abs(leg % 2 - 1), 66 + 1.1 * leg


class Fleet:
    """Three ships in ten lie still. Each icebreaker leads one ship. One fix in 100,000 is a jump."""

    def __init__(self, ships: int, reports_per_day: int) -> None:
        rng = np.random.default_rng(1)
        self.ships, self._reports = ships, reports_per_day
        self._lane = rng.integers(0, _LANES, ships)
        self._knots = np.where(rng.random(ships) < 0.3, 0, rng.uniform(7, 18, ships)).round(1)
        self._start_nm, self._aside_deg = rng.uniform(0, 2 * _LANE_NM, ships), rng.normal(0.008, 0.004, ships)
        self._length_m, self._type = rng.integers(60, 280, ships), rng.choice([70, 70, 80, 60], ships)
        lead, follow = slice(0, _ICEBREAKERS), slice(_ICEBREAKERS, 2 * _ICEBREAKERS)
        self._knots[: follow.stop] = 9
        self._lane[follow], self._aside_deg[follow] = self._lane[lead], self._aside_deg[lead]
        self._start_nm[follow] = self._start_nm[lead] - 0.6

    def day(self, number: int) -> pl.DataFrame:
        """In order of time, as a feed gives them."""
        rng, every_s = np.random.default_rng([2, FIRST_DAY.toordinal() + number]), 86_400 // self._reports
        ship = np.tile(np.arange(self.ships), self._reports)
        slot = np.repeat(np.arange(self._reports), self.ships)
        second = number * 86_400 + slot * 86_400 // self._reports + rng.integers(0, every_s, len(ship))
        out_nm = (self._start_nm[ship] + self._knots[ship] * second / 3600) % (2 * _LANE_NM) - _LANE_NM
        lat, lon = _on_lane(self._lane[ship], np.abs(out_nm) / _LANE_NM * _LEGS_PER_LANE)
        # It crosses to the other side of the lane within two miles of each turn.
        side = np.sign(out_nm) * np.minimum(np.minimum(np.abs(out_nm), _LANE_NM - np.abs(out_nm)) / 2, 1)
        lat += side * self._aside_deg[ship] + rng.normal(0, 5e-5, len(ship)) + (rng.random(len(ship)) < 1e-5)
        course = (180 - 90 * np.sign(out_nm) + rng.normal(0, 3, len(ship))).round(1)
        columns = {
            "mmsi": _FIRST_MMSI + ship,
            "time": np.datetime64(FIRST_DAY, "ms") + 1000 * second,
            "lat": lat.round(5),
            "lon": lon.round(5),
            "sog": (self._knots[ship] * rng.normal(1, 0.02, len(ship))).round(1),
            "cog": course,
            "heading": course.astype(int),
        }
        return pl.DataFrame(columns).sort("time", maintain_order=True)

    def write_plain(self, path: Path, numbers: range) -> None:
        with path.open("wb") as file:
            for number in numbers:
                self.day(number).write_csv(file, include_header=not file.tell(), datetime_format="%Y-%m-%d %H:%M:%S")

    def write_danish(self, path: Path, number: int) -> None:
        """26 columns. Three reports in ten come twice, as from two receivers."""
        rows = self.day(number)
        rows = pl.concat([rows, rows.sample(fraction=0.3, seed=number)]).sort("time", maintain_order=True)
        ship = rows["mmsi"].to_numpy() - _FIRST_MMSI
        length, unknown = pl.Series(self._length_m[ship]), pl.lit("Unknown")
        columns = {
            "# Timestamp": "time", "Type of mobile": pl.lit("Class A"), "MMSI": "mmsi", "Latitude": "lat",
            "Longitude": "lon", "Navigational status": pl.lit("Under way using engine"), "ROT": 0.0, "SOG": "sog",
            "COG": "cog", "Heading": "heading", "IMO": unknown, "Callsign": pl.format("S{}", pl.col("mmsi") % 10_000),
            "Name": pl.format("SYNTHETIC {}", "mmsi"), "Ship type": pl.lit("Cargo"), "Cargo type": None,
            "Width": length // 7, "Length": length, "Type of position fixing device": pl.lit("GPS"), "Draught": 7.5,
            "Destination": pl.lit("DIKSON"), "ETA": pl.lit("01/04/2016 12:00:00"), "Data source type": pl.lit("AIS"),
            "A": length - 20, "B": 20, "C": 5, "D": length // 7 - 5,
        }  # fmt: skip
        rows.select(**columns).write_csv(path, datetime_format="%d/%m/%Y %H:%M:%S")

    def write_register(self, inputs: Path, *, icebreakers: bool) -> None:
        ship = np.arange(self.ships)
        columns = {
            "mmsi": _FIRST_MMSI + ship,
            "ice_class": np.array(["PC3", "PC6", "IA"])[ship % 3],
            "ship_type": self._type,
            "length": self._length_m,
            "width": self._length_m // 7,
            "icebreaker": icebreakers & (ship < _ICEBREAKERS),
        }
        pl.DataFrame(columns).write_csv(inputs / "vessels" / "fleet.csv")


def write_network(inputs: Path) -> None:
    features = []
    for lane in range(_LANES):
        lat, lon = _on_lane(np.array(lane), np.arange(_LEGS_PER_LANE + 1.0))
        geometry = {"type": "LineString", "coordinates": np.column_stack([lon, lat]).tolist()}
        features.append({"type": "Feature", "properties": {"name": f"L{lane}", "width_m": 6000}, "geometry": geometry})
    (inputs / "network.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_ice(inputs: Path, numbers: range) -> None:
    ice = SyntheticIce(seed=3)
    for day in (FIRST_DAY + timedelta(days=number) for number in numbers):
        write_nsidc_binary(inputs / "ice", day, ice.as_observed(day))
