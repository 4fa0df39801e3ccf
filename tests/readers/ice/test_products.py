import shutil
from datetime import date

import netCDF4
import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from searisk.assets.ice.grids import IceGrids
from searisk.readers.ice.geotiff import read_geotiff
from searisk.readers.ice.sigrid import concentration_percent
from searisk.traffic.ice_lookup import BASES, sample_ice, thickness_m
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from support import real_data, track

PACK, NORWEGIAN_SEA, GREENLAND = (85, -100), (66, 0), (72, -40)


def probe(study, day, *places):
    """Percent, basis and thickness at each place."""
    opened = open_study(study.root)
    IceGrids(opened, Store(opened.store)).update()
    ice = IceGrids(opened, Store(opened.store))
    assert [record.refusal for record in ice.records.values() if record.refusal] == []
    where = ice.fields_of, date.fromisoformat(day), *np.array(places, float).T, opened.settings.ice
    sample = sample_ice(*where)
    return sample.percent, [BASES[one] for one in sample.basis], thickness_m(*where)


@pytest.mark.parametrize(
    ("name", "day", "pack", "water"),
    [
        ("nt_20010106_f13_v1.1_n.bin", "2001-01-06", PACK, NORWEGIAN_SEA),
        ("nt_20170101_f18_nrt_s.bin", "2017-01-01", (-73, -52), (-57, -100)),
        ("NSIDC0081_SEAICE_PS_N25km_20240820_v2.0.nc", "2024-08-20", (85, -50), NORWEGIAN_SEA),
        ("seaice_conc_daily_nh_20211231_f17_v04r00.nc", "2021-12-31", (73, 160), NORWEGIAN_SEA),
        ("ice_conc_nh_ease2-250_cdr-v3p1_202002.nc", "2020-02-27", (73, 160), NORWEGIAN_SEA),
        ("asi-AMSR2-n6250-20200101-v5.4.nc", "2020-01-01", (73, 160), NORWEGIAN_SEA),
        ("N_20250101_concentration_v3.0.tif", "2025-01-01", (73, 160), NORWEGIAN_SEA),
        ("nsidc0081-daily-2016.tar.xz", "2016-02-29", PACK, NORWEGIAN_SEA),
        ("sigrid3/aari_arc_20140211_pl_a.*", "2014-02-17", (75, 179.99), NORWEGIAN_SEA),
        ("sigrid3/03012022_CEXPRWA.*", "2022-01-03", (73, -140), None),
        ("sigrid3/201304100920_CapeFarewell_RIC.*", "2013-04-10", None, (57.5, -48)),
    ],
)
@pytest.mark.slow
def test_each_real_product_gives_ice_none_and_unknown(study, name, day, pack, water):
    for path in real_data("ice").glob(name):
        shutil.copy(path, study.path("ice"))
    land = (
        (-80, 90) if "_s.bin" in name else (71, -110) if "CEX" in name else (61.8, -45) if "Cape" in name else GREENLAND
    )
    percent, basis, _ = probe(study, day, land, pack or land, water or land)
    assert np.isnan(percent[0]) and (not pack or percent[1] > 60) and (not water or percent[2] == 0)
    assert basis[1 if pack else 2] == ("period" if "sigrid" in name or "202002" in name else "observed")
    if "Cape" in name:
        lat, lon = (one.ravel() for one in np.meshgrid(np.arange(59.5, 63, 0.02), np.arange(-44, -40, 0.02)))
        assert np.nanmax(probe(study, day, *zip(lat, lon, strict=True))[0]) >= 80


def test_polarstern_lies_in_class_9_on_the_bremen_grid(study):
    shutil.copy(real_data("ice/asi-AMSR2-n6250-20200101-v5.4.nc"), study.path("ice"))
    rows = [
        line.split()
        for line in real_data("ais/polarstern-positions.dat").read_text().splitlines()
        if line.startswith("2020/01/01")
    ]
    places = [(int(row[2]) + float(row[3]) / 60, int(row[5]) + float(row[6]) / 60) for row in rows]
    assert len(places) > 100 and probe(study, "2020-01-01", *places)[0].min() >= 90


