"""The tables of the scenarios. Each scenario's rows are kept until it, or what all of them read, changes."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from searisk.assets.grounding.strikes import StructureStrikes
from searisk.assets.grounding.study import PLANNED, GroundingStudy
from searisk.assets.machinery import Given, Output, skipped
from searisk.assets.scenarios.figures import FIGURES, WHOLE, Assessor, Figures
from searisk.assets.scenarios.plans import Plan
from searisk.assets.scenarios.stages import NO_SCENARIOS, OWN_READS, Scenarios
from searisk.assets.tracks.stages import DailyDensity
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.intervals import ENDS, causation_draws, stretch_for
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats, earth_centred_m, wrapped_deg
from searisk.models.legs.network import Leg, leg_numbers_of
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.settings.scenarios import BASELINE, Scenario

Row = dict[str, Any]
_OF_STRUCTURES = ("structure_risk", "structure_forces")


def assess_scenarios(given: Given) -> Output:
    strikes = dict(zip(_OF_STRUCTURES, map(given.frame, ("grounding_strikes", "grounding_forces")), strict=True))
    with ExitStack() as stack, given.kept_apart_from("scenarios", OWN_READS) as kept:
        study, shapes = GroundingStudy(given, stack, given.frame("grounding_floors")), given.rows("plans").to_pylist()
        if not (scenarios := _scenarios(given)):
            return Output(strikes) if len(strikes["structure_risk"]) else Output({}, notes=[skipped(NO_SCENARIOS)])
        assessor, blocks = Assessor(study), [rows.with_columns(table=pl.lit(name)) for name, rows in strikes.items()]
        for one in (Scenario(name=BASELINE), *scenarios):
            named = {*one.move.values(), *one.avoid, *(flow.line for flow in one.flows)}
            inputs = [repr(one), [repr(row) for row in shapes if row["name"] in named]]
            blocks.append(
                pl.DataFrame(given.read(kept.part(inputs, partial(_rows, assessor, Plan(one, shapes, study)))))
            )
    rows = pl.concat(blocks, how="diagonal_relaxed")
    return Output({name: own if len(own := rows.filter(table=name)) else pl.DataFrame() for name in Scenarios.tables})


def write_shapes(given: Given, output: Output, folder: Path) -> None:
    if rows := output.tables.get("scenario_shapes"):
        shapes = pa.array(shapely.to_wkb(shapely.from_wkt(rows["wkt"].to_pylist())))
        write_layers(
            folder, "scenarios", {"scenario_shapes": rows.drop_columns("wkt").append_column("geometry", shapes)}
        )


def _scenarios(given: Given) -> list[Scenario]:
    """Of two with one name, the later list has the one that counts."""
    settings = given.settings
    stated = (*settings.collision.scenarios, *settings.grounding.scenarios, *settings.scenarios)
    found = {one.name: Scenario(**one.model_dump()) for one in stated}
    is_planned = any(given.frame(name)["planned"].any() for name in ("structures", "depths"))
    if is_planned and not any(one.add_structures for one in found.values()):
        found[PLANNED.name] = Scenario(**PLANNED.model_dump())
    return [
        one.model_copy(update={"name": f"{BASELINE} (scenario)"}) if name == BASELINE else one
        for name, one in found.items()
    ]


def _rows(assessor: Assessor, plan: Plan) -> pa.Table:
    """Of all tables."""
    scenario = plan.scenario
    figures = assessor.baseline if scenario == Scenario(name=BASELINE) else assessor.of(plan)
    miles = {"extra_nm_per_year": _extra_nm(plan), "unmoved_nm_per_year": _unmoved_nm(plan)}
    rows = [*_changes(assessor, figures, miles), *_cases(assessor, plan, figures), *_shapes(plan)]
    if "allisions" in assessor.names and scenario.name != BASELINE:
        strikes = StructureStrikes(plan.flow_model, plan.seabed, plan.parameters, plan.tally).tables()
        rows += [
            row | {"table": name} for name, own in zip(_OF_STRUCTURES, strikes, strict=True) for row in own.to_dicts()
        ]
    return pl.DataFrame(rows, infer_schema_length=None).with_columns(scenario=pl.lit(scenario.name)).to_arrow()


def _changes(assessor: Assessor, figures: Figures, miles: Row) -> Iterator[Row]:
    baseline, stretch = assessor.baseline, stretch_for(assessor.units)
    nothing = 0 * baseline["collisions", *WHOLE]
    factors = causation_draws(len(nothing) - 1, 0)

    def ends(draws: Floats, times: Floats | float) -> list[float]:
        low, high = np.quantile((draws[0] + stretch * (draws[1:] - draws[0])) * times, ENDS)
        return [min(low, draws[0]), max(high, draws[0])]

    for key in sorted({*figures, *baseline}, key=lambda key: (FIGURES.index(key[0]), key)):
        now, before = figures.get(key, nothing), baseline.get(key, nothing)
        # Two sums of the same terms in another order differ in their last digits.
        change = np.where(np.abs(now - before) > 1e-9 * before, now - before, 0)
        row: Row = {"figure": key[0], "frequency_per_year": now[0], "change_per_year": change[0]}
        row |= dict(zip(("change_low", "change_high"), ends(change, factors), strict=True))
        relative = np.where(before > 0, change / np.maximum(before, 1e-300), change[0] / (before[0] or 1))
        shares = (relative[0], *np.maximum(ends(relative, 1), -1).tolist()) if before[0] else (None,) * 3
        row |= dict(zip(("relative_change", "relative_low", "relative_high"), shares, strict=True))
        if key[1:] == WHOLE:
            yield row | miles | {"table": "scenario_results"}
        elif now[0] or before[0]:
            yield row | {"table": "scenario_breakdown", "by": key[1], "name": key[2]}


def _cases(assessor: Assessor, plan: Plan, both: Figures) -> Iterator[Row]:
    scenario = plan.scenario
    growth = Scenario(name=scenario.name, traffic_growth=scenario.traffic_growth)
    if not scenario.traffic_growth or scenario.model_dump() == growth.model_dump():
        return
    project = scenario.model_copy(update={"traffic_growth": {}})
    cases = {
        ("today", False): assessor.baseline,
        ("today", True): assessor.of(Plan(project, plan.shapes, plan.study)),
        ("future", False): assessor.of(Plan(growth, plan.shapes, plan.study)),
        ("future", True): both,
    }
    for figure in assessor.names:
        for (traffic, with_project), own in cases.items():
            case = {"figure": figure, "traffic": traffic, "with_project": with_project}
            yield case | {"table": "scenario_cases", "frequency_per_year": own[figure, *WHOLE][0]}


def _ships_by_leg(model: TrafficModel) -> Floats:
    legs = leg_numbers_of(model.flows["lane"].to_numpy())
    return np.bincount(legs, model.ships_per_year, len(model.network.legs)).astype(float)


def _extra_nm(plan: Plan) -> float:
    if not plan.redrawing:
        return 0.0
    before = plan.ruled(plan.study.flow_model)
    was, now = (_ships_by_leg(one) @ [leg.length_nm for leg in one.network.legs] for one in (before, plan.flow_model))
    return round(float(now - was), 1)


def _unmoved_nm(plan: Plan) -> float | None:
    """By the cells of the traffic density."""
    given = plan.study.given
    if not plan.avoided or not plan.study.traffic.counted:
        return None
    cells, area = given.frame("traffic_density").filter(ship_type="all"), [one for one, _ in plan.avoided.values()]
    cells = cells.filter(shapely.contains_xy(shapely.union_all(area), cells["lon"].to_numpy(), cells["lat"].to_numpy()))
    centres_m, distance_nm = earth_centred_m(*cells["lat", "lon"].to_numpy().T), cells["distance_nm"].to_numpy()
    for leg in plan.study.flow_model.network.legs:
        ahead_m, aside_m, _ = leg.locate(centres_m)
        distance_nm = distance_nm * ((np.abs(ahead_m) > leg.length_m / 2) | (np.abs(aside_m) > leg.width_m / 2))
    days = plan.study.traffic.counted.leg_days.max() * len(given.facts(DailyDensity)) / plan.study.traffic.counted.days
    return round(float(distance_nm.sum() * DAYS_PER_YEAR / days), 1)


def _shapes(plan: Plan) -> Iterator[Row]:
    def row(kind: str, name: str, shape: Any, ships: float | None = None) -> Row:
        wkt = shapely.to_wkt(shape, rounding_precision=7)
        return {"table": "scenario_shapes", "kind": kind, "name": name, "ships_per_year": ships, "wkt": wkt}

    def legs(kind: str, model: TrafficModel, numbers: Sequence[int]) -> Iterator[Row]:
        ships = _ships_by_leg(model)
        return (row(kind, model.network.legs[at].name, _line(model.network.legs[at]), ships[at]) for at in numbers)

    today, redrawing = plan.study.flow_model, plan.redrawing
    if plan.scenario.name == BASELINE:
        yield from legs("leg", today, range(len(today.network.legs)))
    if redrawing:
        moved = {part.lane.leg for parts in redrawing.parts.values() for part in parts if part.is_moved}
        yield from legs("left_leg", today, sorted(moved & set(range(len(today.network.legs)))))
        yield from legs("leg", plan.flow_model, list(filter(redrawing.is_changed, range(len(redrawing.network.legs)))))
    yield from (row("avoided", name, shape) for name, (shape, _) in plan.avoided.items())
    gone, added = plan.works
    named = [("removed_structure", one) for one in gone]
    named += [("structure" if one.depth_m is None else "depth_area", one) for one in added]
    for kind, name in dict.fromkeys((kind, one.name) for kind, one in named):
        yield row(kind, name, shapely.union_all([one.shape for own, one in named if (own, one.name) == (kind, name)]))


def _line(leg: Leg) -> Any:
    return shapely.LineString([(leg.start_lon, leg.start_lat), (wrapped_deg(leg.end_lon, leg.start_lon), leg.end_lat)])
