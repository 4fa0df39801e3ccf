"""The worked example of `tests/models/test_grounding.py`, from AIS and files, and the real samples."""

import shutil
from contextlib import ExitStack
from datetime import timedelta

import geopandas
import netCDF4
import numpy as np
import polars as pl
import pytest
import rasterio
import shapely
from scipy.stats import norm

from searisk.readers.geo.depth_grids import GridFile
from searisk.warehouse.settings.grounding import DepthFiles
from support import KATTEGAT_LAYOUT, at, place, real_data, searisk, voyage

SEA = (56.0, 3.0)
SHIPS = 96
SCALE = SHIPS / 2 * 365.25 / 5000


def metres(east, north):
    return place(east / 1852, north / 1852, SEA)


def box(west, south, east, north):
    return shapely.Polygon([metres(*xy)[::-1] for xy in shapely.box(west, south, east, north).exterior.coords])


SHOAL, PIER, AHEAD = box(400, 3000, 900, 4000), box(350, 8000, 430, 8050), box(-3000, 16316, 3000, 19000)


def write(study, file, shapes, crs=4326, **columns):
    study.path(file).parent.mkdir(exist_ok=True)
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(crs).to_file(study.path(file))


def sail(study, drawn=((0, 0), (0, 14816), (-9260, 14816)), draught=7):
    """All who pass over the shoal are one ship, since more would overrule it."""
    ordered_nm = norm.ppf((np.arange(SHIPS) + 0.5) / SHIPS, 100, 200) / 1852
    offsets_nm = np.column_stack(
        [np.random.default_rng(1).permutation(ordered_nm[:-8]).reshape(8, -1), ordered_nm[-8:]]
    )
    ships = [
        voyage(
            200_000_000 + n * (n % 12 < 11) + 1000 * (n % 12 == 11), at("2024-06-01") + timedelta(minutes=29.7 * n),
            (east, -0.2), (east, 8 + east), (-5.2, 8 + east),
            every_s=30, origin=SEA, ship_type=70, length=120, width=20, draught=draught,
        )
        for n, east in enumerate(offsets_nm.ravel())
    ]  # fmt: skip
    study.ais("a.csv", *ships)
    study.lines(a=([metres(*one) for one in drawn], {"width_m": 2000}))


def total(study, category):
    study.compute("grounding_frequency")
    return study.table("grounding_frequency").filter(category=category)["frequency_per_year"].sum() / SCALE


@pytest.mark.parametrize(
    "drawn",
    [
        ((0, 0), (0, 14816), (-9260, 14816)),
        ((200, 0), (-100, 3500), (100, 9000), (0, 14300), (-500, 14816), (-9260, 14816)),
    ],
)
def test_counted_ships_give_the_worked_example_however_the_line_is_drawn(study, drawn):
    sail(study, drawn)
    write(study, "depths/d.gpkg", [SHOAL, AHEAD], crs=32631, depth_m=[5, 0])
    assert total(study, "on_leg") == pytest.approx(0.05880, rel=0.1)
    # What the shoal leaves of 0.2074. The turn is placed to 200 m, and the decay's length is 1,111 m.
    assert np.log(total(study, "missed_turn") / 0.1921) == pytest.approx(0, abs=200 / 1111)
    rows, totals = study.table("grounding_frequency"), study.table("grounding_totals").filter(ship_group="all")
    [whole] = totals.filter(accident_type="grounding").to_dicts()
    assert rows["frequency_per_year"].sum() == pytest.approx(whole["frequency_per_year"])
    assert whole["wide_q025"] < whole["q025"] < whole["frequency_per_year"] < whole["q975"]
    assert "allision" not in totals["accident_type"]
    assert study.table("grounding_legs")["passages_aground_share"].max() == pytest.approx(norm.sf(1.5), abs=0.02)
    assert "really sailed" in study.notes() and "known only in part" in study.notes()


def test_the_draught_is_that_of_the_ais(study):
    sail(study, draught=4.5)
    write(study, "depths/d.geojson", [SHOAL], depth_m=[5])
    assert total(study, "on_leg") == 0


def test_a_scenario_adds_or_removes_structures(study):
    sail(study)
    write(study, "structures.geojson", [PIER, box(-230, 5000, -150, 5050)], name=["old", "new"], planned=[False, True])
    study.settings(
        "[[grounding.scenarios]]\nname = 'both'\nadd_structures = ['n*']\n"
        "[[grounding.scenarios]]\nname = 'none'\nremove_structures = ['old']"
    )
    assert total(study, "on_leg") == pytest.approx(0.06698, rel=0.1)
    rows = study.table("grounding_scenarios").filter(ship_group="all", accident_type="powered_allision")
    assert dict(rows["scenario", "relative_change"].rows()) == pytest.approx({"both": 1, "none": -1}, abs=0.1)


def depths_m(lat, lon):
    return np.where(shapely.contains_xy(SHOAL, lon, lat), 5.0, 60.0)


