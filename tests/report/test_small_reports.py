"""Reports of studies that have few stages, and what they say has changed."""

import base64
import html
import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import shapely
from PIL import Image

from searisk.report.atlas import pins
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.map_images import density_image, ice_image
from searisk.report.maps import Sheet
from searisk.report.wording import chance, number, once_in, percent
from support import KATTEGAT_LAYOUT, real_data, searisk, track

pytestmark = pytest.mark.slow


def text_of(study, element_id):
    page = (study.latest() / "report.html").read_text()
    part = re.search(rf'id="{element_id}"[^>]*>(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<script.*?</script>|<[^>]+>", " ", part)).split())


def test_a_stage_that_did_not_run_is_named_with_its_reason(study):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70))
    study.publish()
    assert "Besetting in ice: not assessed. It needs sea ice." in text_of(study, "brief")
    assert "There is no route network" in text_of(study, "collisions")
    assert "synthetic" not in text_of(study, "brief")


def test_the_papers_own_cases_are_marked_as_such(study):
    study.settings("[ropax]\nenabled = true\n[pilotage]\nenabled = true")
    study.publish()
    assert "the paper's traffic, not this study's" in text_of(study, "ropax")
    assert "in the paper's traffic" in text_of(study, "brief")
    assert "reconstructed parameters" in text_of(study, "pilotage")


def test_it_says_which_figures_changed_and_why(study):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70, hours=2))
    study.publish()
    assert "no earlier release" in text_of(study, "changes")
    study.ais("b.csv", track(1, "2016-08-05T10:00", 75, 70, hours=3))
    study.settings("[ais]\nmax_gap_h = 5")
    study.publish()
    changes = text_of(study, "changes")
    assert "Since release v0001" in changes
    assert "Distance sailed (NM) 20.0 50.0 +150.0 %" in changes
    assert "Ships" not in changes
    assert "1 file added" in changes and "ais.max_gap_h: 6.0 → 5.0" in changes
    assert "New. 3 of 5 days have no AIS" in text_of(study, "warnings")

    (study.latest() / "ais_coverage.parquet").write_bytes(b"damaged")
    study.ais("c.csv", track(1, "2016-08-06T10:00", 75, 70))
    study.publish()
    assert "v0002 is damaged" in text_of(study, "changes")


@pytest.mark.parametrize(
    "places", [[(89.9, 0)], [(65, 179.9)], [(-77, -170)], [(0.1, 0.1)], [(60, 20), (-35, 150), (35, -120)]]
)
def test_traffic_anywhere_on_earth_is_on_the_map(study, places):
    study.ais("a.csv", *(track(at + 1, "2016-08-01T10:00", *place) for at, place in enumerate(places)))
    study.publish()
    page = (study.latest() / "report.html").read_text()
    png = re.findall('data-background="Traffic"[^>]*base64,([^"]*)', page)[-1]
    image = Image.open(io.BytesIO(base64.b64decode(html.unescape(png)))).convert("RGBA")
    assert 0 < (np.array(image)[..., 3] > 0).mean() < 0.2


@pytest.mark.parametrize("extent_deg", [0.2, 8])
def test_a_density_image_keeps_the_distance_and_its_place(extent_deg):
    """Whether its pixels are smaller than the cells or larger."""
    lat, lon = (axis.ravel() for axis in np.meshgrid(60.005 + np.arange(20) / 100, 20.01 + np.arange(20) / 50))
    cells = pl.DataFrame({"lat": lat, "lon": lon, "cell_deg": 0.01, "nm_per_km2": 5.0})
    sheet = Sheet.around(np.array([60, 60 + extent_deg]), np.array([20, 20 + 2 * extent_deg]))
    powers, _ = density_image(sheet, cells)
    assert np.nansum(10**powers) * (1.852 * sheet.pixel_nm) ** 2 == pytest.approx(5 * 22.24 * 22.17, rel=0.15)
    lit = ~np.isnan(powers)
    middle = [np.average(axis[lit], weights=10 ** powers[lit]) for axis in sheet.lat_lon(*sheet.pixels)]
    assert middle == pytest.approx([60.1, 20.2], abs=0.03)


