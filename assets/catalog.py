"""All stages that a release draws on, each after those that it reads."""

from searisk.assets.accidents.stages import AccidentComparison, Calibration
from searisk.assets.besetting.stages import (
    BesettingCandidates,
    BesettingChecks,
    BesettingObservations,
    BesettingProbability,
    SlowSteps,
)
from searisk.assets.collision.stages import CollisionFrequency, ImportedTraffic, NetworkVerification
from searisk.assets.derived import DerivedStage
from searisk.assets.encounters.stages import (
    CollisionComparison,
    DailyApproaches,
    DailyContacts,
    Encounters,
    TrackCollisions,
)
from searisk.assets.escort.stages import EscortRisk, EscortSteps, EscortVicinity
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.ice.stages import DailyExposure, IceExposure
from searisk.assets.input_catalog import INPUT_STAGES
from searisk.assets.legs.stages import GateCrossings, LegPassages, LegTraffic, TrafficSummary
from searisk.assets.pilotage.stages import PilotageRisk, PilotageYearly
from searisk.assets.polaris.stages import DailyPolaris, PolarisExposure, PolarisRoutes
from searisk.assets.release.ingest_report import IngestReport
from searisk.assets.ropax.stages import RopaxRisk
from searisk.assets.routes.stages import BesettingMap, RouteRisk, SeasonalIce
from searisk.assets.sources.stages import Sources
from searisk.assets.stage import Stage
from searisk.assets.tracks.stages import DailyDensity, Positions, TrackRepairs, TrackSegments, TrafficDensity, Vessels

DAILY_STAGES: tuple[type[DerivedStage], ...] = (
    Positions,
    TrackSegments,
    DailyExposure,
    DailyDensity,
    SlowSteps,
    DailyPolaris,
    GateCrossings,
    LegPassages,
    EscortVicinity,
    EscortSteps,
    DailyApproaches,
    DailyContacts,
)
RESULT_STAGES: tuple[type[DerivedStage], ...] = (
    IngestReport,
    Vessels,
    TrackRepairs,
    IceExposure,
    BesettingObservations,
    BesettingProbability,
    BesettingChecks,
    BesettingCandidates,
    SeasonalIce,
    RouteRisk,
    BesettingMap,
    TrafficDensity,
    TrafficSummary,
    LegTraffic,
    ImportedTraffic,
    CollisionFrequency,
    NetworkVerification,
    GroundingFrequency,
    EscortRisk,
    PolarisExposure,
    PolarisRoutes,
    Encounters,
    TrackCollisions,
    CollisionComparison,
    AccidentComparison,
    Calibration,
    RopaxRisk,
    PilotageRisk,
    PilotageYearly,
)
STAGES: tuple[type[Stage], ...] = (Sources, *INPUT_STAGES, *DAILY_STAGES, *RESULT_STAGES)
