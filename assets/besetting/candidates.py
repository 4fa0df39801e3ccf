"""Candidate besetting events from AIS."""

import polars as pl
import pyarrow as pa

from searisk.assets.besetting.held_ships import find_candidates
from searisk.assets.besetting.review import with_decisions
from searisk.assets.besetting.stages import EventReview
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, info
from searisk.warehouse.engine import fetch


def list_candidates(given: Given) -> Output:
    rules, areas = given.settings.besetting_candidates, areas_of(given)
    steps = fetch(given.sql("slow_steps"), "besetting/long_slow_ships", min_duration_h=rules.min_duration_h)
    if not steps.num_rows:
        return Output({"besetting_candidates": pa.table({})})
    found = find_candidates(steps, rules)
    found = found.with_columns(area=areas.name_at(found["lat"].to_numpy(), found["lon"].to_numpy())).join(
        given.frame("vessels"), on="ship_id"
    )
    log, review = given.frame("event_log"), given.frame("event_review")
    candidates = with_decisions(found.sort("time", "ship_id"), log, review)
    waiting = len(candidates.filter(pl.col("confirmed").is_null() & ~pl.col("in_log")))
    message = (
        f"{waiting:,} of {len(candidates):,} candidate besettings are neither logged nor reviewed, and are in no "
        f"fit. Copy besetting_candidates.csv to inputs/{EventReview.location} and fill in `confirmed`."
    )
    return Output(
        {"besetting_candidates": candidates}, notes=[info("candidates_to_review", message)] if waiting else []
    )
