"""The type of an approach, and why its ships may have meant to come close."""

import polars as pl

from searisk.models.collision.rules import PARAMETERS
from searisk.models.encounters.hulls import DOMAIN_ACROSS

SAME_WAY_DEG, OPPOSED_DEG = PARAMETERS["rules"]["crossing_angles_deg"]
_HEAD_ON_WITHIN_M = 185.0
_WORKING_S, _ALONGSIDE_S, _UNIT_S = 1800, 600, 3600
# Hulls that a collision has locked also stay together, but they closed faster.
_GENTLY_KN = 3.0
_FIXED_WITHIN_M, _FIXED_WITHIN_SHARE, _ONE_HULL_M = 15.0, 0.1, 100.0

_duration_s = (pl.col("end_time") - pl.col("start_time")).dt.total_seconds()
_mean_m = pl.col("steady_m_s") / pl.col("steady_s")
_variance_m2 = pl.col("steady_m2_s") / pl.col("steady_s") - _mean_m**2
_keeps_station = (pl.col("steady_s") >= _UNIT_S) & (
    _variance_m2 <= (_FIXED_WITHIN_M + _FIXED_WITHIN_SHARE * _mean_m) ** 2
)

IS_ONE_UNIT = _keeps_station & (pl.col("service") | (_mean_m <= _ONE_HULL_M))
"""A tug with its barge, or a ship with two MMSIs. Two ships that merely keep the same speed are two."""

_serves = pl.col("service") & (pl.col("served") | pl.col("one_still") | (_duration_s >= _WORKING_S))
_lies_alongside = (pl.col("alongside_s") >= _ALONGSIDE_S) & (pl.col("closing_kn") < _GENTLY_KN)
RELATION = (
    pl.when(_keeps_station).then(pl.lit("unit"))
    .when(_serves | pl.col("tended")).then(pl.lit("service"))
    .when(pl.col("both_fishing") & (_duration_s >= _WORKING_S)).then(pl.lit("fishing"))
    .when(_lies_alongside | (pl.col("creeping_kn") < _GENTLY_KN)).then(pl.lit("alongside"))
)  # fmt: skip
"""How the two ships work together, or null."""

# Two tows that once overtake in a canal, or a tug that passes a berth, are otherwise strangers.
_is_brief = (pl.col("both_towing") | pl.col("one_still")) & (_duration_s < _WORKING_S)
WORK_TOGETHER = RELATION.is_not_null() & (pl.col("tended") | ~_is_brief)

_angle_deg = pl.col("course_difference_deg")
_is_narrow = pl.col("distance_m") <= (DOMAIN_ACROSS * pl.max_horizontal("length_a_m", "length_b_m")).clip(
    _HEAD_ON_WITHIN_M
)
ENCOUNTER_TYPE = (
    pl.when(pl.col("one_still")).then(pl.lit("passing"))
    .when((_angle_deg >= OPPOSED_DEG) & _is_narrow).then(pl.lit("head_on"))
    .when(_angle_deg >= OPPOSED_DEG).then(pl.lit("passing"))
    .when((_angle_deg <= SAME_WAY_DEG) | pl.col("from_abaft")).then(pl.lit("overtaking"))
    .otherwise(pl.lit("crossing"))
)  # fmt: skip


def unit_members(approaches: pl.DataFrame) -> pl.DataFrame:
    """The ships that for a time are part of a longer one, which is their `leader`."""
    a, b = pl.col("ship_id_a"), pl.col("ship_id_b")
    a_is_longer = pl.col("length_a_m") >= pl.col("length_b_m")
    return approaches.filter(IS_ONE_UNIT).select(
        member=pl.when(a_is_longer).then(b).otherwise(a),
        leader=pl.when(a_is_longer).then(a).otherwise(b),
        since="start_time",
        until="end_time",
    )
