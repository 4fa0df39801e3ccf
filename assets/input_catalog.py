"""All kinds of input."""

from searisk.assets.accidents.stages import AccidentLog
from searisk.assets.besetting.stages import EventLog, EventReview
from searisk.assets.collision.stages import IwrapFile
from searisk.assets.escort.stages import EscortNetwork, Weather
from searisk.assets.grounding.stages import Depths, Structures
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.ingest.stages import AisReports, StudyAreas, VesselRegister
from searisk.assets.legs.stages import RouteNetwork
from searisk.assets.pilotage.stages import StpaTables
from searisk.assets.polaris.stages import PolarisTables
from searisk.assets.routes.stages import Routes

INPUT_STAGES: tuple[type[InputStage], ...] = (
    AisReports, IceGrids, VesselRegister, StudyAreas, RouteNetwork, EventLog, EventReview, Routes, StpaTables, Weather,
    EscortNetwork, IwrapFile, Depths, Structures, AccidentLog, PolarisTables,
)  # fmt: skip
