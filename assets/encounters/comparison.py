"""The leg model's candidates beside the replay's, for the same water. They are two estimates, and are never added."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.legs.network import network_of
from searisk.assets.machinery import Given, Output, info, warning
from searisk.models.geodesy import MEAN_RADIUS_M, earth_centred_m
from searisk.models.legs.network import Network
from searisk.models.sums import ordered_sum
from searisk.report.wording import words
from searisk.warehouse.store.manifest import Note
from searisk.warehouse.towns import from_town, position

_KEYS = ["location_kind", "location", "collision_type"]
_FACTOR = 2
# A place with less of either model's candidates is too uncertain to name.
_NOTABLE_SHARE = 0.05
_OFF = "off_network"


def compare_models(given: Given) -> Output:
    # The leg model knows no timetable, so the replay's sisters count here.
    places = given.frame("contact_places").with_columns(pl.col("candidates_per_year") + pl.col("sisters_per_year"))
    if not given.rows("track_collision_frequency").num_rows:
        return Output({"collision_comparison": pl.DataFrame()})
    candidates = ordered_sum(pl.col("candidates_per_year"))
    network = network_of(given)
    replay = _located(places, network).group_by(_KEYS).agg(replay_per_year=candidates)
    # A failure to turn is in no track, so bends have nothing to be set against.
    legs = given.frame("collision_frequency").filter(pl.col("collision_type") != "bend")
    legs = (
        legs.with_columns(pl.col("collision_type").replace("merging", "crossing"))
        .group_by(_KEYS)
        .agg(legs_per_year=candidates)
    )
    rows = legs.join(replay, on=_KEYS, how="full", coalesce=True).with_columns(pl.col("replay_per_year").fill_null(0.0))
    rows = rows.sort(_KEYS)
    amounts = pl.col("legs_per_year", "replay_per_year")
    totals = (
        rows.drop_nulls("legs_per_year").group_by("collision_type").agg(ordered_sum(amounts)).sort("collision_type")
    )
    totals = totals.with_columns(location_kind=pl.lit("network"), location=pl.lit("all"))
    whole = float(rows["replay_per_year"].to_numpy().sum()) or None
    ratio = pl.when(pl.col("replay_per_year") > 0).then(pl.col("legs_per_year") / pl.col("replay_per_year"))
    rows = pl.concat([totals, rows], how="diagonal").with_columns(
        ratio=ratio,
        replay_share=pl.col("replay_per_year") / pl.lit(whole, pl.Float64),
        differs=(pl.max_horizontal(amounts) > _FACTOR * pl.min_horizontal(amounts))
        & pl.col("legs_per_year").is_not_null(),
    )
    return Output({"collision_comparison": rows}, notes=list(_notes(rows, network)))


def _located(places: pl.DataFrame, network: Network) -> pl.DataFrame:
    """A crossing within a leg's width of a waypoint is the waypoint's. Any other contact is that of its leg."""
    points_m = earth_centred_m(places["lat"].to_numpy(), places["lon"].to_numpy())
    names, chosen, least = [(_OFF, "all")], np.zeros(len(places), np.int64), np.ones(len(places))

    def claim(kind: str, name: str, remoteness: np.ndarray) -> None:
        chosen[remoteness < least] = len(names)
        np.minimum(least, remoteness, out=least)
        names.append((kind, name))

    junctions = {one.name for one in network.waypoints if len(one.arms) > 1}
    for leg in network.legs:
        ahead_m, aside_m, above_m = leg.locate(points_m)
        beyond_m = np.maximum(np.abs(ahead_m) - leg.length_m / 2, 0)
        is_joined = np.where(ahead_m < 0, *(end in junctions for end in (leg.start_waypoint, leg.end_waypoint)))
        is_on = (above_m > -MEAN_RADIUS_M) & (is_joined | (beyond_m == 0))
        claim("leg", leg.name, np.where(is_on, np.hypot(beyond_m, aside_m) / (leg.width_m / 2), 1))
    is_crossing = (places["collision_type"] == "crossing").to_numpy()
    for one in (one for one in network.waypoints if len(one.arms) > 1):
        away_m = np.linalg.norm(points_m.T - earth_centred_m(np.array(one.lat), np.array(one.lon)), axis=1)
        share = away_m / max(network.leg_of(arm.in_lane).width_m for arm in one.arms)
        claim("waypoint", one.name, np.where(is_crossing & (share < 1), share - 1, 1))
    return places.hstack(pl.DataFrame(names, ["location_kind", "location"], orient="row")[chosen])


def _notes(rows: pl.DataFrame, network: Network) -> Iterator[Note]:
    if off_share := rows.filter(location_kind=_OFF)["replay_share"].sum():
        yield info("off_network", f"{off_share:.0%} of the meetings that the tracks give lie off the network.")
    is_total = pl.col("location_kind") == "network"
    size = pl.max_horizontal("legs_per_year", "replay_per_year")
    notable = rows.filter("differs", size >= _NOTABLE_SHARE * size.filter(is_total).sum())
    if notable.is_empty():
        return
    text = "The two estimates of collisions, from tracks and on the network, differ by more than a factor of two."
    text += "".join(f" {_difference(row)}" for row in notable.filter(is_total).to_dicts())
    places = notable.filter(~is_total).sort(size, "location", descending=[True, False])
    for kind, name in places.select("location_kind", "location").head(1).rows():
        text += f" They differ most {_where(network, kind, name)}."
    yield warning("models_differ", text)


def _difference(row: Mapping[str, Any]) -> str:
    meetings, ratio = f"{words(row['collision_type'])} meetings", row["ratio"]
    more = "The tracks give" if ratio is not None and ratio < 1 else "The network gives"
    if not ratio:
        return f"Only {more.lower()} {meetings}."
    return f"{more} {float(f'{max(ratio, 1 / ratio):.2g}'):,g} times as many {meetings}."


def _where(network: Network, kind: str, name: str) -> str:
    if kind == "waypoint":
        [(lat, lon)] = [(one.lat, one.lon) for one in network.waypoints if one.name == name]
        return f"at the junction {from_town(lat, lon) or 'at ' + position(lat, lon)}"
    return f"on the leg {name}"
