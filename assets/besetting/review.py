"""Candidate events beside the log and the user's review of them."""

from datetime import timedelta

import numpy as np
import polars as pl

from searisk.models.geodesy import great_circle_nm

# A log may give only the date, or local time.
_LOG_SLACK = timedelta(hours=24)
_REVIEW_SLACK = timedelta(hours=1)
_SAME_PLACE_NM = 10


def events_to_fit(log: pl.DataFrame, review: pl.DataFrame) -> pl.DataFrame:
    """The log's events, and the confirmed candidates. `is_logged` marks those that the log already has."""
    confirmed = review.filter("confirmed")
    # The review's category is a copy of the register's, which may since have been corrected.
    own_category = (pl.when(pl.col("mmsi").is_null()).then(name) for name in ("category", "ice_class"))
    return pl.concat(
        [
            log.filter("confirmed").with_columns(source=pl.lit("log"), is_logged=False),
            confirmed.with_columns(*own_category, source=pl.lit("review"), is_logged=_is_logged(confirmed, log)),
        ]
    )


def with_decisions(candidates: pl.DataFrame, log: pl.DataFrame, review: pl.DataFrame) -> pl.DataFrame:
    is_confirmed, is_rejected = (
        _has_match(candidates, review.filter(confirmed=decision), _REVIEW_SLACK) for decision in (True, False)
    )
    return candidates.with_columns(
        confirmed=pl.when(is_confirmed).then(True).when(is_rejected).then(False), in_log=_is_logged(candidates, log)
    )


def _is_logged(spells: pl.DataFrame, log: pl.DataFrame) -> pl.Series:
    return _has_match(spells, log.filter("confirmed"), _LOG_SLACK)


def _has_match(spells: pl.DataFrame, events: pl.DataFrame, slack: timedelta) -> pl.Series:
    """Whether an event of the same ship, or without MMSIs at the same place, falls within each spell."""
    duration = pl.duration(seconds=pl.col("duration_h").fill_null(0) * 3600)
    pairs = (
        spells.select("mmsi", "lat", "lon", earliest=pl.col("time") - slack, latest=pl.col("time") + duration + slack)
        .with_row_index("spell")
        .join_where(
            events.select("time", pl.col("mmsi", "lat", "lon").name.prefix("event_")),
            pl.col("time") >= pl.col("earliest"),
            pl.col("time") <= pl.col("latest"),
        )
    )
    apart_nm = great_circle_nm(*(pairs[name].to_numpy() for name in ("lat", "lon", "event_lat", "event_lon")))
    same = pairs.filter((pl.col("mmsi") == pl.col("event_mmsi")).fill_null(pl.Series(apart_nm <= _SAME_PLACE_NM)))
    return pl.Series(np.isin(np.arange(len(spells)), same["spell"].to_numpy()))