def write_cf(path, lat, lon, percent, hours=(12,), units="%", thickness_cm=None, bounds=None):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in (("time", len(hours)), ("j", percent.shape[-2]), ("i", percent.shape[-1]), ("nv", 2)):
            file.createDimension(name, size)
        for name, values, own in (("latitude", lat, "j"), ("longitude", lon, "i")):
            file.createVariable(name, "f4", (own,) if values.ndim == 1 else ("j", "i"))[:] = values
        time = file.createVariable("time", "f8", ("time",))
        time[:], time.units = hours, "hours since 2018-03-01"
        if bounds:
            time.bounds = "time_bnds"
            file.createVariable("time_bnds", "f8", ("time", "nv"))[:] = bounds
        for name, values, unit in (("ice_concentration", percent, units), ("ice_thickness", thickness_cm, "cm")):
            if values is not None:
                variable = file.createVariable(name, "f4", ("time", "j", "i"))
                variable[:], variable.units = np.broadcast_to(values, (len(hours), *percent.shape[-2:])), unit


@pytest.mark.parametrize("form", ["rising", "falling", "0 to 360", "uneven", "curved", "fraction"])
def test_a_cf_grid_is_placed_by_its_own_axes(study, form):
    lat = 60 + 6 * np.linspace(0, 1, 61) ** (1.3 if form == "uneven" else 1)
    lat, lon = lat[::-1] if form == "falling" else lat, np.arange(-30, -10, 0.2) + 360 * (form == "0 to 360")
    lats, lons = np.meshgrid(lat, lon, indexing="ij")
    percent = np.select([lons % 360 > 346, lats > 63], [-99, 70], 0)
    days = np.stack([percent, percent * 0, np.where(percent > 0, 20, percent)]) / (100 if form == "fraction" else 1)
    axes = (lats, lons) if form == "curved" else (lat, lon)
    write_cf(
        study.path("ice/baltic.nc"),
        *axes,
        days,
        (11, 23, 36),
        "1" if form == "fraction" else "%",
        np.where(percent > 0, 85, -99),
    )
    found, _, thickness = probe(study, "2018-03-01", (63.2, -25), (62.8, -25), (64, -12), (70, -25))
    np.testing.assert_equal([found, thickness], [[70, 0, np.nan, np.nan], [0.85, np.nan, np.nan, np.nan]])
    assert probe(study, "2018-03-02", (64, -25))[0] == [20]


def test_a_day_outranks_a_mean_unless_the_settings_prefer_it_and_thickness_comes_from_either(study):
    lat, lon = np.arange(70, 80.0), np.arange(60, 80.0)
    write_cf(study.path("ice/mean.nc"), lat, lon, np.full((10, 20), 40), thickness_cm=130, bounds=[[0, 31 * 24]])
    study.ice("2018-03-10", 80)
    study.ais("a.csv", *(track(1, f"2018-03-{day}", 75, 70) for day in (10, 31)))
    study.compute()
    assert study.query("SELECT concentration_class, round(period_distance_nm) FROM ice_exposure") == [(4, 20), (8, 0)]
    assert probe(study, "2018-03-10", (75, 70))[2] == [1.3] and "a chart or a longer mean" in study.notes()
    study.settings('[ice]\nprefer = ["mean*"]')
    study.compute()
    assert study.query("SELECT concentration_class FROM ice_exposure") == [(4,)]


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ([0.0, 0.7], "float32", [0, 70]),
        ([0, 70, 120], "uint8", [0, 70, None]),
        ([700, 2540], "uint16", [70, None]),
        ([0, 700], "uint16", None),
        ([0, 1], "uint8", None),
    ],
)
def test_a_geotiffs_unit_is_read_from_its_values_or_it_is_refused(tmp_path, values, kind, expected):
    path, place = tmp_path / "ice_2020-01-31.tif", rasterio.Affine(1e4, 0, 1e6, 0, -1e4, 0)
    with rasterio.open(path, "w", "GTiff", len(values), 1, 1, "EPSG:3413", place, kind) as image:
        image.write(np.array([values], kind), 1)
    if expected is None:
        with pytest.raises(RefusedFileError, match="unit is not clear"):
            read_geotiff(path)
        return
    field = read_geotiff(path).field
    centres = Transformer.from_crs(3413, 4326).transform(
        1.005e6 + 1e4 * np.arange(len(values)), np.full(len(values), -5e3)
    )
    assert [
        one / 100 if one <= 10_000 else None for one in field.values.ravel()[field.grid.cells(*centres)]
    ] == expected


def test_sigrid_codes_are_not_percentages():
    codes = {
        "00": 0,
        "02": 5,
        "55": 0,
        "10": 10,
        "90": 90,
        "91": 95,
        "92": 100,
        "81": 90,
        "13": 20,
        "79": 80,
        "99": None,
        "-9": None,
    }
    assert {code: concentration_percent(code) for code in codes} == codes
