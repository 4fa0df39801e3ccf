"""All kinds of input."""

from searisk.stages.ice_grids import IceGrids
from searisk.stages.ingest import InputStage
from searisk.stages.inputs import AisReports, RouteNetwork, StudyAreas, VesselRegister
from searisk.stages.iwrap import IwrapFile
from searisk.stages.model_inputs import EscortNetwork, EventLog, EventReview, Routes, StpaTables, Weather

INPUT_STAGES: tuple[type[InputStage], ...] = (
    AisReports, IceGrids, VesselRegister, StudyAreas, RouteNetwork, EventLog, EventReview, Routes, StpaTables, Weather,
    EscortNetwork, IwrapFile,
)  # fmt: skip
