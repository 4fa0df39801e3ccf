"""The encounters of each week, which are kept until that week changes.

1. Join the approaches that go on over midnight.
2. Give each the reason, if any, for which it is intended, such as an escort or a tow.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.encounters.approaches import RETURN_WITHIN_S, joined
from searisk.assets.encounters.intent import ENCOUNTER_TYPE, RELATION, unit_members
from searisk.assets.machinery import Given
from searisk.assets.machinery.kept import digest_of
from searisk.models.ship_types import classify_ships
from searisk.traffic.areas import Areas, named_areas
from searisk.traffic.steps import Mask
from searisk.warehouse.seasons import by_week
from searisk.warehouse.store.manifest import Part
from searisk.warehouse.tables.registry import table

_PAIR = ["ship_id_a", "ship_id_b"]
_MARGIN = timedelta(seconds=RETURN_WITHIN_S)
_SINCE, _UNTIL = pl.col("start_time") - _MARGIN, pl.col("end_time") + _MARGIN
_MAY_GO_ON = _SINCE.dt.date() != _UNTIL.dt.date()


def weekly_encounters(given: Given) -> dict[str, Part]:
    """By Monday: rows of `encounters` in order of time, without ranks."""
    days, areas = given.parts("daily_approaches"), given.parts("areas")
    weeks = by_week(days)
    with given.kept("midnight_approaches") as kept:
        pieces = [
            given.read(kept.part([days[day].digest for day in own], partial(_near_midnight, given, own)))
            for own in weeks.values()
        ]
    over_midnight = joined(pl.DataFrame(pa.concat_tables(pieces)))
    vessels, steps = given.frame("vessels"), given.sql("escort_steps").table("escort_steps").pl()
    ships = vessels.select("ship_id", "mmsi", "name", classify_ships(vessels)["kind"]).sort("ship_id")
    seen = given.sql("track_segments").table("track_segments").select("ship_id", "day").pl()
    found = {}
    with given.kept("weekly_encounters") as kept:
        for week, own in weeks.items():
            start = datetime.fromisoformat(week)
            end = start + timedelta(weeks=1)
            around = over_midnight.filter(start <= _UNTIL, end >= _SINCE)
            times = pl.concat([around["start_time"], around["end_time"], pl.Series([start, end])]).sort()
            escorts = steps.filter(pl.col("time").is_between(times[0] - _MARGIN, times[-1] + _MARGIN))
            sailing = seen.filter(pl.col("day").is_between(start.date() - timedelta(days=1), end.date()))
            fleet = ships.join(sailing, "ship_id", "semi", maintain_order="left")
            inputs = [digest_of(one) for one in (around, escorts.sort(pl.all()), fleet)]
            inputs += [part.digest for part in (*map(days.get, own), *areas.values()) if part]
            found[week] = kept.part(inputs, partial(_week, given, start, own, around, escorts, fleet))
    return found


def chosen_areas(given: Given, names: Sequence[str], setting: str) -> Areas:
    return named_areas(given.rows("areas"), names, setting)


def _near_midnight(given: Given, days: Sequence[str]) -> pa.Table:
    return given.frame("daily_approaches", days).filter(_MAY_GO_ON).to_arrow()


def _week(
    given: Given,
    monday: datetime,
    days: Sequence[str],
    around: pl.DataFrame,
    escorts: pl.DataFrame,
    ships: pl.DataFrame,
) -> pa.Table:
    """`around` has the approaches near the week's midnights. Some belong to another week, but bear on this one."""
    rows = pl.concat([given.frame("daily_approaches", days).filter(~_MAY_GO_ON), around], how="diagonal")
    harbours = chosen_areas(given, given.settings.encounters.harbour_areas, "encounters.harbour_areas")
    in_harbour = pl.col("in_harbour") | pl.Series(harbours.hold(rows["lat"].to_numpy(), rows["lon"].to_numpy()))
    reason = pl.coalesce(
        pl.when(_is_escort(rows, escorts)).then(pl.lit("escort")),
        pl.when(in_harbour & pl.col("one_still")).then(pl.lit("harbour")),
        RELATION,
        pl.when(in_harbour).then(pl.lit("harbour")),
    )
    rows = rows.with_columns(reason=reason, encounter_type=ENCOUNTER_TYPE)
    reason = pl.coalesce("reason", pl.when(_is_counted_with_its_unit(rows)).then(pl.lit("counted_with_unit")))
    for side in "ab":
        own = ships.select(pl.all().name.suffix(f"_{side}"))
        rows = rows.join(own, on=f"ship_id_{side}", how="left", maintain_order="left")
    rows = rows.with_columns(
        pl.col("distance_m").round(1),
        uncertainty_m=(pl.col("distance_m") - pl.col("least_m")).round(1),
        reason=reason,
        intended=reason.is_not_null(),
        intrusion=pl.col("domain_scale") < 1,
        rank=None,
    )
    # A closest point at the very end of a day may be the first instant of a week without AIS.
    week = (
        pl.col("time") - pl.duration(microseconds=(pl.col("time") > pl.col("start_time")).cast(pl.Int64))
    ).dt.truncate("1w")
    return table("encounters").conform(rows.filter(week == monday).sort("time", *_PAIR).to_arrow())


def _is_escort(rows: pl.DataFrame, steps: pl.DataFrame) -> pl.Series:
    """Whether the two ships sail in one convoy during the approach, or just before or after it."""
    members = pl.concat(
        steps.select("time", convoy="icebreaker_id", ship=name) for name in ("ship_id", "icebreaker_id")
    ).unique()
    pairs = members.join(members, on=["time", "convoy"]).select("time", ship_id_a="ship", ship_id_b="ship_right")
    spans = rows.with_row_index().select("index", *_PAIR, since=_SINCE, until=_UNTIL)
    found = spans.sort("since").join_asof(
        pairs.sort("time"), left_on="since", right_on="time", by=_PAIR, strategy="forward", check_sortedness=False
    )
    return _marked(len(rows), found.filter(pl.col("time") <= pl.col("until"))["index"])


def _is_counted_with_its_unit(rows: pl.DataFrame) -> pl.Series:
    """Where a third ship meets both ships of a unit, only the closer encounter counts."""
    counted = rows.with_row_index().filter(pl.col("reason").is_null())
    sides = pl.concat(
        counted.select("index", "time", "distance_m", ship=own, third=other) for own, other in (_PAIR, _PAIR[::-1])
    )
    # Without the day in their keys, these joins would pair all the days of a ship that sails daily.
    time = pl.col("time")
    units = _on_each_day(unit_members(rows), pl.col("since"), pl.col("until"))
    of_members = sides.with_columns(day=time.dt.date()).join(units, left_on=["ship", "day"], right_on=["member", "day"])
    both = of_members.filter(time.is_between("since", "until")).join(
        _on_each_day(sides, time - _MARGIN, time + _MARGIN),
        left_on=["leader", "third", "day"],
        right_on=["ship", "third", "day"],
    )
    both = both.filter((pl.col("time") - pl.col("time_right")).abs() <= _MARGIN)
    further = pl.when(pl.col("distance_m") >= pl.col("distance_m_right")).then("index").otherwise("index_right")
    return _marked(len(rows), both.select(further).to_series())


def _on_each_day(rows: pl.DataFrame, since: pl.Expr, until: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(day=pl.date_ranges(since.dt.date(), until.dt.date())).explode("day")


def _marked(count: int, at: pl.Series) -> pl.Series:
    is_marked: Mask = np.zeros(count, bool)
    is_marked[at.to_numpy()] = True
    return pl.Series(is_marked)
