"""Distance travelled in ice: by day, and summed for the release."""

from collections.abc import Mapping
from typing import ClassVar

from searisk.assets.ice.grids import ICE, IceGrids
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import Check, DerivedStage, Excerpt, Tables, section
from searisk.assets.tracks.stages import NO_AIS, TRAVEL, VESSELS, DailyStage, TrackSegments

HAS_ICE_FILES = Excerpt(IceGrids, lambda grids: bool(grids.records))


class DailyExposure(DailyStage):
    """Each ship's distance and time on each day, by area and ice concentration."""

    name = "daily_exposure"
    essential = True
    reads = (TRAVEL, ICE, AREAS)
    cuts_by_ship = True
    computation = "searisk.assets.ice.daily_exposure:measure_day"


class IceExposure(DerivedStage):
    """Distance and time by month, season, area, ice class and ice concentration."""

    name = "ice_exposure"
    essential = True
    tables = ("ice_exposure", "distance_by_ice_class", "distance_travelled", "distance_by_category", "ais_coverage")
    reads = (
        Tables(TrackSegments, "track_segments", needed=NO_AIS),
        Tables(DailyExposure),
        VESSELS,
        HAS_ICE_FILES,
        "seasons",
        section("checks", but=["max_unusable_row_share", "max_turned_away_share"]),
    )  # fmt: skip
    checks: ClassVar[Mapping[str, Check]] = {
        "distance_conserved": Check("The exposure adds up to the length of the track segments."),
        "ice_known": Check("Little of the distance lies in unknown ice.", blocking=False),
        "category_known": Check("Little of the distance is by ships of unknown category.", blocking=False),
        "days_covered": Check("Few days between the first and the last lack AIS.", blocking=False, subject="tracks"),
        "few_gaps": Check("Little distance is lost in gaps.", blocking=False, subject="tracks"),
    }
    version = 2
    computation = "searisk.assets.ice.exposure:sum_days"
