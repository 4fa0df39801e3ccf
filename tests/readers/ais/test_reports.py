import gzip

import polars as pl
import pytest

from searisk.readers.ais.reports import read_ais
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.ingest import AisLayout
from support import at, rows_of, track

HEADER = "mmsi,time,lat,lon\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **layout):
        path = tmp_path / "it's [a] file"
        if isinstance(content, pl.DataFrame):
            with path.open("wb") as file:
                content.write_parquet(file)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        reading = read_ais(path, AisLayout(**layout), tmp_path)
        rows = rows_of(reading)
        assert reading.rows_read == len(rows) + sum(reading.drops.values())
        return rows, reading.drops

    return read


@pytest.mark.parametrize(
    "written",
    [
        "2016-08-23T14:30:00Z",
        "2016-08-23 14:30:00",
        "2016-08-23T17:30:00+03:00",
        "2016-08-23 14:30:00 UTC",
        "2016-08-23 14:30",
        "2016/08/23 14:30:00",
        "23/08/2016 14:30:00",
        "8/23/2016 2:30:00 PM",
        "23.8.2016 14:30",
        "23-08-2016 16:30:00+02",
        "20160823_143000",
        "20160823143000",
        "1471962600",
        "1471962600000",
    ],
)
def test_times_become_utc(read, written):
    rows, _ = read(f"{HEADER}230000001,{written},70,60\n")
    assert rows["time"].to_list() == [at("2016-08-23 14:30")]


def test_date_and_time_may_be_two_columns(read):
    rows, _ = read("mmsi,date,time,lat,lon\n230000001,23.08.2016,14:30:00,70,60\n")
    assert rows["time"].to_list() == [at("2016-08-23 14:30")]


def test_day_and_month_are_never_guessed(read):
    text = f"{HEADER}230000001,03/04/2016 10:00:00,70,60\n"
    with pytest.raises(RefusedFileError, match="date_order"):
        read(text)
    assert read(text, date_order="month_first")[0]["time"][0] == at("2016-03-04 10:00")
    assert read(text + "230000001,13/04/2016 10:00:00,70,60\n")[0]["time"][0] == at("2016-04-03 10:00")


def test_the_danish_layout_is_day_first_and_its_words_become_codes(read):
    rows, _ = read(
        "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,Ship type,IMO,Name\n"
        "03/04/2016 10:00:00,Class A,219000001,55.5,11.5,At anchor,Tanker,Unknown,ALFA@@\n"
    )
    assert rows.select("time", "nav_status", "ais_ship_type", "imo", "name", "stated_ship").row(0) == (
        at("2016-04-03 10:00"), 1, 80, None, "ALFA", True,
    )  # fmt: skip


def test_a_mapping_names_columns_units_and_types(read):
    rows, _ = read(
        "vessel,when,y,x,v,kind,speed\n230000001,2016-08-01 00:00:00,70,200,5.144444,bulker,999\n",
        columns={"mmsi": "vessel", "time": "when", "lat": "y", "lon": "x", "sog": "v", "ship_type": "kind"},
        speed_unit="m/s",
        ship_types={"Bulker": 70},
        longitude_0_360=True,
    )
    assert rows.select("lat", "lon", "sog_kn", "ais_ship_type").row(0) == (70, -160, pytest.approx(10), 70)


def test_parquet_with_a_time_zone_and_narrow_types(read):
    plain = track(230000001, "2016-08-01T23:00", 70, 60, knots=12.3)
    zoned = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")
    rows, _ = read(plain.with_columns(zoned, pl.col("sog").cast(pl.Float32), pl.col("mmsi").cast(pl.Float64)))
    assert rows.select("sender", "time", "sog_kn").rows() == plain.select("mmsi", "time", "sog").rows()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r\r\n", "\r"])
@pytest.mark.slow
def test_encodings_line_ends_title_rows_and_decimal_commas(read, encoding, line_end):
    lines = ["Export", "", "MMSI; Time ;Lat;Lon;Name", "230000001;2016-08-01 00:00:00;70,5;60,25;SÖDERÖ", ";;;;", ""]
    rows, drops = read(line_end.join(lines).encode(encoding))
    assert (rows.select("lat", "lon", "name").rows(), drops) == ([(70.5, 60.25, "SÖDERÖ")], {})


def test_bad_rows_are_counted_and_cost_no_others(read):
    good = "230000001,2016-08-01 00:00:00,70,60,ALFA\n"
    bad = [
        '230000001,2016-08-01 00:00:01,70,60,"STRAY QUOTE\n',
        "230000001,2016-08-01 00:00:02,70\n",
        "230000001,2016-08-01 00:00:03,70,60,TOO,MANY\n",
        "230000001,yesterday,70,60,ALFA\n",
        "230000001,1970-01-01 00:00:00,70,60,ALFA\n",
        ",2016-08-01 00:00:04,70,60,ALFA\n",
        "2.3E+08,2016-08-01 00:00:05,70,60,ROUNDED\n",
    ]
    rows, drops = read("mmsi,time,lat,lon,name\n" + "".join(line + good * 100 for line in bad))
    assert len(rows) == 701
    assert drops == {"unreadable_row": 2, "bad_time": 2, "no_ship_identifier": 2}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (HEADER, "no rows"),
        (b"\x00\x01\x02" * 100, "binary"),
        ("<!DOCTYPE html><html>Log in</html>", "web page"),
        (gzip.compress(HEADER.encode(), mtime=0), "gzip"),
        ("mmsi,name\n1,x\n", "no column for time or date, lat, lon"),
        (f"{HEADER}230000001,noon,70,60\n", "`noon`"),
        (f"{HEADER}230000001,2016-08-01,70,60\n", "no time of day"),
        (f"{HEADER}230000001,2016-08-01 00:00:00,6650000,380000\n", "decimal degrees"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(content)


def test_a_mapped_column_must_exist(read):
    with pytest.raises(RefusedFileError, match="`knots`"):
        read(f"{HEADER}230000001,2016-08-01 00:00:00,70,60\n", columns={"sog": "knots"})
