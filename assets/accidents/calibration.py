"""Results scaled by what the accident record supports."""

import polars as pl

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.collision.stages import CollisionFrequency, NetworkVerification
from searisk.assets.encounters.stages import TrackCollisions
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.machinery import Given, Output, Stage, warning
from searisk.models.sums import ordered_sum
from searisk.warehouse.tables.registry import table

_RATES = ("1/year", "1/(NM year)")
_OF_TRAFFIC = ("candidates_per_year", "ships_per_year", "forward_per_year", "reverse_per_year")


def calibrate(given: Given) -> Output:
    if not (scales := given.value(APPLIED_SCALES)):
        return Output(
            {}, notes=[warning("not_calibrated", "Nothing is calibrated: no model could be set against a record.")]
        )
    by_legs, by_tracks = (pl.lit(scales.get(("collision", model), 1.0)) for model in ("legs", "tracks"))
    by_type = (
        pl.when(pl.col("accident_type").str.ends_with("grounding"))
        .then(scales.get(("grounding", "legs"), 1.0))
        .otherwise(scales.get(("allision", "legs"), 1.0))
    )
    factors: dict[type[Stage], pl.Expr] = {
        CollisionFrequency: by_legs,
        NetworkVerification: by_legs,
        TrackCollisions: by_tracks,
        GroundingFrequency: by_type,
    }
    tables: dict[str, pl.DataFrame] = {}
    for kind, factor in factors.items():
        for name in kind.tables:
            if table(name).place == "release" and given.parts(name):
                rows = given.frame(name)
                tables[name] = (
                    _summed_anew(rows, tables["grounding_frequency"])
                    if name == "grounding_legs"
                    else _scaled(name, rows, factor)
                )
    listed = ", ".join(f"{kind}s from {model} by {scale:.2f}" for (kind, model), scale in scales.items())
    message = f"The results are calibrated on the accident record: {listed}. Lives lost on ferries follow the legs."
    return Output(tables, notes=[warning("calibrated", message)])


def _scaled(name: str, rows: pl.DataFrame, factor: pl.Expr) -> pl.DataFrame:
    rates = [one.name for one in table(name).columns if one.unit in _RATES and one.name not in _OF_TRAFFIC]
    periods = [one for one in rows.columns if one == "return_period_years"]
    return rows.with_columns(*(pl.col(one) * factor for one in rates), *(pl.col(one) / factor for one in periods))


def _summed_anew(legs: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """A leg's figure holds both groundings and allisions."""
    return legs.update(rows.group_by("leg").agg(ordered_sum(pl.col("frequency_per_year"))), on="leg")
