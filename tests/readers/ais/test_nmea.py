import json
from functools import reduce

import numpy as np
import polars as pl
import pytest
from pyais import decode, encode_dict

from searisk.readers.ais import nmea
from searisk.warehouse.errors import RefusedFileError
from support import at, read_reports, real_data

LOOKED_AT = ("ingest_files", "vessels")

NOON = 1_464_782_400  # 2016-06-01 12:00
[POSITION] = encode_dict(
    {"type": 1, "mmsi": 230_000_001, "lat": 60.5, "lon": -24.25, "speed": 12.3, "course": 45.6, "heading": 44},
    sentence_type="VDM",
)
CLOCKS = [
    "2016-06-01 14:00:00 +0200", "2016-06-01T12:00:00Z", "2016-06-01 14:00:00.000 +0200 CEST",
    "01.06.2016 15:00:00 UTC+3", "2016/06/01 06:30:00-05:30", "2016-06-01 14:00:00 CEST", "2016-06-01 12:00 GMT",
    "20160601120000", "20160601T140000+02", "1 Jun 2016 07:00:00 GMT-0500", "Jun 1, 2016 2:00:00 PM +02:00",
]  # fmt: skip


def static(mmsi, name):
    return encode_dict(
        {"type": 5, "mmsi": mmsi, "shipname": name, "to_bow": 90, "to_stern": 30, "ship_type": 80, "draught": 7.5},
        sentence_type="VDM",
        seq_id=3,
    )


def tag(text):
    return f"\\{text}*{reduce(lambda a, b: a ^ b, text.encode()):02X}\\"


@pytest.mark.parametrize(
    "text",
    [
        tag(f"s:x,c:{NOON}") + POSITION,
        tag(f"c:{NOON}000") + POSITION,
        tag(f"c:{NOON}") + "\r\n" + POSITION,
        f"$GPGGA,1*00\n$PGHP,1,2016,6,1,12,0,0,0,219,,2190047,1,2B*5B\n{POSITION}",
        f"{POSITION},r003669945,{NOON}",
        f"2016-06-01T15:00:00+03:00 {POSITION}",
        f"{NOON}.0,{POSITION}",
        *(f"{clock} {POSITION}" for clock in CLOCKS),
        *(f"{POSITION}{mark}{clock}" for clock in CLOCKS[:4] for mark in (" ", ",")),
        f'"2016-06-01 12:00:00";"{POSITION}"',
        f"[2016-06-01 12:00:00,000] INFO {POSITION}",
        "\\g:1-1-7," + tag(f"c:{NOON}")[1:] + POSITION,
    ],
)
def test_each_kind_of_time_stamp_serves_its_own_message_only(tmp_path, text):
    rows, reading = read_reports(tmp_path, f"{text}\n{POSITION}\n")
    assert rows.select("sender", "time", "lat", "lon", "sog_kn", "cog_deg").rows() == [
        (230_000_001, at("2016-06-01T12:00"), 60.5, -24.25, 12.3, 45.6)
    ]
    assert reading.drops == {"bad_time": 1}


def test_an_empty_last_part_loses_no_message(tmp_path):
    payload = POSITION.split(",")[5]
    parts = [f"AIVDM,2,1,3,A,{payload},0", "AIVDM,2,2,3,A,,0", "AIVDM,1,1,,A,,0"]
    rows, reading = read_reports(tmp_path, "".join(f"{tag(f'c:{NOON}')}!{tag(one)[1:-1]}\n" for one in parts))
    assert rows.select("lat", "lon").rows() == [(60.5, -24.25)]
    assert reading.drops == {"unreadable_row": 1}


def test_parts_are_joined_but_a_stale_first_part_is_not(tmp_path):
    one, two, three = (static(mmsi, f"SHIP {mmsi}") for mmsi in (1, 2, 3))
    lines = [tag(f"g:1-2-7,c:{NOON}") + one[0], tag(f"c:{NOON}") + POSITION, tag("g:2-2-7") + one[1]]
    lines += [
        tag(f"c:{NOON}") + two[0],
        tag(f"c:{NOON + 60}") + three[1],
        tag(f"c:{NOON}") + POSITION.replace("A,1", "A,2"),
    ]
    rows, reading = read_reports(tmp_path, "\n".join(lines))
    assert rows.filter(message_type=5).select("sender", "name", "length_m", "ais_ship_type").rows() == [
        (1, "SHIP 1", 120, 80)
    ]
    assert (reading.rows_read, reading.drops) == (5, {"unreadable_row": 3})


