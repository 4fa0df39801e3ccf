"""Real AIS from the Bay of Bothnia in ice. The escorts and the beset ships are model-labelled."""

import shutil

import polars as pl
import pytest

from support import real_data

pytestmark = pytest.mark.slow


@pytest.fixture
def bothnia(study):
    shutil.copy(real_data("ais/bothnia-2018-03-19.csv.zst"), study.path("ais"))
    for name in ("baltic-ibnet-2017.csv", "bothnia-2018-03-19-static.csv.zst"):
        shutil.copy(real_data(f"vessels/{name}"), study.path("vessels"))
    return study


def test_all_seven_escorts_are_found_and_the_tow_is_marked_and_does_not_lead(bothnia):
    bothnia.publish()
    names = "lower(icebreaker_name), lower(ship_name)"
    assert bothnia.query(f"SELECT {names}, is_tow, outside_range_share > 0.5 FROM escort_episodes ORDER BY ALL") == [
        ("fennica", "myrte", False, False),
        ("kontio", "tali", False, False),
        ("oden", "rautaruukki", False, True),
        ("otso", "kiisla", False, False),
        ("sisu", "aura", True, True),
        ("sisu", "bbc virginia", False, False),
        ("ymer", "rautaruukki", False, True),
    ]
    assert bothnia.table("escort_timeline").filter("is_tow")["episode"].n_unique() == 1
    assert "for MYRTE behind" in (bothnia.latest() / "report.html").read_text("utf-8")


def test_in_made_up_ice_the_two_ships_that_look_beset_are_candidates(bothnia):
    bothnia.ice("2018-03-19", 95)
    bothnia.settings("[besetting_candidates]\nmin_duration_h = 1")
    bothnia.compute("besetting_candidates")
    found = bothnia.table("besetting_candidates")
    places = {name: place for name, *place in found.select(pl.col("name").str.to_lowercase(), "lat", "lon").rows()}
    assert places["vasaland"] == pytest.approx([64.52, 22.89], abs=0.03)
    assert places["conmar gulf"] == pytest.approx([64.15, 22.40], abs=0.03)
    assert len(found) == 5  # The others lie still throughout, as ships do that wait.
