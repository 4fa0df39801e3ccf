"""National lists, with no mapping."""

import pytest

from searisk.readers.tables.accident_words import accident_type, is_in_port
from searisk.readers.tables.accidents import read_accidents
from searisk.warehouse.settings.accidents import AccidentLayout


def first_row(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    return read_accidents(tmp_path / "a.csv", AccidentLayout()).pieces["accident_log"].to_pylist()[0]


@pytest.mark.parametrize(
    "text",
    [
        "ReportDate,OccDate,OccType,AccIncType,Latitude,LatBearing,Longitude,LongBearing\n"
        "2021-01-01,2020-03-14,Accident,GROUNDING - Under power,40.5,S,73.25,W",
        "Local_Date_Main_Event;Main_Event_L1;Lat;NS;Lon;EW\n2020-03-14;Grounding / Stranding;40,5;South;73,25;West",
        "IncidentDateTime,TypeOfCasualty,Coordinates,InitialEvent\n3/14/20 2:27,Serious,403000S 0731500W,Stranding",
        "Händelsedatum;Typ av händelse;Position\n2020-03-14;Grundstötning;S 40°30' W 073°15'",
        "Tapahtumapäivä;Laji;Koordinaatit\n14.03.2020;Karilleajo;-40.5, -73.25",
        "Hændelsesdato;Tid;Art;Position\n2020-03-14;10:00;Grundstødning ved indsejling;4030.0S/07315.0W",
        "Ulykkedato;Ulykketype;Posisjon\n2020-03-14;Grunnstøting;POINT (-73.25 -40.5)",
        "date,time,type,position\n2020-03-14,10:00,ran aground,Lat: 40 30.0 S Long: 73 15.0 W",
    ],
)
def test_a_list_is_read_in_its_own_words(tmp_path, text):
    row = first_row(tmp_path, text + "\n")
    assert (str(row["time"].date()), row["lat"], row["lon"]) == ("2020-03-14", -40.5, -73.25)
    assert (row["accident_type"], row["fault"]) == ("grounding", None)


def test_letters_in_an_unrelated_column_are_no_hemisphere(tmp_path):
    row = first_row(tmp_path, "lat,lon,date,type,severity,wind\n40.5,73.25,2020-03-14,grounding,S,W\n")
    assert (row["lat"], row["lon"]) == (40.5, 73.25)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("BOTTOM CONTACT", "grounding"),
        ("Grounding near the harbour", "grounding"),
        ("Loss of control, then grounded", "grounding"),
        ("RISK OF GROUNDING", "other"),
        ("RISK OF COLLISION (near collision) - With another vessel", "other"),
        ("Collision (near miss)", "other"),
        ("Intentional BEACHING/GROUNDING/ANCHORING to avoid occurrence", "grounding"),
        ("COLLISION - With another vessel or other floating object", "collision"),
        ("STRIKING - Allision with a fixed object (striking - includes berthed/docked vessels)", "allision"),
        ("Collision with quay", "allision"),
        ("Kollision med annat fartyg", "collision"),
        ("Kollision med kaj", "allision"),
        ("Brann/Eksplosjon", "other"),
        ("Collision with a whale", None),
        ("Collision and grounding", None),
        ("Theft of other things", None),
    ],
)
def test_a_type_is_found_inside_a_phrase(text, kind):
    assert accident_type(text, {}) == kind


def test_a_port_is_found_inside_a_phrase_but_not_in_a_name():
    inside = ["Internal waters -> Port area", "In port of Hull", "Hamnområde", "Inland / harbour", "Langs kai"]
    outside = ["Port Phillip Bay", "Port approach", "Off Port Said", "In port approach", "Coastal waters <= 12 nm"]
    assert [text for text in inside + outside if is_in_port(text)] == inside
