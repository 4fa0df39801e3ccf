"""Plans, and what the scenarios would change."""

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.collision.stages import LEG_MODEL, CollisionFrequency, IwrapFile, lack_of_traffic
from searisk.assets.grounding.stages import SEABED, GroundingFrequency, Structures
from searisk.assets.ingest.input_stage import GisInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import DerivedStage, Facts, Setting, Tables, section
from searisk.assets.ropax.stages import RopaxRisk
from searisk.assets.tracks.stages import VESSELS, DailyDensity, Positions, TrackSegments, TrafficDensity

NO_SCENARIOS = "There is no [[scenarios]] in searisk.toml, and nothing is planned."


class Plans(GisInput):
    """The lines and polygons of inputs/plans.geojson."""

    name = kind = "plans"
    location = "plans.geojson"
    reader = "searisk.readers.geo.plans:read_plans"
    row_name = "shapes"


OWN_READS = (Setting("scenarios"), Setting("collision.scenarios"), Setting("grounding.scenarios"), Tables(Plans))
"""Of these, each scenario depends only on its own part."""


class Scenarios(DerivedStage):
    """Each scenario's accidents and lives lost against the baseline, and the strikes on each structure."""

    name = "scenario_results"
    tables = (
        "scenario_results",
        "scenario_breakdown",
        "scenario_cases",
        "scenario_shapes",
        "structure_risk",
        "structure_forces",
    )
    reads = (
        OWN_READS,
        LEG_MODEL,
        SEABED,
        Tables(IwrapFile),
        Tables(CollisionFrequency, "collision_totals"),
        Tables(GroundingFrequency, "grounding_totals", "grounding_floors", "grounding_strikes", "grounding_forces"),
        Tables(RopaxRisk, "ropax_lives_lost"),
        Tables(Positions, "track_statics"),
        Tables(TrackSegments, "track_segments"),
        Tables(TrafficDensity),
        Facts(DailyDensity),
        APPLIED_SCALES,
        VESSELS,
        AREAS,
        section("grounding", but=["scenarios"], or_unset=True),
        section("ropax", or_unset=True),
        "network.snap_m",
    )  # fmt: skip
    does_without = (GroundingFrequency, RopaxRisk)
    computation = "searisk.assets.scenarios.results:assess_scenarios"
    release_files = "searisk.assets.scenarios.results:write_shapes"

    def skip_reason(self) -> str | None:
        settings = self.settings
        is_asked = settings.scenarios or settings.collision.scenarios or settings.grounding.scenarios
        has_plans = is_asked or self.given.facts(Structures) or self.given.parts("depths")
        return lack_of_traffic(self) if has_plans else NO_SCENARIOS