def test_ice_on_a_grid_in_degrees_has_no_false_holes():
    row, column = (axis.ravel() for axis in np.indices((32, 160)))
    places = {"grid_row": row, "grid_column": column, "lat": 80 - row / 4, "lon": 50 + column / 4}
    sheet = Sheet.around(np.array([75.0, 77.0]), np.array([66.0, 74.0]), polar=True)
    percent, _ = ice_image(sheet, pl.DataFrame(places | {"concentration_percent": 80.0}))
    assert (percent == 80).all()


def test_routes_say_which_seasons_had_ice_and_are_compared_only_with_themselves(study):
    study.ice("2016-07-01", 60)
    study.lines("routes.geojson", short=[(74, 70), (74.5, 70)], unknown=[(10, 70), (11, 70)])
    study.publish()
    findings = text_of(study, "routes")
    assert "not compared: spring, autumn, winter" in findings and "On 1 route, no ice is known" in findings
    study.lines("routes.geojson", short=[(74, 70), (74.5, 70)], long=[(74, 70), (79, 75)])
    study.publish()
    assert re.search(r"long, summer, category C, reconstructed parameters – 0\.\d+", text_of(study, "changes"))
    study.lines("routes.geojson", unknown=[(10, 70), (11, 70)])
    study.publish()
    assert "Besetting in ice: not assessed." in text_of(study, "brief")


def test_a_studys_own_analysis_is_not_called_pilotage(study):
    assert searisk("stpa", "template", study.path("stpa"), "--example").returncode == 0
    study.publish()
    assert "Hazard analysis . In one operation" in text_of(study, "brief")


def test_the_real_kattegat_study_opens_cleanly(study, open_report):
    shutil.copy(real_data("ais/kattegat-2025.parquet"), study.path("ais"))
    shutil.copy(real_data("networks/kattegat.geojson"), study.path("network.geojson"))
    study.settings(KATTEGAT_LAYOUT)
    area = {
        "type": "Feature",
        "properties": {"name": "Route T"},
        "geometry": shapely.box(11.3, 57.3, 11.7, 57.6).__geo_interface__,
    }
    study.write("areas.geojson", json.dumps({"type": "FeatureCollection", "features": [area]}))
    study.publish()
    page = open_report(study.latest())
    assert re.search(
        "The junction where “.*” meets “.*”, in Route T, 2. NM SW of Göteborg", page.inner_text("#collisions")
    )
    assert "in Route T" in page.inner_text("#answers")
    warnings = page.text_content("#warnings")
    assert warnings.count("rest on 72 hours of AIS") == 1 and "turn away" not in warnings
    assert (page.faults, page.fetched) == ([], [])


def test_numbers_are_rounded_without_misleading():
    values = (0.0000358, 0.33849, 999.6, 26_389.0, 26_389, 0.0, 1e-12)
    assert list(map(number, values)) == ["0.0000358", "0.338", "1,000", "26,400", "26,389", "0", "1.00e-12"]
    assert [percent(share)[:-2] for share in (0, 1e-9, 0.5, 0.99999, 1)] == [
        "0",
        "under 0.001",
        "50.0",
        "over 99.9",
        "100",
    ]


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((3.69, 0.9, 7.1), "4 times a year (0.9 to 7)"),
        ((3.69, 3.2, 4.1), "3.7 times a year (3.2 to 4.1)"),
        ((1.43, 0.6, 3), "1.4 times a year (0.6 to 3)"),
        ((0.04,), "once in 25 years"),
        ((0.0312, 0.011, 0.08), "once in 30 years (12 to 90)"),
        ((0.0312, 0, 0.2), "once in 30 years (5 or more)"),
        ((0.99, 0.5, 2), "once a year (0.5 to 2)"),
    ],
)
def test_a_frequency_has_the_digits_that_its_interval_supports(figures, text):
    assert once_in(*figures) == text


