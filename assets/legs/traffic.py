"""The traffic on the network over the whole study."""

from collections.abc import Mapping
from datetime import date

import polars as pl
import pyarrow as pa

from searisk.assets.legs.days import judge_days
from searisk.assets.legs.network import network_of
from searisk.assets.legs.stages import GateCrossings, LegPassages
from searisk.assets.legs.tables import count_traffic, counted_tables
from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.collision.frequency import TrafficModel
from searisk.models.collision.packing import packed
from searisk.models.legs.network import Network
from searisk.warehouse.engine import fetch
from searisk.warehouse.store.manifest import CheckResult, Note

_NEARLY_WHOLE_H = 18

_MANY_DEFAULTS = 0.1


def count_legs(given: Given) -> Output:
    network = network_of(given)
    slots = given.sql("daily_slots").table("daily_slots").pl()
    crossings = given.facts(GateCrossings)
    facts = [
        {"day": date.fromisoformat(day), **crossings[day], **passages}
        for day, passages in given.facts(LegPassages).items()
        if day in crossings
    ]
    days = judge_days(facts, slots, given.settings.network)
    used = days.filter(status="used")
    connection = given.sql("leg_passages")
    connection.register("used_days", used.to_arrow())
    connection.register("leg_names", pa.table({"leg": [leg.name for leg in network.legs]}))
    ships = typed_ships(given)
    passages = count_traffic(network, connection.table("leg_passages").pl(), ships, used["day"]).passages
    counted = under_the_rules(given, network, passages, used)
    speeds = given.settings.collision.speeds_under(given.settings.network.rules)
    tables = counted_tables(counted) | {
        "leg_counting": pl.DataFrame(fetch(connection, "legs/leg_counting")),
        "network_days": days,
        "counted_passages": counted.passages,
        "traffic_model": packed(counted.model(observed_speeds=speeds == "observed")),
    }
    found, expected = tables["leg_traffic"]["passages"].sum(), used["passages"].sum()
    checks = {
        "passages_conserved": CheckResult(
            passed=found == expected, message=f"The days in use have {expected:,} passages and the legs {found:,}."
        ),
        "few_turned_away": _turned_away(given, tables["leg_counting"]),
    }
    return Output(tables, checks=checks, notes=_about_days(days) + _about_traffic(tables, counted))


def used_days(given: Given) -> pl.DataFrame:
    return given.frame("network_days").filter(status="used")


def under_the_rules(
    given: Given, network: Network, passages: pl.DataFrame, days: pl.DataFrame, known: TrafficModel | None = None
) -> CountedTraffic:
    settings = given.settings.network
    observed_days = None if settings.counts_whole_days else days["observed_h"].to_numpy() / 24
    lateral, spreads = known.lateral if known else None, known.waterway.spreads if known and known.waterway else None
    if settings.rules == "traffic":
        return FollowedTraffic(network, passages, len(days), lateral, observed_days, spreads)
    return CountedTraffic(network, passages, len(days), lateral, observed_days)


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


def _about_days(days: pl.DataFrame) -> list[Note]:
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
    if partial := used.filter("partial", pl.col("observed_h") > _NEARLY_WHOLE_H)["day"].to_list():
        notes.append(
            warning(
                "partial_days",
                f"AIS near the network looks partial on {some_of(partial)}. These count as whole days or nearly, "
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
    if twice := sorted({counted.network.leg_of(lane).name for lane in passages.filter("overlaps")["lane"].unique()}):
        count = passages["overlaps"].sum()
        notes.append(
            warning(
                "overlapping_legs", f"{count:,} passages on {some_of(twice)} are also counted on an overlapping leg."
            )
        )
    return notes
