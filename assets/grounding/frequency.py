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
from searisk.models.grounding.seabed import COASTLINE
from searisk.models.grounding.seen import SEEN
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_layers, write_raster
from searisk.warehouse.store.manifest import Note

_WELL_COVERED, _SOME, _FELT, _MUCH = 0.95, 0.01, 0.1, 0.25
_FREQUENCY, _IS_ON_LEG = "frequency_per_year", pl.col("category") == "on_leg"


def assess_groundings(given: Given) -> Output:
    with ExitStack() as stack:
        study = GroundingStudy(given, stack)
        if not study.seabed.uncorrected.names and not study.seabed.planned:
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
        return Output(tables, facts, notes=[*_about_depths(study, tables["grounding_overruled"]), *_about_ships(study)])


def write_sites(given: Given, output: Output, folder: Path) -> None:
    layers = {name: output.tables[name] for name in ("grounding_sites", "grounding_legs")}
    layers |= {name: rows for name in ["grounding_overruled"] if (rows := output.tables[name]).num_rows}
    if (structures := output.tables["grounding_structures"]).num_rows:
        shapes = shapely.to_wkb(shapely.from_wkt(structures["wkt"].to_pylist()))
        layers["structures"] = structures.drop_columns("wkt").append_column("geometry", pa.array(shapes))
    write_layers(folder, "grounding", layers)
    if (depths := output.tables["grounding_depths"]).num_rows:
        grid = Grid.of(CellGrid(depths["cell_deg"][0].as_py()))
        write_raster(folder / "grounding_depths.tif", grid, depths, ["depth_m"])


def _share(rows: pl.DataFrame, condition: pl.Expr) -> float:
    return float(rows.filter(condition)[_FREQUENCY].to_numpy().sum() / (rows[_FREQUENCY].to_numpy().sum() or 1))


def _about_depths(study: GroundingStudy, overruled: pl.DataFrame) -> Iterator[Note]:
    legs, rows = study.legs, study.rows.filter(pl.col("accident_type").str.ends_with("grounding"))

    def named(condition: pl.Expr) -> str:
        found = legs.filter(condition).sort("frequency_per_year", descending=True, maintain_order=True)
        shares = found.select("leg", condition.meta.output_name()).rows()
        return some_of([f"{leg} ({share:.0%})" for leg, share in shares]) if shares else ""

    if not study.has_depths and not study.seabed.without_coast.is_structure.all():
        yield warning(
            "depths_elsewhere",
            "No depth lies near the network, so only the coastline is used. Check where those of inputs/depths lie.",
        )
    elif study.has_depths and (text := named(pl.col("depth_coverage_share") < _WELL_COVERED)):
        yield warning(
            "depth_unknown",
            f"The depth is known only in part under {text}. Shoals there are missed, so groundings may be too few. "
            "Add depths.",
        )
    aground = pl.col("passages_aground_share") > _SOME
    # A few passages that cut a corner say little about the whole figure.
    if (theirs := _share(rows, pl.col("leg").is_in(legs.filter(aground)["leg"].implode()) & _IS_ON_LEG)) > _SOME:
        yield (warning if theirs > _FELT else info)(
            "real_ships_aground",
            f"The depths would ground ships that really sailed {named(aground)}, too few to overrule them. The "
            f"groundings on those legs, {theirs:.0%} of all, are too many. Use finer depths, true draughts, or "
            "grounding.water_level_m.",
        )
    if (wrong := study.seabed.refuted_share) > _MUCH:
        yield warning(
            "depths_doubted",
            f"As the files state them, the depths would ground ships on {wrong:.0%} of the way that they sailed. If "
            "one was misread, set its unit, positive, zero or surface_m under [[grounding.depths]].",
        )
    if (unseen := _share(rows, pl.col("basis") != SEEN)) > _MUCH:
        yield warning(
            "groundings_in_tails",
            f"{unseen:.0%} of the groundings come from where a fitted lane has ships and no real one of their type "
            "came near. More days of AIS would settle them.",
        )
    if coast := _share(rows, pl.col("obstacle") == COASTLINE):
        yield (warning if coast > _MUCH else info)(
            "coarse_coast",
            f"{coast:.0%} of the groundings are on the shipped coastline, which may be a kilometre off and knows no "
            "shoals. Add depths there.",
        )
    if len(overruled):
        yield info(
            "depths_overruled",
            f"Ships sailed over what {some_of(overruled['source'].unique().sort().to_list())} would ground them on, in "
            f"{len(overruled):,} places. The depths there were overruled; see grounding_overruled.",
        )
    for grid in study.seabed.files:
        yield info("depth_grid", f"{grid.name} was read as {grid.how.described()}.")


def _about_ships(study: GroundingStudy) -> Iterator[Note]:
    model = study.traffic.model
    if len(assumed := study.rows.filter("height_unknown")):
        yield warning(
            "height_unknown",
            f"Ships are taken to strike {some_of(sorted(set(assumed['obstacle'])))}, since their height or its "
            "clearance is not known. Give air_draught in the register.",
        )
    if ashore := study.seabed.structures_ashore():
        yield warning(
            "structures_ashore",
            f"No ship reaches {some_of(ashore)}, since the depths or the coastline put land there. If that is wrong, "
            "check their position, or add finer depths.",
        )
    if unpassed := study.strikes.bridges_off_the_legs(set(study.given.frame("structures")["name"])):
        yield warning(
            "bridges_off_legs",
            f"No leg with ships passes {some_of(unpassed)}, so the strikes of ships that sail under it are missing. "
            "Draw a line of the network through its main span.",
        )
    if study.has_depths and (share := np.average(model.flows["default_draught"], weights=model.ships_per_year)):
        yield (warning if share > _MUCH else info)(
            "default_draughts",
            f"For {share:.0%} of the ships the draught comes from type and length. Give it in the AIS or the register.",
        )
