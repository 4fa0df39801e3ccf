"""All stages that a release draws on, each after those that it reads."""

from searisk.stages.base import DerivedStage, Stage
from searisk.stages.besetting import BesettingObservations, BesettingProbability
from searisk.stages.collision import CollisionFrequency
from searisk.stages.exposure import DailyExposure, IceExposure
from searisk.stages.ingest_report import IngestReport
from searisk.stages.inputs import INPUT_STAGES
from searisk.stages.leg_traffic import LegTraffic, TrafficSummary
from searisk.stages.network import GateCrossings, LegPassages
from searisk.stages.tracks import Positions, TrackSegments
from searisk.stages.vessels import Vessels

DAILY_STAGES: tuple[type[DerivedStage], ...] = (Positions, TrackSegments, DailyExposure, GateCrossings, LegPassages)
RESULT_STAGES: tuple[type[DerivedStage], ...] = (
    IngestReport,
    Vessels,
    IceExposure,
    BesettingObservations,
    BesettingProbability,
    TrafficSummary,
    LegTraffic,
    CollisionFrequency,
)
STAGES: tuple[type[Stage], ...] = (*INPUT_STAGES, *DAILY_STAGES, *RESULT_STAGES)
