"""GIS files as their makers write them: formats, layers, properties and units."""

import json
import shutil
import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from provider import providing

from searisk.readers.geo.obstacles import read_structures
from searisk.warehouse.errors import RefusedFileError
from support import searisk

SPAN = shapely.LineString([(3.0, 56.0), (3.02, 56.0)])
POINTS = [(3.0, 56.0), (3.1, 56.2), (3.3, 56.3)]
KML = '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'


def save(path, shapes, crs=4326, layer=None, driver=None, **columns):
    path.parent.mkdir(exist_ok=True)
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(crs).to_file(path, layer=layer, driver=driver)


def rows(study, stage="structures"):
    study.compute(stage)
    return study.stage_rows(stage)


def mark(name, kind, points):
    text = " ".join(f"{lon},{lat},0" for lon, lat in points)
    return f"<Placemark><name>{name}</name><{kind}><coordinates>{text}</coordinates></{kind}></Placemark>"


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [
        (".shp", None), (".gpkg", None), (".fgb", None), (".gml", None), (".kml", "LIBKML"),
        (".tab", "MapInfo File"), (".mif", "MapInfo File"), (".gdb", "OpenFileGDB"), (".sqlite", "SQLite"),
        (".geojsonl", "GeoJSONSeq"), (".export", "GeoJSON"),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore")
def test_a_bridge_keeps_its_clearance_in_every_format(study, suffix, driver):
    save(study.path(f"structures{suffix}"), [SPAN] * 2, driver=driver, name=["a", "b"], clearance_m=[65.0, 40.0])
    assert sorted((one["name"], one["clearance_m"]) for one in rows(study)) == [("a", 65), ("b", 40)]
    assert shapely.from_wkb(rows(study)[0]["geometry"]).bounds == pytest.approx(SPAN.bounds, abs=1e-5)
    assert "refused" not in study.notes()


@pytest.mark.parametrize(("suffix", "driver"), [(".shp", None), (".gdb", "OpenFileGDB")])
def test_a_format_of_several_files_may_be_zipped(study, tmp_path, suffix, driver):
    save(tmp_path / f"all/bridges{suffix}", [SPAN], driver=driver, name=["a"], VERCLR=[65.0])
    shutil.make_archive(study.path("structures"), "zip", tmp_path / "all")
    assert [one["clearance_m"] for one in rows(study)] == [65]
    assert "refused" not in study.notes()


@pytest.mark.parametrize("name", ["structures.geojson.bak", "structures.old", "structures.png"])
def test_a_file_that_was_put_aside_is_not_read(study, name):
    save(study.path(name), [SPAN], driver="GeoJSON", name=["a"])
    study.write("structures.png", b"\x89PNG")
    assert rows(study) == []
    assert "refused" not in study.notes()


@pytest.mark.parametrize(
    ("suffix", "name", "value", "metres"),
    [
        (".geojson", "seamark:bridge:clearance_height", "65", 65),
        (".geojson", "Vertical Clearance (ft)", 100, 30.48),
        (".geojson", "clearance", "100 ft", 30.48),
        (".geojson", "Seilingshøyde", "41,5 m", 41.5),
        (".geojson", "clearance_m", "12'6\"", 3.81),
        (".geojson", "other_tags", '"bridge"=>"yes","seamark:bridge:clearance_height"=>"57"', 57),
        (".shp", "vertical_clearance", 65, 65),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_clearance_is_known_by_its_usual_names_and_units(study, suffix, name, value, metres):
    save(study.path(f"structures{suffix}"), [SPAN], **{name: [value]})
    assert rows(study)[0]["clearance_m"] == pytest.approx(metres)
    assert ("may have cut off its unit" in study.notes()) == (suffix == ".shp")


@pytest.mark.parametrize("name", ["bridge_clearance_at_mhw", "clearence_m", "seamark:bridge:clearance_height_closed"])
def test_a_property_that_looks_like_one_that_is_lacking_is_a_warning(study, name):
    save(study.path("structures.geojson"), [SPAN], width_m=[20], owner=["a port"], **{name: [65]})
    assert rows(study)[0]["clearance_m"] is None
    [note] = study.table("notes").filter(level="warning")["message"]
    assert "(is it clearance_m?), `owner`" in note


def test_a_status_says_what_stands(study):
    states = ["Production", "Under construction", "Approved", "Dismantled", "Paused", None]
    save(study.path("structures.geojson"), [SPAN] * 6, NAME=list("abcdef"), STATUS=states)
    assert {one["name"]: one["planned"] for one in rows(study)} == dict.fromkeys("abef", False) | {"c": True}
    assert "`Paused` is not known" in study.notes()


def test_all_layers_and_folders_of_structures_are_read(study):
    folders = [f"<Folder><name>{n}</name>{mark(n, 'Point', [one])}</Folder>" for n, one in enumerate(POINTS)]
    with zipfile.ZipFile(study.path("structures.kmz"), "w") as archive:
        archive.writestr("doc.kml", KML.format("".join(folders)))
        archive.writestr("files/icon.png", b"\x89PNG")
    assert [one["name"] for one in rows(study)] == ["0", "1", "2"]
    save(study.path("structures.gpkg"), [SPAN], layer="bridges", name=["span"], VERCLR=[30])
    save(study.path("structures.gpkg"), [shapely.Point(3, 56)], 32631, layer="piers", Navn=["pier"], diameter=[12])
    found = [(one["name"], one["width_m"], one["clearance_m"]) for one in rows(study)]
    assert found == [("span", 10, 30), ("pier", 12, None)]


def test_a_network_is_taken_from_the_layers_that_have_widths(study):
    save(study.path("network.gpkg"), [SPAN], layer="coast", name=["shore"])
    save(study.path("network.gpkg"), [SPAN], layer="fairways", name=["main"], width_nm=[0.5])
    assert [(one["name"], one["width_m"]) for one in rows(study, "route_network")] == [("main", 926)]
    assert "layers were not read: coast" in study.notes()


@pytest.mark.parametrize(
    "table",
    [
        "Name,Easting,Northing,EPSG\nT,500000,6206079.6,32631\n",
        "Name,X,Y,EPSG\nT,500000,6206079.6,EPSG:32631\nU,126049.97,6222336.3,32632\n",
        "name;Latitude;Longitude\nT;56°00.0'N;003°00,0'E\n",
        "name,position\nT,560000N 0030000E\n",
        'name,WKT\nT,"POINT (3 56)"\n',
    ],
)
def test_a_table_of_coordinates_gives_structures(study, table):
    study.write("structures.csv", table)
    points = shapely.get_coordinates(shapely.from_wkb([one["geometry"] for one in rows(study)]))
    assert points == pytest.approx(np.array([[3, 56]] * (table.count("\n") - 1)), abs=1e-5)


@pytest.mark.parametrize(
    ("table", "cause"),
    [("name,x,y\nT,500000,6206079\n", "no column `EPSG`"), ("name,lat,lon\nT,56,3\nU,,3\n", "position on line 3")],
)
def test_a_table_that_cannot_be_placed_is_refused(study, table, cause):
    study.write("structures.csv", table)
    assert rows(study) == []
    assert cause in study.notes()


def _listed(form):
    return "".join(form.format(lon=lon, lat=lat, n=n) for n, (lon, lat) in enumerate(POINTS))


_GPX = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="1" lon="1"/>{}</gpx>'
ROUTES = {
    "routes.gpx": _GPX.format("<rte><name>out</name>" + _listed('<rtept lat="{lat}" lon="{lon}"/>') + "</rte>"),
    "routes.xml": _GPX.format(
        "<trk><name>out</name><trkseg>" + _listed('<trkpt lat="{lat}" lon="{lon}"/>') + "</trkseg></trk>"
    ),
    "routes.rtz": '<route xmlns="http://www.cirm.org/RTZ/1/0"><routeInfo routeName="out"/><waypoints><defaultWaypoint/>'
    + _listed('<waypoint id="{n}"><position lat="{lat}" lon="{lon}"/></waypoint>')
    + "</waypoints></route>",
    "routes.kml": KML.format(mark("start", "Point", POINTS[:1]) + mark("out", "LineString", POINTS)),
    "routes.csv": "route,lat,lon\n" + _listed("out,{lat},{lon}\n"),
}


@pytest.mark.parametrize("name", ROUTES)
def test_a_route_is_read_from_a_plotter_a_planner_or_a_table(study, name):
    study.write(name, ROUTES[name])
    assert [(one["route"], one["lon"], one["lat"]) for one in rows(study, "routes")] == [("out", *p) for p in POINTS]


@pytest.mark.parametrize("crs", [4326, 32660, 3832])
def test_shapes_keep_their_inside_across_180(study, crs):
    ring = [(179.9, 50), (-179.9, 50), (-179.9, 50.1), (179.9, 50.1)]
    save(study.path("structures.gpkg"), [shapely.Polygon(ring), shapely.LineString(ring[:2])], crs)
    farm, span = shapely.from_wkb([one["geometry"] for one in rows(study)])
    assert (farm.area, span.length) == pytest.approx((0.02, 0.2), rel=1e-3)
    assert shapely.contains_xy(farm, [179.95, -179.95, 0], 50.05).tolist() == [True, True, False]


def test_no_file_makes_gdal_ask_a_host(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    point = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [3, 56]}}
    with providing({"a.geojson": json.dumps(point).encode()}) as server:
        there = f"{server.url}/a.geojson"
        source = f'<OGRVRTLayer name="a"><SrcDataSource>{there}</SrcDataSource></OGRVRTLayer>'
        layer = f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"
        for content in (
            layer,
            KML.format(f"<!-- {layer} -->"),
            f"<OGRWFSDataSource><URL>{there}</URL></OGRWFSDataSource>",
            json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {there}"}),
            json.dumps(point | {"crs": {"type": "link", "properties": {"href": there}}}),
            KML.format(f"<NetworkLink><Link><href>{there}</href></Link></NetworkLink>"),
        ):
            (tmp_path / "structures.geojson").write_text(content)
            with pytest.raises(RefusedFileError):
                read_structures(tmp_path / "structures.geojson")
        assert server.asked == []


@pytest.mark.parametrize(
    ("kind", "shape", "columns"),
    [
        ("network", SPAN, {"name": ["a"], "width_m": [500]}),
        ("structures", SPAN, {"name": ["a"], "width_m": [20], "clearance_m": [65]}),
        ("routes", SPAN, {"name": ["a"]}),
        ("areas", SPAN.buffer(0.1), {"name": ["a"]}),
        ("depths", SPAN.buffer(0.1), {"name": ["a"], "DRVAL1": [5]}),
        ("structures", SPAN.centroid, {"name": ["a"], "diameter": [8]}),
        ("accidents", SPAN.centroid, {"date": ["2020-01-02"], "type": ["Grounding"]}),
    ],
)
def test_inspect_knows_a_gis_file_by_its_content(tmp_path_factory, capfd, kind, shape, columns):
    save(path := tmp_path_factory.mktemp("plain") / "export.fgb", [shape], **columns)
    done = searisk("inspect", path)
    assert done.stdout.split()[:2] == ["Kind", kind]
    assert done.stderr + capfd.readouterr().err == ""
