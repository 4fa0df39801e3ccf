"""Inputs that are small on disk get work in proportion to their size, or a refusal that states the limit."""

import io
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pytest
import shapely

from searisk.assets.legs.stages import RouteNetwork
from searisk.readers.typed_cells import read_cells
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from support import WGS84, compute_within_memory, place, voyage

pytestmark = pytest.mark.slow
REGISTER = [("mmsi", "ice_class"), (230000001, "IA"), (230000002, "PC3")]


def workbook(*strays):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in REGISTER:
        book.active.append(row)
    for row, column in strays:
        book.active.cell(row, column, "note")
    book.save(file)
    return file.getvalue()


def open_document(rows_between, columns_between):
    def row(values, before=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{before}{''.join(map(cell.format, values))}</table:table-row>"

    gap = f'<table:table-cell table:number-columns-repeated="{columns_between}"/>'
    rows = [
        *map(row, REGISTER),
        f'<table:table-row table:number-rows-repeated="{rows_between}">{gap}</table:table-row>',
    ]
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="ships">{"".join(rows)}{row(["note"], gap)}</table:table>'
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    return file.getvalue()


def test_a_stray_cell_in_the_far_corner_of_a_workbook_costs_nothing(study):
    study.write("vessels/corner.xlsx", workbook((1_048_576, 16_384)))
    study.write("vessels/below.xlsx", workbook((1_048_576, 26)))
    study.write("vessels/corner.ods", open_document(1_048_570, 16_383))
    study.write("vessels/scattered.xlsx", workbook(*((200 * step, 3 * step) for step in range(1, 5000))))
    compute_within_memory(study, "vessels", "ingest_files", most_gb=0.6)
    files = {row["file"].split("/")[-1]: row for row in study.table("ingest_files").to_dicts()}
    assert "span over 20,000,000 cells" in files.pop("scattered.xlsx")["message"]
    assert [row["rows_kept"] for row in files.values()] == [2, 2, 2]
    assert dict(study.table("vessels").select("mmsi", "ice_class").rows()) == dict(REGISTER[1:])
    assert read_cells(study.path("vessels/corner.xlsx"), {"mmsi"}).lines == [2, 3, 1_048_576]


@pytest.mark.parametrize(("points", "length_nm"), [(20_000, 100), (5000, 600), (600, 10)])
def test_a_line_along_a_gps_track_is_thinned_to_its_shape(study, points, length_nm):
    east_nm = np.linspace(0, length_nm, points)
    north_nm = 3 * np.sin(east_nm / 8) + np.random.default_rng(1).normal(0, 5 / 1852, points)
    lat, lon = place(east_nm, north_nm, (np.full(points, 60.0), np.full(points, 25.0)))
    study.lines(traced=np.column_stack([lat, lon]).tolist(), branch=[(lat[300], lon[300]), (lat[300] - 0.1, lon[300])])
    compute_within_memory(study, "route_network", most_gb=0.6)
    opened = open_study(study.root)
    legs = pl.DataFrame(RouteNetwork(opened, Store(opened.store)).rows())
    ends = legs.filter(line="traced")["start_lon", "start_lat", "end_lon", "end_lat"].to_numpy().reshape(-1, 2, 2)
    assert len(ends) < length_nm
    off_deg = shapely.distance(shapely.multilinestrings(ends * [0.5, 1]), shapely.points(lon / 2, lat))
    assert off_deg.max() * 111_000 < 100
    assert WGS84.inv(*ends[:, 0].T, *ends[:, 1].T)[2].sum() / 1852 == pytest.approx(1.035 * length_nm, rel=0.02)
    assert "traced" in legs.filter(line="branch")["start_waypoint"][0]


@pytest.mark.parametrize("shape", ["zigzag", "scribble"])
def test_a_network_of_too_many_legs_is_refused_with_the_limit(study, shape):
    rng, step = np.random.default_rng(1), np.arange(20_000)
    points = np.column_stack([step % 2 / 100, step / 200]) if shape == "zigzag" else rng.uniform(0, 5, (5000, 2))
    study.lines(wild=points.tolist())
    compute_within_memory(study, "route_network", most_gb=0.6)
    assert "inputs/network.geojson was refused: its lines make over 10,000 legs" in study.notes()


def test_a_regatta_is_a_crowd_and_a_ship_through_it_still_has_its_encounters(study):
    rng = np.random.default_rng(1)
    courses = rng.uniform(0, 1, (1000, 1, 2)) + np.array([[0, 0], [2, 2], [4, 0]]) + rng.normal(0, 0.1, (1000, 3, 2))
    yacht = {"every_s": 30, "ship_type": 36, "length": 12, "width": 4}
    boats = [
        voyage(230_000_000 + number, "2024-06-01T10:00", *course, knots=rng.uniform(5, 6), **yacht)
        for number, course in enumerate(courses)
    ]
    tanker = voyage(1, "2024-06-01T10:00", (2.5, 8), (2.5, -4), ship_type=80, length=200, width=32)
    pair = [
        voyage(2 + way, "2024-06-01T10:00", *[(20, way / 20), (26, way / 20)][:: 1 - 2 * way], ship_type=36)
        for way in (0, 1)
    ]
    study.ais("regatta.csv", *boats, tanker, *pair)
    compute_within_memory(study, "encounters", "track_collision_frequency")
    rows = study.table("encounters")
    assert len(rows.filter(mmsi_a=2, mmsi_b=3)) == 1 and "1,000 vessels sailed in a crowd" in study.notes()
    assert len(rows.filter(mmsi_a=1)) == len(rows) - 1

    # By brute force, from the positions of every minute.
    both = pl.concat(boats).join(tanker, on="time")
    both = both.with_columns(apart_m=WGS84.inv(*(both[name] for name in ("lon", "lat", "lon_right", "lat_right")))[2])
    met = set(rows["mmsi_b"]) - {3}
    assert len(met) > 300 and set(both.filter(pl.col("apart_m") < 900)["mmsi"]) <= met
    assert met <= set(both.filter(pl.col("apart_m") < 1200)["mmsi"])
