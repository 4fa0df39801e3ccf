"""Releases over time: their history, the path that stays, shared files and pruning."""

import json
import shutil
import threading
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pyogrio
import pytest
import rasterio

from searisk.warehouse.releases.current import point_current
from searisk.warehouse.results import open_release
from searisk.warehouse.tables.registry import table, tables_in_order
from support import StudyFolder, searisk, voyage

pytestmark = pytest.mark.slow


def add_day(study, day):
    start = f"2024-06-{day:02d}"
    study.ais(f"{day}.csv", voyage(1, start, (-6, 0), (6, 0)), voyage(2, f"{start}T01:00", (0, -6), (0, 6 + 9 * day)))
    study.publish()


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("three"))
    for day in (1, 2, 3):
        add_day(study, day)
    return study


@pytest.fixture
def copy(three, tmp_path):
    return StudyFolder(shutil.copytree(three.root, tmp_path / "copy"))


def history(study):
    return searisk("query", study.root, "SELECT release, value FROM key_figure_history ORDER BY 1").stdout


def test_nothing_is_pruned_unless_asked_and_the_history_and_the_pinned_survive(copy):
    before = history(copy)
    assert [line[:5] for line in before.splitlines()[1:]] == ["v0001", "v0002", "v0003"]
    assert "Nothing was deleted" in searisk("release", "prune", copy.root).stdout
    assert "v0001, v0002" in searisk("release", "prune", copy.root, "--keep", 1, "--dry-run").stdout
    assert (
        searisk("release", "pin", copy.root, 9).returncode
        == searisk("release", "prune", copy.root, "--keep", 0).returncode
        == 2
    )
    searisk("release", "pin", copy.root, 1)
    assert len(copy.releases()) == 3 and searisk("release", "list", copy.root).stdout.splitlines()[1].endswith("true")
    searisk("release", "prune", copy.root, "--keep", 1)
    assert copy.releases() == ["v0001", "v0003"]
    searisk("release", "pin", copy.root, 1, "--remove")
    copy.settings("[releases]\nkeep = 1")
    assert searisk("run", copy.root).returncode == searisk("release", "verify", copy.root).returncode == 0
    assert copy.releases() == ["v0003"] and history(copy) == before
    with duckdb.connect(copy.root / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT count(*) FROM key_figure_history").fetchall() == [(3,)]
        views = dict(
            warehouse.sql(
                "SELECT view_name, comment FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal"
            ).fetchall()
        )
        assert views == {name: table(name).description for name in views} and "positions" in views
        meaning = "SELECT comment FROM duckdb_columns() WHERE table_name = 'key_figures' AND column_name = 'lead'"
        assert warehouse.sql(meaning).fetchall() == [(table("key_figures").columns[3].meaning,)]


def test_identical_files_are_shared_but_never_a_damaged_one(three, copy):
    old, new = (three.root / "releases" / name for name in ("v0002", "v0003"))
    same = [path.name for path in new.iterdir() if path.read_bytes() == (old / path.name).read_bytes()]
    assert same and all((new / name).samefile(old / name) for name in same if not name.endswith(".gpkg"))
    assert searisk("release", "verify", three.root).returncode == 0
    damaged = copy.latest() / same[0]
    damaged.write_bytes(damaged.read_bytes()[::-1])
    add_day(copy, 4)
    assert searisk("release", "verify", copy.root, 4).returncode == 0


def test_current_follows_the_latest_also_in_a_copy_and_spares_a_folder_of_the_users(three, copy):
    assert (three.root / "releases/current").resolve() == three.latest()
    current = copy.root / "releases/current"
    assert not current.is_symlink()
    add_day(copy, 4)
    assert open_release(current)["key_figures"]["release"][0] == "v0004" and not list(current.parent.glob("current.*"))
    current.unlink()
    current.mkdir()
    (current / "mine.txt").write_text("mine")
    searisk("run", copy.root)
    assert current.resolve() == copy.latest() and (current.parent / "current.1/mine.txt").read_text() == "mine"


def test_a_reader_of_current_always_finds_a_release(copy):
    releases, seen, done = copy.root / "releases", set(), threading.Event()
    point_current(releases / "v0003")

    def swap():
        for turn in range(300):
            point_current(releases / f"v000{1 + turn % 2}")
        done.set()

    threading.Thread(target=swap).start()
    while not done.is_set():
        seen.add(json.loads((releases / "current/datapackage.json").read_bytes())["version"])
    assert seen >= {"v0001", "v0002"}


def test_on_a_disk_without_links_current_and_all_files_are_copies(copy, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError("not supported")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    add_day(copy, 4)
    assert open_release(copy.root / "releases/current")["key_figures"]["release"][0] == "v0004"
    assert {path.stat().st_nlink for path in copy.latest().iterdir()} == {1}


def test_other_bytes_with_the_same_content_make_no_release(copy, monkeypatch):
    before = copy._release().digest
    monkeypatch.setattr(
        "searisk.warehouse.store.parts.parquet_writer",
        lambda path, schema: pq.ParquetWriter(str(path), schema, compression="gzip"),
    )
    assert searisk("backfill", copy.root, "--from", "2024-06-01").returncode == 0
    assert copy._release().digest != before and copy.releases()[-1] == "v0003" and not copy._release().stale()
    copy.write("vessels/r.csv", "mmsi,name\n1,Aura\n")
    copy.publish()
    assert copy.releases()[-1] == "v0004"


def test_the_index_and_the_descriptor_follow_the_tiers(demo):
    answers = [one.name for one in tables_in_order() if one.tier == "answer"]
    assert answers[0] == "key_figures" and 12 <= len(answers) <= 18
    index = (demo.latest() / "README.txt").read_text()
    listed = index.partition("ANSWERS")[2].partition("DETAIL")[0].splitlines()
    assert [line.split()[0] for line in listed if line[:1].strip()] == answers
    assert all(one.name in index for one in tables_in_order())
    resources = json.loads((demo.latest() / "datapackage.json").read_text())["resources"]
    assert {one["name"] for one in resources if one.get("tier") == "answer"} == set(answers)


def test_every_layer_has_its_geometry_and_every_band_its_name(demo):
    layers = {
        layer: pyogrio.read_dataframe(path, layer=layer)
        for path in demo.latest().glob("*.gpkg")
        for layer, _ in pyogrio.list_layers(path)
    }
    assert {name: set(rows.geom_type) for name, rows in layers.items() if name != "structures"} == {
        **{
            key: {"LineString"}
            for key in ("collision_legs", "grounding_legs", "route_profile", "closest_encounter_tracks")
        },
        **{key: {"Point"} for key in ("collision_waypoints", "grounding_sites", "accident_events")},
        **{key: {"Point"} for key in ("unintended_encounters", "track_collision_hot_spots")},
        "track_collision_grid": {"Polygon"},
        "grounding_overruled": {"Point"},
        "scenario_shapes": {"LineString", "Point", "Polygon"},
    }
    for name, rows in layers.items():
        assert rows.is_valid.all() and rows.crs == 4326, name
        assert (rows.geom_type == pyogrio.read_dataframe(demo.latest() / f"{name}.geojson").geom_type).all(), name
    legs = layers["collision_legs"]
    assert legs.to_crs(32635).length.to_numpy() == pytest.approx(1852 * legs["length_nm"].to_numpy(), rel=0.005)
    drawn = pyogrio.read_dataframe(demo.path("structures.geojson"))
    assert set(layers["structures"]["structure"]) == set(drawn["name"])
    assert layers["structures"].union_all().equals_exact(drawn.union_all(), 1e-6)
    for name, band in (("grounding_depths", "depth_m"), ("coverage", "observed_share")):
        with rasterio.open(demo.latest() / f"{name}.tif") as image:
            assert image.descriptions == (band,)
