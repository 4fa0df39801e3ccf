"""The map of legs and waypoints, which answers a click with a location's figures."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from searisk.report.blocks import Chart, Place
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.map_images import density_image
from searisk.report.maps import Sheet, joined
from searisk.report.plots import INK, Trace
from searisk.report.wording import interval, number, once_in, place, shown, words

# Darker and thicker as the risk rises.
_BANDS = {"high": ("#8c2d04", 7), "medium": ("#e6550d", 5), "low": ("#fdae6b", 3.5), "minor": ("#39434c", 1.5)}
_NUMBERED = 10
_CLICK_EVERY_PIXELS, _WAYPOINT_PIXELS = 3, 11


def collision_map(release: Contents) -> Chart:
    waypoints = release["collision_waypoints"].drop_nulls("rank").with_row_index("place")
    legs = release["collision_legs"].with_row_index("place", len(waypoints))
    sheet, cells = sheet_of(release, legs), release["traffic_density"].filter(ship_type="all")
    traces = [*_leg_lines(sheet, legs), _leg_targets(sheet, legs), _waypoint_trace(sheet, waypoints)]
    places = [
        *(_place("Waypoint", row, ("crossing", "merging", "bend")) for row in waypoints.to_dicts()),
        *(_place("Leg", row, ("head_on", "overtaking", "bend")) for row in legs.to_dicts()),
    ]
    return Chart(
        "Where ships may collide",
        "Drag to move, scroll or use the buttons to zoom, and click a leg or a waypoint for its figures. "
        "Legs are banded among legs, per NM, and waypoints among waypoints. A number is a waypoint's rank.",
        ["collision_legs", "collision_waypoints"],
        {"": sheet.draw(traces, density_image(sheet, cells, pale=True) if len(cells) else None)},
        wide=True,
        places=places,
    )


def sheet_of(release: Contents, legs: pl.DataFrame) -> Sheet:
    lat, lon = (np.append(legs[f"start_{name}"], legs[f"end_{name}"]) for name in ("lat", "lon"))
    return Sheet.around(lat, lon, movable=True, shore=Shore.of(release))


def banded_network(sheet: Sheet, release: Contents) -> list[Trace]:
    """The legs and waypoints, for a map that takes no clicks."""
    legs, waypoints = (
        release[f"collision_{kind}"].drop_nulls("rank").with_columns(place=None) for kind in ("legs", "waypoints")
    )
    return [*_leg_lines(sheet, legs), _waypoint_trace(sheet, waypoints)]


def _leg_lines(sheet: Sheet, legs: pl.DataFrame) -> Iterator[Trace]:
    starts, ends = (np.array(sheet.place(legs[f"{end}_lat"], legs[f"{end}_lon"])) for end in ("start", "end"))
    for name, (ink, width) in _BANDS.items():
        own = np.flatnonzero((legs["band"] == name).to_numpy())
        x, y = joined(np.column_stack([starts[:, leg], ends[:, leg]]) for leg in own)
        x, y = np.append(x, np.nan), np.append(y, np.nan)  # An empty band keeps its place in the legend.
        style = {"color": ink, "width": width}
        yield {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style, "hoverinfo": "skip"}


def _leg_targets(sheet: Sheet, legs: pl.DataFrame) -> Trace:
    """A line takes clicks only at its points, so each leg gets many that do not show."""
    starts, ends = (np.array(sheet.place(legs[f"{end}_lat"], legs[f"{end}_lon"])) for end in ("start", "end"))
    length_px = np.maximum(np.hypot(*(ends - starts)) / sheet.pixel_nm, 1)
    counts = np.ceil(length_px / _CLICK_EVERY_PIXELS).astype(int)
    leg = np.repeat(np.arange(len(legs)), counts)
    share = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    # Near its ends the click is the waypoint's.
    clear = np.minimum(_WAYPOINT_PIXELS / length_px, 0.5)[leg]
    x, y = (starts[:, leg] + (clear + share * (1 - 2 * clear)) * (ends - starts)[:, leg]).round(3)
    return _clickable(x, y, legs["place"][leg], legs["leg"][leg]) | {"marker": {"size": 4, "opacity": 0}}


def _waypoint_trace(sheet: Sheet, waypoints: pl.DataFrame) -> Trace:
    has_room = (
        sheet.has_room(*sheet.place(waypoints["lat"], waypoints["lon"])) & (waypoints["rank"] <= _NUMBERED).to_numpy()
    )
    # The worst is drawn on top.
    rows = waypoints.with_columns(has_room=has_room).reverse().sort("has_room", maintain_order=True)
    inks, widths = [_BANDS[name][0] for name in rows["band"]], np.array([_BANDS[name][1] for name in rows["band"]])
    return _clickable(*sheet.place(rows["lat"], rows["lon"]), rows["place"], rows["waypoint"]) | {
        "mode": "markers+text",
        "marker": {
            "size": np.where(rows["has_room"], 15 + widths, 5),
            "color": inks,
            "opacity": 1,
            "line": {"color": INK},
        },
        "text": np.where(rows["has_room"], rows["rank"].cast(pl.String), "").tolist(),
        "textfont": {"color": [INK if name == "low" else "white" for name in rows["band"]], "size": 11},
    }


def _clickable(x: Any, y: Any, places: pl.Series, names: pl.Series) -> Trace:
    points = {"x": x, "y": y, "customdata": places, "hovertext": names}
    return {"type": "scatter", "mode": "markers", "hoverinfo": "text", "showlegend": False} | points


def _place(kind: str, row: Mapping[str, Any], types: tuple[str, ...]) -> Place:
    per_year = row["frequency_per_year"]
    facts = {
        "Place": place(row),
        "Rank": f"{row['rank']} ({row['band']})",
        "Collisions a year": number(per_year),
        "95 % interval": interval(row) or "none",
        "How often": once_in(per_year) if per_year else "not expected",
        **{f"{words(one).capitalize()}, a year": number(row[f"{one}_per_year"]) for one in types},
    }
    if kind == "Leg":
        facts["Per NM and year"] = shown(row["frequency_per_nm_year"])
        facts["Ships a year"] = shown(row["ships_per_year"])
        facts["Length (NM)"] = shown(row["length_nm"])
    return Place(f"{kind} {row[kind.lower()]}", facts)
