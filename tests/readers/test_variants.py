"""The same content as providers and people save it, and files that are damaged at random."""

import csv
import gzip
import io
import json
import re
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import geopandas
import openpyxl
import polars as pl
import pytest
import zstandard
from hypothesis import example, given
from hypothesis import strategies as st
from pyais import encode_dict

from searisk.assets.besetting.stages import EventLog
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ingest.stages import AisReports, VesselRegister
from searisk.models.besetting import polar_ship_category
from searisk.models.bn.xdsl import read_xdsl, write_xdsl
from searisk.models.collision.iwrap_import import read_iwrap
from searisk.models.pilotage import pilotage_network
from searisk.readers.tables.events import read_events
from searisk.readers.tables.register import read_register
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from support import StudyFolder, at, read_reports, real_data, searisk, track

REPORT = (230_000_001, at("2016-04-03T14:05"), 60.5, -24.25, 12.3)
LAYOUTS = {
    "old NOAA": "MMSI,BaseDateTime,LAT,LON,SOG,IMO,Length\n230000001,2016-04-03T14:05:00,60.5,-24.25,12.3,IMO0000000,0",
    "HELCOM": "timestamp_pretty,timestamp,targetType,mmsi,msgid,lat,long,sog\n"
    "03/04/2016 14:05:00,1459692300000,A,230000001,1,60.5,-24.25,12.3",
    "MarineTraffic": "MMSI;SPEED (KNOTSx10);LON;LAT;TIMESTAMP\n230000001;123;-24,25;60,5;2016-04-03 14:05:00",
    "degrees and minutes": "mmsi;time;lat;lon;sog\n230\xa0000\xa0001;3.4.16 14.05;60°30,0'N;024 15 00 W;12,3 kn",
    "month names": 'mmsi,time,lat,lon,sog\n"230,000,001","Apr 3, 2016 2:05 PM",N60.5,\u221224.25,12.3',
    "day numbers": "mmsi,time,lat,lon,sog\n230000001,42463.586805556,60.5,-24.25,12.3",
    "mixed line ends": "mmsi,time,lat,lon,sog\r\n230000001,03-Apr-16 14:05,60.5,-24.25,12.3\n\r\n",
    "JSON lines": '{"mmsi": 230000001, "time": "2016-04-03T17:05+03:00", "lat": 60.5, "lon": -24.25, "sog": 12.3}\n',
    "features": "\ufeff"
    + json.dumps(
        {
            "features": [
                {
                    "mmsi": 230000001,
                    "geometry": {"coordinates": [-24.25, 60.5]},
                    "properties": {"sog": 12.3, "timestamp": 0, "timestampExternal": 1459692300000},
                }
            ]
        }
    ),
}


def as_report(rows):
    [(sender, time, *numbers)] = rows.select("sender", "time", "lat", "lon", "sog_kn").rows()
    return sender, time, *(round(number, 6) for number in numbers)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_report_in_many_spellings(tmp_path, layout):
    assert as_report(read_reports(tmp_path, LAYOUTS[layout])[0]) == REPORT


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet_in_another_reference_system(tmp_path, encoding):
    columns = {"mmsi": [REPORT[0]], "time": [REPORT[1]], "sog": [12.3]}
    points = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy([-24.25], [60.5]), crs=4326)
    points.to_crs(3413).to_parquet(content := io.BytesIO(), geometry_encoding=encoding)
    assert as_report(read_reports(tmp_path, content.getvalue())[0]) == REPORT


def test_a_workbook_with_a_title_and_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this extract"])
    sheet = book.create_sheet("data")
    for row in (["Extract"], [], [" MMSI", "Time ", "LAT", "Lon", "SOG"], [], REPORT):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert as_report(read_reports(tmp_path, (tmp_path / "a.xlsx").read_bytes())[0]) == REPORT
    assert read_events(tmp_path / "a.xlsx", None).pieces["event_log"]["line"].to_pylist() == [5]


@pytest.mark.parametrize("text", ["60°61'N", "60.5E", "-60.5N", "60.5 30", "N60S"])
def test_a_coordinate_that_contradicts_itself_is_none(tmp_path, text):
    rows, _ = read_reports(tmp_path, f"mmsi;time;lat;lon\n1;2016-04-03 14:05;{text};25\n2;2016-04-03 14:05;60;25")
    assert rows["lat"].to_list() == [None, 60]


def test_a_russian_register_and_a_size_that_is_no_number(tmp_path):
    name, ice_class = "\u041f\u043e\u0431\u0435\u0434\u0430", "\u041b\u04235"
    (tmp_path / "r.csv").write_bytes(
        f"imo;name;ice class;length\n9.152.959;{name};{ice_class};about 160".encode("cp1251")
    )
    reading = read_register(tmp_path / "r.csv")
    [row] = reading.pieces["vessel_register"].to_pylist()
    assert (row["imo"], row["name"], polar_ship_category(row["ice_class"])) == (9_152_959, name, "B")
    assert "line 2 is no number" in reading.warning


@pytest.mark.parametrize(("factor", "unit"), [(1, None), (1852 / 3600, "m/s"), (1.852, "km/h"), (10, "0.1kn")])
def test_speeds_in_another_unit_get_a_warning(tmp_path, factor, unit):
    _, reading = read_reports(tmp_path, track(1, "2016-06-01", 70, 40).with_columns(pl.col("sog") * factor).write_csv())
    assert f'speed_unit = "{unit}"' in reading.warning if unit else reading.warning is None


