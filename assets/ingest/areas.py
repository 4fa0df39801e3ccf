"""The study's named areas."""

from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.stage import Stage
from searisk.traffic.areas import Areas, study_areas


def areas_of(stage: Stage) -> Areas:
    return study_areas(stage.of(StudyAreas).rows())
