from functools import reduce

import numpy as np
import polars as pl
import pytest
from pyais import decode, encode_dict

from searisk.readers.ais.nmea import decode_to_parquet
from searisk.warehouse.errors import RefusedFileError
from support import at, read_reports

NOON = 1_464_782_400  # 2016-06-01 12:00
[POSITION] = encode_dict(
    {"type": 1, "mmsi": 230_000_001, "lat": 60.5, "lon": -24.25, "speed": 12.3, "course": 45.6, "heading": 44},
    sentence_type="VDM",
)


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
    ],
)
def test_each_kind_of_time_stamp_serves_its_own_message_only(tmp_path, text):
    rows, reading = read_reports(tmp_path, f"{text}\n{POSITION}\n")
    assert rows.select("sender", "time", "lat", "lon", "sog_kn", "cog_deg").rows() == [
        (230_000_001, at("2016-06-01T12:00"), 60.5, -24.25, 12.3, 45.6)
    ]
    assert reading.drops == {"bad_time": 1}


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


def test_positions_cut_in_bulk_equal_those_that_pyais_decodes(tmp_path):
    rng, sentences = np.random.default_rng(1), []
    for _ in range(500):
        sixes = [rng.integers(1, 4), *rng.integers(0, 64, 27)]
        body = f"AIVDM,1,1,,A,{''.join(chr(six + 48 + 8 * (six > 39)) for six in sixes)},0"
        sentences.append("!" + tag(body).strip("\\"))
    (tmp_path / "log").write_text("".join(f"{NOON} {sentence}\n" for sentence in sentences))
    decode_to_parquet(tmp_path / "log", tmp_path / "rows")
    ours = pl.read_parquet(tmp_path / "rows")[
        "mmsi", "message_type", "lat", "lon", "sog", "cog", "heading", "nav_status"
    ]
    theirs = [
        (one.mmsi, one.msg_type, one.lat, one.lon, one.speed, one.course, one.heading, one.status)
        for one in map(decode, sentences)
    ]
    np.testing.assert_allclose(ours.to_numpy(), np.array(theirs, float), rtol=0, atol=1e-9)
