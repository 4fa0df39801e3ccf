"""Collisions from tracks, and where ships came close."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_DEGREE, wrapped_deg
from searisk.report.blocks import Block, Chapter, Chart, Finding, Listing, Plot, frequency_listing, listing
from searisk.report.contents import Contents
from searisk.report.kinds import kinds_listing, leading_kinds, types_listing
from searisk.report.names import with_ship_names
from searisk.report.plots import axis, colour, line, plot
from searisk.report.sections.collision import network_place
from searisk.report.wording import capital, counted, how_often, number, share_of, shown, words
from searisk.report.worst_places import places_listing, worst_place

_LISTED, _PICTURED, _LARGE_M = 10, 5, 100


def findings(release: Contents) -> Iterator[Finding]:
    for total in release["track_collision_by_group"].filter(ship_group="all", collision_type="all").to_dicts():
        per_year = total["frequency_per_year"]
        text = "The tracks give no collisions."
        if per_year:
            text = f"Going by all tracks, ships collide about {how_often(total)}."
            text += worst_place(release, "collisions", "tracks") + leading_kinds(release, "track_collision_by_kind")
        yield Finding(text, {"Collisions a year, from tracks": per_year})
    if len(totals := release["encounter_totals"]):
        counts = totals.filter(~pl.col("intended")).select(pl.col("encounters", "intrusions").sum()).row(0)
        others = int(totals["encounters"].sum()) - counts[0]
        yield Finding(
            f"Ships came close {counted(counts[0], 'time')} without seeming to mean it, "
            f"{counted(counts[1], 'time') if counts[1] else 'never'} inside the water that a ship keeps clear. "
            f"{others:,} more encounters were in harbour, or with tugs, pilots and the like.",
            {"Unintended encounters": counts[0], "Domain intrusions": counts[1]},
        )


def blocks(release: Contents) -> Iterator[Block]:
    yield places_listing("The worst places", release["worst_places"].filter(model="tracks"))
    if len(release["track_collision_grid"]):
        types = release["track_collision_by_group"].filter(ship_group="all")
        caption = "The interval covers which ships came, how often they fail to give way, and unknown sizes."
        yield frequency_listing(
            "By type of collision", "track_collision_by_group", types, "collision_type", "Type", caption
        )
        yield kinds_listing(release, "track_collision_by_kind")
        labels = {"name_a": "Ship", "name_b": "Other ship", "frequency_share": "Share of the collisions"}
        caption = "The estimate also counts meetings that a timetable prevents. A study can exclude such a pair."
        pairs = _named(release, release["track_collision_pairs"].head(5))
        yield listing("The five leading pairs", "track_collision_pairs", pairs, labels, caption)
    left_out = release["track_collision_left_out"].group_by("reason").agg(pl.sum("frequency_per_year")).sort("reason")
    caption = (
        "These ships do not meet by chance. Sisters shuttle to one berth by a timetable, icebreakers direct the ships "
        "that they assist, and a ship that lingers is waiting for something."
    )
    labels = {"reason": "Why", "frequency_per_year": "Collisions"}
    yield listing("Left out of the total", "track_collision_left_out", left_out, labels, caption)
    yield types_listing(release)
    yield _where_they_differ(release)
    yield from _closest(release)


def closest_encounters(release: Contents, least_length_m: float = 0) -> pl.DataFrame:
    is_large = pl.min_horizontal("length_a_m", "length_b_m").fill_null(0) >= least_length_m
    return _named(release, release["encounters"].drop_nulls("rank").filter(is_large).sort("rank").head(_LISTED))


def _named(release: Contents, pairs: pl.DataFrame) -> pl.DataFrame:
    return with_ship_names(pairs, release["vessels"], name_a="ship_id_a", name_b="ship_id_b")


def _where_they_differ(release: Contents) -> Listing:
    rows = release["collision_comparison"].filter("differs", pl.col("location_kind").is_in(["leg", "waypoint"]))
    rows = rows.sort(-pl.max_horizontal("legs_per_year", "replay_per_year"), "location", "collision_type").head(5)
    cells = [
        [
            network_place(release, row["location_kind"], row["location"]),
            words(row["collision_type"]),
            "none from tracks" if row["ratio"] is None else number(row["ratio"], 2),
            share_of(row["replay_share"] or 0, 1),
        ]
        for row in rows.to_dicts()
    ]
    header = ["Place", "Type", "Network divided by tracks", "Share of all meetings from tracks"]
    caption = "The busiest places where they differ more than twofold. They estimate the same thing: never add them."
    places = [f"{kind}:{name}" for kind, name in rows["location_kind", "location"].rows()]
    return Listing(
        "Where the two estimates differ",
        caption,
        ["collision_comparison"],
        header,
        [False, False, True, True],
        cells,
        places=places,
    )


def _closest(release: Contents) -> Iterator[Block]:
    rows, large = closest_encounters(release), closest_encounters(release, _LARGE_M)
    caption = "They are ranked by how close they surely came. A ship's way between two reports is an estimate."
    yield _encounter_listing(release, "The closest unintended encounters", rows, caption)
    if not large.head(_PICTURED)["rank"].is_in(rows["rank"].implode()).all():
        yield _encounter_listing(release, f"Those of two ships of {_LARGE_M} m or more", large.head(_PICTURED))
    views = {
        f"{row['rank']}. {row['name_a']} and {row['name_b']}": _picture(row, tracks)
        for row in rows.head(_PICTURED).to_dicts()
        if len(tracks := release["encounter_tracks"].filter(rank=row["rank"]))
    }
    caption = "The hulls at the closest point, to scale, and each track with its reports. An arrow shows the way."
    yield Chart("How they passed", caption, ["encounter_tracks"], views, wide=True)


def _encounter_listing(release: Contents, title: str, rows: pl.DataFrame, caption: str = "") -> Listing:
    cells = [
        [
            f"{row['rank']}. {row['name_a']} and {row['name_b']}",
            capital(release.places.near(row)),
            shown(row["time"]),
            words(row["encounter_type"]),
            f"{row['hull_distance_m']:,.0f}" + ", sizes guessed" * (not row["sizes_known"]),
            "–" if row["uncertainty_m"] is None else f"{row['uncertainty_m']:,.0f}",
        ]
        for row in rows.to_dicts()
    ]
    header = ["Ships", "Place", "Time", "Type", "Between hulls (m)", "Give or take (m)"]
    places = [f"encounter:{rank}" for rank in rows["rank"]]
    return Listing(title, caption, ["encounters"], header, [False] * 4 + [True] * 2, cells, places=places)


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
    return plot(traces, axis("East (m)", **view), axis("North (m)", scaleanchor="x", **view), 400)


SECTION = Chapter(
    "encounters",
    "Collisions from tracks",
    "Each ship's real track is set earlier and later against all the others, to count the meetings that chance could "
    "have brought. A few in ten thousand of those end in a collision. It misses ships that fail to turn or lie at "
    "anchor. The encounters are the close passes that really happened.",
    ("encounters",),
    findings,
    blocks,
)
