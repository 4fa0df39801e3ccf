"""An accident record, the models set against it, and their calibration."""

from pathlib import Path

from searisk.assets.collision.stages import CollisionFrequency, ImportedTraffic, NetworkVerification
from searisk.assets.encounters.stages import TrackCollisions
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.ingest.input_stage import GisInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import WHOLE_STUDY, DerivedStage, Excerpt, Facts, Tables, section
from searisk.assets.tracks.stages import TrafficDensity

_MODELS = (CollisionFrequency, NetworkVerification, GroundingFrequency, TrackCollisions)


class AccidentLog(GisInput):
    """The accidents of inputs/accidents.csv."""

    name = "accident_log"
    kind = "accidents"
    location = "accidents.csv"
    reader = "searisk.readers.tables.accidents:read_accidents"
    reads = ("accidents.layout",)
    other_suffixes = (".xlsx", ".geojson", *GisInput.other_suffixes)
    version = 2

    def read_settings(self, path: Path) -> object:
        return self.settings.accidents.layout.model_dump()


class AccidentComparison(DerivedStage):
    """Recorded accidents beside those that each model expects in the same water and period."""

    name = "accident_comparison"
    tables = ("accident_comparison", "accident_causation", "accident_ranking", "accident_events")
    reads = (
        Tables(AccidentLog, needed="There is no inputs/accidents.csv."),
        Tables(TrafficDensity),
        Tables(CollisionFrequency, "collision_totals", "collision_legs", "collision_waypoints"),
        Tables(TrackCollisions, "track_collision_by_group", "track_collision_grid"),
        Tables(GroundingFrequency, "grounding_totals", "grounding_sites", "grounding_legs"),
        Facts(GroundingFrequency),
        Facts(ImportedTraffic),
        AREAS,
        section("accidents", but=["layout"]),
        "encounters.harbour_areas",
        "track_collisions.exclude_areas",
    )  # fmt: skip
    version = 3
    does_without = (*_MODELS, ImportedTraffic)
    computation = "searisk.assets.accidents.comparison:compare_with_record"
    release_files = "searisk.assets.accidents.comparison:write_accidents"


def _applied_scales(comparison: AccidentComparison) -> dict[tuple[str, str], float]:
    rows = comparison.output("accident_causation").to_pylist()
    return {(row["accident_type"], row["model"]): row["scale"] for row in rows if row["calibrated"]}


APPLIED_SCALES = Excerpt(AccidentComparison, _applied_scales)
"""By accident type and model."""


class Calibration(DerivedStage):
    """The models' tables, scaled by what the record supports."""

    name = "accident_calibration"
    tables = tuple(name for kind in _MODELS for name in kind.tables)
    replaces = does_without = _MODELS
    reads = (APPLIED_SCALES, *map(Tables, _MODELS), "accidents.calibrate")
    computation = "searisk.assets.accidents.calibration:calibrate"

    def wanted_keys(self) -> list[str]:
        return [WHOLE_STUDY] if self.settings.accidents.calibrate else []
