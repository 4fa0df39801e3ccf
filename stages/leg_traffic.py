"""The traffic on the network over the whole study."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, ClassVar

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, Check, DerivedStage, Output, info, some_of, warning
from searisk.stages.inputs import RouteNetwork
from searisk.stages.network import GateCrossings, LegPassages
from searisk.stages.vessels import Vessels
from searisk.warehouse.engine import fetch
from searisk.warehouse.manifest import CheckResult, Note

if TYPE_CHECKING:
    import polars as pl

    from searisk.models.collision.counted import CountedTraffic

_NO_CROSSINGS = "There is no AIS on a route network."


class TrafficSummary(DerivedStage):
    """Reporting intervals, shares by ship type, and histograms of speed, course and size near the network."""

    name = "traffic_summary"
    group = "collision"
    tables = ("traffic_by_type", "traffic_histograms")
    after = (GateCrossings, Vessels)

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(GateCrossings.name) else _NO_CROSSINGS

    def inputs(self, key: str) -> object:
        return self.digests(GateCrossings, "daily_histograms"), self.digests(Vessels, "vessels")

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.collision.ship_types import classify_ships
        from searisk.traffic.traffic_summary import summarise_traffic

        by_ship = pl.DataFrame(fetch(self.expose(GateCrossings, "daily_histograms"), "histograms_by_ship"))
        vessels = pl.DataFrame(self.read(Vessels, "vessels"))
        return Output(summarise_traffic(by_ship, classify_ships(vessels), vessels))


class LegTraffic(DerivedStage):
    """Ships a year, speed, size and lateral distribution on each leg, and how they divide at waypoints."""

    name = "leg_traffic"
    group = "collision"
    tables = (
        "leg_traffic", "leg_counting", "lateral_distributions", "lateral_histograms", "junction_shares",
        "network_days", "counted_passages",
    )  # fmt: skip
    after = (RouteNetwork, GateCrossings, LegPassages, Vessels)
    version = 2
    checks: ClassVar[Mapping[str, Check]] = {
        "passages_conserved": Check("The leg traffic adds up to the passages of the days in use."),
        "few_turned_away": Check("The counting rules turn away little of each leg's traffic.", blocking=False),
    }

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(LegPassages.name) else _NO_CROSSINGS

    def inputs(self, key: str) -> object:
        return (
            RouteNetwork(self.study, self.store).digests(),
            self._daily_facts(),
            self.digests(LegPassages, "leg_passages"),
            self.digests(Vessels, "vessels"),
            self.settings.network.model_dump(include={"exclude_months", "max_ice_share", "partial_days"}),
            self.settings.checks.max_turned_away_share,
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.collision.ship_types import classify_ships
        from searisk.traffic.leg_traffic import count_traffic, counted_tables
        from searisk.traffic.network_days import judge_days

        network = RouteNetwork(self.study, self.store).network
        days = judge_days(self._daily_facts(), self.settings.network)
        used = days.filter(status="used")
        connection = self.expose(LegPassages, "leg_passages")
        connection.register("used_days", used.to_arrow())
        connection.register("leg_names", pa.table({"leg": [leg.name for leg in network.legs]}))
        ships = classify_ships(pl.DataFrame(self.read(Vessels, "vessels")))
        counted = count_traffic(network, connection.table("leg_passages").pl(), ships, used["day"])
        tables = counted_tables(counted) | {
            "leg_counting": pl.DataFrame(fetch(connection, "leg_counting")),
            "network_days": days,
            "counted_passages": counted.passages,
        }
        found, expected = tables["leg_traffic"]["passages"].sum(), used["passages"].sum()
        checks = {
            "passages_conserved": CheckResult(
                passed=found == expected, message=f"The days in use have {expected:,} passages and the legs {found:,}."
            ),
            "few_turned_away": self._turned_away(tables["leg_counting"]),
        }
        return Output(tables, checks=checks, notes=_about_days(days) + _about_traffic(tables, counted))

    def used_days(self) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self.read(LegTraffic, "network_days")).filter(status="used")

    def counted(self) -> "CountedTraffic":
        """The traffic as this stage stored it."""
        import polars as pl

        from searisk.models.collision.counted import CountedTraffic
        from searisk.models.collision.from_tables import lateral_from_table

        network = RouteNetwork(self.study, self.store).network
        lateral = lateral_from_table(network, pl.DataFrame(self.read(LegTraffic, "lateral_distributions")))
        return CountedTraffic(
            network, pl.DataFrame(self.read(LegTraffic, "counted_passages")), len(self.used_days()), lateral
        )

    def has_passages(self) -> bool:
        part = self.store.part(self.name, WHOLE_STUDY, "counted_passages")
        return bool(part and part.rows)

    def _daily_facts(self) -> list[dict[str, object]]:
        crossings = self.store.manifest.entries(GateCrossings.name)
        return [
            {"day": date.fromisoformat(day), **crossings[day].facts, **entry.facts}
            for day, entry in sorted(self.store.manifest.entries(LegPassages.name).items())
            if day in crossings
        ]

    def _turned_away(self, counting: "pl.DataFrame") -> CheckResult:
        limit = self.settings.checks.max_turned_away_share
        lossy = [
            f"{leg['leg']} ({leg['off_course_share']:.0%} off course, {leg['one_gate_share']:.0%} through one gate)"
            for leg in counting.to_dicts()
            if leg["off_course_share"] + leg["one_gate_share"] > limit
        ]
        message = (
            f"The counting rules turn away much of the traffic on {some_of(lossy)}, so collision frequencies there are "
            "too low. Redraw those legs along the traffic, or raise network.course_tolerance_deg."
        )
        return CheckResult(passed=not lossy, message=message if lossy else f"No leg turns away over {limit:.0%}.")


def _about_days(days: "pl.DataFrame") -> list[Note]:
    if days.is_empty():
        return [warning("No AIS lies in or near the route network.")]
    used, dates = days.filter(status="used"), days["day"].to_list()
    left_out = dict(sorted(days.filter(days["status"] != "used")["status"].value_counts().rows()))
    if silent := (dates[-1] - dates[0]).days + 1 - len(days):
        left_out["without reports near the network"] = silent
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())
    notes = [
        info(
            f"Leg traffic is scaled to a year from {len(used):,} days between {dates[0]} and {dates[-1]}."
            + (f" Days left out: {reasons} (see network_days)." if reasons else "")
        )
    ]
    if "ice" in left_out:
        notes.append(info("Coarse ice grids show false ice near coasts; check the days that were left out for ice."))
    if partial := used.filter("partial")["day"].to_list():
        notes.append(
            warning(
                f"AIS near the network looks partial on {some_of(partial)}. These count as whole days, which lowers "
                'the frequencies; collision_alternatives shows the total with network.partial_days = "leave_out".'
            )
        )
    return notes


def _about_traffic(tables: Mapping[str, "pl.DataFrame"], counted: "CountedTraffic") -> list[Note]:
    def named(name: str, column: str, **where: object) -> str:
        rows = tables[name]
        return some_of(sorted(set(rows.filter(**where)[column]))) if len(rows) else ""

    notes, passages = [], counted.passages
    if legs := named("leg_counting", "leg", passages=0):
        notes.append(warning(f"No passage was counted on {legs}."))
    for method, words in (("one_normal", "one normal"), ("leg_width", "a uniform over the leg's width")):
        if legs := named("lateral_distributions", "leg", method=method):
            notes.append(warning(f"For lack of passages, a lateral distribution on {legs} is {words}."))
    if waypoints := named("junction_shares", "waypoint", basis="geometry"):
        notes.append(warning(f"Few ships were seen to go on at {waypoints}, so some shares there come from geometry."))
    if defaults := passages["default_size"].sum():
        notes.append(
            warning(f"For {defaults / len(passages):.1%} of the passages, a default stands in for the ship's size.")
        )
    if untyped := passages["unknown_type"].sum():
        notes.append(
            warning(
                f"For {untyped:,} of {len(passages):,} passages the ship's type is unknown. These count as other_ship, "
                "so the figures for tankers, RoPax ferries and any other type may be too low. "
                "Give their types in inputs/vessels."
            )
        )
    if twice := sorted({counted.network.leg_of(lane).name for lane in passages.filter("overlaps")["lane"].unique()}):
        count = passages["overlaps"].sum()
        notes.append(warning(f"{count:,} passages on {some_of(twice)} are also counted on an overlapping leg."))
    return notes
