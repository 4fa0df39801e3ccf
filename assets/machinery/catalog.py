"""All stages that a release draws on, each after those that it reads."""

from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.machinery import DerivedStage, Stage
from searisk.assets.machinery.order import stages_of
from searisk.assets.sources.stages import Sources

INPUT_STAGES = stages_of(InputStage)
DAILY_STAGES = tuple(stage for stage in stages_of(DerivedStage) if stage.daily)
RESULT_STAGES = tuple(stage for stage in stages_of(DerivedStage) if not stage.daily)
STAGES: tuple[type[Stage], ...] = (Sources, *INPUT_STAGES, *DAILY_STAGES, *RESULT_STAGES)
