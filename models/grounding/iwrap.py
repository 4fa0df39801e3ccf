"""The depths, structures and drift settings of an IWRAP project. The meaning of its fields is second-hand."""

from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely

from searisk.models.geodesy import metres_per_degree
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.seabed import Obstacle

_FERRIES = ("passenger_ship", "roro_cargo_ship")
_DIRECTIONS = range(0, 360, 45)
# Our names for attributes, by element.
_ATTRIBUTES = {
    "global_settings/causation_factors": {
        "grounding_causation": "p_grounding_causation",
        "allision_causation": "p_allision_causation",
    },
    "global_settings/misc": {"check_interval_s": "meantime_between_checks"},
    "drifting": {
        "anchor_probability": "anchor_probability",
        "anchor_depth_draughts": "max_anchor_depth",
        "drift_speed_kn": "drift_speed",
    },
    "drifting/repair_time": {"repair_mean_h": "param_0", "repair_sd_h": "param_1", "repair_least_h": "param_2"},
}
_REPAIR = {"type": "Lognormal", "combi": "/Mean/Std. Dev./Lower Bound"}


def read_obstacles(root: Element) -> Iterator[Obstacle]:
    """`bridges` repeats the spans that are among the areas, where minus the depth is the clearance."""
    for number, area in enumerate(root.iterfind("areas/area_polygon"), start=1):
        name = area.get("name") or f"area {number}"
        try:
            points = [(float(one.get("lon", "")), float(one.get("lat", ""))) for one in area.iterfind("polygon/item")]
            depth_m = float(area.get("depth", ""))
            shape = (
                shapely.LineString(points)
                if area.get("is_line") == "true" or len(points) < 3
                else shapely.Polygon(points)
            )
        except (ValueError, shapely.errors.GEOSException) as error:
            raise ValueError(f"the area `{name}` lacks a depth or its points") from error
        if area.get("type") == "0":
            yield Obstacle(name, shape, max(depth_m, 0))
        else:
            yield Obstacle(name, shape, clearance_m=-depth_m if area.get("structure_type") == "Bridge" else None)


def read_settings(root: Element, remarks: list[str]) -> dict[str, Any]:
    """Those of the grounding model."""
    found: dict[str, Any] = {
        name: float(element.attrib[key])
        for path, names in _ATTRIBUTES.items()
        for element in root.findall(path)
        for name, key in names.items()
        if key in element.attrib
    }
    for drifting in root.findall("drifting[@blackout_other]"):
        ferries = float(drifting.get("blackout_roro_passenger", drifting.attrib["blackout_other"]))
        found["blackouts_per_year"] = {"all": float(drifting.attrib["blackout_other"])} | dict.fromkeys(
            _FERRIES, ferries
        )
        if float(drifting.get("min_anchor_dist_from_ground", 0)):
            remarks.append("the room needed to anchor is not applied; see grounding.anchor_room_m")
    for rose in root.findall("drifting/drift_directions"):
        found["drift_rose"] = {(source + 180) % 360: float(rose.get(f"angle_{source}", 0)) for source in _DIRECTIONS}
    for repair in root.findall("drifting/repair_time"):
        if not _REPAIR.items() <= repair.attrib.items():
            remarks.append(f"its repair time, {repair.get('type')} by {repair.get('combi')}, gives way to the study's")
            found = {name: value for name, value in found.items() if not name.startswith("repair")}
    if not all(
        found.get(name, 1) > 0 for name in ("drift_speed_kn", "check_interval_s", "repair_mean_h", "repair_sd_h")
    ):
        raise ValueError("its drift speed, repair time or time between checks is not above 0")
    return found


def write_obstacles(root: Element, obstacles: Sequence[Obstacle], parameters: Parameters) -> None:
    """IWRAP's areas have no holes and no points, so those become triangles and circles."""
    areas, drifting = root.findall("areas")[0], root.findall("drifting")[0]
    for one in obstacles:
        kind = (
            "" if one.depth_m is not None else "Other" if not one.clearance_m or np.isnan(one.clearance_m) else "Bridge"
        )
        depth_m = {"": one.depth_m, "Other": -1, "Bridge": -(one.clearance_m or 0)}[kind]
        for polygon in _plain_polygons(one):
            own = {"name": one.name, "depth": str(depth_m), "type": str(int(bool(kind))), "structure_type": kind}
            ring = SubElement(SubElement(areas, "area_polygon", own | {"is_line": "false"}), "polygon")
            for lon, lat in polygon.exterior.coords[:-1]:
                SubElement(ring, "item", lat=str(lat), lon=str(lon))
    rates = {"all": 1} | dict(parameters.blackouts_per_year)
    drifting.attrib |= {
        "blackout_other": str(rates["all"]),
        "blackout_roro_passenger": str(rates.get(_FERRIES[0], rates["all"])),
    }
    SubElement(drifting, "repair_time", _REPAIR)
    weights = dict.fromkeys(_DIRECTIONS, 0.0)
    for towards, weight in parameters.drift_rose.items():
        weights[(round(float(towards) / 45) * 45 + 180) % 360] += weight
    SubElement(drifting, "drift_directions", {f"angle_{source}": str(weight) for source, weight in weights.items()})
    for path, names in _ATTRIBUTES.items():
        root.findall(path)[0].attrib |= {key: str(getattr(parameters, name)) for name, key in names.items()}


def _plain_polygons(obstacle: Obstacle) -> Iterator[Any]:
    for part in shapely.get_parts(obstacle.shape):
        if part.geom_type != "Polygon":
            scale = np.array(metres_per_degree(np.array(part.centroid.y)))
            wide = shapely.transform(part, lambda xy, by=scale: xy * by).buffer(obstacle.width_m / 2)
            part = shapely.transform(wide, lambda xy, by=scale: xy / by)
        yield from shapely.get_parts(shapely.constrained_delaunay_triangles(part)) if part.interiors else [part]
