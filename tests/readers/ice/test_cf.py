"""The rules of the CF conventions that bear on a grid of ice. The first of four cells is the one that is looked at."""

from datetime import date

import netCDF4
import numpy as np
import pytest

from searisk.assets.ice.grids import IceGrids
from searisk.readers.ice.netcdf import read_netcdf
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import FULL_COVER, MISSING
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study

LAT, LON = {"units": "degrees_north"}, {"units": "degrees_east"}


def write(path, values, kind="f4", order=("t", "j", "i"), axes=(LAT, LON), bounds=None, time=None, **attributes):
    with netCDF4.Dataset(path, "w") as file:
        for name, points, own in zip(
            "tji", ([1.0], [60, 61], [20, 21]), ({"units": "days since 2024-06-01"} | (time or {}), *axes), strict=True
        ):
            file.createDimension(name, len(points))
            file.createVariable(name, "f8", (name,))[:] = points
            file[name].setncatts(own)
        if bounds:
            file.createDimension("ends", 2)
            file.createVariable("limits", "f8", ("t", "ends"))[:] = [bounds]
            file["t"].bounds = "limits"
        ice = file.createVariable("siconc", kind, order, fill_value=attributes.pop("_FillValue", None))
        ice.set_auto_maskandscale(False)
        ice[:] = np.resize(np.array(values, kind), (1, 2, 2)).transpose(["tji".index(name) for name in order])
        ice.setncatts(attributes)
    return path


def read(path, unit=None, lat=60.0, lon=20.0):
    [layer] = read_netcdf(path, unit)
    value = layer.field.values.ravel()[layer.field.grid.cells(np.array([lat]), np.array([lon]))[0]]
    return value / 100 if value <= FULL_COVER else None, layer


@pytest.mark.parametrize(
    ("values", "kind", "attributes", "percent", "warned"),
    [
        ([0.65, 99], "f4", {"valid_max": np.float32(1)}, 65, False),
        ([99, 0.65], "f4", {"valid_range": np.float32([0, 1])}, None, False),
        ([0.65, 99], "f4", {"units": "1"}, 65, True),
        ([1.0000005, 0.5], "f4", {"valid_max": np.float32(1)}, 100, False),
        ([-1e-7, 0.5], "f4", {"valid_min": np.float32(0)}, 0, False),
        ([3, 65], "f4", {"units": "%", "valid_min": np.float32(5)}, None, False),
        ([6500, 10], "i2", {"units": "%", "scale_factor": 0.01, "valid_range": np.int16([0, 10000])}, 65, False),
        ([6500, 10], "i2", {"units": "%", "scale_factor": 0.01, "valid_range": [0.0, 100.0]}, 65, False),
        ([6500, 10], "i2", {"units": "%", "scale_factor": 0.01, "valid_range": [0, 100]}, 65, False),
        ([251, 100], "u1", {"units": "1", "scale_factor": 0.004, "valid_max": 250.0}, None, False),
        ([-56, 0], "i1", {"_Unsigned": "true", "scale_factor": 0.004, "valid_range": np.int8([0, -6])}, 80, False),
        ([-32766], "i2", {"units": "(0 - 1)", "scale_factor": 1.52e-5, "add_offset": 0.498043197}, 0, False),
        ([-32767, 0], "i2", {"scale_factor": 1.5259e-5, "add_offset": 0.5}, None, False),
        ([0, 65], "i2", {"units": "%", "missing_value": 1e20}, 0, False),
        ([1, 65], "i2", {"units": "%", "missing_value": np.int16([1, 2])}, None, False),
        ([65, 0], "f4", {"units": "1"}, 65, True),
        ([65, 0], "f4", {"units": "%", "valid_max": np.float32(1)}, 65, True),
        ([0.65, 1], "f4", {"units": "%", "valid_max": np.float32(1)}, 65, True),
        ([0.05, 0], "f4", {"units": "%"}, 0.05, False),
        ([0.65, 40], "f4", {"units": "%"}, 0.65, False),
    ],
)
def test_values_are_read_by_their_units_ranges_and_packing(tmp_path, values, kind, attributes, percent, warned):
    found, layer = read(write(tmp_path / "a.nc", values, kind, **attributes))
    assert (found, bool(layer.warning)) == (percent, warned)


