"""The map that the report opens with."""

from collections.abc import Iterable
from dataclasses import replace

from searisk.report.blocks import Block, Chart
from searisk.report.contents import Contents
from searisk.report.map_images import density_image
from searisk.report.sections.collision_map import banded_network, sheet_of
from searisk.report.sections.encounters import hot_spot_marks
from searisk.report.sections.grounding import site_marks
from searisk.report.sections.tracks import sheet_without_strays

_TITLE = "Where the risk lies"


def lead_map(release: Contents, others: Iterable[Block]) -> Chart | None:
    """The network or else the hot spots, over the traffic. Without AIS or legs, the first of the other maps."""
    legs, cells = release["collision_legs"], release["traffic_density"].filter(ship_type="all")
    if len(legs):
        sheet = replace(sheet_of(release, legs), movable=False)
        traces, tables = (
            [*site_marks(sheet, release), *banded_network(sheet, release)],
            ["collision_legs", "collision_waypoints"],
        )
        caption = "Legs by their collisions per mile. A number is the rank of a junction or bend."
    elif len(cells):
        sheet, has_spots = sheet_without_strays(release, cells), len(release["track_collision_hot_spots"]) > 0
        traces, tables = (
            [hot_spot_marks(sheet, release)],
            ["traffic_density", *["track_collision_hot_spots"] * has_spots],
        )
        caption = "The traffic" + ", and the places where its tracks would collide, by rank" * has_spots + "."
    else:
        return next((one for one in others if isinstance(one, Chart) and one.title.startswith("Ice in")), None)
    image = density_image(sheet, cells, pale=len(legs) > 0) if len(cells) else None
    view = sheet.draw(traces, image)
    view["layout"]["legend"] |= {"font": {"size": 10}}
    return Chart(_TITLE, caption, tables, {"": view})
