"""Groundings and allisions on the route network."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from searisk.assets.collision.leg_model import overall_share, with_observed_share
from searisk.assets.grounding.stages import NO_OBSTACLES
from searisk.assets.grounding.study import GroundingStudy
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, info, skipped, some_of, warning
from searisk.models.geodesy import CellGrid
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_layers, write_raster
from searisk.warehouse.store.manifest import Note

_WELL_COVERED, _SOME, _MUCH = 0.95, 0.01, 0.25
_MISREAD = " If a file was misread, set its unit, positive, zero or surface_m under [[grounding.depths]]."


def assess_groundings(given: Given) -> Output:
    with ExitStack() as stack:
        study = GroundingStudy(given, stack)
        if not any(study.obstacles) and not study.grids:
            return Output({}, notes=[skipped(NO_OBSTACLES)])
        facts = {name: getattr(study.parameters, name) for name in ("grounding_causation", "allision_causation")}
        tables = study.tables()
        by_leg = with_observed_share(tables["grounding_frequency"], given, study.traffic.model.network, "leg")
        share = overall_share(
            by_leg if len(by_leg) else with_observed_share(study.legs, given, study.traffic.model.network, "leg")
        )
        tables["grounding_frequency"] = by_leg
        tables["grounding_totals"] = tables["grounding_totals"].with_columns(observed_share=share)
        if len(sites := tables["grounding_sites"]):
            area = areas_of(given).name_at(sites["lat"].to_numpy(), sites["lon"].to_numpy())
            tables["grounding_sites"] = sites.with_columns(area=area)
        return Output(tables, facts, notes=[*_about_depths(study), *_about_ships(study)])


def write_sites(given: Given, output: Output, folder: Path) -> None:
    layers = {name: output.tables[name] for name in ("grounding_sites", "grounding_legs")}
    if (structures := output.tables["grounding_structures"]).num_rows:
        shapes = shapely.to_wkb(shapely.from_wkt(structures["wkt"].to_pylist()))
        layers["structures"] = structures.drop_columns("wkt").append_column("geometry", pa.array(shapes))
    write_layers(folder, "grounding", layers)
    if (depths := output.tables["grounding_depths"]).num_rows:
        grid = Grid.of(CellGrid(depths["cell_deg"][0].as_py()))
        write_raster(folder / "grounding_depths.tif", grid, depths, ["depth_m"])


def _about_depths(study: GroundingStudy) -> Iterator[Note]:
    legs, rows = study.legs, study.rows.filter(pl.col("accident_type").str.ends_with("grounding"))

    def named(condition: pl.Expr) -> str:
        found = legs.filter(condition).sort("frequency_per_year", descending=True, maintain_order=True)
        shares = found.select("leg", condition.meta.output_name()).rows()
        return some_of([f"{leg} ({share:.0%})" for leg, share in shares]) if shares else ""

    def share(some: pl.DataFrame, condition: pl.Expr) -> float:
        own = some.filter(pl.col("leg").is_in(legs.filter(condition)["leg"].implode()))
        return float(own["frequency_per_year"].to_numpy().sum() / (rows["frequency_per_year"].to_numpy().sum() or 1))

    if not study.has_depths and (study.grids or not study.seabed.is_structure.all()):
        yield warning(
            "depths_elsewhere",
            "No depth lies near the network, so groundings are not computed. Check where those of inputs/depths lie.",
        )
    elif study.has_depths and (text := named(pl.col("depth_coverage_share") < _WELL_COVERED)):
        yield warning(
            "depth_unknown",
            f"The depth is known only in part under {text}. Shoals there are missed, so groundings may be too few. "
            "Add depths.",
        )
    if text := named(aground := pl.col("passages_aground_share") > _SOME):
        yield warning(
            "real_ships_aground",
            f"The depths would ground ships that really sailed {text}, so groundings there, {share(rows, aground):.0%} "
            "of all, are too many. Use finer depths, true draughts, or grounding.water_level_m."
            + _MISREAD
            * bool(legs.select((pl.col("passages_aground_share") > 0.5).any()).item()),
        )
    if (tail := share(rows.filter(category="on_leg"), pl.col("passages_aground_share") == 0)) > _MUCH:
        yield warning(
            "groundings_in_tails",
            f"{tail:.0%} of the groundings come from the tails of the fitted lanes, where no real passage lay. "
            "More days of AIS would settle them.",
        )
    for grid in study.grids:
        yield info("depth_grid", f"{grid.name} was read as {grid.how.described()}.")


def _about_ships(study: GroundingStudy) -> Iterator[Note]:
    model = study.traffic.model
    if len(assumed := study.rows.filter("height_unknown")):
        yield warning(
            "height_unknown",
            f"Ships are taken to strike {some_of(sorted(set(assumed['obstacle'])))}, since their height or its "
            "clearance is not known. Give air_draught in the register.",
        )
    if study.has_depths and (share := np.average(model.flows["default_draught"], weights=model.ships_per_year)):
        yield (warning if share > _MUCH else info)(
            "default_draughts",
            f"For {share:.0%} of the ships the draught comes from type and length. Give it in the AIS or the register.",
        )
