import shutil
import zipfile

import numpy as np
import pytest
import shapely
from s57 import cell

from searisk.assets.grounding.seabed import charted
from searisk.models.grounding.seabed import Seabed
from support import real_data

SEA = shapely.box(3, 56, 3.1, 56.1)
WATER = [("M_COVR", SEA, {"CATCOV": 1}), ("DEPARE", SEA, {"DRVAL1": 20})]
SPAN, SPOT = shapely.LineString([(3.02, 56.05), (3.08, 56.05)]), shapely.Point(3.05, 56.02)
WRECK = [("WRECKS", SPOT, {"VALSOU": 4})]


def obstacles(study):
    study.compute("depths")
    return charted(study.stage_rows("depths"))


def depths(study, *points):
    lon, lat = np.array(points, float).T
    return Seabed(obstacles(study)).depth_at(lat, lon).tolist()


def test_the_largest_scale_governs_only_where_it_has_coverage(study):
    wide, harbour = shapely.box(2.9, 55.9, 3.3, 56.2), shapely.box(3, 56, 3.05, 56.1)
    coarse = [
        ("M_COVR", wide, {"CATCOV": 1}),
        ("DEPARE", wide, {"DRVAL1": 5}),
        ("PILPNT", shapely.Point(3.01, 56.01), {}),
    ]
    fine = [
        ("M_COVR", harbour, {"CATCOV": 1}),
        ("M_COVR", SEA - harbour, {"CATCOV": 2}),
        ("DEPARE", harbour, {"DRVAL1": 20}),
    ]
    study.write("depths/A.000", cell(coarse, scale=200_000))
    study.write("depths/B.000", cell(fine, scale=12_000))
    assert depths(study, (3.02, 56.05), (3.07, 56.05), (3.2, 56.05)) == [20, 5, 5]
    assert [one.name for one in obstacles(study)] == ["B depth area 1", "A depth area 1"]


def test_a_new_edition_governs_the_old_one_that_was_kept(study):
    study.write("depths/A/1/0/A.000", cell(WATER + WRECK))
    study.write("depths/A/2/0/A.000", cell(WATER, edition=2))
    assert [one.depth_m for one in obstacles(study)] == [20]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("base", "files"),
    [
        (0, ["A.000", "A.001"]),
        (3, ["A.000", "A.004"]),
        (3, ["A.000", "A.002", "A.003", "A.004"]),
        (0, ["A/1/0/A.000", "A/1/1/A.001", "A/1/2/A.002"]),
        (9, ["A/1/9/A.000", "A/1/10/A.010"]),
    ],
)
def test_updates_apply_once_after_a_reissue_and_from_folders(study, base, files, packed):
    contents = {files[0]: cell(WATER, update=base)}
    contents |= {name: cell(WRECK * (name == files[-1]), update=int(name[-3:]), is_update=True) for name in files[1:]}
    study.path("depths").mkdir()
    with zipfile.ZipFile(study.path("depths/set.zip") if packed else study.root / "set.zip", "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content) if packed else study.write(f"depths/{name}", content)
    assert sorted(one.depth_m for one in obstacles(study)) == [4, 20]
    assert "refused" not in study.notes()


def test_an_update_that_arrives_later_in_its_own_folder_is_noticed(study):
    study.write("depths/A/1/0/A.000", cell(WATER))
    assert len(obstacles(study)) == 1
    study.write("depths/A/1/1/A.001", cell(WRECK, update=1, is_update=True))
    assert len(obstacles(study)) == 2


def test_a_cancelled_chart_gives_way_to_the_one_under_it(study):
    study.write("depths/A.000", cell(WATER + WRECK, scale=10_000))
    study.write("depths/A.001", cell([], edition=0, update=1, is_update=True))
    study.write("depths/B.000", cell(WATER))
    assert [one.name for one in obstacles(study)] == ["B depth area 1"]
    assert "A has been cancelled" in study.notes()


@pytest.mark.parametrize(
    ("files", "cause"), [({"A.000": 3, "A.005": 5}, "update 004 is missing"), ({"A.001": 1}, "A.000, is not there")]
)
def test_a_chart_that_cannot_be_brought_up_to_date_is_refused(study, files, cause):
    for name, update in files.items():
        study.write(f"depths/{name}", cell(WATER, update=update, is_update=name != "A.000"))
    assert obstacles(study) == []
    assert cause in study.notes()


@pytest.mark.parametrize(
    ("attributes", "clearances_m"),
    [
        ({"CATBRG": 1, "VERCLR": 30}, [30]),
        ({"CATBRG": 5, "VERCCL": 4}, []),
        ({"CATBRG": "3,9", "VERCLR": 4}, []),
        ({"CATBRG": 4, "VERCCL": 4, "VERCOP": 41}, [41]),
    ],
)
def test_a_bridge_that_opens_counts_as_open(study, attributes, clearances_m):
    study.write("depths/A.000", cell([*WATER, ("BRIDGE", SPAN, attributes)]))
    assert [one.clearance_m for one in obstacles(study) if one.depth_m is None] == clearances_m
    assert ("count as open" in study.notes()) == (attributes["CATBRG"] != 1)


def test_what_is_solid_and_stands_in_the_water_is_a_structure(study):
    island = shapely.box(3.09, 56.09, 3.1, 56.1)
    solid = [("PILPNT", SPOT, {}), ("MORFAC", SPOT, {"CATMOR": 1}), ("LNDMRK", SPOT, {})]
    solid += [(name, SPAN, {}) for name in ("PONTON", "CAUSWY")] + [("HULKES", SPOT.buffer(0.001), {})]
    harmless = [("MORFAC", SPOT, {"CATMOR": 7}), ("LNDMRK", island.centroid, {}), ("OBSTRN", SPOT, {"EXPSOU": 1})]
    study.write("depths/A.000", cell([*WATER, ("LNDARE", island, {}), *solid, *harmless]))
    found = sorted(one.name.split()[1] for one in obstacles(study) if not one.depth_m or one.depth_m < 20)
    assert found == ["causeway", "hulk", "land", "landmark", "mooring", "pile", "pontoon"]


def test_the_real_harbour_chart_keeps_its_depths_beside_the_coastal_one(study):
    study.write("depths/US5MD1MC.000", real_data("depths/US5MD1MC.000").read_bytes())
    alone = obstacles(study)
    west, south, east, north = shapely.total_bounds([one.shape for one in alone])
    lon, lat = np.random.default_rng(1).uniform((west, south), (east, north), (20_000, 2)).T
    shutil.copytree(real_data("depths/US4MD81M"), study.path("depths/US4MD81M"))
    both = obstacles(study)
    before, after = (Seabed(own).depth_at(lat, lon) for own in (alone, both))
    assert (before >= 3).sum() > 1000
    assert np.array_equal(before[~np.isnan(before)], after[~np.isnan(before)])
    assert len([one for one in both if one.name.startswith("US4MD81M pile")]) > 100
