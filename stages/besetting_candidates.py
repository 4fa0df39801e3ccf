"""Candidate besetting events from AIS."""

from functools import cached_property

import pyarrow as pa

from searisk.stages.base import DerivedStage, Output, info
from searisk.stages.daily_ice import DailyIceStage
from searisk.stages.ice_grids import IceGrids
from searisk.stages.inputs import StudyAreas
from searisk.stages.model_inputs import EventLog, EventReview
from searisk.stages.tracks import Positions, TrackSegments, TravelStage
from searisk.stages.vessels import Vessels
from searisk.warehouse.engine import fetch


class SlowSteps(TravelStage, DailyIceStage):
    """Where ships make little way in close ice, away from land and neither moored nor at anchor."""

    name = "slow_steps"
    group = "besetting"
    tables = ("slow_steps",)
    after = (Positions, TrackSegments, IceGrids)

    def skip_reason(self) -> str | None:
        if not self.settings.besetting_candidates.enabled:
            return "It is switched off under [besetting_candidates]."
        return super().skip_reason() or (None if self.ice.entries else "There is no sea ice in inputs/ice.")

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.ice_digests(key), self._rules

    def compute(self, key: str) -> Output:
        from searisk.traffic.slow_steps import day_slow_steps

        return Output({"slow_steps": day_slow_steps(self.travel(key), self.fields_of, self.settings)})

    @cached_property
    def _rules(self) -> object:
        used = {"max_manoeuvre_kn", "min_ice_percent", "min_land_distance_nm"}
        return self.settings.besetting_candidates.model_dump(include=used), self.settings.ice.model_dump()


class BesettingCandidates(DerivedStage):
    """Ships that lay still or only drifted in close ice, for a user to review. They enter no fit by themselves."""

    name = "besetting_candidates"
    group = "besetting"
    tables = ("besetting_candidates",)
    after = (SlowSteps, Vessels, StudyAreas, EventLog, EventReview)

    def skip_reason(self) -> str | None:
        return SlowSteps(self.study, self.store).skip_reason()

    def inputs(self, key: str) -> object:
        return (
            self.digests(SlowSteps, "slow_steps"),
            self.digests(Vessels, "vessels"),
            [stage(self.study, self.store).digests() for stage in (StudyAreas, EventLog, EventReview)],
            self.settings.besetting_candidates.model_dump(),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.traffic.besetting_candidates import find_candidates
        from searisk.traffic.besetting_review import with_decisions

        rules, areas = self.settings.besetting_candidates, StudyAreas(self.study, self.store).lookup()
        steps = fetch(self.expose(SlowSteps, "slow_steps"), "long_slow_ships", min_duration_h=rules.min_duration_h)
        if not steps.num_rows:
            return Output({"besetting_candidates": pa.table({})})
        found = find_candidates(steps, rules)
        found = found.with_columns(
            area=pl.Series(areas.names)[areas.locate(found["lat"].to_numpy(), found["lon"].to_numpy())]
        ).join(pl.DataFrame(self.read(Vessels, "vessels")), on="ship_id")
        log, review = (pl.DataFrame(stage(self.study, self.store).rows()) for stage in (EventLog, EventReview))
        candidates = with_decisions(found.sort("time", "ship_id"), log, review)
        waiting = len(candidates.filter(pl.col("confirmed").is_null() & ~pl.col("in_log")))
        message = (
            f"{waiting:,} of {len(candidates):,} candidate besettings are neither logged nor reviewed, and are in no "
            f"fit. Copy besetting_candidates.csv to inputs/{EventReview.location} and fill in `confirmed`."
        )
        return Output({"besetting_candidates": candidates}, notes=[info(message)] if waiting else [])
