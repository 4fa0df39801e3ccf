"""How the groundings and allisions of each leg vary when the days or the ships are drawn anew."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from searisk.assets.grounding.traffic import GroundingTraffic
from searisk.models.collision.counted import CountedTraffic, Variants, Weighting
from searisk.models.collision.intervals import both_intervals
from searisk.models.geodesy import Floats
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.tally import ACCIDENT_TYPES, Tally
from searisk.models.legs.lateral import weighted_densities
from searisk.models.legs.network import Lane, leg_numbers_of

_BINS, _LARGEST_SCALE = 80, 1000.0


@dataclass(frozen=True)
class Resampling:
    """Counts and lateral distributions follow the draw. Which obstacle shields which does not."""

    traffic: GroundingTraffic
    counted: CountedTraffic
    tally: Tally
    weighting: Weighting

    def draws(self, rows: pl.DataFrame) -> Floats:
        """Legs by accident types by draws, of some rows of the tally."""
        passages, weighting, model = self.traffic.passages, self.weighting, self.traffic.model
        flow, weight, lane = (passages[name].to_numpy() for name in ("flow", "weight", "lane"))
        time_share = (weighting.days / self.counted.leg_days).T[leg_numbers_of(np.array(model.network.lanes))]
        found = np.zeros((len(model.network.lanes), len(ACCIDENT_TYPES), len(weighting.days)))
        for at, kind in enumerate(ACCIDENT_TYPES):
            own = rows.filter(accident_type=kind)
            per_passage = np.bincount(own["flow"], own["frequency_per_year"], len(model.flows)) / np.bincount(
                flow, weight
            )
            drawn = weighting.sums(slice(None), lane, per_passage[flow] * weight, len(found)).T
            usual = np.bincount(lane, per_passage[flow] * weight, len(found))[:, None]
            found[:, at] = np.where(time_share > 0, drawn / np.maximum(time_share, 1e-9), usual)
        for (one, kind), scale in self._lateral_scales.items():
            found[one, ACCIDENT_TYPES.index(kind)] *= scale
        return np.array([found[list(Lane.both(leg))].sum(axis=0) for leg in range(len(model.network.legs))])

    def ends(self, draws: Floats, estimate: pl.Series) -> dict[str, Floats]:
        return both_intervals(draws, estimate.to_numpy(), self.weighting.weights.shape[1])

    @cached_property
    def _lateral_scales(self) -> Mapping[tuple[int, str], Floats]:
        variants, model = self.counted.variants(self.weighting), self.traffic.model
        return {
            (lane, kind): lateral_scale(self.counted, variants, lane, Fairway.of(model, lane).offsets_m, by_strip)
            for (lane, kind), by_strip in sorted(self.tally.by_offset.items())
            if by_strip.any()
        }


def lateral_scale(
    counted: CountedTraffic, variants: Variants, lane: int, offsets_m: Floats, by_strip: Floats
) -> Floats:
    """By variant, the factor on a frequency that comes from some strips of a lane."""
    part = np.arange(len(offsets_m)) * _BINS // len(offsets_m)
    frequency = np.bincount(part, by_strip)
    at_m = np.bincount(part, by_strip * offsets_m)[frequency > 0] / frequency[frequency > 0]
    fitted, drawn = (
        weighted_densities(one, at_m).sum(axis=-2) for one in (counted.lateral[lane], variants.lateral(lane)[0])
    )
    ratio = np.minimum((drawn + 1e-200) / (fitted + 1e-200), _LARGEST_SCALE)
    return np.asarray(ratio @ frequency[frequency > 0] / frequency.sum())
