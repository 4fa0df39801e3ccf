import json
import shutil
from datetime import date

import pyarrow as pa
import pytest

from searisk.assets.machinery.catalog import INPUT_STAGES
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.store.manifest import Entry, FileRecord
from searisk.warehouse.store.origins import PARSED_TABLES
from searisk.warehouse.store.parts import RETIREMENT_S, Store
from searisk.warehouse.tables.registry import table
from support import track


@pytest.fixture
def computed(study):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70))
    study.publish()
    return study


def test_replaced_files_wait_a_day_for_their_readers_and_are_then_deleted(computed):
    computed.ais("a.csv", track(1, "2016-08-01T10:00", 75, 70, hours=1))
    computed.publish()
    store = Store(computed.root / "store")
    store.collect_garbage()
    retired = [store.folder / location for location in store.manifest.retired]
    assert retired
    assert all(path.exists() for path in retired)
    store.manifest.retired = {name: since - RETIREMENT_S - 1 for name, since in store.manifest.retired.items()}
    store.collect_garbage()
    assert not any(path.exists() for path in retired)
    assert computed.value("SELECT count(*) FROM positions") == 7


@pytest.mark.parametrize(("content", "message"), [("{", "is damaged"), (json.dumps({"format_version": 99}), "Upgrade")])
def test_a_damaged_or_newer_manifest_is_refused_and_left_alone(computed, content, message):
    (computed.root / "store/manifest.json").write_text(content)
    with pytest.raises(SeariskError, match=message):
        computed.publish()
    assert (computed.root / "store/manifest.json").read_text() == content


def test_a_release_number_is_never_used_twice(computed):
    shutil.rmtree(computed.root / "releases")
    computed.publish()
    assert computed.releases() == ["v0002"]


def test_the_registry_finds_nulls_nan_and_repeated_keys():
    row = {"category": "A", "area": None, "concentration_class": 1, "distance_nm": float("nan"), "events": 0}
    declared = table("besetting_observations")
    assert len(declared.faults(declared.conform(pa.Table.from_pylist([row, row])))) == 3


def test_what_one_view_of_a_store_has_not_committed_shows_in_no_other(tmp_path):
    store = Store(tmp_path)
    store.set_entry("stage", "kept", Entry(fingerprint="1"))
    store.manifest.files["a"] = FileRecord(stage="s", status="ingested", stamp="", sha256="", attempt="", source=None)
    store.commit()
    changed = Store(tmp_path)
    changed.set_entry("stage", "kept", None)
    changed.manifest.files["a"].status = "missing"
    changed.manifest.retired["file"] = 1.0
    assert Store(tmp_path).manifest == store.manifest


def test_a_store_opened_again_is_what_its_file_says(tmp_path):
    store = Store(tmp_path)
    store.set_entry("stage", "key", Entry(fingerprint="1", facts={"pair": (1, 2), "day": date(2016, 1, 1)}))
    store.commit()
    path = tmp_path / "manifest.json"
    assert json.loads(path.read_text())["stages"] == Store(tmp_path).manifest.model_dump()["stages"]
    path.write_text(path.read_text().replace('"key"', '"yek"'))
    with pytest.raises(SeariskError, match="is damaged"):
        Store(tmp_path)


def test_all_that_outlives_its_input_is_kept_from_the_garbage():
    assert {stage.tables[0] for stage in INPUT_STAGES if stage.keeps_removed} <= set(PARSED_TABLES)
