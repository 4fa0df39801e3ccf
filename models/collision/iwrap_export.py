"""Writing a traffic model as an IWRAP Mk2 project, in the order and spelling of a file that IWRAP saved."""

from collections.abc import Callable
from uuid import NAMESPACE_OID, uuid5
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from searisk.models.collision.frequency import LEG_COLLISIONS, WAYPOINT_COLLISIONS
from searisk.models.collision.iwrap_import import OWN_LENGTH, REDUCTIONS, WAYS, causation_attribute, reduction_attribute
from searisk.models.collision.rules import Rules
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.network import Lane, Waypoint
from searisk.models.ship_types import TYPE_TABLE

_CONTAINERS = (
    "ship_type_data", "passagelines", "traffic_distributions", "waypoints", "manoeuvring_aspects_legs", "legs", "areas",
    "traffic_areas", "drifting", "area_traffic", "routes", "tug_boats", "bridges", "global_settings",
)  # fmt: skip
_LONGEST_CLASS_M = 400


def write_iwrap(
    model: TrafficModel, rules: Rules, title: str, add_to: Callable[[Element], None] | None = None
) -> bytes:
    root = _add(
        None, "riskmodel", name=title, guid=_guid("model", title), fv=2, major=1, minor=20, seasons=0, current_season=-1
    )
    root.attrib |= {
        "ship_type_version": "1.0",
        "trafficAdjustmentFactor": "1",
        "default_max_leg_width": "5000",
        "use_built_in_shiptypes": "true",
    }
    parts = {tag: SubElement(root, tag) for tag in _CONTAINERS}
    for lane in model.network.lanes:
        _traffic(parts["traffic_distributions"], model, lane)
        _aspects(parts["manoeuvring_aspects_legs"], model, lane)
    for waypoint in model.network.waypoints:
        _waypoint(parts["waypoints"], model, waypoint)
    for number, leg in enumerate(model.network.legs):
        links = {
            f"{what}_{way}_guid": _guid(what, lane)
            for what in ("man_aspects", "traffic_distribution")
            for lane, way in zip(Lane.both(number), WAYS, strict=True)
        }
        first, last = (_guid("waypoint", name) for name in (leg.start_waypoint, leg.end_waypoint))
        ends = {"first_waypoint_guid": first, "inbound_waypoint_guid": first, "last_waypoint_guid": last}
        SubElement(
            _add(
                parts["legs"], "leg", name=leg.name, guid=_guid("leg", number), max_width=leg.width_m, **ends, **links
            ),
            "tags",
        )
    causation = dict(rules.causation) | {"bend": rules.causation["bend"] * rules.missed_bend_probability}
    _add(
        parts["global_settings"],
        "causation_factors",
        **{causation_attribute(kind): value for kind, value in causation.items()},
    )
    factors = (
        dict(zip(model.flows["ship_type"], model.reduction_factors.tolist(), strict=True))
        if rules.passenger_reduction
        else {}
    )
    _add(parts["global_settings"], "misc", **{name: factors.get(kind, 1) for kind, name in REDUCTIONS.items()})
    if add_to:
        add_to(root)
    indent(root, "\t")
    return bytes(tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _traffic(parent: Element, model: TrafficModel, lane: Lane) -> None:
    name, guid = f"{model.network.leg_of(lane).name} {WAYS[lane.is_reverse]}", _guid("traffic_distribution", lane)
    own = _add(parent, "traffic_distribution", adjustment_factor=1, dont_use="false", guid=guid, name=name, season=-1)
    kinds, flows = SubElement(own, "shiptypes"), model.flows[model.rows[lane]].to_dicts()
    for ship_type, about in TYPE_TABLE["ship_types"].items():
        kind = _add(kinds, "shiptype", causation_reduction_factor=0, freq_adjustment=1, name=about["iwrap"])
        categories = SubElement(kind, "categories")
        for flow in sorted((one for one in flows if one["ship_type"] == ship_type), key=lambda one: one["length_m"]):
            name = f"{_LONGEST_CLASS_M}-" if flow["length_m"] >= _LONGEST_CLASS_M else flow["length_class"]
            figures = {"freq": flow["ships_per_year"], "speed": flow["speed_kn"], "width": flow["breadth_m"]}
            sizes_m = {"draught": flow.get("draught_m"), "height_1": flow.get("air_draught_m")}
            figures |= {key: size_m if size_m and size_m > 0 else 0 for key, size_m in sizes_m.items()}
            # IWRAP knows only the class, so the mean length is there for our own import.
            _add(
                categories,
                "category",
                causation_reduction_factor=0,
                name=name,
                **figures,
                **{OWN_LENGTH: flow["length_m"]},
            )


def _aspects(parent: Element, model: TrafficModel, lane: int) -> None:
    reductions = _reductions(model, model.network.leg_of(lane).name, LEG_COLLISIONS)
    own = _add(
        parent, "manoeuvring_aspects_leg", guid=_guid("man_aspects", lane), limit_width="false", name="", **reductions
    )
    items, mixture = _add(own, "mixed_dist", scale=1), model.lateral[lane]
    for weight, centre, spread, is_uniform in zip(
        mixture.weight, mixture.centre_m, mixture.spread_m, mixture.is_uniform, strict=True
    ):
        combi, kind, first, second = (
            ("/Lower Bound/Upper Bound", "Uniform", centre - spread, centre + spread)
            if is_uniform
            else ("/Mean/Std. Dev.", "Normal", centre, spread)
        )
        _add(items, "mixed_dist_item", combi=combi, param_0=first, param_1=second, type=kind, weight=weight)


def _waypoint(parent: Element, model: TrafficModel, waypoint: Waypoint) -> None:
    place = {"latitude": waypoint.lat, "longitude": waypoint.lon, "name": waypoint.name, "type": "NORMAL"}
    own = _add(
        parent,
        "waypoint",
        guid=_guid("waypoint", waypoint.name),
        **place,
        **_reductions(model, waypoint.name, WAYPOINT_COLLISIONS),
    )
    shares = SubElement(own, "leg_leg_distributions")
    for lane, onward in (
        (arm.in_lane, other.out_lane) for arm in waypoint.arms for other in waypoint.arms if other is not arm
    ):
        legs = {"from_leg_uid": _guid("leg", lane.leg), "to_leg_uid": _guid("leg", onward.leg)}
        about = {
            "guid": _guid("share", (lane, onward)),
            "method": "MANUAL",
            "name": f"WTD_{lane}_{onward}",
            "season": -1,
        }
        _add(shares, "leg_leg_distribution", fraction=model.shares.get((lane, onward), 0.0), **legs, **about)


def _reductions(model: TrafficModel, location: str, kinds: tuple[str, ...]) -> dict[str, float]:
    return {reduction_attribute(kind): 1 / model.causation_scales.get((location, kind), 1.0) for kind in kinds}


def _add(parent: Element | None, tag: str, **attributes: object) -> Element:
    texts = {
        key: str(value).removesuffix(".0") if isinstance(value, float) else str(value)
        for key, value in attributes.items()
    }
    return Element(tag, texts) if parent is None else SubElement(parent, tag, texts)


def _guid(kind: str, key: object) -> str:
    return f"{{{uuid5(NAMESPACE_OID, f'{kind} {key}')}}}"
