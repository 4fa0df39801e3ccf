"""The traffic on the network over the whole study."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.coverage.account import LEAST_USABLE_SHARE, WELL_USABLE_SHARE, Coverage, enough_usable
from searisk.assets.legs.days import heard_passages, judge_days
from searisk.assets.legs.missed_traffic import legs_beside_traffic
from searisk.assets.legs.network import network_of
from searisk.assets.legs.stages import GateCrossings, LegPassages
from searisk.assets.legs.tables import count_traffic, counted_tables, stored_passages
from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.collision.packing import packed
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.legs.network import Network, leg_numbers_of
from searisk.traffic.coverage.slots import SLOTS_PER_DAY
from searisk.warehouse.engine import fetch
from searisk.warehouse.store.manifest import CheckResult, Note
from searisk.warehouse.tables.registry import table

_MANY_DEFAULTS, _BLOCK_ROWS = 0.1, 100_000


def count_legs(given: Given) -> Output:
    network = network_of(given)
    crossings = given.facts(GateCrossings)
    facts = [
        {"day": date.fromisoformat(day), **crossings[day], **passages}
        for day, passages in given.facts(LegPassages).items()
        if day in crossings
    ]
    days, slots, leg_days = judge_days(facts, Coverage.of(given), network, given.settings.network)
    used = days.filter(status="used")
    connection = given.sql("leg_passages")
    connection.register("used_days", used.to_arrow())
    connection.register("leg_names", pa.table({"leg": [leg.name for leg in network.legs]}))
    ships = typed_ships(given, given.settings.network.rules)
    passages = count_traffic(network, stored_passages(given, "leg_passages"), ships, used["day"]).passages
    all_passages, passages = len(passages), heard_passages(passages, network, used["day"], slots)
    stored = given.write("counted_passages", _in_blocks(passages))
    counted = under_the_rules(given, network, passages, leg_days)
    counted = counted.without_lists() if isinstance(counted, FollowedTraffic) else counted
    passages = counted.passages
    speeds = given.settings.collision.speeds_under(given.settings.network.rules)
    tables: dict[str, Any] = counted_tables(counted) | {
        "leg_counting": pl.DataFrame(fetch(connection, "legs/leg_counting")),
        "network_days": days,
        "leg_days": leg_days,
        "counted_passages": stored,
        "traffic_model": packed(counted.model(observed_speeds=speeds == "observed")),
    }
    tables["leg_traffic"] = tables["leg_traffic"].join(leg_days["leg", "observed_share"], "leg", maintain_order="left")
    found, expected = tables["leg_traffic"]["passages"].sum() + all_passages - len(passages), used["passages"].sum()
    usable = (
        round(float(leg_days["usable_share"].to_numpy()[leg_numbers_of(passages["lane"].to_numpy())].mean()), 4)
        if len(passages)
        else 1
    )
    checks = {
        "passages_conserved": CheckResult(
            passed=found == expected, message=f"The days in use have {expected:,} passages and the legs {found:,}."
        ),
        # Nothing makes up for a lane that the fixes do not show, so half of all pairs of ships must be seen.
        "enough_usable": enough_usable(usable, "figures on the network", LEAST_USABLE_SHARE**0.5),
        "few_turned_away": _turned_away(given, tables["leg_counting"]),
    }
    notes = _about_days(days, given.settings.network.counts_whole_days) + _about_traffic(tables, counted)
    counts = dict(tables["leg_counting"]["leg", "passages"].rows())
    if missed := legs_beside_traffic(network, counts, given.frame("traffic_density")):
        named = some_of([f"{leg} ({counts.get(leg, 0):,} of about {ships:,})" for leg, ships in missed.items()])
        message = f"Next to none of the ships that sail near {named} is counted, so their accidents are missing."
        notes.append(warning("legs_miss_traffic", message))
    if usable < WELL_USABLE_SHARE:
        text = f"On the legs, only {checks['enough_usable'].message} Lanes come out too wide."
        notes.append(warning("sparse_ais", text))
    return Output(tables, checks=checks, notes=notes)


def _in_blocks(passages: pl.DataFrame) -> Iterator[pa.Table]:
    return (table("counted_passages").conform(rows.to_arrow()) for rows in passages.iter_slices(_BLOCK_ROWS))


def used_days(given: Given) -> pl.DataFrame:
    return given.frame("network_days").filter(status="used")


def observed_days(leg_days: pl.DataFrame) -> Floats:
    """Shape: (days in use, legs)."""
    return np.asarray(np.array(leg_days["observed_slots"].to_list()).T / SLOTS_PER_DAY)


def under_the_rules(
    given: Given, network: Network, passages: pl.DataFrame, leg_days: pl.DataFrame, known: TrafficModel | None = None
) -> CountedTraffic:
    settings = given.settings.network
    days = observed_days(leg_days)
    lateral, spreads = known.lateral if known else None, known.waterway.spreads if known and known.waterway else None
    if settings.rules == "traffic":
        return FollowedTraffic(network, passages, len(days), lateral, days, spreads)
    return CountedTraffic(network, passages, len(days), lateral, days)


def _turned_away(given: Given, counting: pl.DataFrame) -> CheckResult:
    limit = given.settings.checks.max_turned_away_share
    is_strict = given.settings.network.rules == "paper" or given.settings.network.course_tolerance_deg is not None
    lossy = [
        f"{leg['leg']} ({leg['off_course_share']:.0%} off course, {leg['one_gate_share']:.0%} through one gate)"
        for leg in counting.to_dicts()
        if leg["off_course_share"] + leg["one_gate_share"] > limit
    ]
    message = (
        f"The counting rules turn away much of the traffic on {some_of(lossy)}, so collision frequencies there are "
        f"too low. Redraw those legs along the traffic{', or raise network.course_tolerance_deg' * is_strict}."
    )
    return CheckResult(passed=not lossy, message=message if lossy else f"No leg turns away over {limit:.0%}.")


def _about_days(days: pl.DataFrame, counts_whole_days: bool) -> list[Note]:
    if days.is_empty():
        return [warning("no_ais_near_network", "No AIS lies in or near the route network.")]
    used, dates = days.filter(status="used"), days["day"].to_list()
    left_out = dict(sorted(days.filter(days["status"] != "used")["status"].value_counts().rows()))
    if silent := (dates[-1] - dates[0]).days + 1 - len(days):
        left_out["without reports near the network"] = silent
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())
    notes = [
        info(
            "days_in_use",
            f"Leg traffic is scaled to a year from {used['observed_h'].to_numpy().sum():,.0f} hours on {len(used):,} "
            f"day{'s' * (len(used) != 1)} between {dates[0]} and {dates[-1]}."
            + (f" Days left out: {reasons} (see network_days)." if reasons else ""),
        )
    ]
    if "ice" in left_out:
        notes.append(
            info(
                "days_left_out_for_ice",
                "Coarse ice grids show false ice near coasts; check the days that were left out for ice.",
            )
        )
    if counts_whole_days and (partial := used.filter("partial")["day"].to_list()):
        notes.append(
            warning(
                "partial_days",
                f"AIS near the network looks partial on {some_of(partial)}. These count as whole days, "
                "which lowers the frequencies; collision_alternatives shows the total with "
                'network.partial_days = "leave_out".',
            )
        )
    return notes


def _about_traffic(tables: Mapping[str, "pl.DataFrame"], counted: CountedTraffic) -> list[Note]:
    def named(name: str, column: str, **where: object) -> str:
        rows = tables[name]
        return some_of(sorted(set(rows.filter(**where)[column]))) if len(rows) else ""

    notes, passages = [], counted.passages
    if legs := named("leg_counting", "leg", passages=0):
        notes.append(warning("empty_legs", f"No passage was counted on {legs}."))
    for method, words in (("one_normal", "one normal"), ("leg_width", "a uniform over the leg's width")):
        if legs := named("lateral_distributions", "leg", method=method):
            notes.append(
                warning(
                    "few_passages_for_lateral_fit",
                    f"For lack of passages, a lateral distribution on {legs} is {words}.",
                )
            )
    if waypoints := named("junction_shares", "waypoint", basis="geometry"):
        notes.append(
            warning(
                "shares_from_geometry",
                f"Few ships were seen to go on at {waypoints}, so some shares there come from geometry.",
            )
        )
    if defaults := passages["default_size"].sum():
        notes.append(
            (warning if defaults > _MANY_DEFAULTS * len(passages) else info)(
                "default_sizes",
                f"For {defaults / len(passages):.1%} of the passages, a default stands in for the ship's size.",
            )
        )
    if untyped := passages["unknown_type"].sum():
        notes.append(
            warning(
                "unknown_ship_types",
                f"For {untyped:,} of {len(passages):,} passages the ship's type is unknown. These count as other_ship, "
                "so the figures for tankers, RoPax ferries and any other type may be too low. "
                "Give their types in inputs/vessels.",
            )
        )
    if twice := sorted(
        {counted.network.leg_of(lane).name for lane in passages["lane"].filter(passages["overlaps"]).unique()}
    ):
        count = passages["overlaps"].sum()
        notes.append(
            warning(
                "overlapping_legs", f"{count:,} passages on {some_of(twice)} are also counted on an overlapping leg."
            )
        )
    return notes
