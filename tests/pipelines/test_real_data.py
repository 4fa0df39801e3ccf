"""Real files, unedited."""

import csv
import re
import shutil

import polars as pl
import pytest

from support import KATTEGAT_LAYOUT, StudyFolder, real_data, searisk, unpack_real_ice

pytestmark = pytest.mark.slow


def test_franz_josef_land_over_real_ice_adds_up_to_its_track_lengths(study):
    moved = re.sub(rb"(\d\d\.08)\.2019", rb"\1.2016", real_data("ais/franz-josef-land-2019.csv").read_bytes())
    study.write("ais/fjl.csv", moved)
    study.write("vessels/r.csv", "mmsi,ice_class\n273316240,LL1\n309224000,1D\n")
    unpack_real_ice(study.path("ice"), 2016, "08")
    assert searisk("run", study.root).returncode == 0
    distances = dict(study.query("SELECT category, sum(distance_nm) FROM ice_exposure GROUP BY ALL"))
    assert distances == pytest.approx({"A": 1526, "C": 1042}, rel=0.01)
    assert study.value("SELECT in_ice_nm FROM distance_by_category WHERE category = 'A'") > 0


def test_two_layouts_go_in_with_no_settings_and_a_plain_count_confirms_them(study):
    for name in ("franz-josef-land-2019.csv", "aisdk-2026-04-26.csv"):
        shutil.copy(real_data(f"ais/{name}"), study.path("ais"))
    study.compute()
    with real_data("ais/aisdk-2026-04-26.csv").open() as file:
        ships = [row for row in csv.DictReader(file) if row["Type of mobile"].startswith("Class")]
    fixes, first_heard = set(), {}
    for row in sorted(ships, key=lambda row: row["# Timestamp"]):
        time, sog, cog = row["# Timestamp"], float(row["SOG"] or 0), float(row["COG"] or "nan")
        then = first_heard.setdefault((row["MMSI"], row["Latitude"], row["Longitude"], sog >= 0.5), (time, sog, cog))
        is_late_copy = sog >= 0.5 and then[0] < time and abs(sog - then[1]) < 0.15 and not abs(cog - then[2]) > 1.5
        if float(row["Latitude"]) != 91 and not is_late_copy:
            fixes.add((row["MMSI"], time))
    assert study.query("SELECT rows_read, rows_kept FROM ingest_files") == [
        (19_999, len(fixes)),
        (969, 969 - study.drops()["coarse"]),
    ]
    assert study.drops()["not_a_ship"] == 1270 + 300


def test_kattegat_goes_in_with_a_mapping(study):
    shutil.copy(real_data("ais/kattegat-2025.parquet"), study.path("ais"))
    study.settings(KATTEGAT_LAYOUT)
    study.compute()
    assert study.query("SELECT rows_read, (SELECT count(*) FROM vessels) FROM ingest_files") == [(51_569, 356)]
    assert study.value("SELECT rows_kept FROM ingest_files") > 51_500
    measured_kn = study.value("SELECT sum(distance_nm) / sum(time_h) FROM ice_exposure")
    assert study.value("SELECT avg(sog_kn) FROM positions WHERE sog_kn >= 0.5") == pytest.approx(measured_kn, rel=0.1)


KATTEGAT_PASSAGES = {
    5: {"north": (49, 63), "south": (72, 91), "southeast": (25, 3), "laeso_rende": (16, 11)},
    10: {"north": (107, 87), "south": (76, 100), "southeast": (52, 27), "laeso_rende": (16, 12)},
}


def test_kattegat_passages_match_an_independent_count_and_locations_are_ranked(study):
    shutil.copy(real_data("ais/kattegat-2025.parquet"), study.path("ais"))
    shutil.copy(real_data("networks/kattegat.geojson"), study.path("network.geojson"))
    for tolerance, reference in reversed(KATTEGAT_PASSAGES.items()):
        study.settings(f"[network]\nrules = 'paper'\ncourse_tolerance_deg = {tolerance}\n{KATTEGAT_LAYOUT}")
        study.compute()
        for leg, expected in reference.items():
            counts = study.query(
                f"SELECT sum(passages) FROM leg_traffic WHERE leg = '{leg}' GROUP BY direction ORDER BY direction"
            )
            assert [count for (count,) in counts] == pytest.approx(expected, abs=2), (tolerance, leg)
    assert study.query("SELECT waypoint, band FROM collision_waypoints WHERE rank = 1") == [
        ("north + south + southeast", "high")
    ]
    assert study.table("collision_legs")["rank"].to_list() == [1, 2, 3, 4]
    assert re.search(r"turn away much of the traffic on north \(\d+% off course", study.notes())
    assert "100.0% of the passages, a default" in study.notes()


@pytest.mark.parametrize(
    ("name", "tolerance"), [("dma-drifting-2014.nmea", 0.03), ("noaa-2020-01-01-san-francisco.csv.zst", 0.01)]
)
def test_real_tracks_measure_the_same_without_their_speeds(study, tmp_path, name, tolerance):
    shutil.copy(real_data(f"ais/{name}"), study.path("ais"))
    study.compute()
    bare = StudyFolder(tmp_path / "bare")
    reports = study.query("SELECT sender, time, lat, lon FROM ais_reports WHERE lat < 91")
    bare.ais("a.csv", pl.DataFrame(reports, ["mmsi", "time", "lat", "lon"], orient="row"))
    bare.compute()
    assert bare.distance_nm() == pytest.approx(study.distance_nm(), rel=tolerance)
