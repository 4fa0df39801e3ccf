"""The demo: a synthetic study, written as ordinary input files."""

import json
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from searisk.simulate import gulf_of_finland, kara_routes
from searisk.simulate.bothnian_winter import write_bothnian_winter
from searisk.simulate.escort import sail_convoy
from searisk.simulate.faults import spoofed, with_faults
from searisk.simulate.ice import SyntheticIce, write_nsidc_binary, write_thickness
from searisk.simulate.lanes import SeaLane
from searisk.simulate.northern_sea_route import make_fleet, sail
from searisk.simulate.provider_file import write_provider_file
from searisk.simulate.streams import sail_streams
from searisk.warehouse.errors import UsageError
from searisk.warehouse.study import SETTINGS_FILE, create_study

_SEED = 2021
_ISO_TIME = "%Y-%m-%dT%H:%M:%SZ"
_LABEL_FILE = "SYNTHETIC.txt"
_LABEL = """Everything in this study is synthetic: `searisk demo` made up the ships, the ice, the depths and the events.
The results show what searisk does, and say nothing about any real sea.
"""
_SETTINGS = """# The synthetic demo.
[study]
title = "searisk demo (synthetic)"
synthetic = true
built_in_areas = ["Arctic", "Baltic"]

[besetting]
by_ice_class = true

[checks]
# The demo has only twelve days of each season.
max_missing_day_share = 1

[ice]
prefer = ["nt_*"]

# The older spelling, which also fills the older tables.
[[collision.scenarios]]
name = "30 % more tankers"
traffic_growth = { tanker = 1.3 }

[[scenarios]]
name = "main lanes 500 m further apart"
lanes_apart_m = { main = 500 }

[[scenarios]]
name = "a third row of turbines, with more traffic"
traffic_growth = { all = 1.2 }
add_structures = ["turbine A*"]
avoid = ["wind farm"]

[accidents]
log_start = 1998-01-01
log_end = 2017-12-31

[verification]
enabled = true

[[ropax.acceptance_lines]]
name = "an example line"
frequency_per_year = 0.1

[pilotage]
enabled = true
# The weights, costs and effects are made up.
loss_weights = { L1 = 100, L2 = 10, L3 = 100, L4 = 5, L5 = 5, L6 = 20, L7 = 0.1 }

[[pilotage.controls]]
name = "second link for ship data"
cost = 60000
reduces = { SCF11 = 0.8, SCF12 = 0.5 }

[[pilotage.controls]]
name = "training in standard phrases"
cost = 25000
reduces = { SCF8 = 0.7, SCF22 = 0.4 }

[[pilotage.controls]]
name = "spare navigation equipment"
cost = 40000
reduces = { INT5 = 0.9 }
"""
# Twelve days each of spring, summer and autumn in two years keep the demo short.
_VOYAGE_STARTS = [date(year, month, day) for year in (2016, 2017) for month, day in ((5, 26), (7, 20), (11, 10))]
_VOYAGE_DAYS = 12
_SHIPS = 72
_ESCORT_LANE = [(75.2, 76.0), (75.6, 78.5), (76.0, 82.0), (76.6, 87.0)]
# The icebreaker, each follower's gap in NM, the start, the hours and the knots.
_ESCORTS = [
    (200_001_001, {200_001_011: 0.7}, datetime(2016, 5, 28, 18), 10, 7),
    (200_001_002, {200_001_012: 0.35}, datetime(2016, 11, 14, 6), 6, 5),
    (200_001_001, {200_001_011: 0.9}, datetime(2017, 7, 22, 9), 6, 11),
    (200_001_001, {200_001_012: 0.6, 200_001_013: 0.8, 200_001_014: 0.5}, datetime(2017, 5, 30, 3), 9, 8),
]
_GULF_STARTS, _GULF_DAYS = _VOYAGE_STARTS[3:5], 8
_GULF_OUTAGE = datetime(2017, 7, 23, 2), datetime(2017, 7, 23, 9)


def write_demo(folder: Path) -> None:
    """An earlier demo in the folder gets its inputs again, and keeps its settings and releases."""
    if folder.exists() and not (folder / _LABEL_FILE).exists() and (folder.is_file() or any(folder.iterdir())):
        raise UsageError(f"{folder} is not empty and is not a demo. Name a new folder.")
    if not (folder / SETTINGS_FILE).exists():
        create_study(folder)
        (folder / SETTINGS_FILE).write_text(_SETTINGS, encoding="utf-8")
    (folder / _LABEL_FILE).write_text(_LABEL, encoding="utf-8")
    _write_northern_sea_route(folder / "inputs")
    _write_gulf_of_finland(folder / "inputs")
    _write_escorts(folder / "inputs")
    write_provider_file(folder / "examples" / "aisdk-synthetic.zip")
    write_bothnian_winter(folder / "examples" / "bothnia-synthetic")


