import os

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from support import StudyFolder, searisk

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def study(tmp_path):
    return StudyFolder(tmp_path / "study")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, made by the real command, once for all test processes. Tests must not change it."""
    own = tmp_path_factory.getbasetemp()
    root = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "demo"
    with FileLock(root.with_suffix(".lock")):
        if not (output := root.with_suffix(".txt")).exists():
            result = searisk("demo", root)
            assert result.returncode == 0, result.stderr
            output.write_text(result.stdout + result.stderr)
    folder = StudyFolder(root)
    folder.output = output.read_text()
    return folder
