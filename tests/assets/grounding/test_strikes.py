"""The worked example of `tests/models/test_bridges.py`, from raw AIS: 14 ships a day going north past a pier."""

from datetime import timedelta

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely
from scipy.stats import norm

from support import at, place, real_data, searisk, voyage

SEA, DAYS, SHIPS = (56.0, 3.0), 2, 28


def spot(east_m, north_m=5000):
    return shapely.Point(place(east_m / 1852, north_m / 1852, SEA)[::-1])


def build(study, *structures, sd_m=10, drawn=((0, 0), (0, 6)), register=True):
    offsets_m = np.random.default_rng(1).permutation(norm.ppf((np.arange(SHIPS) + 0.5) / SHIPS, 0, sd_m))
    said = {"knots": 10, "origin": SEA, "ship_type": 70, "length": 200, "width": 32, "draught": 10}
    starts = (at("2024-06-01") + timedelta(hours=47.4 * number / (SHIPS - 1)) for number in range(SHIPS))
    ways = enumerate(zip(starts, offsets_m / 1852, strict=True), start=200_000_000)
    study.ais("a.csv", *(voyage(mmsi, start, (east, 0), (east, 6), **said) for mmsi, (start, east) in ways))
    if register:
        study.write("vessels/r.csv", "mmsi,dwt\n" + "".join(f"{200_000_000 + one},50000\n" for one in range(SHIPS)))
    study.lines(a=([place(*one, SEA) for one in drawn], {"width_m": 2000}))
    geopandas.GeoDataFrame(list(structures), crs=4326).to_file(study.path("structures.geojson"))


def pier(east_m=250, **more):
    return {"name": "north pier", "geometry": spot(east_m), "width_m": 20, "strength_mn": 40} | more


def risk(study, column="strikes_per_year", **where):
    study.compute("structure_risk")
    return study.table("structure_risk").filter(**{"scenario": "baseline"} | where)[column].sum()


@pytest.mark.parametrize("drawn", [((0, 0), (0, 6)), ((0.1, 0), (-0.05, 2.7), (0.1, 6)), ((0, 6), (0.2, 2.75), (0, 0))])
def test_the_worked_example_holds_from_raw_ais_however_the_line_is_drawn(study, drawn):
    build(study, pier(), drawn=drawn)
    scale = SHIPS / DAYS * 365.25 / 5000
    assert risk(study, model="aashto", length_class="200-225") / scale == pytest.approx(0.01427, rel=0.05)
    assert risk(study, "collapses_per_year", model="aashto") / scale == pytest.approx(1.126e-3, rel=0.05)
    assert risk(study, "estimated_dwt_share") == 0
    forces = study.table("structure_forces").filter(model="aashto")
    assert forces["force_mn"].to_list() == pytest.approx([138.0] * 3, rel=0.01)
    assert risk(study, model="legs") == pytest.approx(study.table("grounding_frequency")["frequency_per_year"].sum())


def test_a_speed_limit_gives_fewer_collapses_and_an_unknown_deadweight_is_marked(study):
    build(study, pier(), sd_m=120, register=False)
    study.settings("[[scenarios]]\nname = 'slow'\nspeed_limit_kn = { a = 5 }")
    for model in ("legs", "aashto"):
        before, after = (risk(study, "collapses_per_year", model=model, scenario=one) for one in ("baseline", "slow"))
        assert 0 < after < 0.7 * before
    assert risk(study, model="aashto", scenario="slow") == pytest.approx(risk(study, model="aashto"))
    assert study.table("structure_risk")["estimated_dwt_share"].min() == 1


