"""The depths and structures of an IWRAP project. The meaning of its fields is second-hand."""

from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import shapely

from searisk.models.geodesy import metres_per_degree
from searisk.models.grounding.seabed import Obstacle

_REDUCTION = "causationReductionFactor"


def read_obstacles(root: Element) -> Iterator[Obstacle]:
    """`bridges` repeats the spans that are among the areas, where minus the depth is the clearance."""
    for number, area in enumerate(root.iterfind("areas/area_polygon"), start=1):
        name = area.get("name") or f"area {number}"
        try:
            points = [(float(one.get("lon", "")), float(one.get("lat", ""))) for one in area.iterfind("polygon/item")]
            depth_m, factor = float(area.get("depth", "")), max(float(area.get(_REDUCTION) or 1), 0) or 1
            shape = (
                shapely.LineString(points)
                if area.get("is_line") == "true" or len(points) < 3
                else shapely.Polygon(points)
            )
        except (ValueError, shapely.errors.GEOSException) as error:
            raise ValueError(f"the area `{name}` lacks a depth or its points") from error
        if area.get("type") == "0":
            yield Obstacle(name, shape, max(depth_m, 0), reduction_factor=factor)
        else:
            clearance_m = -depth_m if area.get("structure_type") == "Bridge" else None
            yield Obstacle(name, shape, clearance_m=clearance_m, reduction_factor=factor)


def write_obstacles(root: Element, obstacles: Sequence[Obstacle]) -> None:
    """IWRAP's areas have no holes and no points, so those become triangles and circles."""
    areas = root.findall("areas")[0]
    for one in obstacles:
        kind = (
            "" if one.depth_m is not None else "Other" if not one.clearance_m or np.isnan(one.clearance_m) else "Bridge"
        )
        depth_m = {"": one.depth_m, "Other": -1, "Bridge": -(one.clearance_m or 0)}[kind]
        for polygon in _plain_polygons(one):
            own = {"name": one.name, "depth": str(depth_m), "type": str(int(bool(kind))), "structure_type": kind}
            own |= {"is_line": "false", _REDUCTION: f"{one.reduction_factor:g}"}
            ring = SubElement(SubElement(areas, "area_polygon", own), "polygon")
            for lon, lat in polygon.exterior.coords[:-1]:
                SubElement(ring, "item", lat=str(lat), lon=str(lon))


def _plain_polygons(obstacle: Obstacle) -> Iterator[Any]:
    for part in shapely.get_parts(obstacle.shape):
        if part.geom_type != "Polygon":
            scale = np.array(metres_per_degree(np.array(part.centroid.y)))
            wide = shapely.transform(part, lambda xy, by=scale: xy * by).buffer(obstacle.width_m / 2)
            part = shapely.transform(wide, lambda xy, by=scale: xy / by)
        yield from shapely.get_parts(shapely.constrained_delaunay_triangles(part)) if part.interiors else [part]
