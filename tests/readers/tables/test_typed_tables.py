import pytest

from searisk.readers.tables.events import read_events
from searisk.readers.tables.observations import read_observations
from searisk.readers.tables.register import read_register
from searisk.warehouse.errors import RefusedFileError
from support import real_data

FIT_HEADER = "category,area,concentration_class,distance_nm,events\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return saved


def test_a_register_as_a_spreadsheet_saves_it(saved):
    reading = read_register(
        saved(
            "Fleet list\nMMSI;IMO number;Ice class;Length (m);DWT;Icebreaker;Remark\n"
            '230000001.0;IMO 9152959; 1A ;160,5;21.299;Yes;"two\nlines"\n;;IB;0;;;\n'
        )
    )
    [row] = (
        reading.pieces["vessel_register"]
        .select(["mmsi", "imo", "ice_class", "length_m", "dwt", "icebreaker"])
        .to_pylist()
    )
    assert tuple(row.values()) == (230000001, 9152959, "1A", 160.5, 21299, True)
    assert (reading.drops, reading.warning) == ({"no_ship_identifier": 1}, "no usable MMSI or IMO number on line 5")


def test_the_real_baltic_register():
    path = real_data("vessels/baltic-ibnet-2017.csv")
    rows = read_register(path).pieces["vessel_register"]
    icebreakers = sum(line.split(",")[4] == "IB" for line in path.read_text("utf-8").splitlines())
    assert (rows.num_rows, rows["icebreaker"].to_pylist().count(True)) == (2499, icebreakers)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,ice_class\nALFA,IA\n", "no column for mmsi or imo"),
        ("mmsi,name\n230000001,ALFA,IA\n", "line 2 has 3 values"),
        ('mmsi,name\n230000001,"ALFA\n230000002,BETA\n', "line 2 has a quotation mark"),
    ],
)
def test_a_faulty_register_is_refused(saved, text, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read_register(saved(text))


def test_an_unreadable_event_is_named_and_the_others_are_read(saved):
    reading = read_events(saved("date,lat,lon,category\n2016-05-01,75,190,cat. b\nMay,75,80,A\n"), None)
    assert reading.pieces["event_log"].select(["lon", "category"]).to_pylist()[0] == {"lon": -170, "category": "B"}
    assert "line 3" in reading.warning


def test_observations_of_unknown_category_or_ice_are_left_out(saved):
    rows, left_out = read_observations(saved(FIT_HEADER + "a,Kara,9,10.5,1\nunknown,Kara,9,5,0\nB,Kara,,5,0\n"))
    assert ([tuple(row.values()) for row in rows.to_pylist()], left_out) == ([("A", "Kara", 9, 10.5, 1)], [3, 4])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,Kara,90,10,1", "from 0 to 9 on line 2"),
        ("A,Kara,9,-1,0", "distance_nm is not"),
        ("A,Kara,9,10,1.5", "events is not"),
        ("A,Kara,9,0,1", "without any distance"),
        ('A,Kara,9,"12,500",1', "thousands or decimals"),
    ],
)
def test_faulty_observations_are_refused_by_line(saved, row, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read_observations(saved(FIT_HEADER + row))
