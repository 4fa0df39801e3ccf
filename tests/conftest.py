import gc
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support import CHECKOUT, StudyFolder, searisk_process

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_MEMORY_DISK, _ROOM_BYTES = Path("/dev/shm"), 8 << 30


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    gc.set_threshold(50_000)  # As the command does.
    # The store and Dagster wait for the disk at every write.
    if not config.option.basetemp and _MEMORY_DISK.is_dir() and shutil.disk_usage(_MEMORY_DISK).free > _ROOM_BYTES:
        config.option.basetemp = folder = tempfile.mkdtemp(prefix="searisk-", dir=_MEMORY_DISK)
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share their fixtures in one process, and no process waits for another to make the demo."""
    for item in items:
        uses_demo = "demo" in item.fixturenames
        item.add_marker(pytest.mark.xdist_group("demo" if uses_demo else str(item.path.relative_to(CHECKOUT))))
        if uses_demo:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def study(tmp_path):
    return StudyFolder(tmp_path / "study")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, made once by the real command. Tests must not change it."""
    root = tmp_path_factory.mktemp("shared") / "demo"
    result = searisk_process("demo", root)
    assert result.returncode == 0, result.stderr
    folder = StudyFolder(root)
    folder.output = result.stdout + result.stderr
    return folder
