"""Escort steps joined into episodes, and those into convoys."""

from datetime import timedelta

import polars as pl

from searisk.models.geodesy import METRES_PER_NM
from searisk.models.sums import ordered_mean, ordered_sum
from searisk.warehouse.settings.escort import EscortSettings

_RISKS = ("besetting_probability", "collision_probability", "risk_level")
# In the notch or on a short line. No ship under its own helm keeps so close for so long.
_TOW_GAP_NM, _LEAST_TOW_MIN = 0.03, 10


def episode_steps(steps: pl.DataFrame, vessels: pl.DataFrame, settings: EscortSettings) -> pl.DataFrame:
    """The steps that belong to an episode, with its name and the ships' particulars."""
    pair = "icebreaker_id", "ship_id"
    resumes = pl.col("time").diff().over(pair) <= timedelta(minutes=settings.max_pause_min)
    # A ship that overtakes, or is overtaken, is in the track for a while too.
    keeps_pace = (pl.col("ship_speed_kn") - pl.col("icebreaker_speed_kn")).abs() <= settings.max_speed_difference_kn
    steps = (
        steps.sort(*pair, "time")
        .with_columns(run=(~resumes.fill_null(False)).cum_sum())
        .filter(keeps_pace.sum().over("run") * settings.step_min >= settings.min_duration_min)
        .with_columns(start_time=pl.col("time").min().over("run"))
    )
    for role, key in {"ship": "ship_id", "icebreaker": "icebreaker_id", "ahead": "ahead_id"}.items():
        own = vessels.select(
            pl.col("ship_id").alias(key),
            pl.col("mmsi", "name", "length_m", "breadth_m", "to_bow_m", "dwt").name.prefix(f"{role}_"),
        )
        steps = steps.join(own, on=key, how="left")
    # Where AIS does not say where the antenna is, it is taken to be amidships.
    bow_m = pl.coalesce("ship_to_bow_m", pl.col("ship_length_m") / 2)
    stern_m = pl.coalesce(pl.col("ahead_length_m") - pl.col("ahead_to_bow_m"), pl.col("ahead_length_m") / 2)
    hulls_nm = pl.sum_horizontal(bow_m, stern_m) / METRES_PER_NM
    steps = steps.with_columns(
        pl.col("ship_speed_kn", "icebreaker_speed_kn").round(2),
        pl.col("lat", "lon").round(5),
        episode=pl.format("{}_{}", pl.col("start_time").dt.strftime("%Y%m%dT%H%M"), "ship_id"),
        distance_nm=(pl.col("antenna_distance_nm") - hulls_nm).clip(0).round(3),
    ).sort("episode", "time")
    is_close = (pl.col("distance_nm") <= _TOW_GAP_NM) & (pl.col("position") == 1)
    spell_min = pl.len().over("episode", is_close.rle_id()) * settings.step_min
    return steps.with_columns(is_tow=is_close & (spell_min >= _LEAST_TOW_MIN))


def episode_table(timeline: pl.DataFrame, settings: EscortSettings) -> pl.DataFrame:
    """The table `escort_episodes`. Episodes behind one icebreaker that overlap in time are one convoy."""
    same = pl.col(
        "icebreaker_id", "icebreaker_mmsi", "icebreaker_name", "ship_id", "ship_mmsi", "ship_name", "start_time"
    )
    episodes = timeline.group_by("episode", maintain_order=True).agg(
        same.first(),
        pl.col("area", "season", "outside_consequence_rule").first(),
        pl.col("position", "ahead_mmsi").mode().sort(nulls_last=True).first(),
        pl.col("lat", "lon").first().name.prefix("start_"),
        pl.col("lat", "lon").last().name.prefix("end_"),
        ordered_mean(pl.col("distance_nm", "concentration_percent", *_RISKS)),
        **_totals(settings),
        end_time=pl.col("time").max(),
        min_distance_nm=pl.col("distance_nm").min(),
        is_tow=pl.col("is_tow").mean() > 0.5,
        outside_range_share=pl.col("outside_range").count() / pl.len(),
    )
    is_first = (pl.col("start_time") > pl.col("end_time").cum_max().shift().over("icebreaker_id")).fill_null(True)
    return (
        episodes.sort("icebreaker_id", "start_time", "position", "episode")
        .with_columns(convoy=pl.when(is_first).then("episode").forward_fill())
        .with_columns(convoy_ships=pl.col("ship_id").n_unique().over("convoy"))
        .sort("episode")
    )


def summaries(timeline: pl.DataFrame, settings: EscortSettings) -> pl.DataFrame:
    """The table `escort_summary`."""
    levels = {
        "total": pl.lit("all"),
        "season": pl.col("season"),
        "area": pl.col("area"),
        "icebreaker": pl.col("icebreaker_id"),
    }
    return pl.concat(
        timeline.with_columns(grouping=pl.lit(grouping), level=level)
        .group_by("grouping", "level")
        .agg(ordered_mean(pl.col(_RISKS)), episodes=pl.col("episode").n_unique(), **_totals(settings))
        .sort("level")
        for grouping, level in levels.items()
    )


def _totals(settings: EscortSettings) -> dict[str, pl.Expr]:
    step_h = settings.step_min / 60
    return {
        "escorted_h": pl.len() * step_h,
        "escorted_nm": ordered_sum(pl.col("ship_speed_kn")) * step_h,
        "max_risk_level": pl.col("risk_level").max(),
    }
