"""Recorded accidents beside the models' expectations."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow.compute as pc

from searisk.assets.accidents.waters import Water, Waters, summed
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.machinery import WHOLE_STUDY, Given, Output, info, warning
from searisk.models.accidents import caught, ratio_interval, share_interval, supported_scale
from searisk.report.wording import words
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.settings.accidents import AccidentSettings
from searisk.warehouse.store.manifest import Note

_WATER_SHARES = (0.1, 0.25)
_ENOUGH_TO_RANK, _DAYS_A_YEAR = 10, 365.25
_UNSTATED = "collision_or_allision"


def compare_with_record(given: Given) -> Output:
    settings = given.settings.accidents
    if not (settings.log_start and settings.log_end):
        message = "The accident record is not used: give its period as log_start and log_end under [accidents]."
        return Output({}, notes=[warning("no_period", message)])
    years = ((settings.log_end - settings.log_start).days + 1) / _DAYS_A_YEAR
    events = _screened(given.frame("accident_log"), settings.log_start, settings.log_end, settings)
    waters, kind = Waters(given), pl.col("accident_type")
    lat, lon = (events[name].fill_null(0).to_numpy() for name in ("lat", "lon"))
    compared, causation, ranking, is_near = [], [], [], False
    for water in waters:
        is_inside = water.holds(lat, lon) & events["lat"].is_not_null().to_numpy()
        is_here, is_near = pl.col("status").is_null() & pl.Series(is_inside), is_near or bool(is_inside.any())
        may_be = (kind == _UNSTATED) & (water.accident_type != "grounding")
        own = events.filter(is_here, kind == water.accident_type)
        names, expected = {"accident_type": water.accident_type, "model": water.model}, water.frequency_per_year * years
        counts = {
            "observed": len(own),
            "expected": expected,
            "years": years,
            "kind_not_stated": len(events.filter(is_here, may_be)),
        }
        compared.append(names | counts | _ratio(len(own), expected))
        if expected:
            causation.append(names | _causation(given, water, len(own), expected))
        ranking += [names | row for row in _ranking(waters, water, own)]
        events = events.with_columns(
            pl.col(f"in_{water.model}") | (is_here & ((kind == water.accident_type) | may_be)),
            pl.col("is_modelled") | (kind == water.accident_type) | may_be,
        )
    events = _settled(events)
    doubts = list(_doubts(events, settings.log_start, settings.log_end, is_elsewhere=bool(compared) and not is_near))
    # A record that misses the study may have been misread, and says nothing about the models.
    tables = {"accident_comparison": compared, "accident_causation": causation, "accident_ranking": ranking}
    frames = {name: pl.DataFrame([] if doubts else rows) for name, rows in tables.items()} | {"accident_events": events}
    return Output(frames, notes=[*_notes(compared, events), *(doubts or _differences(compared))])


def write_accidents(given: Given, output: Output, folder: Path) -> None:
    if "accident_events" in output.tables:
        write_layers(
            folder,
            "accidents",
            {"accident_events": output.tables["accident_events"].filter(pc.field("lat").is_valid())},
        )


def _screened(log: pl.DataFrame, start: date, end: date, settings: AccidentSettings) -> pl.DataFrame:
    """`status` is null for the rows that may count."""
    day = pl.col("time").dt.date()
    first, last = (pl.coalesce(day, pl.date("year", *month_day)) for month_day in ((1, 1), (12, 31)))
    reasons = {
        "outside_period": (last < start) | (first > end),
        "year_partly_outside": (first < start) | (last > end),
        "in_port": pl.col("in_port") & (not settings.include_ports),
    }
    status = pl.coalesce("fault", *(pl.when(holds).then(pl.lit(name)) for name, holds in reasons.items()))
    return log.with_columns(status=status, in_legs=False, in_tracks=False, is_modelled=False)


def _settled(events: pl.DataFrame) -> pl.DataFrame:
    reasons = {
        "not_modelled": ~pl.col("is_modelled"),
        "outside_water": ~pl.col("in_legs") & ~pl.col("in_tracks"),
        "kind_not_stated": pl.col("accident_type") == _UNSTATED,
    }
    status = pl.coalesce(
        "status", *(pl.when(holds).then(pl.lit(name)) for name, holds in reasons.items()), pl.lit("used")
    )
    return events.with_columns(status=status).with_columns(
        pl.col("in_legs", "in_tracks") & (pl.col("status") == "used")
    )


def _ratio(observed: int, expected: float) -> dict[str, float | None]:
    values = (observed / expected, *ratio_interval(observed, expected)) if expected else (None,) * 3
    return dict(zip(("ratio", "q025", "q975"), values, strict=True))


def _causation(given: Given, water: Water, observed: int, expected: float) -> dict[str, Any]:
    settings = given.settings.accidents
    scale, low, high = supported_scale(observed, expected, settings.prior_weight)
    if water.accident_type == "collision":
        name = "collision_totals" if water.model == "legs" else "track_collision_by_group"
        total = given.frame(name).filter(ship_group="all")
        factor = water.frequency_per_year / total["candidates_per_year"].to_numpy().max()
    else:
        factor = given.facts(GroundingFrequency)[WHOLE_STUDY][f"{water.accident_type}_causation"]
    factors = {"causation_factor": factor, "supported_factor": factor * scale}
    return {"scale": scale, "q025": low, "q975": high, "calibrated": settings.calibrate} | factors


def _ranking(waters: Waters, water: Water, own: pl.DataFrame) -> Iterator[dict[str, Any]]:
    struck = waters.cell(own["lat"], own["lon"])
    cells = np.union1d(water.cells, struck)
    accidents = summed(cells, struck, np.ones(len(own)))
    risk, traffic = summed(cells, *water.risk), summed(cells, *waters.traffic)
    for share in _WATER_SHARES:
        row: dict[str, Any] = {"water_share": share, "observed": len(own), "enough": len(own) >= _ENOUGH_TO_RANK}
        row |= dict.fromkeys(("model_share", "q025", "q975", "density_share"))
        if len(own):
            found = min(caught(risk, accidents, share), len(own))
            row["model_share"], (row["q025"], row["q975"]) = found / len(own), share_interval(found, len(own))
            row["density_share"] = min(caught(traffic, accidents, share) / len(own), 1) if traffic.any() else None
        yield row


def _notes(compared: list[dict[str, Any]], events: pl.DataFrame) -> Iterator[Note]:
    counts = events["status"].value_counts().sort("count", "status", descending=[True, False])
    listed = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in counts.rows())
    yield info("accident_rows", f"The record's {len(events):,} rows: {listed or 'none'}.")
    if not compared:
        yield warning("no_model", "No model has a figure to set against the accident record.")


def _doubts(events: pl.DataFrame, start: date, end: date, *, is_elsewhere: bool) -> Iterator[Note]:
    if is_elsewhere and len(placed := events.drop_nulls("lat")):
        lat, lon = (placed[name].to_numpy() for name in ("lat", "lon"))
        yield warning(
            "record_elsewhere",
            f"No accident of the record lies in the study's water, so it tests and calibrates nothing. They lie at "
            f"latitudes {lat.min():.1f} to {lat.max():.1f} and longitudes {lon.min():.1f} to {lon.max():.1f}. Check "
            "the hemispheres, and which column is which.",
        )
    years = events["year"].drop_nulls().to_numpy()
    if len(years) and (years.max() < start.year or years.min() > end.year):
        yield warning("record_elsewhen", "No accident of the record lies between log_start and log_end. Check them.")


def _differences(compared: list[dict[str, Any]]) -> Iterator[Note]:
    for row in compared:
        if row["observed"] if row["ratio"] is None else not row["q025"] <= 1 <= row["q975"]:
            yield warning(
                "record_differs",
                f"Recorded {row['accident_type']}s number {row['observed']:,}, where "
                f"{float(format(row['expected'], '.2g')):,g} are expected "
                f"{words(row['model'])}. Chance does not explain that.",
            )
