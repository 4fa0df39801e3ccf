"""Each file holds 20 m of water with a shoal of 6 m in its eastern half, most of them in the open North Sea."""

from contextlib import ExitStack

import geopandas
import netCDF4
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
from pyproj import Transformer

from searisk.readers.geo.depth_grids import GridFile
from searisk.readers.geo.obstacles import read_depths
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.grounding import DepthFiles
from support import searisk

DEPTHS = np.repeat([[20.0] * 20 + [6.0] * 20], 40, axis=0)
SEA, LONG_ISLAND, LAKE_ERIE, CELL_DEG = (3.0, 56.0), (-73.6, 40.3), (-81.0, 42.2), 0.001


def tiff(path, values, at=SEA, crs="EPSG:4326", names=None, unit=None):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*at)
    cell, values = CELL_DEG if crs == "EPSG:4326" else 200, np.array(values, "float32").reshape(-1, 40, 40)
    place = rasterio.Affine(cell, 0, x - 20 * cell, 0, -cell, y + 20 * cell)
    with rasterio.open(path, "w", "GTiff", 40, 40, len(values), crs, place, "float32") as image:
        image.write(values)
        image.descriptions, image.units = names or image.descriptions, (unit,) * len(values)
    return path


def sounded(path, at=SEA, **how):
    """West and east of the middle."""
    facts = read_depths(path, DepthFiles(**how), path).piece_facts["grid"]
    with ExitStack() as stack:
        grid = GridFile(path, DepthFiles(**facts), stack)
        return grid.depth_m(grid.cells(np.full(2, at[1]), at[0] + np.array([-0.008, 0.008]))).tolist()


@pytest.mark.parametrize(
    ("driver", "suffix"),
    [
        ("AAIGrid", "asc"), ("XYZ", "xyz"), ("XYZ", "txt"), ("GS7BG", "grd"), ("GSAG", "grd"), ("HFA", "img"),
        ("EHdr", "bil"), ("GPKG", "gpkg"), ("BAG", "bag"),
    ],
)  # fmt: skip
def test_a_grid_is_read_in_the_formats_that_surveys_come_in(tmp_path, capfd, driver, suffix):
    (tmp_path / "files").mkdir()
    source = tiff(tmp_path / "a.tif", -DEPTHS, crs="EPSG:32631" if driver in ("BAG", "HFA", "AAIGrid") else "EPSG:4326")
    rasterio.shutil.copy(source, path := tmp_path / f"files/a.{suffix}", driver)
    capfd.readouterr()
    assert sounded(path) == pytest.approx([20, 6], abs=1e-3)
    done = searisk("inspect", path)
    assert "40 rows and 40 columns" in done.stdout
    assert done.stderr + capfd.readouterr().err == ""


def test_an_xyz_file_may_start_with_its_latitudes_or_have_its_system_beside_it(tmp_path):
    cells = [(row, column) for row in range(40) for column in range(40)]
    lines = [f"{55.98 + r * CELL_DEG:.3f},{2.98 + c * CELL_DEG:.3f},{DEPTHS[r, c]}\n" for r, c in cells]
    (path := tmp_path / "a.csv").write_text("lat,lon,depth\n" + "".join(lines))
    assert sounded(path) == [20, 6]
    path.write_text("".join(f"{498_000 + 100 * c} {6_204_000 + 100 * r} {DEPTHS[r, c]}\n" for r, c in cells))
    with pytest.raises(RefusedFileError, match=r"put a \.prj file beside it"):
        sounded(path)
    path.with_suffix(".prj").write_text("EPSG:32631")
    assert sounded(path) == [20, 6]
    np.savetxt(path, np.random.default_rng(1).uniform(0, 1, (200, 3)) + np.array([3, 56, 10]), "%.5f")
    with pytest.raises(RefusedFileError, match="no regular grid"):
        sounded(path)


def test_of_several_bands_the_named_one_is_read(tmp_path):
    bands = [np.ones((40, 40)), -DEPTHS, np.ones((40, 40))]
    assert sounded(tiff(tmp_path / "a.tif", bands, names=("Uncertainty", "Elevation", "Contributor"))) == [20, 6]
    with pytest.raises(RefusedFileError, match="none of its 3 bands"):
        sounded(tiff(tmp_path / "a.tif", bands))


def test_a_grid_that_points_to_another_file_is_refused(tmp_path):
    rasterio.shutil.copy(tiff(tmp_path / "a.tif", DEPTHS), tmp_path / "b.tif", "VRT")
    with pytest.raises(RefusedFileError):
        sounded(tmp_path / "b.tif")


