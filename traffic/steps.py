"""Fixes, the steps between them, and which steps count as distance travelled."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from searisk.models.geodesy import Floats, great_circle_nm, steps_along_nm
from searisk.warehouse.settings.tracks import AisSettings

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

BATCH_FIXES = 125_000
MICROSECONDS_PER_HOUR = 3_600_000_000
MICROSECONDS_PER_DAY = 24 * MICROSECONDS_PER_HOUR


@dataclass(frozen=True)
class Fixes:
    time_us: Indices
    lat: Floats
    lon: Floats
    sog_kn: Floats
    """NaN where not reported."""
    travelled: Mask
    """Whether the ship was under way on the step that leads here."""

    @classmethod
    def from_arrow(cls, rows: pa.Table, prefix: str = "") -> Self:
        time_us = rows[f"{prefix}time"].cast(pa.int64()).to_numpy()
        travelled = np.ones(len(time_us), bool)
        if f"{prefix}travelled" in rows.column_names:
            travelled = rows[f"{prefix}travelled"].fill_null(True).to_numpy()
        lat, lon, sog_kn = (rows[prefix + name].to_numpy() for name in ("lat", "lon", "sog_kn"))
        return cls(time_us, lat, lon, sog_kn, travelled)

    @classmethod
    def joined(cls, *parts: "Fixes") -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def columns(self, prefix: str = "") -> dict[str, Any]:
        return {
            f"{prefix}time": self.time_us.astype("datetime64[us]"),
            f"{prefix}lat": self.lat,
            f"{prefix}lon": self.lon,
            f"{prefix}sog_kn": pa.array(self.sog_kn, mask=np.isnan(self.sog_kn)),
            f"{prefix}travelled": self.travelled,
        }

    def __getitem__(self, which: Any) -> "Fixes":
        return Fixes(self.time_us[which], self.lat[which], self.lon[which], self.sog_kn[which], self.travelled[which])

    def __len__(self) -> int:
        return len(self.time_us)


@dataclass(frozen=True)
class Steps:
    start: Fixes
    end: Fixes
    chain: Fixes | None = None
    """The fixes, if the steps lead from each to the next."""

    @classmethod
    def along(cls, fixes: Fixes) -> Self:
        return cls(fixes[:-1], fixes[1:], fixes)

    def __getitem__(self, which: Any) -> "Steps":
        some = Steps(self.start[which], self.end[which])
        if "distance_nm" in vars(self):
            vars(some)["distance_nm"] = self.distance_nm[which]  # Measuring is most of the work on a step.
        return some

    @cached_property
    def distance_nm(self) -> Floats:
        if self.chain is not None:
            return steps_along_nm(self.chain.lat, self.chain.lon)
        return great_circle_nm(self.start.lat, self.start.lon, self.end.lat, self.end.lon)

    @cached_property
    def duration_h(self) -> Floats:
        return (self.end.time_us - self.start.time_us) / MICROSECONDS_PER_HOUR

    def possible(self, settings: AisSettings) -> Mask:
        """Whether one ship can have made the step."""
        speed_kn = np.minimum(self.start.sog_kn, self.end.sog_kn)
        return (self.duration_h >= 0) & (self.distance_nm <= reach_nm(self.duration_h, speed_kn, settings))

    def gaps(self, settings: AisSettings) -> Mask:
        return self.duration_h > settings.max_gap_h

    def travelled(self, settings: AisSettings) -> Mask:
        """Whether the step is no gap and the ship was under way, as cleaning found."""
        return self.end.travelled & ~self.gaps(settings)


def reach_nm(duration_h: Floats, reported_kn: Floats, settings: AisSettings) -> Floats:
    """How long a step can be. Receivers' clocks may differ by a minute, which a fast ship shows as more than noise."""
    slack_nm = np.fmax(settings.position_tolerance_nm, np.minimum(reported_kn, settings.max_speed_kn) / 60)
    return np.asarray(settings.max_speed_kn * duration_h + slack_nm)


def start_of_day_us(day: date) -> int:
    return int(np.datetime64(day, "us").astype(np.int64))


def run_starts(*keys: NDArray[Any]) -> Mask:
    """Where any of the keys differs from the row before."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def tied_rows(starts: Mask) -> Indices:
    """The rows that are not alone in their run, from `run_starts`."""
    return np.flatnonzero(~(starts & np.roll(starts, -1)))


def batches_of_runs(key: NDArray[Any]) -> list[slice]:
    """Of about BATCH_FIXES rows that are sorted by `key`, with no value of it in two."""
    return list(starmap(slice, pairwise([*np.unique(np.searchsorted(key, key[::BATCH_FIXES])).tolist(), len(key)])))


def whole_runs(batches: Iterable[pa.RecordBatch], key: str) -> Iterator[pa.Table]:
    """Batches that are sorted by `key`, cut again so that no value of it is in two."""
    held: list[pa.RecordBatch] = []
    for batch in (batch for batch in batches if batch.num_rows):
        values = batch[key].to_numpy()
        if held and held[-1][key][-1].as_py() != values[0]:
            yield pa.Table.from_batches(held).combine_chunks()
            held = []
        elif held and (last_run := int(np.searchsorted(values, values[-1]))):
            yield pa.Table.from_batches([*held, batch[:last_run]]).combine_chunks()
            held, batch = [], batch[last_run:]
        held.append(batch)
    if held:
        yield pa.Table.from_batches(held).combine_chunks()


def repeated(counts: Indices) -> tuple[Indices, Indices]:
    """Each position as often as its count says, and the number of each repeat from 0."""
    position = np.repeat(np.arange(len(counts)), counts)
    return position, np.arange(len(position)) - (np.cumsum(counts) - counts)[position]
