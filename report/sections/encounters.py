"""Where ships came close, and where the replay of their tracks puts collisions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_DEGREE, wrapped_deg
from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.kinds import kinds_listing, leading_kinds, types_listing
from searisk.report.map_images import density_image, frequency_image
from searisk.report.maps import Sheet
from searisk.report.plots import INK, Trace, axis, colour, line, plot
from searisk.report.wording import counted, how_often, once_in, place, position, share_of, words

_PICTURED, _LARGE_M = 10, 100
_SHARE_IN_VIEW = 0.995
_CLOSE_UPS, _CLOSE_UP_CELLS = 3, 50


def findings(release: Contents) -> Iterator[Finding]:
    for total in release["track_collision_by_group"].filter(ship_group="all", collision_type="all").to_dicts():
        per_year = total["frequency_per_year"]
        text = "Replayed against each other, the tracks give no collisions."
        if per_year:
            [spot] = release["track_collision_hot_spots"].head(1).to_dicts()
            text = (
                f"Going by all tracks, ships collide about {how_often(total)}. The worst place is around "
                f"{place(spot)}, with {share_of(spot['frequency_share'], 1)} of that."
                f"{leading_kinds(release, 'track_collision_by_kind')}"
            )
        yield Finding(text, {"Collisions a year, from tracks": per_year})
    if len(totals := release["encounter_totals"]):
        counts = totals.filter(~pl.col("intended")).select(pl.col("encounters", "intrusions").sum()).row(0)
        others = int(totals["encounters"].sum()) - counts[0]
        yield Finding(
            f"Ships came close {counted(counts[0], 'time')} without seeming to mean it, "
            f"{counted(counts[1], 'time') if counts[1] else 'never'} inside another's domain. {others:,} "
            "more encounters were in harbour, or with tugs, pilots and the like.",
            {"Unintended encounters": counts[0], "Domain intrusions": counts[1]},
        )


def blocks(release: Contents) -> Iterator[Block]:
    if len(grid := release["track_collision_grid"]):
        yield _hot_spot_map(release, grid)
        has_areas = (release["track_collision_hot_spots"]["area"] != "other").any()
        labels = {
            "rank": "Rank",
            "lat": "Latitude",
            "lon": "Longitude",
            "area": "Area",
            "frequency_per_year": "Collisions",
        }
        yield listing(
            "Hot spots",
            "track_collision_hot_spots",
            release["track_collision_hot_spots"],
            {name: label for name, label in labels.items() if name != "area" or has_areas}
            | {"frequency_share": "Share"},
        )
        labels = {
            "collision_type": "Type",
            "frequency_per_year": "Collisions",
            "q025": "95 % interval",
        }
        caption = "The interval covers which ships came, a factor of two in the causation factors, and unknown sizes."
        yield listing(
            "By type of collision", "track_collision_frequency", release["track_collision_frequency"], labels, caption
        )
        yield kinds_listing(release, "track_collision_by_kind")
        pairs = release["track_collision_pairs"].with_columns(
            pl.coalesce(f"name_{side}", f"ship_id_{side}") for side in "ab"
        )
        labels = {
            "name_a": "Ship",
            "name_b": "Other ship",
            "frequency_per_year": "Collisions",
            "frequency_share": "Share",
        }
        caption = "A replay also invents meetings that a timetable prevents. Such a pair can be excluded."
        yield listing("Leading pairs", "track_collision_pairs", pairs, labels, caption, limit=5)
    left_out = release["track_collision_left_out"].group_by("reason").agg(pl.sum("frequency_per_year")).sort("reason")
    caption = (
        "These are no blind meetings. Sisters shuttle to one berth by a timetable, icebreakers manage those that they "
        "assist, and a ship that lingers is waiting for something."
    )
    labels = {"reason": "Why", "frequency_per_year": "Collisions"}
    yield listing("Left out of the total", "track_collision_left_out", left_out, labels, caption)
    yield types_listing(release)
    compared = release["collision_comparison"].sort(pl.col("location_kind") != "network", -pl.col("replay_per_year"))
    labels = {
        "location": "Place",
        "collision_type": "Type",
        "legs_per_year": "Leg model",
        "replay_per_year": "Replay",
        "ratio": "Ratio",
    }
    compared = compared.with_columns(
        location=pl.col("location_kind").replace_strict(
            {"network": "Whole network", "off_network": "Off the network"}, default=pl.col("location")
        )
    )
    caption = "Collision candidates in the same water. These are two estimates of one thing: never add them."
    yield listing("The two models, place by place", "collision_comparison", compared, labels, caption)
    yield from _closest(release)


def _hot_spot_map(release: Contents, grid: pl.DataFrame) -> Chart:
    frequency = pl.col("frequency_per_year")
    most = grid.sort(frequency, descending=True).filter(
        frequency.cum_sum() - frequency <= _SHARE_IN_VIEW * frequency.sum()
    )
    sheet = Sheet.around(most["lat"].to_numpy(), most["lon"].to_numpy(), shore=Shore.of(release))
    views = {"All": sheet.draw([hot_spot_marks(sheet, release)], frequency_image(sheet, grid, "Collisions"))}
    cells = release["traffic_density"].filter(ship_type="all")
    for spot in release["track_collision_hot_spots"].head(_CLOSE_UPS).to_dicts():
        half_nm = max(_CLOSE_UP_CELLS * 60 * cells["cell_deg"][0], 3 * spot["radius_nm"])
        near = replace(
            Sheet.around(np.array([spot["lat"]]), np.array([spot["lon"]]), shore=sheet.shore),
            half_nm=half_nm * np.array([1, 0.6]),
        )
        if half_nm < sheet.half_nm[0] / 2:
            views[f"{spot['rank']}. Around {place(spot)}"] = near.draw(
                [hot_spot_marks(near, release)], density_image(near, cells)
            )
    return Chart(
        "Where tracks would collide",
        "Each ship is delayed against the others, and sails on blindly. "
        "The numbers are the hot spots, and the menu shows the worst from near by.",
        ["track_collision_grid", "track_collision_hot_spots"],
        views,
        wide=True,
    )


def hot_spot_marks(sheet: Sheet, release: Contents) -> Trace:
    spots = release["track_collision_hot_spots"]
    has_room = sheet.has_room(*sheet.place(spots["lat"], spots["lon"]))
    # Those with a number are drawn on top.
    spots, has_room = spots[np.argsort(has_room, kind="stable")], np.sort(has_room)
    (x, y), outline = sheet.place(spots["lat"], spots["lon"]), {"color": INK, "width": 1}
    texts = [f"{row['rank']}. {place(row)}: {once_in(row['frequency_per_year'])}" for row in spots.to_dicts()]
    return {
        "type": "scatter", "mode": "markers+text", "x": x, "y": y, "name": "hot spots, by rank",
        "text": np.where(has_room, spots["rank"].cast(pl.String), " ").tolist(), "textfont": {"size": 11},
        "marker": {"size": np.where(has_room, 18, 5), "color": "#fee6ce", "opacity": 1, "line": outline},
        "hovertext": texts, "hoverinfo": "text",
    }  # fmt: skip


def _closest(release: Contents) -> Iterator[Block]:
    ranked = release["encounters"].drop_nulls("rank").sort("rank")
    ranked = ranked.with_columns(pl.coalesce(f"name_{side}", f"ship_id_{side}") for side in "ab")
    rows, large = ranked.head(_PICTURED), ranked.filter(pl.min_horizontal("length_a_m", "length_b_m") >= _LARGE_M)
    labels = {
        "rank": "Rank", "time": "Time", "name_a": "Ship", "name_b": "Other ship", "encounter_type": "Type",
        "distance_m": "Between antennas", "uncertainty_m": "Give or take", "hull_distance_m": "Between hulls",
        "sizes_known": "Sizes known",
    }  # fmt: skip
    caption = "They are ranked by how close they surely came. A ship's way between two reports is an estimate."
    yield listing("The closest unintended encounters", "encounters", rows, labels, caption)
    if len(large) < len(ranked):
        yield listing(f"Those of two ships of {_LARGE_M} m or more", "encounters", large.head(_PICTURED), labels)
    views = {
        f"{row['rank']}. {row['name_a']} and {row['name_b']}": _picture(
            row, release["encounter_tracks"].filter(rank=row["rank"])
        )
        for row in rows.to_dicts()
    }
    caption = "The hulls at the closest point, to scale, and each track with its reports. An arrow shows the way."
    yield Chart("Those encounters", caption, ["encounter_tracks"], views, wide=True)


def _picture(encounter: Mapping[str, Any], points: pl.DataFrame) -> Plot:
    east_deg = wrapped_deg(pl.col("lon") - encounter["lon"])
    points = points.with_columns(
        x=(east_deg * METRES_PER_DEGREE * np.cos(np.radians(encounter["lat"]))).round(1),
        y=((pl.col("lat") - encounter["lat"]) * METRES_PER_DEGREE).round(1),
    )
    traces = []
    for series, side in enumerate("ab"):
        track, hull = (points.filter(ship_id=encounter[f"ship_id_{side}"], part=part) for part in ("track", "hull"))
        name = f"{encounter[f'name_{side}']}, {encounter[f'speed_{side}_kn']:g} kn"
        arrows = {"symbol": "arrow", "angleref": "previous", "size": 9, "color": colour(series)}
        times = track["time"].dt.strftime("%H:%M:%S")
        traces.append(
            line(
                track["x"],
                track["y"],
                name,
                series,
                mode="lines+markers",
                marker=arrows,
                hovertext=times,
                hoverinfo="text",
            )
        )
        outline = {"color": colour(series), "width": 1}
        traces.append(
            line(
                hull["x"],
                hull["y"],
                fill="toself",
                fillcolor=colour(series) + "88",
                line=outline,
                showlegend=False,
                hoverinfo="skip",
            )
        )
    hulls_m = np.abs(points.filter(part="hull").select("x", "y").to_numpy()).max(initial=0)
    view = {"range": [-max(2.5 * hulls_m, 250), max(2.5 * hulls_m, 250)], "zeroline": False}
    where = f"{words(encounter['encounter_type']).capitalize()} at {position(encounter['lat'], encounter['lon'])}"
    return plot(traces, axis(f"East (m). {where}", **view), axis("North (m)", scaleanchor="x", **view), 440)


SECTION = Chapter(
    "encounters",
    "Encounters, and collisions from tracks",
    "Both come straight from AIS, with no legs to draw. The replay misses ships that fail to turn or lie at anchor.",
    ("encounters",),
    findings,
    blocks,
)