def plain_count(path):
    """Rows, or for NMEA the messages, counted without our readers."""
    if path.suffix == ".json":
        return len(json.loads(path.read_text()))
    if path.suffix == ".xlsx":
        return openpyxl.load_workbook(path, read_only=True).active.max_row - 3
    with {".gz": gzip.open, ".zst": zstandard.open}.get(path.suffix, open)(path, "rb") as file:
        text = file.read().decode("utf-8", "replace")
    if path.suffix in (".txt", ".nm4", ".nmea"):
        return sum(line[line.find("!") :].split(",")[2] == "1" for line in text.splitlines() if "!" in line)
    return len(list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text[:200] else ","))) - 1


@pytest.mark.slow
def test_every_real_file_is_read_with_the_right_count_or_refused_for_the_right_reason(study):
    expected = {}
    for kind in ("ais", "vessels"):
        for path in real_data(kind).iterdir():
            if not path.name.startswith(("polarstern", "kattegat", "oresund", "iwrap")):
                shutil.copy(path, study.path(kind))
                expected[f"inputs/{kind}/{path.name}"] = plain_count(path)
    opened = open_study(study.root)
    store, found = Store(opened.store), {}
    for stage in (AisReports(opened, store), VesselRegister(opened, store)):
        stage.update()
        for source in stage.sources():
            facts, stored = source.entry.facts, sum(part.rows for part in source.entry.parts.values())
            assert facts["rows_read"] == stored + Counter(facts["drops"]).total() and stored > 0.89 * facts["rows_read"]
            found[source.file] = facts["rows_read"]
    assert "without any time stamp" in store.manifest.files["inputs/ais/nmea-without-time.txt"].refusal
    del expected["inputs/ais/nmea-without-time.txt"]
    # A column that is only called `ID` may number rows or ships, so the user has to say.
    for name in [name for name in expected if "kitimat" in name]:
        assert "no column for mmsi or ship_id" in store.manifest.files[name].refusal
        del expected[name]
    assert found == expected


def test_inspect_shows_what_it_found_and_a_fault_of_ais_is_not_taken_for_a_register(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(LAYOUTS["MarineTraffic"].encode()))
    printed = searisk("inspect", tmp_path / "a.gz").stdout
    for text in (
        "ais",
        "gzip",
        "sog from `SPEED (KNOTSx10)`",
        "0.1kn",
        "2016-04-03 14:05:00",
        "lat 60.5 to 60.5",
        "230000001,",
    ):
        assert text in printed
    (tmp_path / "b.csv").write_text("mmsi,name,time,lat,lon\n1,A,03/04/2016 14:05,60,25")
    result = searisk("inspect", tmp_path / "b.csv")
    assert result.returncode == 1 and "date_order" in result.stderr


def damaged(content, edits):
    for place, length, insert in edits:
        at_byte = int(place * len(content))
        content = content[:at_byte] + insert + content[at_byte + length :]
    return content


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 3, 10**6]),
        st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"-", b"9e99", b"\\", b"!", b"nan"]),
    ),
    min_size=1,
    max_size=4,
)
SENTENCES = [
    *encode_dict({"type": 5, "mmsi": 230_000_001, "shipname": "SYNTHETIC"}, sentence_type="VDM", seq_id=9),
    *encode_dict({"type": 1, "mmsi": 230_000_001, "lat": 60.5, "lon": -24.25}, sentence_type="VDM"),
]
TAGS = ["g:1-2-7,c:1464782400", "g:2-2-7", "c:1464782401"]
NMEA = "".join(f"\\{tag}*00\\{sentence}\n" for tag, sentence in zip(TAGS, SENTENCES, strict=True)).encode()
SEEDS = {
    "csv": (AisReports, LAYOUTS["degrees and minutes"].encode()),
    "json": (AisReports, LAYOUTS["features"].encode()),
    "nmea": (AisReports, NMEA),
    "gz": (AisReports, gzip.compress(NMEA, mtime=0)),
    "register": (VesselRegister, b"mmsi,imo,dwt,length,icebreaker\n1,IMO 9152959,21.299,160,yes\n"),
    "events": (EventLog, b"date;time;lat;lon;category;confirmed\n13/04/2016;14:05;60N;25E;B;yes\n"),
    "ice": (IceGrids, b"  255\0" * 11 + b"   60\0" * 6 + b" 2016\0   60\0" + bytes(136_378)),
}


@pytest.mark.parametrize("kind", SEEDS)
@given(edits=EDITS)
@example(edits=[])
@pytest.mark.slow
def test_a_damaged_file_gives_a_result_or_a_refusal(kind, edits):
    stage, content = SEEDS[kind]
    with tempfile.TemporaryDirectory() as name:
        opened, path = open_study(StudyFolder(Path(name)).root), Path(name, "file")
        path.write_bytes(damaged(content, edits))
        try:
            reading = stage(opened, Store(opened.store)).read_whole(path, Path(name))
        except RefusedFileError as error:
            assert edits and len(str(error)) > 10
        else:
            assert reading.rows_read >= sum(reading.drops.values()) and reading.pieces


@pytest.mark.parametrize("kind", ["xdsl", "iwrap"])
@given(place=st.floats(0, 0.999), value=st.sampled_from(["", "0", "-1", "nan", "1e999", "x", "0.5 0.5"]))
@pytest.mark.slow
def test_any_one_wrong_value_in_xml_gives_a_result_or_a_message(kind, place, value):
    text = (
        write_xdsl(pilotage_network()).decode()
        if kind == "xdsl"
        else real_data("networks/halsafjord-iwrap.xml").read_text()
    )
    values = list(
        re.finditer(r'(?<=>)[^<\s][^<]*|(?<==\s")[^"]*|(?<=id=")[^"]*', re.split("<extensions|<areas", text)[0])
    )
    start, end = values[int(place * len(values))].span()
    content = (text[:start] + value + text[end:]).encode()
    try:
        assert read_xdsl(content).nodes if kind == "xdsl" else read_iwrap(content).lines
    except ValueError as error:
        assert len(str(error)) > 10