def _write_northern_sea_route(inputs: Path) -> None:
    rng = np.random.default_rng(_SEED)
    ice, fleet = SyntheticIce(_SEED), make_fleet(_SHIPS, rng)
    # Two ships are left out of the register, to show what becomes of an unknown category.
    _write_csv(fleet.head(-2), inputs / "vessels" / "synthetic-register.csv")
    events = []
    for start in _VOYAGE_STARTS:
        voyages = sail(fleet, ice, start, _VOYAGE_DAYS, rng)
        _write_csv(with_faults(voyages.reports, rng), inputs / "ais" / f"synthetic-arctic-{start}.csv")
        events.append(voyages.events)
        (inputs / "ice").mkdir(exist_ok=True)
        days = [start + timedelta(days=offset) for offset in range(_VOYAGE_DAYS)]
        for day in days:
            write_nsidc_binary(inputs / "ice", day, ice.as_observed(day))
        write_thickness(inputs / "ice" / f"synthetic-thickness-{start}.nc", ice, days)
    _write_csv(pl.concat(events), inputs / "besetting_events.csv")
    (inputs / "routes.geojson").write_text(json.dumps(kara_routes.routes_geojson(), indent=1), encoding="utf-8")


def _write_gulf_of_finland(inputs: Path) -> None:
    rng = np.random.default_rng(_SEED)
    fleets = []
    for number, start in enumerate(_GULF_STARTS, start=1):
        traffic = sail_streams(
            gulf_of_finland.STREAMS, start, _GULF_DAYS, rng, first_mmsi=200_000_000 + 10_000 * number
        )
        reports = _with_spoofing(traffic.reports).filter(~pl.col("time").is_between(*_GULF_OUTAGE))
        _write_csv(reports, inputs / "ais" / f"synthetic-gulf-of-finland-{start}.csv")
        fleets.append(traffic.ships.select("mmsi", "ship_type", "length_m", "breadth_m", ice_class=pl.lit("IA")))
    _write_csv(pl.concat(fleets), inputs / "vessels" / "synthetic-gulf-of-finland.csv")
    _write_csv(gulf_of_finland.accident_record(rng), inputs / "accidents.csv")
    (inputs / "depths").mkdir(exist_ok=True)
    for name, features in {
        "network": gulf_of_finland.network_geojson(),
        "depths/synthetic-depths": gulf_of_finland.depths_geojson(),
        "plans": gulf_of_finland.plans_geojson(),
        "structures": gulf_of_finland.structures_geojson(),
    }.items():
        (inputs / f"{name}.geojson").write_text(json.dumps(features, indent=1), encoding="utf-8")


def _with_spoofing(reports: pl.DataFrame) -> pl.DataFrame:
    """Every 200th ship is spoofed for 40 minutes in the middle of its passage."""
    ships = reports.partition_by("mmsi")
    for number in range(100, len(ships), 200):
        ships[number] = spoofed(ships[number], ships[number]["time"][len(ships[number]) // 2], 40, away_nm=25)
    return pl.concat(ships, how="vertical_relaxed").sort("time", "mmsi")


def _write_escorts(inputs: Path) -> None:
    rng, lane = np.random.default_rng(_SEED), SeaLane(_ESCORT_LANE)
    reports = [
        sail_convoy(icebreaker, gaps_nm, lane, start, hours, speed_kn, rng)
        for icebreaker, gaps_nm, start, hours, speed_kn in _ESCORTS
    ]
    _write_csv(pl.concat(reports).sort("time", "mmsi"), inputs / "ais" / "synthetic-escorts.csv")
    ships = [(200_001_001 + n, f"SYNTHETIC ICEBREAKER {n + 1}", "LL1", 150, 30 - 5 * n, 4000, True) for n in range(2)]
    ships += [(200_001_011 + n, f"SYNTHETIC FOLLOWER {n + 1}", "Arc4", 190, 28, 40_000, False) for n in range(4)]
    columns = ["mmsi", "name", "ice_class", "length_m", "breadth_m", "dwt", "icebreaker"]
    _write_csv(pl.DataFrame(ships, columns, orient="row"), inputs / "vessels" / "synthetic-escorts.csv")
    times = [start + timedelta(hours=hour) for _, _, start, hours, _ in _ESCORTS for hour in range(0, hours + 1, 3)]
    weather = {
        "time": times,
        "wind_speed_ms": (8 * rng.weibull(2, len(times))).round(1),
        "wind_direction_deg": rng.integers(0, 360, len(times)),
        "visibility_nm": rng.choice([0.3, 5, 10], len(times)),
    }
    _write_csv(pl.DataFrame(weather), inputs / "weather.csv")


def _write_csv(rows: pl.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        rows.write_csv(file, datetime_format=_ISO_TIME)
