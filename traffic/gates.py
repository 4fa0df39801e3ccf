"""Where and when ships cross the gates that stand across each leg (Mazurek et al. 2022, Section 2.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from searisk.models.geodesy import LONGEST_DEGREE_M, MEAN_RADIUS_M, Floats, earth_centred_m
from searisk.models.legs.network import Leg
from searisk.traffic.steps import MICROSECONDS_PER_DAY, Indices, Steps, repeated
from searisk.traffic.travel import DayTravel, StepBatch
from searisk.warehouse.settings.tracks import AisSettings

CROSSINGS = pa.schema(
    {
        "ship": pa.int64(),
        "leg": pa.int32(),
        "gate": pa.int16(),
        "forward": pa.bool_(),
        "time": pa.timestamp("us"),
        "offset_m": pa.float64(),
        "course_error_deg": pa.float64(),
        "turned_deg": pa.float64(),
        "speed_kn": pa.float64(),
    }
)
_BLOCK_STEPS = 16


@dataclass(frozen=True)
class Gates:
    """Gates 1 to `parts` - 1 cut a leg into equal parts."""

    leg: Leg
    parts: int = 4
    midway: bool = False
    """Then gates 1 to `parts` stand in the middles of the parts instead."""

    @property
    def spacing_m(self) -> float:
        return self.leg.length_m / self.parts

    def passed(self, ahead_m: Floats) -> Indices:
        """How many gates lie behind a point."""
        return np.clip(np.floor(ahead_m / self.spacing_m + self._middle), 0, self.parts - 1 + self.midway).astype(
            np.int64
        )

    def ahead_m(self, gate: Indices) -> Floats:
        """From the middle of the leg."""
        return (gate - self._middle) * self.spacing_m

    @property
    def _middle(self) -> float:
        return (self.parts + self.midway) / 2


def gate_crossings(travel: DayTravel, legs: Sequence[Gates], settings: AisSettings) -> pa.Table:
    """The day's crossings, with `ship_id`. Offsets are to starboard of the leg as it is drawn."""
    found = [rows for batch in travel.batches() for rows in _in_batch(batch, legs, settings)]
    rows = pa.concat_tables([CROSSINGS.empty_table(), *found])
    since_midnight_us = rows["time"].cast(pa.int64()).to_numpy() - travel.midnight_us
    rows = rows.filter((since_midnight_us >= 0) & (since_midnight_us < MICROSECONDS_PER_DAY))
    rows = rows.sort_by([(name, "ascending") for name in ("ship", "leg", "time", "gate")])
    return rows.append_column("ship_id", travel.ship_ids(rows["ship"])).drop_columns("ship")


def _in_batch(batch: StepBatch, legs: Sequence[Gates], settings: AisSettings) -> Iterator[pa.Table]:
    near = [step[batch.is_step[step]] for step in _steps_near_gates(batch.steps, legs)] if len(batch.ship) else []
    if not any(map(len, near)):
        return
    start_m, end_m = _placed(batch.steps, np.concatenate(near))
    found = [
        _crossings(step, start_m[:, step], end_m[:, step], number, gates)
        for number, (gates, step) in enumerate(zip(legs, near, strict=True))
        if len(step)
    ]
    step, leg, gate, share, offset_m, ahead_m, aside_m = map(np.concatenate, zip(*found, strict=True))
    steps = batch.steps[step]
    elapsed_us = np.rint(share * (steps.end.time_us - steps.start.time_us)).astype(np.int64)
    turned_deg = np.degrees(np.arctan2(aside_m * np.sign(ahead_m), np.abs(ahead_m)))
    columns = [batch.ship[step], leg, gate, ahead_m > 0, steps.start.time_us + elapsed_us, offset_m]
    columns += [np.abs(turned_deg), turned_deg, steps.distance_nm / steps.duration_h]
    yield pa.table(columns, schema=CROSSINGS).filter(steps.travelled(settings))


def _steps_near_gates(steps: Steps, legs: Sequence[Gates]) -> Iterator[Indices]:
    """For each leg. Blocks of steps that reach none of its gates are ruled out, which is nearly all of them."""
    centre_m, radius_m = _block_bounds(steps)
    for gates in legs:
        ahead_m, aside_m, above_m = gates.leg.locate(centre_m)
        near = np.flatnonzero(
            (np.abs(aside_m) <= gates.leg.width_m / 2 + radius_m)
            & (np.abs(ahead_m) <= gates.leg.length_m / 2 + radius_m)
            & (above_m > -MEAN_RADIUS_M - radius_m)
        )
        blocks = near[gates.passed(ahead_m[near] - radius_m[near]) != gates.passed(ahead_m[near] + radius_m[near])]
        step = (blocks[:, None] * _BLOCK_STEPS + np.arange(_BLOCK_STEPS)).ravel()
        yield step[step < len(steps.start)]


def _block_bounds(steps: Steps) -> tuple[Floats, Floats]:
    """A sphere round each block of steps."""
    first = np.arange(0, len(steps.start), _BLOCK_STEPS)
    (south, north), (west, east) = (
        (np.minimum.reduceat(np.minimum(*ends), first), np.maximum.reduceat(np.maximum(*ends), first))
        for ends in ((steps.start.lat, steps.end.lat), (steps.start.lon, steps.end.lon))
    )
    lat = (south + north) / 2
    radius_deg = (north - south + (east - west) * np.cos(np.radians(lat))) / 2
    return earth_centred_m(lat, (west + east) / 2), radius_deg * LONGEST_DEGREE_M + 1


def _placed(steps: Steps, wanted: Indices) -> tuple[Floats, Floats]:
    """The starts and ends of all steps, earth-centred, of which only the wanted ones are filled in."""
    if steps.chain is None:
        return earth_centred_m(steps.start.lat, steps.start.lon), earth_centred_m(steps.end.lat, steps.end.lon)
    needed, points_m = np.zeros(len(steps.chain), bool), np.zeros((3, len(steps.chain)))
    needed[wanted] = needed[wanted + 1] = True
    fix = np.flatnonzero(needed)
    points_m[:, fix] = earth_centred_m(steps.chain.lat[fix], steps.chain.lon[fix])
    return points_m[:, :-1], points_m[:, 1:]


def _crossings(steps: Indices, start_m: Floats, end_m: Floats, number: int, gates: Gates) -> list[np.ndarray]:
    """The step, leg and gate of each crossing, its share of the step and offset, and the step's way ahead and aside."""
    start_m, end_m = gates.leg.locate(start_m), gates.leg.locate(end_m)
    before, after = gates.passed(start_m[0]), gates.passed(end_m[0])
    crossing = np.flatnonzero((before != after) & (start_m[2] > -MEAN_RADIUS_M))
    # A sparse track passes several gates in one step.
    which, number_in_step = repeated(np.abs(after - before)[crossing])
    step = crossing[which]
    gate = np.minimum(before, after)[step] + 1 + number_in_step
    ahead_m, aside_m, _ = end_m[:, step] - start_m[:, step]
    share = (gates.ahead_m(gate) - start_m[0, step]) / ahead_m
    offset_m = start_m[1, step] + share * aside_m
    inside = np.abs(offset_m) <= gates.leg.width_m / 2
    columns = steps[step], np.full(len(step), number), gate, share, offset_m, ahead_m, aside_m
    return [column[inside] for column in columns]
