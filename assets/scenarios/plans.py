"""From a scenario's settings to its traffic and its seabed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl
import shapely
from rasterio import Affine
from rasterio.features import rasterize
from rasterio.features import shapes as shapes_of

from searisk.assets.grounding.study import GroundingStudy, works_of
from searisk.models.collision.scenarios import legs_named
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.grounding.frequency import strandings, with_draughts
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.precedence import with_works
from searisk.models.grounding.seabed import Obstacle, Seabed
from searisk.models.grounding.tally import Tally
from searisk.models.legs.chart import LocalChart
from searisk.models.legs.drawing import Line, thinned
from searisk.models.legs.network import Lane
from searisk.models.scenarios import rules
from searisk.models.scenarios.courses import Courses, Place
from searisk.models.scenarios.redrawing import Redrawing
from searisk.models.ship_types import TYPE_TABLE
from searisk.warehouse.errors import UsageError
from searisk.warehouse.settings.scenarios import NewFlow, Scenario

_CLEARANCE_M, _WIDTH_M, _CELLS_A_SIDE = 1852.0, 1000.0, 300
# One ship with a wrong draught should not close a channel.
_DEEP_QUANTILE = 0.99


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    shapes: Sequence[dict[str, Any]]
    """The rows of `plans`."""
    study: GroundingStudy

    def applied(self, model: TrafficModel) -> TrafficModel:
        model = self.ruled(model)
        return self.redrawing.applied(model) if self.redrawing else model

    def ruled(self, model: TrafficModel) -> TrafficModel:
        """With all but the new courses. Growth is of today's ships, and a rule holds for the new ones too."""
        one, legs = self.scenario, self.study.traffic.legs
        model = legs.changed(model, Scenario(name=one.name, traffic_growth=one.traffic_growth))
        try:
            for flow in one.flows:
                if not model.network.legs_named(flow.line):
                    model = rules.with_line(model, self._line(flow.line))
                model = rules.with_flow(model, flow.line, _row(flow), flow.ships)
            model = rules.with_lane_widths(model, one.lane_width_scale)
            for rule in ("no_meeting", "no_overtaking"):
                model = rules.with_bans(model, rule, getattr(one, rule), one.min_length_m)
        except ValueError as error:
            raise self._fault(error) from error
        return legs.changed(model, one.model_copy(update={"traffic_growth": {}}))

    @cached_property
    def redrawing(self) -> Redrawing | None:
        """None if no course changes."""
        one, snap_m = self.scenario, self.study.given.settings.network.snap_m
        if not (one.move or one.avoid or one.flows):
            return None
        courses = Courses(model := self.ruled(self.study.flow_model), snap_m)
        try:
            for name, plan in one.move.items():
                courses.move(legs_named(model.network, name), thinned(self._line(plan), snap_m).points)
            if self.avoided:
                courses.avoid(self.avoided, partial(self._shallows, model))
            today = len(self.study.flow_model.network.legs)
            moved = {at for at, own in enumerate(courses.points) if own != courses.drawn[at] or at >= today}
            return Redrawing(model.network, courses.points, moved) if moved else None
        except ValueError as error:
            raise self._fault(error) from error

    @cached_property
    def avoided(self) -> dict[str, tuple[Any, float]]:
        """Each area's shape and clearance."""
        found = {}
        for name in self.scenario.avoid:
            rows = self._named(name, 2)
            stated = (self.scenario.clearance_m, *(row["clearance_m"] for row in rows), _CLEARANCE_M)
            shape = shapely.union_all(shapely.from_wkb([row["geometry"] for row in rows]))
            found[name] = shape, next(one for one in stated if one is not None)
        return found

    @cached_property
    def works(self) -> tuple[Collection[Obstacle], list[Obstacle]]:
        """What is removed, and what is added."""
        return works_of(self.scenario, self.study.seabed)

    @cached_property
    def seabed(self) -> Seabed:
        (standing, grids), (gone, added) = self.study.seabed.standing, self.works
        return with_works([one for one in standing if one not in gone], grids, added)

    @cached_property
    def flow_model(self) -> TrafficModel:
        """The grounding model's traffic."""
        return self.applied(self.study.flow_model)

    @cached_property
    def parameters(self) -> Parameters:
        """An imported lane takes its own along."""
        usual = self.study.parameters
        if not self.redrawing:
            return usual
        firsts = {lane: parts[0].lane for lane, parts in self.redrawing.parts.items()}
        return replace(
            usual, by_lane={lane: usual.by_lane[was] for lane, was in firsts.items() if was in usual.by_lane}
        )

    @cached_property
    def tally(self) -> Tally:
        return strandings(self.flow_model, self.seabed, self.parameters)

    def _shallows(self, model: TrafficModel, chart: LocalChart, box: Any, lanes: Sequence[Lane]) -> Any:
        flows = model.flows.filter(pl.col("lane").is_in([one for lane in lanes for one in Lane.both(lane.leg)]))
        if not flows["ships_per_year"].to_numpy().any():
            return shapely.Polygon()
        draught_m = np.quantile(
            flows["draught_m"], _DEEP_QUANTILE, weights=flows["ships_per_year"], method="inverted_cdf"
        )
        needed_m, (west, south, east, north) = self.study.parameters.needed_m(float(draught_m)), box.bounds
        cell_m = max(east - west, north - south) / _CELLS_A_SIDE
        x, y = np.meshgrid(*(np.arange(low + cell_m / 2, high, cell_m) for low, high in ((west, east), (south, north))))
        lat, lon = chart.lat_lon((x + 1j * y).ravel())
        is_shallow, place = (
            (self.seabed.depth_at(lat, lon) < needed_m).reshape(x.shape),
            Affine(cell_m, 0, west, 0, cell_m, south),
        )
        # A rock or a turbine may lie between the middles of the cells.
        near = self.seabed.tree.query(shapely.box(lon.min(), lat.min(), lon.max(), lat.max()))
        near = near[(self.seabed.depth_m[near] < needed_m) & (self.seabed.clearance_m[near] == 0)]
        if len(xy := shapely.get_coordinates(self.seabed.shapes[near])):
            points = chart.points(xy[:, 1], xy[:, 0])
            points = points[np.isfinite(points)]
            is_shallow |= rasterize([shapely.multipoints(points[:, None].view(float))], x.shape, transform=place) > 0
        outlines = shapes_of(is_shallow.astype(np.uint8), is_shallow, transform=place)
        return shapely.union_all([shapely.geometry.shape(one) for one, _ in outlines]).simplify(cell_m / 2)

    def _line(self, name: str) -> Line:
        [row] = self._named(name, 1)
        points: list[Place] = [(lat, lon) for lon, lat in shapely.from_wkb(row["geometry"]).coords]
        return Line(name, points, row["width_m"] or _WIDTH_M)

    def _named(self, name: str, dimension: int) -> list[dict[str, Any]]:
        rows = [row for row in self.shapes if shapely.get_dimensions(shapely.from_wkb(row["geometry"])) == dimension]
        if not (own := [row for row in rows if row["name"] == name]):
            near = "".join(
                f"; the nearest is `{one}`" for one in get_close_matches(name, [r["name"] for r in rows], 1, 0)
            )
            raise self._fault(f"inputs/plans.geojson has no {'line' if dimension == 1 else 'polygon'} `{name}`{near}")
        return own

    def _fault(self, cause: object) -> UsageError:
        return UsageError(f"Scenario `{self.scenario.name}` in searisk.toml: {cause}.")


def _row(flow: NewFlow) -> pl.DataFrame:
    own = flow.model_dump(include={"ship_type", "speed_kn", "length_m"})
    breadth_m = flow.length_m / TYPE_TABLE["sizes"]["length_per_breadth"]
    own |= {"ships_per_year": flow.passages_per_year, "breadth_m": breadth_m, "origin": -1, "home": flow.line}
    return with_draughts(pl.DataFrame([own]))
