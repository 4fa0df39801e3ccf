"""The months that a study has in Dagster. Its bookkeeping is per partition, so days would cost too much."""

from collections.abc import Collection
from datetime import UTC, date, datetime, timedelta

import dagster as dg

from searisk.assets.tracks.stages import Positions
from searisk.warehouse.seasons import today
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

ANY_MONTH: dg.TimeWindowPartitionsDefinition = dg.MonthlyPartitionsDefinition(start_date="2000-01-01", end_offset=1)
"""For a study that has no AIS yet."""
# A study whose AIS is newer than this is taken to go on.
_GOES_ON = timedelta(days=62)


def months_with_ais(study: Study, store: Store) -> set[str]:
    positions = Positions(study, store)
    return {day[:7] for day in (*positions.keys(), *positions.entries)}


def study_months(study: Study) -> dg.TimeWindowPartitionsDefinition:
    """From the first with AIS to the last, or to the current one. A month between them without AIS shows as missing."""
    if not (months := months_with_ais(study, Store(study.store))):
        return ANY_MONTH
    if date.fromisoformat(today()) - _after(max(months)).date() < _GOES_ON:
        return dg.MonthlyPartitionsDefinition(start_date=f"{min(months)}-01", end_offset=1)
    return dg.MonthlyPartitionsDefinition(start_date=f"{min(months)}-01", end_date=f"{_after(max(months)):%Y-%m-%d}")


def only_months(months: Collection[str]) -> dg.TimeWindowPartitionsDefinition:
    """For one run over a range, which then leaves no mark on the months between."""
    idle, start = [], _after(min(months))
    while f"{start:%Y-%m}" < max(months):
        idle += [] if f"{start:%Y-%m}" in months else [start]
        start = _after(f"{start:%Y-%m}")
    return dg.MonthlyPartitionsDefinition(start_date=f"{min(months)}-01", end_offset=1, exclusions=idle or None)


def _after(month: str) -> datetime:
    year, number = map(int, month.split("-"))
    return datetime(year + number // 12, number % 12 + 1, 1, tzinfo=UTC)