def write_grid(study, kind, sign):
    lat, lon = 56.2 - (np.arange(1500) + 0.5) * 2e-4, 2.8 + (np.arange(1500) + 0.5) * 2e-4
    values = sign * depths_m(*np.meshgrid(lat, lon, indexing="ij"))
    study.path("depths").mkdir()
    if kind == "tif":
        about = {"crs": "EPSG:4326", "transform": rasterio.Affine(2e-4, 0, 2.8, 0, -2e-4, 56.2), "dtype": "float32"}
        with rasterio.open(study.path("depths/d.tif"), "w", "GTiff", 1500, 1500, 1, **about) as image:
            image.write(values, 1)
        return
    with netCDF4.Dataset(study.path("depths/d.nc"), "w") as file:
        for name, axis, units in (("lat", lat[::-1], "degrees_north"), ("lon", lon, "degrees_east")):
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name).units = units
            file[name][:] = axis
        file.createVariable("elevation", "i2", ("lat", "lon"))[:] = values[::-1]


@pytest.mark.parametrize(("kind", "sign"), [("tif", 1), ("tif", -1), ("nc", -1)])
def test_a_grid_of_depths_or_elevations_gives_the_same_as_polygons(study, kind, sign):
    sail(study)
    write_grid(study, kind, sign)
    assert total(study, "on_leg") == pytest.approx(0.05880, rel=0.15)
    assert study.table("grounding_legs")["depth_coverage_share"].min() == 1


@pytest.mark.parametrize("kind", ["polygons", "tif"])
def test_planned_dredging_changes_only_its_scenario(study, kind):
    sail(study)
    write_grid(study, kind, 1) if kind == "tif" else write(study, "depths/d.gpkg", [SHOAL], depth_m=[5])
    write(study, "depths/works.gpkg", [box(300, 2900, 1000, 4100)], name=["cut"], depth_m=[12], planned=[True])
    assert total(study, "on_leg") == pytest.approx(0.05880, rel=0.15)
    rows = study.table("grounding_scenarios").filter(ship_group="all", accident_type="grounding")
    assert rows["relative_change"].to_list() == [-1]


def test_a_grid_of_a_hundred_million_cells_is_read_only_where_it_is_asked(tmp_path):
    about = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-3, 0, 0, 0, -1e-3, 60), "dtype": "int16", "nodata": 0}
    with rasterio.open(
        tmp_path / "d.tif", "w", "GTiff", 10_000, 10_000, 1, tiled=True, sparse_ok=True, **about
    ) as image:
        image.write(np.full((512, 512), 40, "int16"), 1, window=((3800, 4312), (2800, 3312)))
    with ExitStack() as stack:
        grid = GridFile(tmp_path / "d.tif", DepthFiles(positive="down", nodata="unknown"), stack)
        found = grid.depth_m(grid.cells(np.array([56.0, 51.0, 70.0]), np.full(3, 3.0)))
    assert found == pytest.approx([40, np.nan, np.nan], nan_ok=True)
    assert grid.cells_read < 200_000


def test_what_would_give_no_groundings_is_refused_or_named(study):
    sail(study)
    write_grid(study, "nc", 1)
    write(study, "depths/negative.geojson", [SHOAL], depth_m=[-8])
    geopandas.GeoDataFrame({"depth_m": [5]}, geometry=[SHOAL], crs=32631).to_file(study.path("depths/degrees.gpkg"))
    for name, cause in {
        "d.nc": "depths or elevations",
        "negative.geojson": "negative depths",
        "degrees.gpkg": "look like degrees",
    }.items():
        assert cause in searisk("inspect", study.path(f"depths/{name}"), "--as", "depths").stderr
    write(study, "depths/swapped.geojson", [shapely.transform(SHOAL, np.fliplr)], depth_m=[5])
    study.compute("grounding_frequency")
    assert study.table("grounding_totals").is_empty()
    assert "No depth lies near the network" in study.notes()


def test_a_chart_is_read_with_its_updates(study):
    shutil.copytree(real_data("depths/US4MD81M"), study.path("depths/chart"), copy_function=shutil.copyfile)
    output = searisk("inspect", next(study.path("depths/chart").rglob("*.000"))).stderr
    # Of 43 without VERCLR three open, and of 179 without VALSOU two are charted as harmless.
    assert "40 bridges state no clearance" in output and "177 dangers state no depth" in output


@pytest.mark.slow
def test_the_kattegat_grid_leaves_most_of_the_north_leg_unknown(study):
    study.write("ais/k.parquet", real_data("ais/kattegat-2025.parquet").read_bytes())
    study.write("network.geojson", real_data("networks/kattegat.geojson").read_bytes())
    study.write("depths/k.tif", real_data("depths/kattegat-400m.tif").read_bytes())
    study.settings(KATTEGAT_LAYOUT)
    study.compute("grounding_frequency")
    legs = study.table("grounding_legs")
    assert legs.filter(leg="north")["depth_coverage_share"].item() == pytest.approx(1 / 9, abs=0.1)
    assert legs.filter(pl.col("leg") == "laeso_rende")["depth_coverage_share"].item() > 0.95
    assert "positive down, with empty cells as land" in study.notes()