def test_static_data_reach_the_ship_and_are_no_loss(study):
    study.write("ais/log.nmea", "\n".join(tag(f"c:{NOON}") + line for line in (*static(230_000_001, "=1+1"), POSITION)))
    study.publish()
    assert study.query("SELECT name, length_m, draught_m FROM vessels") == [("=1+1", 120, 7.5)]
    assert study.drops() == {"static_data": 1} and "could not be used" not in study.notes()
    assert pl.read_csv(study.latest() / "vessels.csv")["name"].item() == "'=1+1"


def test_without_any_time_it_is_refused(tmp_path):
    with pytest.raises(RefusedFileError, match="without any time stamp"):
        read_reports(tmp_path, POSITION)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_table_reads_the_same_clocks(tmp_path, clock):
    rows, _ = read_reports(tmp_path, f"mmsi;time;lat;lon\n1;{clock};60;25\n")
    assert rows["time"].to_list() == [at("2016-06-01T12:00")]


@pytest.mark.parametrize("zone", ["BST", "+25:00"])
def test_a_zone_that_is_not_clear_is_never_taken_for_utc(tmp_path, zone):
    with pytest.raises(RefusedFileError, match="time stamp that can be read"):
        read_reports(tmp_path, f"2016-06-01 12:00:00 {zone} {POSITION}")


@pytest.mark.parametrize(("end", "encoding"), [("\r", "ascii"), ("\r\r\n", "ascii"), ("\r\n", "utf-16"), ("", "ascii")])
def test_any_line_end_will_do_and_no_message_is_lost_between_pieces(tmp_path, monkeypatch, end, encoding):
    monkeypatch.setattr(nmea, "_CHUNK_BYTES", 3000)
    monkeypatch.setattr(nmea, "_MARGIN_BYTES", 1000)
    lines = [tag(f"c:{NOON + n}") + line for n in range(150) for line in (*static(n + 1, "A"), POSITION)]
    rows, reading = read_reports(tmp_path, end.join(lines).encode(encoding))
    assert (rows.group_by("time").len()["len"].to_list(), reading.drops) == ([2] * 150, {})


def test_a_damaged_tag_drops_its_line_unless_the_receiver_gets_all_wrong(tmp_path):
    lines = [tag(f"c:{NOON + n}") + POSITION for n in range(20)]
    rows, reading = read_reports(tmp_path / "one", "\n".join([lines[0].replace("c:14", "c:15"), *lines[1:]]))
    assert (rows["time"].max().year, reading.drops) == (2016, {"unreadable_row": 1})
    rows, reading = read_reports(tmp_path / "all", "\n".join(f"\\c:{NOON + n}*00\\{POSITION}" for n in range(20)))
    assert len(rows) == 20 and "fail their checksums" in reading.warning


def test_a_log_that_is_mostly_something_else_gets_a_warning(tmp_path):
    assert "gave only 1 rows" in read_reports(tmp_path, f"{NOON} {POSITION}\n" + "noise\n" * 2000)[1].warning


def stream(kind, **said):
    meta = {"MMSI": 230_000_001, "ShipName": "A ", "latitude": 1, "longitude": 1}
    return {"Message": {kind: said}, "MetaData": meta | {"time_utc": "2016-06-01 12:00:00.000000001 +0000 UTC"}}


