"""Besetting on the study's routes and on a map, under each season's mean ice."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path

import polars as pl

from searisk.assets.besetting.fit import posterior_of
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, some_of, warning
from searisk.assets.routes.map_cells import RATE_COLUMNS
from searisk.assets.routes.route import study_routes
from searisk.assets.routes.route_in_ice import RouteInIce
from searisk.assets.routes.seasonal_ice import map_cells, pooled_record, years_by_season
from searisk.assets.routes.stages import HAS_LOG, SeasonalIce
from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_layers, write_raster
from searisk.warehouse.seasons import season_period
from searisk.warehouse.store.manifest import Note

PRESET = (
    "rest on rates reconstructed from the rounded probabilities of Vanhatalo et al. (2021) for the Northern Sea Route,"
    " and have no intervals"
)


def assess_routes(given: Given) -> Output:
    posterior = posterior_of(given)
    areas, routes = areas_of(given), study_routes(given)

    def in_ice(seasons: Sequence[str]) -> list[RouteInIce]:
        ice, first, found = (
            pooled_record(given, "route_ice", seasons, sum(len(one.lat) for one in routes)),
            0,
            [],
        )
        for route in routes:
            found.append(RouteInIce(route, ice[first : first + len(route.lat)], areas, posterior))
            first += len(route.lat)
        return found

    pooled, yearly, profiles = [], [], []
    for season, years in years_by_season(given).items():
        own = [{"season": year, **one.risk(c)} for year in years for one in in_ice([year]) for c in CATEGORIES]
        yearly += own
        for one in in_ice(years):
            for category in CATEGORIES:
                row = one.risk(category)
                pooled.append({"season": season, **row, **_between_years(row, own)})
                profiles.append(one.profile(category).with_columns(season=pl.lit(season)))
    tables = {
        "route_risk": pl.DataFrame(pooled, infer_schema_length=None).sort("route", maintain_order=True),
        "route_risk_by_year": pl.DataFrame(yearly, infer_schema_length=None).sort("route", maintain_order=True),
        "route_profile": pl.concat(profiles).sort("route", maintain_order=True),
    }
    return Output(tables, notes=_notes(given, tables["route_risk"]))


def write_profiles(given: Given, output: Output, folder: Path) -> None:
    write_layers(folder, "routes", {"route_profile": output.tables["route_profile"]})


def _notes(given: Given, risk: pl.DataFrame) -> list[Note]:
    notes = [_on_preset(given, "The route probabilities")] if risk["basis"][0] == "preset" else []
    faults = {
        "land_nm": "Routes that cross land",
        "unknown_ice_nm": "Routes with unknown ice, whose probability is therefore too low",
        "new_area_nm": "Routes through an area without data, whose effect is drawn from the spread between areas",
    }
    for column, text in faults.items():
        if names := risk.filter(risk[column] > 0)["route"].unique(maintain_order=True).to_list():
            notes.append(
                warning(
                    f"routes_with_{column.removesuffix('_nm')}", f"{text}: {some_of(names)} (see route_risk.{column})."
                )
            )
    seasons = given.facts(SeasonalIce).items()
    if thin := [season for season, facts in seasons if 2 * facts["days"] < _length_days(given, season)]:
        notes.append(warning("few_ice_days", f"The mean ice rests on under half of the days of {some_of(thin)}."))
    return notes


def _on_preset(given: Given, what: str) -> Note:
    with_log = "The study's own log gave no fit; `searisk status` says why."
    remedy = with_log if given.value(HAS_LOG) else "Add AIS and a log of events for a fit of your own."
    return warning("preset_rates", f"{what} {PRESET}. {remedy}")


def _length_days(given: Given, season: str) -> int:
    first, last = map(date.toordinal, season_period(season, given.settings.seasons))
    return last - first + 1


def map_rates(given: Given) -> Output:
    grid = Grid(**next(iter(given.facts(SeasonalIce).values()))["grid"])
    posterior, cells = posterior_of(given), map_cells(given, grid)
    rows = pl.concat(
        cells.rates(pooled_record(given, "map_ice", years, len(cells.lat)), posterior).with_columns(
            season=pl.lit(season)
        )
        for season, years in years_by_season(given).items()
    )
    notes = [_on_preset(given, "The rates on the besetting map")] if posterior.basis == "preset" else []
    return Output({"besetting_map": rows}, facts={"grid": asdict(cells.grid)}, notes=notes)


def write_map(given: Given, output: Output, folder: Path) -> None:
    grid = Grid(**output.facts["grid"])
    write_raster(
        folder / "besetting_map.tif", grid, output.tables["besetting_map"], list(RATE_COLUMNS.values()), "season"
    )


def _between_years(row: Mapping[str, object], yearly: Sequence[Mapping[str, float]]) -> dict[str, float | None]:
    same = (one for one in yearly if (one["route"], one["category"]) == (row["route"], row["category"]))
    means = [one["mean"] for one in same if one["mean"] is not None]
    return {
        "years": len(means),
        "lowest_year_mean": min(means, default=None),
        "highest_year_mean": max(means, default=None),
    }
