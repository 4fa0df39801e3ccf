"""A traffic model's four figures under the same draws of the days or ships, in all and by leg, area and ship group."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.collision.tables import ALL
from searisk.assets.grounding.intervals import lateral_scale
from searisk.assets.grounding.study import GroundingStudy
from searisk.assets.ingest.areas import areas_of
from searisk.assets.scenarios.lives import Lives
from searisk.assets.scenarios.plans import Plan
from searisk.models.collision.counted import Variants, Weighting
from searisk.models.collision.frequency import encounters
from searisk.models.collision.scenarios import as_origins
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.tally import Tally
from searisk.models.legs.network import Lane, Network, leg_numbers_of
from searisk.traffic.areas import Areas

FIGURES = ("collisions", "groundings", "allisions", "lives_lost")
WHOLE = ("", "")
Figures = dict[tuple[str, str, str], Floats]
"""By figure, kind of part and name, or WHOLE: the estimate, and then its draws."""
_DRAWS, _ALONG_A_LEG = 200, (np.arange(50) + 0.5) / 50


@dataclass(frozen=True)
class Assessor:
    study: GroundingStudy

    def of(self, plan: Plan) -> Figures:
        """Calibrated where the study's own figures are, and with the lives of the baseline as published."""
        return {key: draws * self._scales[key[0]] for key, draws in self._plain(plan).items()}

    @cached_property
    def names(self) -> list[str]:
        """The figures that the study has."""
        given, seabed = self.study.given, self.study.seabed
        kinds = set(given.frame("grounding_totals")["accident_type"])
        if given.parts("grounding_totals"):
            kinds |= {"allision" if one.depth_m is None else "grounding" for one in seabed.planned}
        has = {"collisions": True, "lives_lost": self._published_lives > 0} | {f"{one}s": True for one in kinds}
        return [name for name in FIGURES if has.get(name)]

    @cached_property
    def baseline(self) -> Figures:
        return {key: draws * self._scales[key[0]] for key, draws in self._plain_baseline.items()}

    @property
    def units(self) -> int:
        """How many days or ships are drawn."""
        return self._weighting.weights.shape[1] if self._weighting else 0

    @cached_property
    def _plain_baseline(self) -> Figures:
        return self._plain(None)

    @cached_property
    def _published_lives(self) -> float:
        lives = self.study.given.frame("ropax_lives_lost").head(1)
        return float(lives.filter("waves_apply", traffic_basis="traffic")["lives_per_year"].sum())

    @cached_property
    def _scales(self) -> dict[str, float]:
        applied = self.study.given.value(APPLIED_SCALES)
        lives = self._plain_baseline.get(("lives_lost", *WHOLE), [0])[0]
        scales = {name: applied.get((name.removesuffix("s"), "legs"), 1) for name in FIGURES}
        return scales | {"lives_lost": self._published_lives / (lives or 1)}

    def _plain(self, plan: Plan | None) -> Figures:
        found: Figures = defaultdict(lambda: np.zeros(1 + _DRAWS))
        for name in self.names:
            found[name, *WHOLE] += 0
        model = as_origins(self.study.traffic.legs.model)
        self._add_collisions(found, plan.applied(model) if plan else model)
        if {"groundings", "allisions"} & set(self.names):
            self._add_strandings(found, plan)
        return dict(found)

    def _add_collisions(self, found: Figures, model: TrafficModel) -> None:
        legs = self.study.traffic.legs
        ships = self._collision_ratios[:, model.flows["origin"].to_numpy()] * model.ships_per_year
        outside = {name: 1 - model.is_of(kinds) for name, kinds in legs.groups.items() if name != ALL}
        homes, in_areas = model.flows["home"].to_numpy(), self._in_areas(model.network)
        lives, striking = self._lives.per_collision(model) if "lives_lost" in self.names else (None, None)
        for one in encounters(model, legs.rules):
            a, b = (model.rows[lane] for lane in one.lanes)
            matrices = {"collisions": one.collisions * one.share(model.shares)}
            if lives is not None and striking is not None:
                either = lives[a][:, striking[b]] + lives[b][:, striking[a]].T
                matrices["lives_lost"] = matrices["collisions"] * either / 2
            for figure, matrix in matrices.items():
                if not (whole := (pairs := matrix * np.outer(ships[0, a], ships[0, b])).sum()):
                    continue
                halves = np.append(pairs.sum(axis=1), pairs.sum(axis=0)) / (2 * whole)
                shares = {
                    "leg": _summed(np.append(homes[a], homes[b]), halves),
                    "area": in_areas[one.location],
                    "ship_group": {name: 1 - own[a] @ pairs @ own[b] / whole for name, own in outside.items()},
                }
                _add(found, figure, (ships[:, a] @ matrix * ships[:, b]).sum(axis=1), shares)

    def _add_strandings(self, found: Figures, plan: Plan | None) -> None:
        study = self.study
        model, tally = (plan.flow_model, plan.tally) if plan else (study.flow_model, study.tally)
        rows, sites = tally.rows(), tally.sites()
        rows = rows.with_columns(*model.flows["lane", "origin", "home", "ship_type"][rows["flow"]])
        sites = sites.with_columns(area=self._areas.name_at(sites["lat"].to_numpy(), sites["lon"].to_numpy()))
        for (lane, kind), own in sorted(rows.partition_by("lane", "accident_type", as_dict=True).items()):
            if (figure := f"{str(kind).partition('_')[2]}s") not in self.names:
                continue
            per_year = own["frequency_per_year"].to_numpy()
            share, places = per_year / per_year.sum(), sites.filter(leg=Lane(lane).leg, accident_type=kind)
            groups = {name: kinds for name, kinds in study.traffic.legs.groups.items() if name != ALL}
            shares = {
                "leg": _summed(own["home"].to_numpy(), share),
                "area": _summed(places["area"].to_numpy(), _shares_of(places["frequency_per_year"].to_numpy())),
                "ship_group": {
                    name: share @ own["ship_type"].is_in(list(kinds)).to_numpy() for name, kinds in groups.items()
                },
            }
            draws = self._grounding_ratios[:, own["origin"].to_numpy()] @ per_year
            origin = int(own["origin"][int(per_year.argmax())])
            _add(found, figure, draws * self._in_the_tails(model, tally, lane, kind, origin), shares)

    def _in_the_tails(self, model: TrafficModel, tally: Tally, lane: int, kind: str, origin: int) -> Floats | float:
        """How a powered figure follows the lane that its ships come from, when that is fitted to each draw."""
        counted = self.study.traffic.counted
        if not counted or origin < 0 or (lane, kind) not in tally.by_offset:
            return 1.0
        home, fairway = self.study.flow_model.flows["lane"][origin], Fairway.of(model, lane)
        was, now = Fairway.of(self.study.flow_model, home).spread.whole, fairway.spread.whole
        offsets_m = was.mean_m + (fairway.offsets_m - now.mean_m) * was.sd_m / now.sd_m
        return np.append(1, lateral_scale(counted, self._variants, home, offsets_m, tally.by_offset[lane, kind]))

    def _in_areas(self, network: Network) -> dict[str, dict[str, float]]:
        points = {leg.name: leg.point_at(_ALONG_A_LEG) for leg in network.legs}
        points |= {one.name: (np.array([one.lat]), np.array([one.lon])) for one in network.waypoints}
        names = {location: np.asarray(self._areas.name_at(*own)) for location, own in points.items()}
        return {location: _summed(own, _shares_of(np.ones(len(own)))) for location, own in names.items()}

    @cached_property
    def _areas(self) -> Areas:
        return areas_of(self.study.given)

    @cached_property
    def _lives(self) -> Lives:
        return Lives(self.study.given, self.study.traffic.legs)

    @cached_property
    def _weighting(self) -> Weighting | None:
        legs = self.study.traffic.legs
        settings = legs.settings.model_copy(update={"resamples": _DRAWS})
        return replace(legs, settings=settings).resampling() if legs.counted else None

    @cached_property
    def _variants(self) -> Variants:
        legs = self.study.traffic.legs
        assert legs.counted and self._weighting
        return legs.counted.variants(self._weighting, observed_speeds=legs.settings.class_speeds == "observed")

    @cached_property
    def _collision_ratios(self) -> Floats:
        model = self.study.traffic.legs.model
        return _padded(self._variants.ships_per_year / model.ships_per_year if self._weighting else None, model)

    @cached_property
    def _grounding_ratios(self) -> Floats:
        traffic, model = self.study.traffic, self.study.flow_model
        if not traffic.counted or not self._weighting:
            return _padded(None, model)
        flow, weight = (traffic.passages[name].to_numpy() for name in ("flow", "weight"))
        time = (self._weighting.days / traffic.counted.leg_days)[:, leg_numbers_of(model.flows["lane"].to_numpy())]
        ships = self._weighting.sums(slice(None), flow, weight, len(model.flows)) / np.bincount(flow, weight)
        return _padded(np.where(time > 0, ships / np.maximum(time, 1e-9), 1), model)


def _padded(ratios: Floats | None, model: TrafficModel) -> Floats:
    """Draws by flows. The first row is the estimate, and the last column is for new flows."""
    return np.pad(
        np.ones((_DRAWS, len(model.flows))) if ratios is None else ratios, ((1, 0), (0, 1)), constant_values=1
    )


def _add(found: Figures, figure: str, draws: Floats, shares: Mapping[str, Mapping[str, float]]) -> None:
    found[figure, *WHOLE] += draws
    for by, own in shares.items():
        for name, share in own.items():
            found[figure, by, name] += share * draws


def _summed(names: Iterable[str], shares: Floats) -> dict[str, float]:
    own, number = np.unique(np.asarray(names, str), return_inverse=True)
    return dict(zip(own.tolist(), np.bincount(number, shares).tolist(), strict=True))


def _shares_of(values: Floats) -> Floats:
    return np.asarray(values / values.sum())
