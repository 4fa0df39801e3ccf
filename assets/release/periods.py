"""Every figure by month and season, with its whole interval."""

import numpy as np
import polars as pl

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.machinery import Given, Output
from searisk.assets.release.grades import FOOTINGS
from searisk.assets.release.stages import PERIOD_TABLES
from searisk.models.collision.rules import PARAMETERS

_RATES = ("frequency_per_year", "study_per_year", "earlier_per_year", "by_traffic_per_year")


def gather_periods(given: Given) -> Output:
    rows, scales = pl.concat(given.frame(name) for name in PERIOD_TABLES), given.value(APPLIED_SCALES)
    blocks = [rows.clear().with_columns(lead=False, low=0.0, high=0.0)]
    for whole in given.frame("key_figures").filter(pl.col("value") > 0).to_dicts():
        figure, model = whole["figure"], whole["model"]
        # Lives lost are worked out from collisions that are already calibrated.
        scale = 1 if figure == "lives_lost" else scales.get((FOOTINGS[figure, model].accident_type, model), 1)
        own = rows.filter(figure=figure, model=model).with_columns(pl.col(_RATES) * scale, lead=whole["lead"])
        if len(own):
            below, above = _beyond_sampling(given, whole)
            sampling, frequency = pl.col("sampling_factor").log(), pl.col("frequency_per_year")
            # A period in which nothing was found may still be as bad as the others.
            top = pl.when(frequency > 0).then(frequency).otherwise("study_per_year")
            low, high = frequency / (sampling**2 + below**2).sqrt().exp(), top * (sampling**2 + above**2).sqrt().exp()
            blocks.append(own.with_columns(low=low, high=high))
    rows = pl.concat(blocks)
    months = rows.filter(period_kind="month").sort("period", maintain_order=True)
    order = {name: number for number, name in enumerate(_in_order(given.settings.seasons))}
    year, season = pl.col("period").str.head(4), pl.col("period").str.slice(5)
    seasons = rows.filter(period_kind="season").sort(year, season.replace_strict(order), maintain_order=True)
    return Output(
        {"risk_by_month": months.rename({"period": "month"}), "risk_by_season": seasons.rename({"period": "season"})}
    )


def _in_order(seasons: dict[str, tuple[int, ...]]) -> list[str]:
    return sorted(seasons, key=lambda name: seasons[name][-1])


def _beyond_sampling(given: Given, whole: dict[str, float]) -> tuple[float, float]:
    """How far the whole study's interval reaches down and up for other causes, as logarithms."""
    sampled = {
        ("collisions", "tracks"): given.frame("track_collision_by_group")
        .filter(collision_type="all")
        .select("ship_group", "frequency_per_year", q025="sampling_q025", q975="sampling_q975"),
        ("collisions", "legs"): given.frame("collision_totals"),
        ("groundings", "legs"): given.frame("grounding_totals").filter(accident_type="grounding"),
        ("allisions", "legs"): given.frame("grounding_totals").filter(accident_type="allision"),
    }.get((str(whole["figure"]), str(whole["model"])))
    reach = _log_reach(whole["value"], whole["low"], whole["high"])
    if sampled is not None:
        own = _log_reach(*sampled.filter(ship_group="all").select("frequency_per_year", "q025", "q975").row(0))
        reach = np.sqrt(np.maximum(reach**2 - own**2, 0))
    below, above = np.maximum(reach, np.log(PARAMETERS["rules"]["causation_uncertainty"]))
    return below, above


def _log_reach(value: float, low: float, high: float) -> np.ndarray:
    return np.abs(np.log(np.maximum([low / value, high / value], 1e-6)))
