"""A study folder and its settings."""

from dataclasses import dataclass
from pathlib import Path

from searisk.warehouse.errors import UsageError
from searisk.warehouse.reference import settings_template
from searisk.warehouse.settings.study import Settings, load_settings

SETTINGS_FILE = "searisk.toml"


@dataclass(frozen=True)
class Study:
    root: Path
    settings: Settings
    settle_s: float = 0.0
    """Input files that changed within this time are left for a later run."""
    reads_growing: bool = False
    """But those of them that are logs are read up to their last whole line."""
    offline: bool = False
    """No source is asked."""

    @property
    def inputs(self) -> Path:
        return self.root / "inputs"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def releases(self) -> Path:
        return self.root / "releases"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"


def open_study(folder: Path) -> Study:
    if not (folder / SETTINGS_FILE).is_file():
        raise UsageError(f"{folder} is not a study: it has no {SETTINGS_FILE}. Make one with `searisk init`.")
    return Study(folder.resolve(), load_settings(folder / SETTINGS_FILE))


def releases_of(folder: Path) -> Path:
    """Releases can be read whatever the state of the study's settings and store."""
    if not (folder / "releases").is_dir() and not (folder / SETTINGS_FILE).is_file():
        raise UsageError(f"{folder} is not a study: it has neither {SETTINGS_FILE} nor releases.")
    return folder / "releases"


def create_study(folder: Path) -> None:
    if (folder / SETTINGS_FILE).exists():
        raise UsageError(f"{folder} is already a study; its {SETTINGS_FILE} was left as it is.")
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Name a folder for the study.")
    for name in ("ais", "ice", "vessels"):
        (folder / "inputs" / name).mkdir(parents=True, exist_ok=True)
    (folder / SETTINGS_FILE).write_text(settings_template(), encoding="utf-8")
