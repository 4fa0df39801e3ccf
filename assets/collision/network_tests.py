"""The three tests of a route network (Mazurek et al. 2022, Section 2.6)."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.collision.leg_model import rules_of
from searisk.assets.legs.recount import SEGMENTS, WIDEST_FACTOR, Recount, Variant
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.frequency import pair_frequencies
from searisk.models.legs.network import Leg
from searisk.warehouse.settings.collision import CollisionSettings, VerificationSettings

_WEEKS_PER_YEAR = DAYS_PER_YEAR / 7
_WIDTH_STEP = 0.1
_LONG_OVER_MEDIAN = 2


class Verification:
    def __init__(
        self,
        base: Sequence[Leg],
        extended: Sequence[Leg],
        found: Iterable[str],
        recount: Recount,
        settings: VerificationSettings,
        collision: CollisionSettings,
    ) -> None:
        self._recount, self._settings, self._found = recount, settings, set(found)
        self._collision = collision
        self._variants = {leg: Variant(leg) for leg in extended}
        self._givens = [self._summary("base", [Variant(leg) for leg in base])]
        self._steps: list[dict[str, Any]] = []
        self._relevance = [self._givens[0] | {"kept": None, "relative_change": None}, *self._test_relevance()]
        self._givens.append(self._summary("A: relevance"))
        for leg in self._variants:
            factors = 1 + _WIDTH_STEP * np.arange(round((WIDEST_FACTOR - 1) / _WIDTH_STEP) + 1)
            self._refine("B", [Variant(leg, factor) for factor in factors.round(6).tolist()])
        self._givens.append(self._summary("B: width"))
        self._groups = _length_groups(list(self._variants))
        for leg in sorted(self._variants, key=lambda leg: -leg.length_m):
            counts = [count for count in SEGMENTS if count == 1 or leg.length_nm / count >= settings.min_segment_nm]
            self._refine("C", [replace(self._variants[leg], segments=count) for count in counts])
        self._givens.append(self._summary("C: length"))

    def tables(self) -> dict[str, pl.DataFrame]:
        frequency = pl.col("frequency_per_year")
        changes = {
            "relative_change": frequency / frequency.shift() - 1,
            "cumulative_change": frequency / frequency.first() - 1,
        }
        legs = [
            asdict(leg) | {"origin": self._origin(variant.leg), "length_group": self._groups[variant.leg]}
            for variant in self._variants.values()
            for leg in variant.legs
        ]
        return {
            "verification_stages": pl.DataFrame(self._givens).with_columns(
                **{name: value.round(12).replace([np.nan, np.inf], None) for name, value in changes.items()}
            ),
            "verification_relevance": pl.DataFrame(self._relevance),
            "verification_steps": pl.DataFrame(self._steps, infer_schema_length=None),
            "verified_network": pl.DataFrame(legs),
        }

    def _frequencies(self, variants: Sequence[Variant]) -> dict[str, float]:
        """Collisions a year at each location of the network that these make."""
        if not variants:
            return {}
        model = self._recount.counted(variants).model(observed_speeds=self._collision.class_speeds == "observed")
        pairs = pair_frequencies(model, rules_of(self._collision))
        return {
            name: float(own["frequency_per_year"].to_numpy().sum())
            for (name,), own in pairs.group_by("location", maintain_order=True)
        }

    def _test_relevance(self) -> list[dict[str, Any]]:
        """Test A. Each threshold is judged against the extended model, as in the paper's Table 4."""
        extended = dict(self._variants)
        weekly = {leg: sum(self._recount.ships_per_year(one)) / _WEEKS_PER_YEAR for leg, one in extended.items()}
        rows = [self._summary("extended") | {"relative_change": 0.0}]
        chosen = 0
        for number, threshold in enumerate(self._settings.thresholds_per_week, start=1):
            kept = {leg: one for leg, one in extended.items() if weekly[leg] >= threshold}
            row = self._summary(f"without legs under {threshold:g} a week", list(kept.values()))
            change = _change(rows[0]["frequency_per_year"], row["frequency_per_year"])
            rows.append(row | {"relative_change": change})
            if chosen == number - 1 and kept and self._is_small(change):
                chosen, self._variants = number, kept
        self._steps += [self._step("A", 0, one) | {"kept": leg in self._variants} for leg, one in extended.items()]
        return [row | {"kept": number == chosen} for number, row in enumerate(rows)]

    def _refine(self, test: str, variants: Sequence[Variant]) -> None:
        """Tests B and C: go on while a step changes something, and keep the last one that did.

        Test C waits for two quiet steps, since halving a leg can still hide where its lanes meet.
        """
        rows: list[dict[str, Any]] = []
        kept = variants[0]
        for number, variant in enumerate(variants):
            row = self._step(test, number, variant) | {"frequency_per_year": self._around(variant)}
            rows.append(row)
            if number:
                traffic = [_change(rows[-2][name], row[name]) for name in ("forward_per_year", "reverse_per_year")]
                row["traffic_change"] = None if None in traffic else max(filter(None, traffic), key=abs, default=0.0)
                row["frequency_change"] = _change(rows[-2]["frequency_per_year"], row["frequency_per_year"])
                if not self._is_small(row["frequency_change"]) or (
                    test == "B" and not self._is_small(row["traffic_change"])
                ):
                    kept = variant
                elif test == "B" or kept != variants[number - 1]:
                    break
        self._variants[kept.leg] = kept
        self._steps += [row | {"kept": variant == kept} for row, variant in zip(rows, variants, strict=False)]

    def _around(self, variant: Variant) -> float:
        """The frequency on a leg and at its waypoints."""
        ends = {variant.leg.start_waypoint, variant.leg.end_waypoint}
        others = [
            one
            for leg, one in self._variants.items()
            if leg != variant.leg and ends & {leg.start_waypoint, leg.end_waypoint}
        ]
        own = {name for leg in variant.legs for name in (leg.name, leg.start_waypoint, leg.end_waypoint)}
        return sum(value for name, value in self._frequencies([variant, *others]).items() if name in own)

    def _step(self, test: str, number: int, variant: Variant) -> dict[str, Any]:
        forward, reverse = self._recount.ships_per_year(variant)
        return {
            "test": test, "leg": variant.leg.name, "step": number, "origin": self._origin(variant.leg),
            "width_m": variant.legs[0].width_m, "segments": variant.segments, "forward_per_year": forward,
            "reverse_per_year": reverse, "frequency_per_year": None, "traffic_change": None, "frequency_change": None,
        }  # fmt: skip

    def _summary(self, name: str, variants: Sequence[Variant] | None = None) -> dict[str, Any]:
        variants = list(self._variants.values()) if variants is None else variants
        total = float(sum(self._frequencies(variants).values()))
        return {"model": name, "legs": sum(one.segments for one in variants), "frequency_per_year": total}

    def _origin(self, leg: Leg) -> str:
        return "found" if leg.line in self._found else "sparse" if leg.sparse else "drawn"

    def _is_small(self, change: float | None) -> bool:
        return change is not None and abs(change) < self._settings.criterion


def _change(before: float, after: float) -> float | None:
    """None from nothing to something."""
    return after / before - 1 if before else None if after else 0.0


def _length_groups(legs: Sequence[Leg]) -> dict[Leg, str]:
    """Long legs stand out from the rest, whose median parts medium from short (Section 3.1.3)."""
    limit_m = _LONG_OVER_MEDIAN * np.median([leg.length_m for leg in legs])
    median_m = np.median([leg.length_m for leg in legs if leg.length_m <= limit_m])
    return {leg: "long" if leg.length_m > limit_m else "medium" if leg.length_m > median_m else "short" for leg in legs}
