import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from support import StudyFolder, searisk_process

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
    """A file's tests share their fixtures in one process. One test makes the demo first, and its others come last."""
    of_demo = [item for item in items if "demo" in item.fixturenames]
    for item in of_demo:
        item.add_marker(pytest.mark.slow)
    last_files = {item.path for item in of_demo}
    first = [item for item in of_demo if item.path.name == "test_demo.py"]
    items.sort(key=lambda item: (item not in first, item.path in last_files, not item.get_closest_marker("slow")))


@pytest.fixture
def study(tmp_path):
    return StudyFolder(tmp_path / "study")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, made by the real command once for all workers. Tests must not change it."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    output = shared / "demo.txt"
    with FileLock(shared / "demo.lock"):
        if not output.exists():
            result = searisk_process("demo", shared / "demo")
            assert result.returncode == 0, result.stderr
            output.write_text(result.stdout + result.stderr)
    folder = StudyFolder(shared / "demo")
    folder.output = output.read_text()
    return folder
