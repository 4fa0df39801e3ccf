"""The index itself. Most of these are faults that other programs have."""

from typing import get_args

import numpy as np
import pytest

from searisk.models.polaris import risk_index
from searisk.models.polaris.tables import ICE_TYPES, polaris_tables
from searisk.readers.ice.sigrid import stages_of
from searisk.warehouse.settings.polaris import IceType
from support import real_data

OLD_AND_MEDIUM = {"heavy_multi_year": 3, "medium": 7}


@pytest.mark.parametrize(
    ("ice_class", "tenths", "options", "expected"),
    [
        ("IA", {"thin_2": 4, "medium": 3}, {}, (3, "normal", None)),
        ("PC4", OLD_AND_MEDIUM, {}, (8, "normal", None)),
        ("PC6", OLD_AND_MEDIUM, {}, (-9, "elevated", 3)),
        ("PC6", OLD_AND_MEDIUM, {"escorted": True}, (1, "normal", None)),
        ("1A", OLD_AND_MEDIUM, {}, (-29, "special", None)),
        ("IA", {"medium_under_1m": 8.5}, {}, (-4, "special", None)),
        ("IA", {"medium_under_1m": 8.5}, {"decayed": True}, (4.5, "normal", None)),
        ("IA Super", {"medium_under_1m": 8.5}, {}, (4.5, "normal", None)),
        ("IA", {"medium_under_1m": 7.5}, {}, (0, "normal", None)),
        ("PC7", {"medium": 10}, {}, (-10, "elevated", 3)),
        ("PC7", {"medium": 9, "thick": 1}, {}, (-11, "special", None)),
    ],
)
def test_worked_examples_and_the_edges_of_the_bands(ice_class, tenths, options, expected):
    found = risk_index(ice_class, tenths, **options)
    assert (found.rio, found.outcome, found.speed_limit_kn) == expected


def test_the_table_is_that_of_our_sources_and_not_invented():
    rows = [
        line.rsplit(maxsplit=12) for line in (real_data("ice").parents[1] / "notes/polaris.md").read_text().splitlines()
    ]
    stated = {
        row[0].strip(): list(map(int, row[1:]))
        for row in rows
        if len(row) == 13 and row[1:3] in (["3", one] for one in "123")
    }
    assert polaris_tables().risk_values == stated


def test_thicker_ice_is_never_milder_and_decay_eases_only_first_year_ice_from_pc5_down():
    tables, pure = polaris_tables(), np.eye(len(ICE_TYPES))
    values, decayed = tables.indices(pure), tables.indices(pure, decayed=True)
    assert get_args(IceType) == ICE_TYPES[1:]
    assert (np.diff(values, axis=0) <= 0).all()
    assert decayed[5:9, tables.classes.index("PC6")].tolist() == [1, 2, 1, 0]
    assert np.argwhere(decayed != values).tolist() == [[kind, row] for kind in (6, 7, 8) for row in range(4, 12)]


def test_open_water_counts_and_concentrations_are_tenths():
    assert [risk_index("none", ice).rio for ice in ({}, {"ice_free": 10}, {"thick": 1})] == [30, 30, 27 - 6]
    for wrong in ({"ice_free": 0.3, "thick": 0.7}, {"thick": 70}, {"thick": -1}, {"thick": float("nan")}):
        with pytest.raises(ValueError, match="tenths"):
            risk_index("IA", wrong)


def test_only_polar_classes_have_an_elevated_band_and_each_has_its_limit(tmp_path):
    assert [risk_index(name, {"medium": 10}).outcome for name in ("PC7", "IA Super")] == ["elevated", "special"]
    rows = "".join(f"PC{number} = {[3] + [-1] * 11}\n" for number in range(1, 8))
    (own := tmp_path / "own.toml").write_text(f"[risk_values]\n{rows}")
    limits = [risk_index(f"PC{number}", {"thick": 10}, tables=own).speed_limit_kn for number in range(1, 8)]
    assert limits == [11, 8, 5, 5, 5, 3, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"[risk_values]\nPC1 = {[3] * 13}", "risk_values.PC1: List should have at most 12"),
        ('[equivalents]\nArc7 = "PC9"', "`PC9` has no row"),
        ("[from_thickness_cm]\nthick = 60", "must rise"),
        ("[riskvalues]\nPC1 = 3", "`riskvalues` is none of the tables"),
    ],
)
def test_a_thirteenth_column_and_other_faulty_tables_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        polaris_tables(text)


def test_a_ship_has_one_class_however_it_is_written_and_an_equivalent_is_marked():
    found = [risk_index(name, OLD_AND_MEDIUM) for name in ("Arc7", "ARC 7", "LU7", "KM(*) Arc7 AUT1", "PC4")]
    assert [(one.polaris_class, one.rio, one.approximate) for one in found] == [("PC4", 8, True)] * 4 + [
        ("PC4", 8, False)
    ]
    assert polaris_tables('[equivalents]\n"arc 7" = "Polar Class 3"').class_of("Arc7") == ("PC3", True)
    with pytest.raises(ValueError, match="no row for the ice class `Icebreaker9`"):
        risk_index("Icebreaker9", {})


@pytest.mark.parametrize(
    ("egg", "stages"),
    [
        ("CT=92 CA=30 SA=95 CB=70 SB=91", "3:95 7:91"),
        ("CT=79 CA=-9 SA=95 CB=-9 SB=87", "9:95"),
        ("CT=91 CA=10 SA=91 CB=30 SB=85 CC=50 SC=84 CN=95 CD=81", "1:91 3:85 5:84 1:81 0:95"),
        ("CT=92 CA=92 SA=82 CN=99 CD=99", "10:82"),
        ("CT=91 CA=40 SA=93 CB=50 SB=87", "4:93 5:87 1:93"),
        ("CT=90 CA=30 SA=93 CB=40 SB=87", "3:93 4:87 2:99"),
        ("CT=92 CA=46 SA=93 CB=46 SB=87", "6:93 4:87"),
        ("CT=81 SA=-9", "10:99"),
        ("CT=-9 POLY_TYPE=W", ""),
    ],
)
def test_an_egg_code_gives_tenths_by_stage(egg, stages):
    assert stages_of(dict(field.split("=") for field in egg.split())) == stages
