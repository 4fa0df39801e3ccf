"""All stages that a release draws on, each after those that it reads."""

from searisk.stages.base import DerivedStage, Stage
from searisk.stages.besetting import BesettingObservations
from searisk.stages.besetting_candidates import BesettingCandidates, SlowSteps
from searisk.stages.besetting_fit import BesettingChecks, BesettingProbability
from searisk.stages.collision import CollisionFrequency
from searisk.stages.density import DailyDensity, TrafficDensity
from searisk.stages.escort_risk import EscortRisk
from searisk.stages.escort_steps import EscortSteps, EscortVicinity
from searisk.stages.exposure import DailyExposure, IceExposure
from searisk.stages.ingest_report import IngestReport
from searisk.stages.input_catalog import INPUT_STAGES
from searisk.stages.iwrap import ImportedTraffic
from searisk.stages.leg_traffic import LegTraffic, TrafficSummary
from searisk.stages.network import GateCrossings, LegPassages
from searisk.stages.pilotage import PilotageRisk, PilotageYearly
from searisk.stages.ropax import RopaxRisk
from searisk.stages.route_risk import BesettingMap, RouteRisk
from searisk.stages.seasonal_ice import SeasonalIce
from searisk.stages.tracks import Positions, TrackSegments
from searisk.stages.verification import NetworkVerification
from searisk.stages.vessels import Vessels

DAILY_STAGES: tuple[type[DerivedStage], ...] = (
    Positions,
    TrackSegments,
    DailyExposure,
    DailyDensity,
    SlowSteps,
    GateCrossings,
    LegPassages,
    EscortVicinity,
    EscortSteps,
)
RESULT_STAGES: tuple[type[DerivedStage], ...] = (
    IngestReport,
    Vessels,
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
    RopaxRisk,
    EscortRisk,
    PilotageRisk,
    PilotageYearly,
)
STAGES: tuple[type[Stage], ...] = (*INPUT_STAGES, *DAILY_STAGES, *RESULT_STAGES)