@pytest.mark.parametrize(
    "records",
    [
        [{"toa": NOON, "nmea": own} for own in ([POSITION], static(230_000_001, "A"))],
        [{"msg": tag(f"c:{NOON}") + "\r\n".join(own)} for own in ([POSITION], static(230_000_001, "A"))],
        [
            {"rxtime": "20160601120000", "mmsi": 230_000_001} | said
            for said in (
                {"type": 1, "lat": 60.5, "lon": -24.25, "speed": 12.3},
                {"type": 5, "shipname": "A", "shiptype": 80, "to_bow": 90, "to_stern": 30, "draught": 7.5, "day": 3},
            )
        ],
        [
            stream("PositionReport", MessageID=1, Latitude=60.5, Longitude=-24.25, Sog=12.3, Timestamp=7),
            stream(
                "ShipStaticData",
                MessageID=5,
                Type=80,
                MaximumStaticDraught=7.5,
                Dimension={"A": 90, "B": 30, "C": 1, "D": 2},
            ),
        ],
    ],
)
@pytest.mark.parametrize("tail", ["", '{"toa": 14'])
def test_receivers_json_gives_positions_and_static_data(study, records, tail):
    study.write("ais/log.txt", "".join(json.dumps(one) + "\n" for one in records) + tail)
    study.compute("vessels")
    assert study.query("SELECT time, lat, lon, sog_kn FROM positions") == [
        (at("2016-06-01T12:00"), 60.5, -24.25, pytest.approx(12.3))
    ]
    assert study.query("SELECT name, ais_ship_type, length_m, draught_m FROM vessels") == [("A", 80, 120, 7.5)]


@pytest.mark.parametrize(
    ("kind", "characters"), [(1, 28), (3, 28), (4, 28), (5, 71), (18, 28), (19, 52), (21, 46), (27, 16)]
)
def test_fields_cut_in_bulk_equal_those_that_pyais_decodes(tmp_path, kind, characters):
    rng, messages = np.random.default_rng(1), []
    for _ in range(200):
        sixes = [kind, 0, *rng.integers(0, 64, characters - 2)]
        payload = "".join(chr(six + 48 + 8 * (six > 39)) for six in sixes)
        parts = [payload[:33], payload[33:]] if characters > 50 else [payload]
        messages.append(["!" + tag(f"AIVDM,{len(parts)},{n + 1},1,A,{one},0")[1:-1] for n, one in enumerate(parts)])
    (tmp_path / "log").write_text("".join(f"{NOON} {sentence}\n" for own in messages for sentence in own))
    nmea.decode_to_parquet(tmp_path / "log", tmp_path / "rows")
    ours, theirs = pl.read_parquet(tmp_path / "rows"), [decode(*own) for own in messages]
    names = {"sog": "speed", "cog": "course", "nav_status": "status"}
    for name in ("mmsi", "lat", "lon", "heading", "imo", "draught", "to_bow", "to_stern", "to_starboard", *names):
        if hasattr(theirs[0], names.get(name, name)) and (kind != 21 or "to_" not in name):
            assert ours[name].to_list() == pytest.approx([getattr(one, names.get(name, name)) for one in theirs]), name
    if kind in (5, 19):
        assert ours["name"].to_list() == [one.shipname.partition("@")[0].strip() for one in theirs]


def test_both_parts_of_a_class_b_ships_static_data_are_read(tmp_path):
    said = [
        {"partno": 0, "shipname": "B"},
        {"partno": 1, "ship_type": 37, "callsign": "OH1", "to_bow": 9, "to_stern": 3},
    ]
    lines = [encode_dict({"type": 24, "mmsi": 230_000_001} | one, sentence_type="VDM")[0] for one in said]
    rows, _ = read_reports(tmp_path, "".join(f"{NOON} {line}\n" for line in (POSITION, *lines)))
    assert [rows[name].drop_nulls().item() for name in ("name", "ais_ship_type", "callsign", "length_m")] == [
        "B",
        37,
        "OH1",
        12,
    ]


@pytest.mark.parametrize(
    ("name", "rows"),
    [("kystverket-tagblock.nm4", 877), ("dma-pghp.txt", 3651), ("exactearth-tagblock-groups.txt", 199)],
)
def test_real_logs_lose_no_sound_message(tmp_path, name, rows):
    found, reading = read_reports(tmp_path, real_data(f"ais/{name}").read_bytes())
    assert len(found) == rows and "unreadable_row" not in reading.drops
