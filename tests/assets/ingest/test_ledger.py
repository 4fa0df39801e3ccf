import os
import shutil

import pytest

from support import track

FILES = "SELECT file[12:], status, rows_read, rows_kept FROM ingest_files"


@pytest.fixture
def one_file(study):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70))
    study.publish()
    return study


def test_nothing_new_recomputes_and_publishes_nothing(one_file):
    one_file.path("ais/a.csv").touch()
    assert set(one_file.publish().values()) == {0}


def test_a_changed_file_replaces_its_rows_even_with_its_old_size_and_time(one_file):
    path = one_file.path("ais/a.csv")
    before = path.stat()
    path.write_text(path.read_text().replace("2016-08-01", "2016-08-09"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    one_file.publish()
    assert one_file.query("SELECT day(time), count(*) FROM positions GROUP BY ALL") == [(9, 13)]
    assert one_file.releases() == ["v0001", "v0002"]


def test_a_copied_renamed_or_removed_file_changes_no_result(one_file):
    shutil.copy(one_file.path("ais/a.csv"), one_file.path("ais/a copy.csv"))
    assert one_file.publish()["positions"] == 0
    assert one_file.query(FILES) == [("a copy.csv", "ingested", 13, 0), ("a.csv", "ingested", 13, 13)]
    one_file.path("ais/a.csv").unlink()
    one_file.publish()
    assert one_file.query(FILES) == [("a copy.csv", "ingested", 13, 13)]
    one_file.path("ais/a copy.csv").unlink()
    one_file.publish()
    assert one_file.query(FILES) == [("a copy.csv", "missing", 13, 13)]
    assert one_file.releases() == ["v0001"]


def test_a_cleaning_setting_works_after_the_file_is_archived(one_file):
    one_file.path("ais/a.csv").unlink()
    one_file.settings("[ais]\nmoving_speed_kn = 20")
    one_file.publish()
    assert (one_file.distance_nm(), one_file.value("SELECT count(*) FROM positions")) == (0, 13)


def test_a_file_that_turns_bad_keeps_its_rows_until_it_is_mended(one_file):
    one_file.write("ais/a.csv", b"")
    one_file.publish()
    assert one_file.query(FILES) == [("a.csv", "refused", 13, 13)]
    assert "a.csv was refused: it is empty; the rows of its earlier version are kept" in one_file.notes()
    one_file.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70, hours=1))
    one_file.publish()
    assert one_file.query(FILES) == [("a.csv", "ingested", 7, 7)]


def test_a_new_mapping_reads_the_file_again(one_file):
    one_file.settings('[[ais.layouts]]\nfiles = "b*"\nspeed_unit = "km/h"\n[[ais.layouts]]\nspeed_unit = "0.1kn"')
    one_file.publish()
    assert one_file.query("SELECT DISTINCT sog_kn FROM positions") == [(1,)]


def test_hidden_and_temporary_files_are_ignored_and_a_dead_link_is_refused(one_file):
    for name in (".DS_Store", "~$a.csv", "b.csv.part", ".git/config"):
        one_file.write(f"ais/{name}", "x")
    one_file.path("ais/link.csv").symlink_to("nowhere")
    one_file.path("ais/loop").symlink_to(".")
    one_file.publish()
    assert one_file.query(FILES) == [("a.csv", "ingested", 13, 13), ("link.csv", "refused", 0, 0)]


def test_a_removed_areas_file_brings_the_built_in_seas_back(one_file):
    ring = "[[[60, 70], [80, 70], [80, 80], [60, 80], [60, 70]]]"
    feature = f'"properties": {{"name": "mine"}}, "geometry": {{"type": "Polygon", "coordinates": {ring}}}'
    one_file.write("areas.geojson", f'{{"type": "Feature", {feature}}}')
    one_file.publish()
    assert one_file.value("SELECT area FROM ice_exposure") == "mine"
    one_file.path("areas.geojson").unlink()
    one_file.publish()
    assert one_file.value("SELECT area FROM ice_exposure") == "Kara"