def test_feet_are_believed_where_stated_and_asked_for_where_likely(tmp_path):
    feet, right = -DEPTHS / 0.3048, pytest.approx([20, 6], abs=1e-3)
    for stated in ({"crs": "EPSG:2263+6360"}, {"unit": "ft"}, {"unit": "US survey foot", "crs": "EPSG:32618"}):
        assert sounded(tiff(tmp_path / "a.tif", feet, LONG_ISLAND, **stated), LONG_ISLAND) == right
    for name, crs in (("a.tif", "EPSG:2263"), ("survey_ft.tif", "EPSG:4326")):
        with pytest.raises(RefusedFileError, match='set unit = "ft" or "m"'):
            sounded(tiff(tmp_path / name, feet, LONG_ISLAND, crs))
        assert sounded(tmp_path / name, LONG_ISLAND, unit="ft") == right
    assert sounded(tiff(tmp_path / "a.tif", DEPTHS / 1.8288), unit="fathom") == right


def test_zeros_are_unknown_in_the_open_sea_and_land_on_an_island_or_a_shore(tmp_path):
    strip, island = (
        np.where(DEPTHS == 6, 0, DEPTHS),
        np.pad(np.zeros((10, 10)), ((15, 15), (24, 6)), constant_values=20),
    )
    assert np.isnan(sounded(tiff(tmp_path / "a.tif", strip))[1])
    assert sounded(tmp_path / "a.tif", zero="land")[1] == -np.inf
    assert sounded(tiff(tmp_path / "a.tif", island))[1] == -np.inf
    jutland, off_jutland = (8.125, 56.2), (8.06, 56.2)
    assert sounded(tiff(tmp_path / "a.tif", strip, jutland), jutland) == [20, -np.inf]
    with pytest.raises(RefusedFileError, match='set zero = "land" or "unknown"'):
        sounded(tiff(tmp_path / "a.tif", strip, off_jutland))


def test_a_lake_bed_needs_the_height_of_its_surface(tmp_path):
    path = tiff(tmp_path / "a.tif", 174 - DEPTHS, LAKE_ERIE)
    for how in ({}, {"positive": "up"}):
        with pytest.raises(RefusedFileError, match="surface_m"):
            sounded(path, **how)
    assert sounded(path, LAKE_ERIE, surface_m=174) == [20, 6]


@pytest.mark.parametrize("at", [SEA, (180.0, 10.0)])
def test_a_models_depth_may_have_a_time_axis_and_longitudes_that_wrap(tmp_path, capfd, at):
    def save(steps):
        with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
            for name, size in (("time", len(steps)), ("lat", 40), ("lon", 40)):
                file.createDimension(name, size)
            for name, middle in zip(("lon", "lat"), at, strict=True):
                file.createVariable(name, "f8", name)[:] = (
                    middle + (np.arange(40) - 19.5) * CELL_DEG + 180
                ) % 360 - 180
            file.createVariable("mask", "f4", ("lat", "lon"))[:] = 1
            file.createVariable("h", "f4", ("time", "lat", "lon"))[:] = steps
            file["h"].standard_name = "sea_floor_depth_below_geoid"
        return tmp_path / "a.nc"

    assert sounded(save([DEPTHS]), at) == sounded(save([DEPTHS, DEPTHS]), at) == [20, 6]
    with pytest.raises(RefusedFileError, match="changes with time"):
        sounded(save([DEPTHS, DEPTHS + 1]))
    assert capfd.readouterr().err == ""


def areas(path, shape, crs=4326, how=None, **columns):
    geopandas.GeoDataFrame(columns, geometry=[shape], crs=4326).to_crs(crs).to_file(path)
    return read_depths(path, DepthFiles(**how or {}), path).pieces["obstacles"]["depth_m"].to_pylist()


@pytest.mark.parametrize(
    ("columns", "crs", "how"),
    [
        ({"DEPTH_FT": [6 / 0.3048]}, 2263, {}),
        ({"DRVAL1": [6]}, 2263, {}),
        ({"depth": [6 / 0.3048]}, 2263, {"unit": "ft"}),
        ({"MinDepth": [6]}, 32618, {}),
        ({"elevation": [-6]}, 4326, {}),
        ({"elevation": [168]}, 4326, {"surface_m": 174}),
    ],
)
def test_a_depth_area_is_known_by_its_usual_names_and_units(tmp_path, columns, crs, how):
    assert areas(tmp_path / "a.gpkg", shapely.Point(LONG_ISLAND).buffer(0.01), crs, how, **columns) == pytest.approx(
        [6]
    )


def test_depth_areas_in_doubt_are_refused_with_the_remedy(tmp_path):
    shoal = shapely.Point(LONG_ISLAND).buffer(0.01)
    with pytest.raises(RefusedFileError, match="set unit"):
        areas(tmp_path / "a.gpkg", shoal, 2263, depth=[20])
    with pytest.raises(RefusedFileError, match="contours are not areas"):
        areas(tmp_path / "a.gpkg", shoal.boundary, depth=[6])
    assert areas(tmp_path / "a.gpkg", shoal.boundary, depth=[6], width_m=[30]) == [6]
