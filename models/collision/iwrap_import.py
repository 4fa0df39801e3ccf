"""Reading an IWRAP Mk2 project. All its data are attributes, linked by GUID."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, prod
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import polars as pl
from defusedxml import DefusedXmlException, ElementTree

from searisk.models.collision.frequency import COLLISION_TYPES, WAYPOINT_COLLISIONS
from searisk.models.collision.iwrap_attributes import left_out
from searisk.models.collision.junctions import Route, junction_shares
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import great_circle_nm
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Network
from searisk.models.ship_types import TYPE_TABLE, type_named

WAYS = ("first_to_last", "last_to_first")
REDUCTIONS = {"passenger_ship": "passengership_reductionfactor", "fast_ferry": "fastferry_reduction_factor"}
OWN_LENGTH = "searisk_length_m"
_TYPES = {kind["iwrap"]: name for name, kind in TYPE_TABLE["ship_types"].items()}
_NOT_MODELLED = {
    "traffic_areas": "areas of fishing or leisure traffic",
    "tug_boats": "tugs", "routes": "routes", "passagelines": "passage lines",
}  # fmt: skip
_FLOWS = {"lane": int, "ship_type": str, "length_class": str} | dict.fromkeys(
    ("ships_per_year", "speed_kn", "length_m", "breadth_m", "reduction_factor", "draught_m", "air_draught_m"), float
)


@dataclass(frozen=True)
class IwrapProject:
    lines: list[Line]
    model: TrafficModel
    causation: dict[str, float]
    stated_lanes: set[int]
    """Those whose junction shares the project gives."""
    remarks: list[str]
    """What was left out or assumed."""
    root: Element
    lanes: list["LaneElements"]


class LaneElements(NamedTuple):
    leg: Element
    aspects: Element | None
    end: str
    """`first` or `last`, or empty where it arrives at a crossing within the project's leg."""


def read_iwrap(content: bytes) -> IwrapProject:
    """Raises ValueError with the cause."""
    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException as error:
        raise ValueError("it declares XML entities, which are not expanded") from error
    except (ParseError, LookupError) as error:
        raise ValueError(f"it is not valid XML ({error})") from error
    if root.tag != "riskmodel":
        raise ValueError(f"it is not an IWRAP project: its root is <{root.tag}>")
    if _number(root, "seasons", 0):
        raise ValueError("it has seasons, which are not supported; save one season as a project")
    return _Reader(root).project()


def causation_attribute(collision_type: str) -> str:
    return f"p_{collision_type.replace('_', '')}_causation"


def reduction_attribute(collision_type: str) -> str:
    return f"{collision_type.replace('_', '')}_causation_rf"


def _arrival_end(lane: Lane) -> str:
    return "first" if lane.is_reverse else "last"