def test_fractions_that_are_called_percent_are_refused_until_a_setting_decides(study):
    write(study.path("ice/model-1.nc"), [0.65, 1], units="%")
    study.compute()
    assert "as if it held fractions; set its unit under ice.units" in study.notes()
    study.settings('ice.units = { "model-*" = "fraction" }')
    study.compute()
    assert "refused" not in study.notes() and read(study.path("ice/model-1.nc"), "fraction")[0] == 65


@pytest.mark.parametrize(
    ("bounds", "days"),
    [(None, (2, 2)), ([0, 1], (1, 1)), ([1, 0], (1, 1)), ([1, 2], (2, 2)), ([0.9, 1], (1, 1)), ([0, 7], (1, 7))],
)
def test_the_bounds_say_which_days_are_meant(tmp_path, bounds, days):
    assert read(write(tmp_path / "a.nc", [0.5], bounds=bounds))[1].period == tuple(date(2024, 6, day) for day in days)


def test_a_climatology_is_refused(tmp_path):
    with pytest.raises(RefusedFileError, match="climatology"):
        read(write(tmp_path / "a.nc", [0.5], time={"climatology": "limits"}))


@pytest.mark.parametrize("order", ["tji", "tij", "jit", "itj"])
@pytest.mark.parametrize(
    "axes", [(LAT, LON), ({"units": "degreeN"}, {"units": "degree_E"}), ({"axis": "Y"}, {"axis": "X"})]
)
def test_axes_are_known_by_their_units_or_axis_in_any_order(tmp_path, order, axes):
    path = write(tmp_path / "a.nc", [0.1, 0.2, 0.3, 0.4], order=tuple(order), axes=axes)
    assert (read(path, lon=21)[0], read(path, lat=61)[0]) == (20, 30)


def test_a_rotated_poles_axes_are_no_latitudes(tmp_path):
    axes = [
        {"axis": axis, "units": "degrees", "standard_name": f"grid_{name}"}
        for axis, name in (("Y", "latitude"), ("X", "longitude"))
    ]
    with pytest.raises(RefusedFileError, match="no latitudes"):
        read(write(tmp_path / "a.nc", [0.5], axes=axes))


def test_an_unstructured_mesh_is_resampled(tmp_path):
    lat, lon = np.random.default_rng(1).uniform([[58], [18]], [[62], [24]], (2, 3000))
    with netCDF4.Dataset(tmp_path / "mesh_20240601.nc", "w") as file:
        file.createDimension("node", len(lat))
        for name, values, units in (("a", lat, LAT), ("b", lon, LON), ("aice", 0.25 + 0.4 * (lat > 60), {})):
            file.createVariable(name, "f8", ("node",))[:] = values
            file[name].setncatts(units)
    assert [read(tmp_path / "mesh_20240601.nc", lat=one)[0] for one in (59.5, 60.5)] == [25, 65]


def test_open_water_that_was_saved_as_missing_is_water_by_a_setting_and_only_at_sea(study):
    write(study.path("ice/model.nc"), [1e20, 1e20, 65, 1e20], _FillValue=1e20, units="%")
    with netCDF4.Dataset(study.path("ice/model.nc"), "a") as file:
        file["j"][:], file["i"][:] = [61, 62], [19, 25]  # The Bothnian Sea, and inland Finland.

    def cells():
        study.compute("ice_grids")
        [field] = IceGrids(own := open_study(study.root), store := Store(own.store)).by_day["2024-06-02"]
        return sorted(store.read("ice_grids", field.part).column(0).to_pylist())

    assert cells() == [6500, MISSING, MISSING, MISSING]
    study.settings("[ice]\nmissing_is_water = ['model*']")
    assert cells() == [0, 6500, MISSING, MISSING]
