"""Distance travelled in ice: by day, and summed for the release."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import pyarrow as pa
import pyarrow.compute as pc

from searisk.stages.base import Check, DerivedStage, Output, info, some_of
from searisk.stages.daily_ice import DailyIceStage
from searisk.stages.ice_grids import IceGrids
from searisk.stages.inputs import StudyAreas
from searisk.stages.tracks import NO_AIS, Positions, TrackSegments, TravelStage
from searisk.stages.vessels import Vessels
from searisk.warehouse.engine import fetch
from searisk.warehouse.manifest import CheckResult
from searisk.warehouse.seasons import as_ranges, days_between, season_of

if TYPE_CHECKING:
    from searisk.traffic.areas import Areas


class DailyExposure(TravelStage, DailyIceStage):
    """Each ship's distance and time on each day, by area and ice concentration."""

    name = "daily_exposure"
    group = "ice"
    tables = ("daily_exposure",)
    after = (Positions, TrackSegments, IceGrids, StudyAreas)

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.ice_digests(key), self._common_inputs

    def compute(self, key: str) -> Output:
        from searisk.traffic.exposure import day_exposure

        return Output({"daily_exposure": day_exposure(self.travel(key), self._areas, self.fields_of, self.settings)})

    @cached_property
    def _common_inputs(self) -> object:
        return StudyAreas(self.study, self.store).digests(), self.settings.ice.model_dump()

    @cached_property
    def _areas(self) -> "Areas":
        return StudyAreas(self.study, self.store).lookup()


class IceExposure(DerivedStage):
    """Distance and time by season, area, category and ice concentration, and yearly distance in ice."""

    name = "ice_exposure"
    group = "ice"
    tables = ("ice_exposure", "distance_by_ice_class", "distance_by_category", "ais_coverage")
    after = (DailyExposure, TrackSegments, Vessels)
    checks: ClassVar[Mapping[str, Check]] = {
        "distance_conserved": Check("The exposure adds up to the length of the track segments."),
        "ice_known": Check("Little of the distance lies in unknown ice.", blocking=False),
        "category_known": Check("Little of the distance is by ships of unknown category.", blocking=False),
        "days_covered": Check("Few days between the first and the last lack AIS.", blocking=False),
        "few_gaps": Check("Little distance is lost in gaps.", blocking=False),
    }

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(TrackSegments.name) else NO_AIS

    def inputs(self, key: str) -> object:
        return (
            self.digests(DailyExposure, "daily_exposure"),
            self.digests(TrackSegments, "track_segments"),
            self.digests(Vessels, "vessels"),
            self.settings.seasons,
            self.settings.checks.model_dump(),
        )

    def compute(self, key: str) -> Output:
        self.expose(DailyExposure, "daily_exposure")
        self.expose(TrackSegments, "track_segments")
        connection = self.expose(Vessels, "vessels")
        coverage = fetch(connection, "ais_coverage")
        seasons = [season_of(day, self.settings.seasons) for day in coverage["day"].to_pylist()]
        connection.register("seasons", pa.table({"day": coverage["day"], "season": seasons}))
        exposure = fetch(connection, "ice_exposure")
        tables = {
            "ice_exposure": exposure,
            "distance_by_ice_class": fetch(connection, "yearly_distance", per_ice_class=True),
            "distance_by_category": fetch(connection, "yearly_distance", per_ice_class=False),
            "ais_coverage": coverage,
        }
        notes = []
        if filled_nm := _total(exposure, "filled_distance_nm"):
            share = _share(filled_nm, _total(exposure))
            notes.append(info(f"For {share} of the distance, the ice was taken from a nearby cell or day."))
        if period_nm := _total(exposure, "period_distance_nm"):
            notes.append(info(f"For {_share(period_nm, _total(exposure))}, the ice is from a chart or a longer mean."))
        return Output(tables, checks=self._check(exposure, coverage), notes=notes)

    def _check(self, exposure: pa.Table, coverage: pa.Table) -> dict[str, CheckResult]:
        limits = self.settings.checks
        total_nm, tracks_nm, gaps_nm = _total(exposure), _total(coverage), _total(coverage, "gap_distance_nm")
        missing = days_between({str(day) for day in coverage["day"].to_pylist()})
        unknown_ice_nm = _total(exposure.filter(pc.field("concentration_class").is_null()))
        unknown_ship_nm = _total(exposure.filter(pc.field("category") == "unknown"))
        return {
            "distance_conserved": CheckResult(
                passed=math.isclose(total_nm, tracks_nm, rel_tol=1e-7, abs_tol=1e-4),
                message=f"The tracks measure {tracks_nm:,.3f} NM and the exposure {total_nm:,.3f} NM.",
            ),
            "ice_known": CheckResult(
                passed=unknown_ice_nm <= limits.max_unknown_ice_share * total_nm,
                message=f"The ice is unknown for {_share(unknown_ice_nm, total_nm)} of the distance.",
            ),
            "category_known": CheckResult(
                passed=unknown_ship_nm <= limits.max_unknown_category_share * total_nm,
                message=f"The ship's category is unknown for {_share(unknown_ship_nm, total_nm)} of the distance.",
            ),
            "days_covered": CheckResult(
                passed=len(missing) <= limits.max_missing_day_share * (len(missing) + coverage.num_rows),
                message=f"{len(missing):,} of {len(missing) + coverage.num_rows:,} days have no AIS"
                + (f": {some_of(as_ranges(missing))}." if missing else "."),
            ),
            "few_gaps": CheckResult(
                passed=gaps_nm <= limits.max_gap_share * (total_nm + gaps_nm),
                message=f"Gaps in AIS hide at least {_share(gaps_nm, total_nm + gaps_nm)} of the distance travelled.",
            ),
        }


def _total(rows: pa.Table, column: str = "distance_nm") -> float:
    return float(pc.sum(rows[column], min_count=0).as_py())


def _share(part_nm: float, whole_nm: float) -> str:
    return f"{part_nm:,.0f} NM ({100 * part_nm / whole_nm if whole_nm else 0:.1f} %)"
