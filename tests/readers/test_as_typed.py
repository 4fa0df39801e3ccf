"""Tables as people type them, and what is said of the parts that were not read."""

import zipfile

import pytest

from searisk.models.besetting.ice_classes import identify_ice_class
from searisk.readers import delimited_text
from searisk.readers.tables.register import read_register
from searisk.warehouse.errors import RefusedFileError
from support import at, read_reports, searisk

ROW = "1,2016-06-01 12:00,60,25"


def register(tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    reading = read_register(tmp_path / "r.csv")
    return reading.pieces["vessel_register"].to_pylist()[0], reading


def test_line_breaks_in_quotes_stay_in_their_row_and_stray_quotes_swallow_none(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited_text, "_CHUNK_BYTES", 100)
    names = ['"A\nB"', '"A,\r\n\r\n""B"""', '"STRAY', 'STRAY"', "PLAIN"] * 20
    rows, reading = read_reports(
        tmp_path, 'mmsi,time,lat,lon,"ship\nname"\n' + "".join(f"{ROW},{one}\n" for one in names)
    )
    assert (rows["name"].to_list(), reading.drops) == (["A B", 'A,  "B"', "STRAY", "STRAY", "PLAIN"] * 20, {})


@pytest.mark.parametrize(
    ("header", "values", "size"),
    [
        ("A,B,C,D", "110,30,9,13", (140, 22)),
        ("Dim. A (m),Dim. B (m),Dim. C (m),Dim. D (m)", "110,30,9,13", (140, 22)),
        ("Length [ft],Beam_ft", "500,100", (152.4, 30.48)),
        ("A,B", "110,30", (None, None)),
        ("Length (fathoms),L.O.A.", "1,140", (140, None)),
    ],
)
def test_sizes_are_read_in_their_units(tmp_path, header, values, size):
    rows, _ = read_reports(tmp_path, f"mmsi,time,lat,lon,{header}\n{ROW},{values}\n")
    assert rows.select("length_m", "breadth_m").row(0) == size


@pytest.mark.parametrize(("name", "hour"), [("Time (UTC)", 12), ("Time (UTC+2)", 10), ("Timestamp [EEST]", 9)])
def test_a_zone_in_the_header_holds(tmp_path, name, hour):
    rows, _ = read_reports(tmp_path, f"MMSI no.,{name},Lat. (°N),Long. [deg]\n{ROW}\n")
    assert rows["time"].item() == at(f"2016-06-01T{hour:02d}:00")


def test_local_time_is_not_taken_for_utc(tmp_path):
    with pytest.raises(RefusedFileError, match=r"`Time \(local\)` may be time"):
        read_reports(tmp_path, f"mmsi,Time (local),lat,lon\n{ROW}\n")


def test_a_registers_headers_may_have_units_and_remarks(tmp_path):
    row, reading = register(
        tmp_path, 'MMSI number;Ice class (FSICR);LOA, m;"Beam\n(m)";DWT (t)\n1;IA;140,0;22,0;9 000\n'
    )
    assert ([row[name] for name in ("ice_class", "length_m", "breadth_m", "dwt")], reading.warning) == (
        ["IA", 140, 22, 9000],
        None,
    )


def test_unread_columns_are_named_with_the_likely_match(tmp_path):
    assert (
        "`Ice clas` (is it ice_class?), `Owner`"
        in register(tmp_path, "mmsi,name,Owner,Ice clas\n1,A,B,IA\n")[1].warning
    )
    assert "`Jääluokka`" in register(tmp_path, "mmsi,name,Jääluokka\n1,A,IA\n")[1].warning
    _, reading = register(tmp_path, "mmsi,ice_class,Owner\n1,IA,B\n")
    assert (reading.warning, reading.about["not read"]) == (None, "`Owner`")


@pytest.mark.parametrize(
    ("notation", "name", "category"),
    [
        ("+100A1, Ice Class 1A Super, UMS", "IA Super", "B"),
        ("+100A1 Double Hull Oil Tanker, ESP, Ice Class 1C FS, +LMC", "IC", "C"),
        ("1A Container ship E0 Ice(1A*) NAUT(AW)", "IA Super", "B"),
        ("+1A1 ICE-1B Tanker for Oil", "IB", "C"),
        ("DNV 1A1 General cargo ICE-C", "ICE-C", "C"),
        ("I +HULL +MACH Bulk carrier ICE CLASS IA SUPER", "IA Super", "B"),
        ("+A1, (E), Ice Class IAA, +AMS", "IAA", "B"),
        ("100 A5 E3 Container Ship MC E3 AUT", "E3", "B"),
        ("KM(*) Arc 7 [1] AUT1", "Arc7", "A"),
        ("КМ ⍟ УЛА [1] А2", "ULA", "A"),  # noqa: RUF001
        ("KM* Icebreaker9 [2]", "Icebreaker9", "A"),
        ("KM Ice2 R1 AUT3", "Ice2", "C"),
        ("1A Passenger ship PC(6) Winterized", "PC6", "B"),
        ("CSA Bulk Carrier; Ice Class B1", "IA", "B"),
        ("IA (FSICR)", "IA", "B"),
        *(
            (text, text, "unknown")
            for text in ("+100A1 Bulk carrier, UMS", "1A Tanker E0", "A1, (E), AMS", "Arc7 hull, Ice3 machinery")
        ),
    ],
)
def test_an_ice_class_is_found_in_a_full_notation_and_a_hulls_class_is_none(notation, name, category):
    assert identify_ice_class(notation, {}) == (name, category)


@pytest.mark.parametrize("size", [1_100_000, 3_000_000])
def test_a_line_over_the_limit_is_refused(tmp_path, size):
    with pytest.raises(RefusedFileError, match="a line of over 1,000,000"):
        read_reports(tmp_path, "mmsi,time,lat,lon,name\n" + f"{ROW},a\n" * 20_000 + f"{ROW},{'x' * size}\n{ROW},a\n")


@pytest.mark.slow
def test_a_refused_member_is_a_refused_file(study):
    with zipfile.ZipFile(study.path("ais/a.zip"), "w") as archive:
        archive.writestr("good.csv", f"mmsi,time,lat,lon\n{ROW}\n")
        archive.writestr("bad.csv", "no,table")
    result = searisk("run", study.root, "--strict")
    assert result.returncode == 1 and "a.zip/bad.csv: it has no column" in result.stderr
    study.compute()
    assert study.query("SELECT file, status FROM ingest_files") == [
        ("inputs/ais/a.zip", "ingested"),
        ("inputs/ais/a.zip/bad.csv", "refused"),
    ]