class _Reader:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._by_guid = {element.get("guid"): element for element in root.iterfind("*/*")}
        self._remarks = [
            f"{what} are not modelled (it has {count})"
            for tag, what in _NOT_MODELLED.items()
            if (count := len(root.findall(f"{tag}/*")))
        ]
        self._remarks += left_out(root, _NOT_MODELLED)
        self._legs: dict[str, Element] = {}
        seen = Counter[str]()
        for leg in root.iterfind("legs/leg"):
            seen[name := leg.get("name") or "leg"] += 1
            self._legs[name if seen[name] == 1 else f"{name} ({seen[name]})"] = leg

    def project(self) -> IwrapProject:
        lines = [
            Line(
                name,
                [self._place(leg, end) for end in ("first", "last")],
                _number(leg, "max_width", 0) or _number(self._root, "default_max_leg_width"),
            )
            for name, leg in self._legs.items()
        ]
        network = draw_network(lines, snap_m=1)
        rows = [row for lane in network.lanes for row in self._flows(network, lane)]
        flows = self._with_all_speeds(pl.DataFrame(rows, _FLOWS, orient="row"))
        traffic = np.bincount(flows["lane"].to_numpy(), flows["ships_per_year"].to_numpy(), len(network.lanes))
        stated = self._shares(network)
        lanes = {lane for lane, _ in stated}
        shares = {
            route: stated.get(route, 0.0) if route[0] in lanes else share
            for route, share in junction_shares(network, {}, traffic.astype(float))[0].items()
        }
        if guessed := sorted({network.leg_of(lane).line for lane, _ in shares if lane not in lanes and traffic[lane]}):
            self._remarks.append(
                f"it does not say how the traffic goes on from {', '.join(guessed)}, so geometry decides"
            )
        lateral = [self._lateral(network, lane, bool(traffic[lane])) for lane in network.lanes]
        model = TrafficModel(network, flows, lateral, shares, self._causation_scales(network))
        factors = self._child(self._root, "global_settings/causation_factors")
        causation = {kind: _number(factors, causation_attribute(kind)) for kind in COLLISION_TYPES}
        elements = [
            LaneElements(
                self._legs[network.leg_of(lane).line],
                self._of_lane(network, lane, "man_aspects"),
                _arrival_end(lane) * self._ends_here(network, lane),
            )
            for lane in network.lanes
        ]
        return IwrapProject(lines, model, causation, lanes, list(dict.fromkeys(self._remarks)), self._root, elements)

    def _flows(self, network: Network, lane: Lane) -> Sequence[tuple[object, ...]]:
        distribution = self._of_lane(network, lane, "traffic_distribution")
        if distribution is None or distribution.get("dont_use") == "true":
            return []
        misc, rows = self._root.find("global_settings/misc"), []
        for kind in distribution.iterfind("shiptypes/shiptype"):
            ship_type = _TYPES.get(kind.get("name")) or type_named(kind.get("name"))
            factors = (
                (self._root, "trafficAdjustmentFactor"),
                (distribution, "adjustment_factor"),
                (kind, "freq_adjustment"),
            )
            for category in kind.iterfind("categories/category"):
                if not (ships := _number(category, "freq") * prod(_number(*factor, 1) for factor in factors)):
                    continue
                if ship_type is None:
                    self._remarks.append(f"the ship type `{kind.get('name')}` is taken as other_ship")
                if any(_number(one, "causation_reduction_factor", 0) not in (0, 1) for one in (kind, category)):
                    self._remarks.append(f"the causation reduction factor of `{kind.get('name')}` is not applied")
                length_m = _number(category, OWN_LENGTH, 0) or _middle_of(category.get("name", ""))
                breadth_m = _number(category, "width", 0) or length_m / TYPE_TABLE["sizes"]["length_per_breadth"]
                reduction = (
                    _number(misc, REDUCTIONS[ship_type], 0) if misc is not None and ship_type in REDUCTIONS else 0
                )
                speed_kn = _number(category, "speed")
                rows.append(
                    (
                        lane,
                        ship_type or "other_ship",
                        category.get("name"),
                        ships,
                        speed_kn,
                        length_m,
                        breadth_m,
                        reduction or 1.0,
                        _number(category, "draught", 0),
                        _number(category, "height_1", 0),
                    )
                )
        return rows

    def _with_all_speeds(self, flows: pl.DataFrame) -> pl.DataFrame:
        speed, ships = pl.col("speed_kn"), pl.col("ships_per_year")
        for kind, length in flows.filter(speed == 0).select("ship_type", "length_class").rows():
            self._remarks.append(f"{kind} of {length} m lacks a speed somewhere, and gets its lane's mean there")
        mean = speed.dot(ships) / ships.filter(speed > 0).sum()
        return flows.with_columns(pl.when(speed > 0).then(speed).otherwise(mean.over("lane")))

    def _lateral(self, network: Network, lane: Lane, has_traffic: bool) -> Mixture:
        leg, aspects = network.leg_of(lane), self._of_lane(network, lane, "man_aspects")
        items = (
            []
            if aspects is None
            else [one for one in aspects.iterfind("mixed_dist/mixed_dist_item") if _number(one, "weight") > 0]
        )
        if not items or not has_traffic:
            self._remarks += [f"`{leg.line}` lacks a lateral distribution, and gets a uniform one"] * has_traffic
            return Mixture.uniform(-leg.width_m / 2, leg.width_m / 2)
        if others := [one.get("type") for one in items if one.get("type") not in ("Normal", "Uniform")]:
            raise ValueError(
                f"leg `{leg.line}` has a lateral distribution of type {others[0]}, and not Normal or Uniform"
            )
        if aspects is not None and (
            aspects.get("limit_width") == "true" or _number(self._child(aspects, "mixed_dist"), "scale", 1) != 1
        ):
            self._remarks.append(f"the lateral distribution of `{leg.line}` is neither scaled nor cut off")
        weight, first, second = np.array(
            [[_number(one, name) for name in ("weight", "param_0", "param_1")] for one in items]
        ).T
        is_uniform = tuple(one.get("type") == "Uniform" for one in items)
        spread_m = np.where(is_uniform, (second - first) / 2, second)
        if (spread_m <= 0).any():
            raise ValueError(f"a lateral distribution of leg `{leg.line}` has no spread")
        return Mixture(weight / weight.sum(), np.where(is_uniform, (first + second) / 2, first), spread_m, is_uniform)

    def _shares(self, network: Network) -> dict[Route, float]:
        """Where a leg was cut because another crosses it, its ships go straight on."""
        shares: dict[Route, float] = {}
        for lane, onward in network.routes:
            leg, other = (self._legs[network.leg_of(one).line] for one in (lane, onward))
            if leg is other:
                shares[lane, onward] = 1.0
            elif self._ends_here(network, lane) and self._ends_here(network, onward.opposite):
                waypoint = self._linked(leg, f"{_arrival_end(lane)}_waypoint_guid")
                for one in waypoint.iterfind("leg_leg_distributions/leg_leg_distribution"):
                    if (one.get("from_leg_uid"), one.get("to_leg_uid")) == (leg.get("guid"), other.get("guid")):
                        shares[lane, onward] = _number(one, "fraction")
        return shares

    def _causation_scales(self, network: Network) -> dict[tuple[str, str], float]:
        """A reduction factor divides the causation factor."""
        scales: dict[tuple[str, str], float] = {}
        for lane in network.lanes:
            leg = network.leg_of(lane)
            aspects = self._of_lane(network, lane, "man_aspects")
            for kind in ("head_on", "overtaking") if aspects is not None else ():
                scale = (_number(aspects, reduction_attribute(kind), 1) or 1) ** -0.5
                if scales.get((leg.name, kind), scale) != scale:
                    self._remarks.append(
                        f"the two directions of `{leg.line}` get the geometric mean of their reduction factors"
                    )
                scales[leg.name, kind] = scales.get((leg.name, kind), 1.0) * scale
            if self._ends_here(network, lane):
                waypoint = self._linked(self._legs[leg.line], f"{_arrival_end(lane)}_waypoint_guid")
                name = network.arrival_of(lane)
                scales |= {
                    (name, kind): 1 / (_number(waypoint, reduction_attribute(kind), 1) or 1)
                    for kind in WAYPOINT_COLLISIONS
                }
        return scales

    def _ends_here(self, network: Network, lane: Lane) -> bool:
        """Whether the lane arrives at an end of the project's own leg."""
        leg = network.leg_of(lane)
        arrival = (leg.start_lat, leg.start_lon) if lane.is_reverse else (leg.end_lat, leg.end_lon)
        return bool(
            great_circle_nm(*np.array([*arrival, *self._place(self._legs[leg.line], _arrival_end(lane))])) < 0.002
        )

    def _of_lane(self, network: Network, lane: Lane, what: str) -> Element | None:
        leg, link = self._legs[network.leg_of(lane).line], f"{what}_{WAYS[lane.is_reverse]}_guid"
        return self._linked(leg, link) if leg.get(link, "").strip("{}0-") else None

    def _place(self, leg: Element, end: str) -> tuple[float, float]:
        waypoint = self._linked(leg, f"{end}_waypoint_guid")
        return _number(waypoint, "latitude"), _number(waypoint, "longitude")

    def _linked(self, leg: Element, link: str) -> Element:
        if not leg.get(link) or leg.get(link) not in self._by_guid:
            raise ValueError(f"the {link} of leg `{leg.get('name')}` leads nowhere")
        return self._by_guid[leg.get(link)]

    @staticmethod
    def _child(element: Element, path: str) -> Element:
        if (child := element.find(path)) is None:
            raise ValueError(f"it has no <{path}>")
        return child


def _number(element: Element | None, name: str, default: float | None = None) -> float:
    assert element is not None
    try:
        value = float(element.get(name) or ("" if default is None else default))
    except ValueError:
        value = float("nan")
    if not isfinite(value) or (value < 0 and not name.startswith(("param", "lat", "lon", "max_width", "seasons"))):
        raise ValueError(f"{name} of <{element.tag}> `{element.get('name', '')}` is not a possible number")
    return max(value, 0) if name in ("max_width", "seasons") else value


def _middle_of(length_class: str) -> float:
    if not (found := re.fullmatch(r"\s*(\d+)\s*[-+]\s*(\d*)\s*", length_class)):
        raise ValueError(f"`{length_class}` is not a length class")
    return (int(found[1]) + int(found[2] or int(found[1]) + TYPE_TABLE["sizes"]["length_class_m"])) / 2
