from collections import Counter
from datetime import timedelta
from itertools import pairwise

import movingpandas
import numpy as np
import polars as pl
import pytest
from pyproj import Transformer

from searisk.warehouse.ice_field import NSIDC_NORTH
from support import WGS84, track, unpack_real_ice

BY_CLASS = "SELECT concentration_class, sum(distance_nm) FROM ice_exposure GROUP BY ALL"
BY_BASIS = "SELECT ice_basis, concentration_class FROM daily_exposure GROUP BY ALL ORDER BY ALL"


def naive_exposure(tracks, ice_folder, key=lambda fix, time, tenths: tenths):
    """Walk each step a minute at a time, and read the grid's bytes directly."""
    to_grid = Transformer.from_crs("EPSG:4326", "EPSG:3411", always_xy=True)
    grids = {path.name[3:11]: path.read_bytes()[300:] for path in ice_folder.iterdir()}
    distances = Counter()
    for rows in tracks:
        for start, end in pairwise(rows.to_dicts()):
            course, _, metres = WGS84.inv(start["lon"], start["lat"], end["lon"], end["lat"])
            minutes = int((end["time"] - start["time"]) / timedelta(minutes=1))
            for minute in np.arange(minutes) + 0.5:
                lon, lat, _ = WGS84.fwd(start["lon"], start["lat"], course, metres * minute / minutes)
                x, y = to_grid.transform(lon, lat)
                time = start["time"] + timedelta(minutes=minute)
                grid = grids[f"{time:%Y%m%d}"]
                byte = grid[int((5_850_000 - y) // 25_000) * 304 + int((x + 3_850_000) // 25_000)]
                distances[key(start, time, min(byte // 25, 9) if byte <= 250 else None)] += metres / minutes / 1852
    return distances


@pytest.mark.slow
def test_exposure_on_real_grids_matches_a_naive_walk(study):
    unpack_real_ice(study.path("ice"), 2016, "07")
    tracks = [
        track(1, "2016-07-10T21:10", 74, 55, course=30, hours=100, every_s=5 * 3600),
        track(2, "2016-07-12T03:00", 70.5, 170, course=70, knots=12, hours=70, every_s=7200),
        track(3, "2016-07-20T22:30", 79, 5, course=0, knots=14, hours=60, every_s=3 * 3600),
        track(4, "2016-07-25T00:00", 74.5, 112, course=50, hours=60),
    ]
    study.ais("a.csv", *tracks)
    study.settings("[ice]\ncoast_fill_km = 0\npole_fill_km = 0\nfill_days = 0")
    study.compute("ice_exposure")
    expected = naive_exposure(tracks, study.path("ice"))
    assert set(expected) == {*range(10), None}
    assert dict(study.query(BY_CLASS)) == pytest.approx(expected, abs=0.001 * expected.total())


@pytest.mark.slow
def test_distance_travelled_matches_a_naive_walk_over_new_year_and_adds_up_to_the_exposure(study):
    unpack_real_ice(study.path("ice"), 2016, "123")
    unpack_real_ice(study.path("ice"), 2017, "010")
    classes = {1: "Arc7", 2: "IA Super", 3: "IA", 4: None}
    tracks = [track(mmsi, "2016-12-30T15:10", 76 + mmsi / 2, 40, course=55, hours=60) for mmsi in classes]
    study.ais("a.csv", *tracks)
    study.write("vessels/r.csv", "mmsi,ice_class\n1,Arc7\n2,1A Super\n3,IA")
    study.settings("[ice]\ncoast_fill_km = 0\npole_fill_km = 0\nfill_days = 0")
    study.compute("ice_exposure")
    expected = naive_exposure(
        tracks, study.path("ice"), lambda fix, time, x: (f"{time:%Y-%m}", classes[fix["mmsi"]], x)
    )
    rows = study.query(
        "SELECT month, ice_class, concentration_class, sum(distance_nm) FROM distance_travelled GROUP BY ALL"
    )
    ours = Counter({tuple(key): distance_nm for *key, distance_nm in rows})
    assert len(expected) > 30 and max(abs(ours[key] - expected[key]) for key in ours | expected) < 1.5
    assert study.query("SELECT DISTINCT season FROM distance_travelled") == [("2017-winter",)]
    sums = "round(sum(distance_nm), 6), round(sum(time_h), 6)"
    cells = f"SELECT season, area, category, concentration_class, {sums} FROM {{}} GROUP BY ALL ORDER BY ALL"
    assert study.query(cells.format("distance_travelled")) == study.query(cells.format("ice_exposure"))


@pytest.mark.slow
def test_false_ice_in_the_gulf_of_ob_is_removed_and_counted_and_the_winters_ice_is_not(study):
    for prefix in ("0910", "0310"):
        unpack_real_ice(study.path("ice"), 2016, prefix)
    study.ais("a.csv", *(track(1, f"2016-{day}T03:00", 71.3, 72.3, course=15, hours=7) for day in ("03-10", "09-10")))
    by_month = "SELECT month, round(sum(distance_nm) FILTER (concentration_class >= 3)) FROM distance_travelled"
    by_month += " GROUP BY 1 ORDER BY 1"
    study.settings("[ice]\ncoast_fill_km = 0")
    study.compute("ice_exposure")
    assert study.query(by_month)[1][1] > 10
    study.settings("")
    study.compute("ice_exposure")
    assert study.query(by_month) == [("2016-03", 70), ("2016-09", None)]
    assert study.value("SELECT sum(spill_over_distance_nm) FROM ice_exposure") > 10 and "land's signal" in study.notes()


def test_distances_agree_with_movingpandas(study):
    rng = np.random.default_rng(5)
    rows = pl.concat(
        track(mmsi, "2016-08-01T07:00", lat, 178, hours=60, every_s=1800).with_columns(
            pl.col("lat") + rng.normal(0, 0.03, 121)
        )
        for mmsi, lat in enumerate([-40, 5, 60, 88], start=1)
    ).filter(~pl.col("time").dt.hour().is_between(10, 17))
    study.ais("a.csv", rows)
    study.compute("ice_exposure")
    ships = movingpandas.TrajectoryCollection(rows.to_pandas(), "mmsi", t="time", x="lon", y="lat", crs="EPSG:4326")
    splitter = movingpandas.ObservationGapSplitter
    expected = {
        str(ship.id): sum(part.get_length() for part in splitter(ship).split(gap=timedelta(hours=6))) / 1852
        for ship in ships
    }
    ours = dict(study.query("SELECT ship_id, sum(distance_nm) FROM daily_exposure GROUP BY ALL"))
    assert ours == pytest.approx(expected, rel=1e-5)


def test_a_step_over_new_year_is_shared_between_days_and_years_within_one_winter(study):
    study.ais("a.csv", track(1, "2016-12-31T23:00", 75, 70, hours=4, every_s=4 * 3600))
    study.ice("2016-12-31", 4)
    study.ice("2017-01-01", 100)
    study.compute("ice_exposure")
    assert study.query("SELECT season, area, concentration_class, round(distance_nm, 2), time_h FROM ice_exposure") == [
        ("2017-winter", "Kara", 0, 10, 1), ("2017-winter", "Kara", 9, 30, 3),
    ]  # fmt: skip
    assert study.query("SELECT year, round(in_ice_nm, 2), round(open_water_nm, 2) FROM distance_by_category") == [
        (2016, 0, 10), (2017, 30, 0),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("percent", "expected", "in_ice"), [(4.8, 0, False), (5.2, 0, True), (69.6, 6, True), (70, 7, True)]
)
@pytest.mark.slow
def test_a_class_includes_its_lower_bound(study, percent, expected, in_ice):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70))
    study.ice("2016-08-01", percent)
    study.compute("ice_exposure")
    assert study.query("SELECT concentration_class, in_ice FROM daily_exposure") == [(expected, in_ice)]


def test_steps_over_180_and_over_the_pole_go_the_short_way(study):
    study.ais(
        "a.csv",
        track(1, "2016-08-01T00:00", 73, 179, hours=2, knots=15, every_s=7200),
        track(2, "2016-08-01T00:00", 89.6, 30, course=0, hours=5, every_s=18_000),
    )
    study.ice("2016-08-01", np.where(NSIDC_NORTH.centres()[0] > 89, 251, 200).astype(np.uint8))
    study.compute("ice_exposure")
    columns = "area, concentration_class, round(distance_nm, 2), round(filled_distance_nm, 2)"
    assert study.query(f"SELECT {columns} FROM ice_exposure") == [("East Siberian", 8, 30, 0), ("other", 8, 50, 50)]


@pytest.mark.parametrize(
    ("flag", "radius_km", "expected"),
    [
        (253, 30, ("nearby_cell", 5)),
        (253, 100, ("no_data", None)),
        (254, 30, ("land", None)),
        (255, 30, ("no_data", None)),
    ],
)
@pytest.mark.slow
def test_only_coast_cells_near_the_sea_are_filled_from_their_neighbours(study, flag, radius_km, expected):
    lat, lon = NSIDC_NORTH.centres()
    distance_km = WGS84.inv(lon, lat, np.full_like(lon, 70), np.full_like(lat, 75))[2] / 1000
    study.ice("2016-08-01", np.where(distance_km < radius_km, flag, 130).astype(np.uint8))
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70, hours=0.2))
    study.compute("ice_exposure")
    assert study.query(BY_BASIS) == [expected]


def test_a_missing_day_takes_the_nearest_and_beyond_that_the_class_is_null(study):
    study.ais("a.csv", track(1, "2016-08-01T00:00", 75, 70, knots=1, hours=119))
    study.ice("2016-08-01", 20)
    study.ice("2016-08-02", np.full((448, 304), 255, np.uint8))
    study.ice("2016-08-03", 90)
    study.compute("ice_exposure")
    assert study.query("SELECT day(day), ice_basis, concentration_class FROM daily_exposure ORDER BY day") == [
        (1, "observed", 2), (2, "nearby_day", 2), (3, "observed", 9), (4, "nearby_day", 9), (5, "no_data", None),
    ]  # fmt: skip
    assert "The ice is unknown for 23 NM" in study.notes()
