import polars as pl

from support import track

IMO, OTHER_IMO = 9152959, 8802868


def ship(mmsi, lat=70, **statics):
    return track(mmsi, "2016-08-01T10:00", lat, 60).with_columns(**{k: pl.lit(v) for k, v in statics.items()})


def test_the_register_outranks_what_ais_said_most_often(study):
    rows = ship(1, name="ALFA", length=100, width=0, ship_type=70)
    study.ais("a.csv", rows[:10], rows[10:].with_columns(name=pl.lit("AL?A"), width=15), ship(2, length=80))
    study.write("vessels/r.csv", "mmsi,ice_class,length_m\n1,1A Super,104\n2,,\n3,none,\n")
    study.compute("ice_exposure")
    assert study.query(
        "SELECT mmsi, name, ice_class, category, length_m, breadth_m, ais_ship_type, in_ais FROM vessels"
    ) == [
        (1, "ALFA", "IA Super", "B", 104, 15, 70, True),
        (2, None, None, "unknown", 80, None, None, True),
        (3, None, "none", "C", None, None, None, False),
    ]


def test_an_imo_number_matches_from_ais_or_through_another_register(study):
    study.ais("a.csv", ship(1, imo=IMO), ship(2))
    study.write("vessels/ids.csv", f"mmsi,imo,name\n2,{OTHER_IMO},BETA\n")
    study.write("vessels/classes.csv", f"imo,ice_class\n{IMO},Arc7\n{OTHER_IMO},IC\n")
    study.compute("ice_exposure")
    assert study.query("SELECT category, register_match FROM vessels") == [("A", "imo"), ("C", "mmsi")]


def test_a_second_ship_with_another_imo_number_does_not_inherit_the_ice_class(study):
    study.ais("a.csv", ship(1, imo=IMO), ship(1, lat=50, imo=OTHER_IMO))
    study.write("vessels/r.csv", f"mmsi,imo,ice_class\n1,{IMO},Arc7\n")
    study.compute("ice_exposure")
    assert study.query("SELECT imo, category FROM vessels ORDER BY imo") == [(OTHER_IMO, "unknown"), (IMO, "A")]


def test_doubts_about_a_category_are_warnings(study):
    study.ais("a.csv", ship(1), ship(2), ship(3, imo=IMO))
    study.write("vessels/r.csv", f"mmsi,imo,ice_class\n1,,IA\n1,,IC\n2,,ICE-15\n3,{OTHER_IMO},PC6\n")
    study.compute("ice_exposure")
    assert study.query("SELECT category FROM vessels") == [("C",), ("unknown",), ("B",)]
    for warning in ("more than one category for 1;", "no category: ICE-15", "different IMO numbers for 3;"):
        assert warning in study.notes()

    study.settings('[vessels]\ncategories = { "ICE-15" = "A" }')
    study.compute("ice_exposure")
    assert study.value("SELECT distance_nm FROM distance_by_category WHERE category = 'A'") > 19.99
