"""Reports of studies that have few stages, and what they say has changed."""

import base64
import html
import io
import json
import re
import shutil

import numpy as np
import polars as pl
import pytest
from PIL import Image

from searisk.report.map_images import density_image, ice_image
from searisk.report.maps import Sheet
from searisk.report.wording import number, once_in, percent
from support import KATTEGAT_LAYOUT, real_data, searisk, track

pytestmark = pytest.mark.slow


def text_of(study, element_id):
    page = (study.latest() / "report.html").read_text()
    part = re.search(rf'id="{element_id}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<script.*?</script>|<[^>]+>", " ", part)).split())


def test_a_stage_that_did_not_run_is_named_with_its_reason(study):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70))
    study.publish()
    assert re.search("Not assessed Collisions , .* Remote pilotage", text_of(study, "findings"))
    assert "There is no route network" in text_of(study, "collisions")
    assert "synthetic" not in text_of(study, "findings")


def test_the_papers_own_cases_are_marked_as_such(study):
    study.settings("[ropax]\nenabled = true\n[pilotage]\nenabled = true")
    study.publish()
    assert "the paper's traffic, not this study's" in text_of(study, "findings")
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
    assert "New. Data and quality : 3 of 5 days have no AIS" in text_of(study, "warnings")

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
    [view] = json.loads(re.search('Traffic density.*?application/json">(.*?)</script>', page, re.DOTALL)[1])
    image = Image.open(io.BytesIO(base64.b64decode(view["layout"]["images"][0]["source"].partition(",")[2])))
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
    findings = text_of(study, "findings")
    assert "not compared: spring, autumn, winter" in findings and "On 1 route, no ice is known" in findings
    study.lines("routes.geojson", short=[(74, 70), (74.5, 70)], long=[(74, 70), (79, 75)])
    study.publish()
    assert re.search(r"long, summer, category C, reconstructed parameters – 0\.\d+", text_of(study, "changes"))
    study.lines("routes.geojson", unknown=[(10, 70), (11, 70)])
    study.publish()
    assert re.search("Not assessed .*Routes through ice", text_of(study, "findings"))


def test_a_studys_own_analysis_is_not_called_pilotage(study):
    assert searisk("stpa", "template", study.path("stpa"), "--example").returncode == 0
    study.publish()
    assert "Hazard analysis In one operation" in text_of(study, "findings")


def test_the_real_kattegat_study_opens_cleanly(study, open_report):
    shutil.copy(real_data("ais/kattegat-2025.parquet"), study.path("ais"))
    shutil.copy(real_data("networks/kattegat.geojson"), study.path("network.geojson"))
    study.settings(KATTEGAT_LAYOUT)
    study.publish()
    page = open_report(study.latest())
    assert "north + south + southeast" in page.inner_text("#findings")
    warnings = page.inner_text("#warnings")
    assert "rest on 72 hours of AIS" in warnings and "turn away" not in warnings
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
    assert (once_in(0.04), once_in(2.5)) == ("once in 25.0 years", "2.50 times a year")