def test_protection_takes_the_ships_and_its_own_hits_are_no_accidents(study):
    island = {"name": "island", "geometry": spot(250, 4900), "width_m": 90, "protects": "north pier", "planned": True}
    build(study, pier(), island, sd_m=120)
    study.settings("[[scenarios]]\nname = 'guarded'\nadd_structures = ['island']")
    covered_deg = np.degrees(np.arcsin((45 + 0.375 * 32) / 100))
    left = risk(study, model="aashto", scenario="guarded") / risk(study, model="aashto")
    assert left == pytest.approx(2 * norm.sf(covered_deg / 30), abs=0.02)
    bare, guarded = (risk(study, model="legs", scenario=one, structure="north pier") for one in ("baseline", "guarded"))
    assert guarded < 0.05 * bare < risk(study, scenario="guarded", structure="island", protects=True)
    [row] = study.table("scenario_results").filter(scenario="guarded", figure="allisions").to_dicts()
    assert row["frequency_per_year"] == pytest.approx(guarded)


def test_a_ship_too_deep_for_the_water_at_a_pier_does_not_reach_it(study):
    build(study, pier(), pier(-250, name="south pier"))
    study.path("depths").mkdir()
    shoal = geopandas.GeoDataFrame({"depth_m": [6]}, geometry=[spot(250).buffer(0.001)], crs=4326)
    shoal.to_file(study.path("depths/d.gpkg"))
    assert (
        risk(study, model="aashto", structure="north pier") == 0 < risk(study, model="aashto", structure="south pier")
    )


def test_only_a_pier_gets_the_second_estimate_and_no_structure_gives_no_table(study):
    build(study, {"name": "turbine", "geometry": spot(250), "width_m": 20})
    assert risk(study, model="legs") > 0 == risk(study, model="aashto")
    assert study.table("structure_risk")["collapses_per_year"].is_null().all()
    study.path("structures.geojson").unlink()
    study.compute("structure_risk")
    assert "structure_risk" not in study.results()


@pytest.mark.slow
def test_the_report_sets_a_bridges_piers_together_against_the_accepted_rate(study):
    build(study, pier(bridge="Long Bridge"), pier(-250, name="south pier", bridge="Long Bridge"))
    assert searisk("run", study.root).returncode == 0
    report = (study.latest() / "report.html").read_text()
    assert 'id="bridges"' in report and "Long Bridge would be struck once in 3" in report
    assert "more than the accepted once in 1,000 years" in report
    assert study.table("structure_risk").filter(pl.col("bridge") != "Long Bridge").is_empty()


def test_a_pier_that_no_ship_can_reach_has_no_rows_and_one_that_no_leg_passes_is_named(study):
    build(study, pier(), pier(9000, name="far pier", bridge="Far Bridge"))
    study.path("depths").mkdir()
    shoals = [spot(250).buffer(0.002), spot(9000).buffer(0.002)]
    geopandas.GeoDataFrame({"depth_m": [1, 1]}, geometry=shoals, crs=4326).to_file(study.path("depths/d.gpkg"))
    study.publish()
    assert "structure_risk" not in study.results()
    [message] = study.table("notes").filter(code="bridges_off_legs")["message"]
    assert message.startswith("No leg with ships passes Far Bridge,")
    assert study.table("key_figures").filter(figure="allisions")["trust"].to_list() == ["weak"]


def test_the_coarse_coastline_does_not_hide_a_pier_at_the_waters_edge(study):
    """The Fred Hartman Bridge's south tower is on land by the coastline. The other pier is a kilometre inland."""
    study.write("ais/houston.csv.zst", real_data("ais/noaa-2020-01-01-houston.csv.zst").read_bytes())
    study.lines(channel=([(29.7110, -95.0206), (29.7047, -95.0170), (29.6971, -94.9963)], {"width_m": 600}))
    places = {"south tower": (-95.018224, 29.702615), "inland pier": (-95.028, 29.692)}
    piers = [{"name": name, "width_m": 7, "geometry": shapely.Point(at)} for name, at in places.items()]
    geopandas.GeoDataFrame(piers, crs=4326).to_file(study.path("structures.geojson"))
    study.settings("[encounters]\nenabled = false\n[track_collisions]\nenabled = false")
    study.publish()
    assert study.table("structure_risk").filter(model="aashto")["structure"].unique().to_list() == ["south tower"]
    [row] = study.table("key_figures").filter(figure="allisions").to_dicts()
    assert row["trust"] == "weak" and "AASHTO's method gives over ten times" in row["reason"]
