"""Steps cut into short pieces, each of which has one place."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from searisk.models.geodesy import Floats, along_steps
from searisk.traffic.steps import MICROSECONDS_PER_DAY, Indices, Steps, repeated, start_of_day_us


@dataclass(frozen=True)
class Pieces:
    step: Indices
    lat: Floats
    lon: Floats
    share: Floats
    """Of the step's distance and time."""
    middle: Floats
    """How far along the step, from 0 to 1."""


def cut_into_pieces(steps: Steps, day: date, piece_nm: float) -> Pieces:
    """The part of each step that falls on the day, in equal pieces that are placed at their middles."""
    midnight_us = start_of_day_us(day)
    duration_us = steps.end.time_us - steps.start.time_us
    begin = np.clip((midnight_us - steps.start.time_us) / duration_us, 0, 1)
    span = np.clip((midnight_us + MICROSECONDS_PER_DAY - steps.start.time_us) / duration_us, 0, 1) - begin
    count = np.maximum(np.ceil(steps.distance_nm * span / piece_nm), span > 0).astype(np.int64)
    step, number = repeated(count)
    share = span[step] / count[step]
    lat1, lon1, lat2, lon2 = (values[step] for end in (steps.start, steps.end) for values in (end.lat, end.lon))
    middle = begin[step] + (number + 0.5) * share
    lat, lon = along_steps(lat1, lon1, lat2, lon2, middle, steps.distance_nm[step])
    return Pieces(step, lat, lon, share, middle)
