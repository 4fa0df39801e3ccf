import pytest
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
    """The demo, made once by the real command. Tests must not change it."""
    root = tmp_path_factory.mktemp("demo")
    result = searisk("demo", root)
    assert result.returncode == 0, result.stderr
    folder = StudyFolder(root)
    folder.output = result.stdout + result.stderr
    return folder
