"""A study's groundings and allisions under its settings: the baseline and the scenarios."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatch
from functools import cached_property

import numpy as np
import polars as pl
import shapely

from searisk.assets.collision.iwrap import project_of
from searisk.assets.collision.leg_model import LegModel, leg_model
from searisk.assets.collision.periods import LegPeriods
from searisk.assets.grounding.depth_checks import depth_map, leg_checks, with_guesses_afloat
from searisk.assets.grounding.intervals import Resampling
from searisk.assets.grounding.seabed import StudySeabed
from searisk.assets.grounding.strikes import StructureStrikes
from searisk.assets.grounding.traffic import GroundingTraffic, in_flows, with_their_draughts
from searisk.assets.grounding.witnesses import Witnesses
from searisk.assets.machinery import Given
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.collision.intervals import END_NAMES
from searisk.models.collision.iwrap_import import IwrapProject
from searisk.models.collision.scenarios import as_origins
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.grounding.frequency import KEYS, strandings, with_legs
from searisk.models.grounding.iwrap import read_obstacles
from searisk.models.grounding.iwrap_settings import read_settings
from searisk.models.grounding.parameters import DATA, Parameters
from searisk.models.grounding.precedence import with_works
from searisk.models.grounding.seabed import COASTLINE, Obstacle
from searisk.models.grounding.seen import BORROWED, TAIL, SeenWater
from searisk.models.grounding.tally import ACCIDENT_TYPES, Tally
from searisk.models.legs.network import leg_numbers_of
from searisk.models.sums import ordered_sum
from searisk.warehouse.errors import UsageError
from searisk.warehouse.settings.grounding import GroundingScenario
from searisk.warehouse.settings.scenarios import BASELINE

_FREQUENCY = pl.col("frequency_per_year")
_TOTALS = ("grounding", "allision", *ACCIDENT_TYPES)
_SITES_KEPT = 0.999
PLANNED = GroundingScenario(name="planned structures", add_structures=("*",))
"""The scenario of a study that plans something, and names none that adds it."""


@dataclass(frozen=True)
class GroundingStudy:
    given: Given
    stack: ExitStack
    """It holds the grids open."""
    known_floors: pl.DataFrame | None = None

    @cached_property
    def traffic(self) -> GroundingTraffic:
        if not (witnesses := self.seabed.witnesses):
            return GroundingTraffic(self._legs, pl.DataFrame())
        return GroundingTraffic(self._legs, in_flows(with_guesses_afloat(witnesses, self.seabed.without_coast)))

    @cached_property
    def flow_model(self) -> TrafficModel:
        """The traffic, as scenarios start from it."""
        return as_origins(self.traffic.model)

    @cached_property
    def parameters(self) -> Parameters:
        """An IWRAP project's, but for those that the study sets."""
        settings = self.given.settings.grounding
        own = settings.model_dump(include=settings.model_fields_set & set(DATA["defaults"]))
        return Parameters.usual(**read_settings(self._project, own) if self._project else own)

    @cached_property
    def seabed(self) -> StudySeabed:
        if not (counted := self._legs.counted):
            return StudySeabed(self.given, self.stack, list(read_obstacles(project_of(self.given).root)), None)
        witnesses = Witnesses(self.given, counted, with_their_draughts(self.given, counted), self.parameters)
        return StudySeabed(self.given, self.stack, [], witnesses, self.known_floors)

    @cached_property
    def tally(self) -> Tally:
        seen = SeenWater(self.traffic.counted) if self.traffic.counted else None
        return strandings(self.traffic.model, self.seabed.whole, self.parameters, seen)

    @cached_property
    def rows(self) -> pl.DataFrame:
        return with_legs(self.tally.rows(), self.traffic.model)

    @cached_property
    def strikes(self) -> StructureStrikes:
        return StructureStrikes(self.traffic.model, self.seabed.whole, self.parameters, self.tally)

    def tables(self) -> dict[str, pl.DataFrame]:
        strikes = self.strikes.tables()
        baseline = [rows.with_columns(scenario=pl.lit(BASELINE)) if len(rows) else rows for rows in strikes]
        return dict(zip(("grounding_strikes", "grounding_forces"), baseline, strict=True)) | {
            "grounding_frequency": self._frequency(),
            "grounding_totals": self._totals(),
            "grounding_legs": self.legs,
            "grounding_sites": self._sites(),
            "grounding_depths": self._depths,
            "grounding_overruled": self.seabed.overruled(),
            "grounding_floors": self.seabed.floors,
            "grounding_structures": self._structures(),
            "grounding_periods": self._periods(),
            "grounding_scenarios": pl.concat(list(self._scenarios()) or [pl.DataFrame()]),
        }

    @cached_property
    def legs(self) -> pl.DataFrame:
        model = self.traffic.model
        number, count = leg_numbers_of(model.flows["lane"].to_numpy()), len(model.network.legs)

        def mean(values: np.ndarray) -> np.ndarray:
            ships = np.bincount(number, model.ships_per_year, count)
            return np.bincount(number, model.ships_per_year * values, count) / np.where(ships > 0, ships, np.nan)

        legs = pl.DataFrame([asdict(leg) for leg in model.network.legs]).rename({"name": "leg"})
        return legs.with_columns(
            *leg_checks(self.traffic, self.seabed, self.parameters),
            frequency_per_year=np.bincount(leg_numbers_of(self.rows["lane"]), self.rows["frequency_per_year"], count),
            model_aground_share=mean(self.tally.grounded_share),
            default_draught_share=mean(model.flows["default_draught"].to_numpy()),
        ).fill_nan(None)

    @property
    def has_depths(self) -> bool:
        """Of its own, and near enough to the network to say anything."""
        groundings = self.rows.filter(pl.col("accident_type").str.ends_with("grounding"))
        return bool(len(self._depths)) or bool((groundings["obstacle"] != COASTLINE).any())

    @property
    def has_groundings(self) -> bool:
        return self.has_depths or bool((self.rows["obstacle"] == COASTLINE).any())

    @cached_property
    def _legs(self) -> LegModel:
        legs = leg_model(self.given)
        return (
            replace(legs, counted=legs.counted.without_lists()) if isinstance(legs.counted, FollowedTraffic) else legs
        )

    @cached_property
    def _project(self) -> IwrapProject | None:
        return None if self._legs.counted else project_of(self.given)

    @cached_property
    def _depths(self) -> pl.DataFrame:
        return depth_map(self.traffic.model.network, self.seabed.without_coast)

    @cached_property
    def _resampling(self) -> Resampling | None:
        counted = self.traffic.counted
        return Resampling(self.traffic, counted, self.tally, self.traffic.legs.resampling()) if counted else None

    def _periods(self) -> pl.DataFrame:
        """An accident counts in the area where the ship strands."""
        if not (counted := self.traffic.counted):
            return pl.DataFrame()
        periods, sites, legs = LegPeriods.of(self.given, counted), self.tally.sites(), len(counted.network.legs)
        variants, blocks = Resampling(self.traffic, counted, self.tally, periods.weighting).draws(self.rows), []
        for kind in ("grounding", "allision"):
            rows, own = (one.filter(pl.col("accident_type").str.ends_with(kind)) for one in (self.rows, sites))
            whole = np.bincount(leg_numbers_of(rows["lane"]), rows["frequency_per_year"], legs).astype(float)
            found = periods.scaled(whole, variants[:, [one.endswith(kind) for one in ACCIDENT_TYPES]].sum(axis=1))
            in_areas, area = (
                np.zeros((legs, len(periods.areas.names))),
                periods.areas.locate(*own["lat", "lon"].to_numpy().T),
            )
            np.add.at(in_areas, (own["leg"].to_numpy(), area), own["frequency_per_year"].to_numpy())
            in_areas /= np.maximum(in_areas.sum(axis=1, keepdims=True), 1e-300)
            blocks.append(periods.rows(f"{kind}s", found, np.eye(legs), in_areas, ships=1))
        return pl.concat(blocks, how="diagonal_relaxed")

    def _structures(self) -> pl.DataFrame:
        rows = [
            {"structure": one.name, "planned": is_planned, "width_m": one.width_m, "clearance_m": one.clearance_m}
            | {"bridge": one.bridge, "strength_mn": one.strength_mn, "protects": one.protects}
            | {"wkt": shapely.to_wkt(one.shape, rounding_precision=7)}
            for is_planned, own in ((False, self.seabed.stated), (True, self.seabed.planned))
            for one in own
            if one.depth_m is None
        ]
        return pl.DataFrame(rows, infer_schema_length=None).fill_nan(None)

    def _frequency(self) -> pl.DataFrame:
        """A row's interval is that of its leg and type, to scale."""
        shares = {
            name: (ordered_sum(_FREQUENCY * (pl.col("basis") == basis)) / ordered_sum(_FREQUENCY)).round(4)
            for name, basis in (("unseen_tail_share", TAIL), ("borrowed_lane_share", BORROWED))
        }
        rows = (
            self.rows.group_by(KEYS).agg(ordered_sum(_FREQUENCY), pl.col("height_unknown").any(), **shares).sort(KEYS)
        )
        rows = rows if self.traffic.counted else rows.with_columns(**dict.fromkeys(shares))
        if not self._resampling or rows.is_empty():
            return rows.with_columns(q025=None, q975=None)
        cells = rows.group_by("leg", "accident_type", maintain_order=True).agg(whole=ordered_sum(_FREQUENCY))
        leg = cells["leg"].replace_strict(self.traffic.model.network.leg_numbers).to_numpy()
        kind = cells["accident_type"].cast(pl.Enum(ACCIDENT_TYPES)).to_physical().to_numpy()
        ends = self._resampling.ends(self._resampling.draws(self.rows)[leg, kind], cells["whole"])
        rows = rows.join(cells.with_columns(**ends), ["leg", "accident_type"], maintain_order="left")
        return rows.with_columns(pl.col(END_NAMES) / pl.col("whole") * _FREQUENCY)

    def _sums(self, rows: pl.DataFrame, has_structures: bool) -> pl.DataFrame:
        kinds = [name for name in _TOTALS if (self.has_groundings if name.endswith("grounding") else has_structures)]
        sums = [
            (
                group,
                kind,
                rows.filter(pl.col("ship_type").is_in(list(types)), pl.col("accident_type").str.ends_with(kind))[
                    "frequency_per_year"
                ]
                .to_numpy()
                .sum(),
            )
            for group, types in self.traffic.legs.groups.items()
            for kind in kinds
        ]
        return pl.DataFrame(sums, {"ship_group": str, "accident_type": str, "frequency_per_year": float}, orient="row")

    def _totals(self) -> pl.DataFrame:
        totals = self._sums(self.rows, bool(self.seabed.whole.is_structure.any()))
        if not self._resampling or totals.is_empty():
            return totals.with_columns(**dict.fromkeys(END_NAMES))
        by_group = {
            group: self._resampling.draws(self.rows.filter(pl.col("ship_type").is_in(list(types)))).sum(axis=0)
            for group, types in self.traffic.legs.groups.items()
        }
        draws = [
            by_group[group][[one.endswith(kind) for one in ACCIDENT_TYPES]].sum(axis=0)
            for group, kind, _ in totals.rows()
        ]
        return totals.with_columns(**self._resampling.ends(np.array(draws), totals["frequency_per_year"]))

    def _sites(self) -> pl.DataFrame:
        keys = ["lat", "lon", "accident_type"]
        sites = self.tally.sites().group_by(keys).agg(ordered_sum(_FREQUENCY)).sort(_FREQUENCY, *keys, descending=True)
        return sites.filter(
            (_FREQUENCY.cum_sum() - _FREQUENCY < _SITES_KEPT * _FREQUENCY.cum_sum().last()).over("accident_type")
        )

    def _scenarios(self) -> Iterator[pl.DataFrame]:
        settings, (standing, grids), planned = self.given.settings, self.seabed.standing, self.seabed.planned
        scenarios = {
            one.name: GroundingScenario(**one.model_dump())
            for one in (*settings.collision.scenarios, *settings.grounding.scenarios)
        }
        if planned and not any(one.add_structures for one in scenarios.values()):
            scenarios[PLANNED.name] = PLANNED
        has_structures = any(one.depth_m is None for one in planned) or bool(self.seabed.whole.is_structure.any())
        baseline = self._sums(self.rows, has_structures)["frequency_per_year"]
        for one in scenarios.values():
            gone, added = works_of(one, self.seabed)
            seabed = with_works([own for own in standing if own not in gone], grids, added)
            model = self.traffic.legs.changed(self.traffic.model, one)
            sums = self._sums(with_legs(strandings(model, seabed, self.parameters).rows(), model), has_structures)
            change = pl.when(baseline > 0).then(_FREQUENCY / baseline - 1)
            yield sums.with_columns(scenario=pl.lit(one.name), baseline_per_year=baseline, relative_change=change)


def works_of(scenario: GroundingScenario, seabed: StudySeabed) -> tuple[Collection[Obstacle], list[Obstacle]]:
    """What it removes, and what it adds."""
    standing = [one for one in seabed.stated if one.depth_m is None]
    gone = _named(standing, scenario.remove_structures, scenario.name, "standing")
    return dict.fromkeys(gone), _named(seabed.planned, scenario.add_structures, scenario.name, "planned")


def _named(structures: Sequence[Obstacle], patterns: Sequence[str], scenario: str, state: str) -> list[Obstacle]:
    if idle := [one for one in patterns if not any(fnmatch(own.name, one) for own in structures)]:
        raise UsageError(f"Scenario `{scenario}` in searisk.toml: no {state} structure is named `{idle[0]}`.")
    return [own for own in structures if any(fnmatch(own.name, one) for one in patterns)]
