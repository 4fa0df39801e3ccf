"""An accident record, the models set against it, and their calibration."""

from pathlib import Path

from searisk.assets.collision.stages import CollisionFrequency, NetworkVerification
from searisk.assets.derived import DerivedStage
from searisk.assets.encounters.stages import TrackCollisions
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.ingest.input_stage import GIS_SUFFIXES, WholeTableInput
from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.tracks.stages import TrafficDensity

_MODELS = (CollisionFrequency, NetworkVerification, GroundingFrequency, TrackCollisions)


class AccidentLog(WholeTableInput):
    """The accidents of inputs/accidents.csv."""

    name = "accident_log"
    tables = ("accident_log",)
    kind = "accidents"
    location = "accidents.csv"
    reader = "searisk.readers.tables.accidents:read_accidents"
    other_suffixes = (".xlsx", ".geojson", *GIS_SUFFIXES)
    keeps_removed = False

    def read_settings(self, path: Path) -> object:
        return self.settings.accidents.layout.model_dump()

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return (self.settings.accidents.layout,)


class AccidentComparison(DerivedStage):
    """Recorded accidents beside those that each model expects in the same water and period."""

    name = "accident_comparison"
    tables = ("accident_comparison", "accident_causation", "accident_ranking", "accident_events")
    after = (AccidentLog, StudyAreas, TrafficDensity, CollisionFrequency, GroundingFrequency, TrackCollisions)
    computation = "searisk.assets.accidents.comparison:compare_with_record"
    release_files = "searisk.assets.accidents.comparison:write_accidents"

    def skip_reason(self) -> str | None:
        return None if self.of(AccidentLog).parts else "There is no inputs/accidents.csv."

    def inputs(self, key: str) -> object:
        return (
            [self.of(kind).digests() for kind in (AccidentLog, StudyAreas)],
            self.digests(TrafficDensity, "traffic_density"),
            _model_digests(self),
            self.settings.accidents.model_dump(mode="json"),
            [entry.facts for entry in self.of(GroundingFrequency).entries.values()],
            self.settings.encounters.harbour_areas,
            self.settings.track_collisions.exclude_areas,
        )


class Calibration(DerivedStage):
    """The models' tables, scaled by what the record supports. In a release they take the place of the plain ones."""

    name = "accident_calibration"
    tables = tuple(name for kind in _MODELS for name in kind.tables)
    after = (AccidentComparison, *_MODELS)
    computation = "searisk.assets.accidents.calibration:calibrate"

    def keys(self) -> list[str]:
        return list(super().keys()) if self.settings.accidents.calibrate else []

    def inputs(self, key: str) -> object:
        return self.digests(AccidentComparison, "accident_causation"), _model_digests(self)


def applied_scales(stage: DerivedStage) -> dict[tuple[str, str], float]:
    """By accident type and model."""
    rows = stage.read(AccidentComparison, "accident_causation").to_pylist()
    return {(row["accident_type"], row["model"]): row["scale"] for row in rows if row["calibrated"]}


def _model_digests(stage: DerivedStage) -> list[list[str]]:
    return [stage.digests(kind, name) for kind in _MODELS for name in kind.tables]
