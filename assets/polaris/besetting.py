"""Besettings per 1,000 NM by POLARIS outcome, from the events and miles that the besetting fit uses."""

from collections import Counter
from dataclasses import asdict

import numpy as np
import polars as pl

from searisk.assets.besetting.by_ice_class import with_ice_class
from searisk.assets.besetting.log import log_coverage
from searisk.assets.besetting.stages import watched
from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given
from searisk.assets.polaris.regimes import IceRegimes
from searisk.assets.polaris.tables import tables_of
from searisk.models.accidents import ratio_interval
from searisk.models.polaris.tables import NORMAL, OUTCOMES, UNKNOWN, outcomes
from searisk.warehouse.engine import fetch


def rates_by_outcome(given: Given, vessels: pl.DataFrame) -> pl.DataFrame:
    """The connection has the view `stretches`."""
    if not given.parts("besetting_events"):
        return pl.DataFrame()
    coverage = log_coverage(watched(given), areas_of(given), given.settings.besetting)
    miles = dict(pl.DataFrame(fetch(given.sql(), "polaris/logged_miles", **asdict(coverage))).rows())
    events = _count(given, with_ice_class(given, given.frame("besetting_events"), vessels))
    rows = []
    for outcome in (outcome for outcome in OUTCOMES if miles.get(outcome) or events[outcome]):
        row = {"outcome": outcome, "distance_nm": miles.get(outcome, 0.0), "events": events[outcome]}
        thousands = row["distance_nm"] / 1000
        rate = (events[outcome] / thousands, *ratio_interval(events[outcome], thousands)) if thousands else (None,) * 3
        rows.append(row | dict(zip(("events_per_1000_nm", "q025", "q975"), rate, strict=True)))
    return pl.DataFrame(rows)


def _count(given: Given, events: pl.DataFrame) -> Counter[str]:
    tables, counts = tables_of(given), Counter[str]()
    for own in events.with_columns(day=pl.col("time").dt.date()).sort("day").partition_by("day"):
        regimes = IceRegimes(given.value(FIELDS).of_day, own["day"][0], tables, given.settings)
        indexed = regimes.indexed(regimes.at(own["lat"].to_numpy(), own["lon"].to_numpy())[0])
        found = outcomes(indexed.worst, tables.limits_kn)
        for event, row in enumerate(map(tables.class_of, own["ice_class"])):
            outcome = found[event, tables.classes.index(row.name)] if row else UNKNOWN
            counts[OUTCOMES[np.where(indexed.is_open[event], NORMAL, outcome)]] += 1
    return counts
