"""Reports in order of track and time, with the step that arrives at each, in metres and seconds."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from searisk.models.geodesy import METRES_PER_DEGREE, METRES_PER_NM, Floats, wrapped_deg
from searisk.traffic.steps import Fixes, Indices, Mask, run_starts

KNOT_MS = METRES_PER_NM / 3600
# What a track's first fix has for a step: no distance, after a silence that no window reaches across.
_APART_US = 10**12


@dataclass(frozen=True)
class Chain:
    """Each step is measured on a plane of its own: that serves to judge it, and `Steps` gives the distance.

    Single precision is enough for that. The clock is in integers,
    so that a track's result does not depend on the tracks before it.
    """

    row: Indices
    """Where the report stands in its batch."""
    track: np.ndarray
    time_us: Indices
    lat: Floats
    lon: Floats
    cos_lat: Floats
    speed_ms: Floats
    """As reported, or NaN."""
    grid_m: Floats
    """To what the position is rounded, or 0."""
    source: Indices
    """The report that the position and speed are from, which is another one where clocks differ."""

    def __getitem__(self, which: Any) -> "Chain":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        row = self.row[which]
        columns = {field.name: getattr(self, field.name)[which] for field in fields(self)[1:-1]}
        return Chain(row=row, source=row if self.source is self.row else self.source[which], **columns)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def fixes(self) -> Fixes:
        return Fixes(self.time_us, self.lat, self.lon, self.speed_ms.astype(float) / KNOT_MS, np.ones(len(self), bool))

    @cached_property
    def is_first(self) -> Mask:
        return run_starts(self.track)

    @cached_property
    def firsts(self) -> Indices:
        return np.flatnonzero(self.is_first)

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.firsts, append=len(self))

    def each(self, per_track: np.ndarray) -> np.ndarray:
        return np.repeat(per_track, self.sizes)

    def in_track(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """For each fix, a sum, a maximum or the like over its track."""
        return self.each(operation.reduceat(values, self.firsts))

    def first_of(self, at: Any) -> Indices:
        """The first fix of the tracks of some fixes."""
        return np.asarray(self.firsts[np.searchsorted(self.firsts, at, "right") - 1])

    def last_of(self, at: Any) -> Indices:
        return np.asarray((self.firsts + self.sizes - 1)[np.searchsorted(self.firsts, at, "right") - 1])

    @cached_property
    def _step_us(self) -> Indices:
        return self._arriving(self.time_us, _APART_US)

    @cached_property
    def clock_us(self) -> Indices:
        """One rising axis for all tracks."""
        return np.cumsum(self._step_us)

    @cached_property
    def duration_s(self) -> Floats:
        return (self._step_us * 1e-6).astype(np.float32)

    @cached_property
    def step_m(self) -> np.ndarray:
        """East and north along the first axis."""
        step, east_deg = np.empty((2, len(self)), np.float32), self._arriving(self.lon, 0)
        if len(self) and max(east_deg.max(), -east_deg.min()) > 180:
            east_deg = wrapped_deg(east_deg)
        step[0], step[1] = east_deg, self._arriving(self.lat, 0)
        step[0, 1:] *= (self.cos_lat[1:] + self.cos_lat[:-1]) / 2
        step *= METRES_PER_DEGREE
        return step

    @cached_property
    def length_m(self) -> Floats:
        return norm(self.step_m)

    def _arriving(self, values: np.ndarray, at_first: float) -> np.ndarray:
        change = np.empty_like(values)
        np.subtract(values[1:], values[:-1], out=change[1:])
        change[self.firsts] = at_first
        return change

    def between_m(self, start: Any, end: Any) -> Floats:
        """East and north from some fixes to others."""
        east_deg = wrapped_deg(self.lon[end] - self.lon[start]) * (self.cos_lat[start] + self.cos_lat[end]) / 2
        return np.asarray(np.stack([east_deg, self.lat[end] - self.lat[start]]) * METRES_PER_DEGREE)

    def velocity_ms(self, start: Any, end: Any) -> Floats:
        """Made good from some fixes to later ones; NaN where no time passes."""
        duration_s = (self.time_us[end] - self.time_us[start]) * 1e-6
        return self.between_m(start, end) / np.where(duration_s > 0, duration_s, np.nan)

    def earlier(self, at: Any, seconds: float) -> Indices:
        """The last fix that is at least so much earlier, or the track's first."""
        found = np.searchsorted(self.clock_us, self.clock_us[at] - int(seconds * 1e6), "right") - 1
        return np.asarray(np.maximum(found, self.first_of(at)))

    def later(self, at: Any, seconds: float) -> Indices:
        found = np.searchsorted(self.clock_us, self.clock_us[at] + int(seconds * 1e6))
        return np.asarray(np.minimum(found, self.last_of(at)))

    def paces_ms(self, at: Indices, seconds: float) -> tuple[Floats, Floats]:
        """The speeds made good over so long before some fixes, and after them; NaN where the track is too short."""

        def pace_ms(end: Indices) -> Floats:
            duration_s = np.abs(self.time_us[end] - self.time_us[at]) * 1e-6
            return np.asarray(norm(self.between_m(at, end)) / np.where(duration_s >= seconds, duration_s, np.nan))

        return pace_ms(self.earlier(at, seconds)), pace_ms(self.later(at, seconds))

    def moved(self, at: Indices, by_m: Floats) -> "Chain":
        lat, lon = self.lat.copy(), self.lon.copy()
        lat[at] = np.clip(lat[at] + by_m[1] / METRES_PER_DEGREE, -90, 90)
        lon[at] = wrapped_deg(lon[at] + by_m[0] / (METRES_PER_DEGREE * np.maximum(self.cos_lat[at], 1e-3)))
        return replace(self, lat=lat, lon=lon)


def norm(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(vectors[0] * vectors[0] + vectors[1] * vectors[1]))


def dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(first[0] * second[0] + first[1] * second[1])


def leaving(arriving: np.ndarray) -> np.ndarray:
    """For each fix, the value of the next step. A track's last fix gets that of no step."""
    return np.roll(arriving, -1, axis=-1)
