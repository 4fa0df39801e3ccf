"""The study's named areas."""

from searisk.assets.machinery import Given
from searisk.traffic.areas import Areas, study_areas


def areas_of(given: Given) -> Areas:
    return study_areas(given.rows("areas"), given.settings.study.built_in_areas)
