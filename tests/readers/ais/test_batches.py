"""Reading in bulk gives each row and each file what it would get alone."""

from dataclasses import replace

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from searisk.readers.ais.batches import read_together
from searisk.readers.ais.reports import read_ais
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.settings.ingest import AisLayout
from support import rows_of, track

LOOKED_AT = ("ingest_files", "vessels")

HEADER = "mmsi,time,lat,lon,sog,name\n"
USUAL = {
    "plain": "1,2016-06-01 10:00:00,70,40,1,ALPHA\n2,2016-06-02 10:00:00,70,41,,\n",
    "no name": "3,2016-06-01 10:00:00,70,40,1,\nx,2016-06-01 10:00:00,70,40,1,\n3,never,70,40,1,\n",
    "day first": "4,13/06/2016 10:00,70,40,1,B\n4,01/06/2016 10:00,70,40,1,B\n",
    "month first": "5,06/13/2016 10:00,70,40,1,C\n5,01/06/2016 10:00,70,40,1,C\n",
    "epoch": '6,1464775200,70°30\'N,40,"1,5",D\n',
    "speeds in m/s": "".join(f"7,2016-06-01 1{hour}:00:00,{70 + hour / 6},40,5.14,E\n" for hour in range(8)),
}
UNUSUAL = {
    "order unknown": "8,02/06/2016 10:00,70,40,1,F\n",
    "short line": "9,2016-06-01 10:00:00,70,40,1,G\n9,2016\n",
    "no position": "9,2016-06-01 10:00:00,,,1,G\n",
    "no rows": "",
}


def test_a_file_in_a_batch_is_read_as_it_is_alone(tmp_path):
    paths = [tmp_path / name.replace("/", "") for name in USUAL | UNUSUAL]
    for path, rows in zip(paths, (USUAL | UNUSUAL).values(), strict=True):
        path.write_text(HEADER + rows)
    together = read_together(paths[::-1], AisLayout(), tmp_path / "batch", Allowance(2, 2))
    assert sorted(together) == sorted(paths[: len(USUAL)])
    assert "m/s" in together[tmp_path / "speeds in ms"].warning
    for path, reading in together.items():
        alone = read_ais(path, AisLayout(), tmp_path / f"{path.name} alone")
        assert replace(reading, pieces={}) == replace(alone, pieces={})
        assert {key: piece.path.read_bytes() for key, piece in reading.pieces.items()} == {
            key: piece.path.read_bytes() for key, piece in alone.pieces.items()
        }


def test_every_row_of_a_large_file_keeps_its_own_ship_and_static_data(tmp_path, monkeypatch):
    monkeypatch.setattr("searisk.warehouse.report_files.FILE_ROWS", 250_000)
    rng, count = np.random.default_rng(1), 400_000
    ship = rng.integers(0, 1 + np.arange(count) // 50)
    rows = pl.DataFrame(
        {
            "mmsi": 200_000_000 + ship,
            "time": np.datetime64("2016-06-01", "us") + np.arange(count) * 1_000_000,
            "lat": rng.uniform(60, 61, count).round(5),
            "lon": rng.uniform(20, 21, count).round(5),
            "draught": 5.0 + rng.integers(0, 2, count),
        }
    ).with_columns(name=pl.format("A SYNTHETIC SHIP WITH A LONG NAME, {}", "mmsi"))
    rows.write_csv(tmp_path / "a.csv")
    reading = read_ais(tmp_path / "a.csv", AisLayout(), tmp_path, Allowance(2, 2))
    assert_frame_equal(rows_of(reading).rename({"sender": "mmsi", "draught_m": "draught"}).select(rows.columns), rows)
    assert [key[:10] for key in reading.pieces] == [f"2016-06-0{day}" for day in range(1, 6)]


def test_a_study_of_many_small_files_has_the_tracks_of_one_file(study, tmp_path):
    ships = [track(ship, "2016-06-01T22:00", 70 + ship / 10, 40, hours=4) for ship in range(1, 25)]
    whole = study.rebuilt(tmp_path / "whole")
    whole.ais("all.csv", *ships)
    for number, rows in enumerate(ships):
        study.ais(f"{number}.csv", rows)
    study.write("ais/12 broken.csv", "not,AIS\n1,2\n")
    for one in (study, whole):
        one.compute(*LOOKED_AT)
    assert study.query("FROM positions ORDER BY ALL") == whole.query("FROM positions ORDER BY ALL")
    assert sorted(study.table("ingest_files")["rows_kept"]) == [0] + [len(ships[0])] * 24