def test_a_chance_is_never_rounded_to_certain():
    assert [chance(0.96, 0.5, 0.9999), chance(0.02, 1e-13, 0.18)] == ["96\u00a0% (50 to over 99)", "2\u00a0% (0 to 18)"]
    assert chance(0.9999, 0.999, 1) == "over 99\u00a0%"


def is_land(sheet, *places):
    """As the browser fills the outlines: a ring within a ring is a hole."""
    rings = [shapely.polygons(np.column_stack(ring)) for ring in sheet.land if len(ring[0]) > 3]
    x, y = sheet.place(*np.array(places).T)
    return (sum(shapely.contains_xy(ring, x, y) for ring in rings) % 2 == 1).tolist()


def test_the_shore_has_lakes_narrow_sounds_and_both_sides_of_180():
    def around(*places):
        return is_land(Sheet.around(*np.array(places, float).T), *places)

    assert around((47.6, -87.5), (46.2, -87.5)) == [False, True]
    assert around((37.819, -122.478), (37.8, -122.46), (37.862, -122.431)) == [False, True, True]
    assert around((71.2, 179.5), (71.2, -179), (70.3, 180)) == [True, True, False]


def test_a_channel_that_the_coastline_lacks_is_water_and_has_cells_of_its_own_width(study):
    shutil.copy(real_data("ais/noaa-2020-01-01-houston.csv.zst"), study.path("ais"))
    study.settings("[encounters]\nenabled = false\n[track_collisions]\nenabled = false")
    study.compute()
    cells = study.table("traffic_density")
    assert cells["cell_deg"].unique().to_list() == [0.00125]
    assert cells.filter(ship_type="all")["distance_nm"].sum() == pytest.approx(
        study.value("SELECT sum(distance_nm) FROM track_segments"), rel=0.01
    )
    busiest = cells.filter(pl.col("lon") < -95.15).sort("distance_nm").select("lat", "lon").row(-1)
    places, shore = [busiest, (29.78, -95.2)], Shore.of(Contents({"traffic_density": cells}, {}))
    sheet = Sheet.around(*np.array(places).T)
    assert (is_land(sheet, *places), is_land(replace(sheet, shore=shore), *places)) == ([True, True], [False, True])


def test_depths_that_show_land_move_the_shore():
    row, column = (axis.ravel() for axis in np.meshgrid(np.arange(17_000, 17_100), np.arange(45_750, 45_850)))
    depths = pl.DataFrame(
        {"grid_row": row, "grid_column": column, "cell_deg": 0.002, "depth_m": 9.0 * (column < 45_800)}
    )
    places = [(55.9, 3.1), (55.9, 3.3)]
    sheet = Sheet.around(*np.array(places).T, shore=Shore.of(Contents({"grounding_depths": depths}, {})))
    assert is_land(sheet, *places) == [False, True]


def test_days_with_fine_and_coarse_cells_share_one_grid(study):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 60.005, 20.001, course=0, hours=1))
    study.compute()
    assert study.table("traffic_density")["cell_deg"].unique().to_list() == [0.00125]
    study.ais("b.csv", track(1, "2016-08-05T10:00", 50, 0), track(2, "2016-08-05T10:00", 70, 30))
    study.compute()
    cells = study.table("traffic_density").filter(pl.col("lat").is_between(55, 65), ship_type="all")
    assert (cells["cell_deg"][0], set(cells["lon"]), cells["distance_nm"].sum()) == (
        0.01,
        {20.01},
        pytest.approx(10, rel=0.01),
    )


def test_a_number_that_would_cover_another_stands_aside():
    sheet = Sheet.around(np.array([60, 61]), np.array([20, 22]))
    worst = pl.DataFrame({"rank": [1, 2, 3], "lat": [60.0, 60.01, 60.5], "lon": [20, 20, 21]})
    assert [pin.aside_px > 22 for pin in pins(sheet, worst)] == [False, True, False]
