"""Besetting on the study's routes and on a map, under each season's mean ice."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, DerivedStage, Output, some_of, warning
from searisk.stages.besetting_fit import BesettingProbability
from searisk.stages.inputs import StudyAreas
from searisk.stages.model_inputs import Routes
from searisk.stages.seasonal_ice import SeasonalIce
from searisk.warehouse.gis import write_layers, write_raster
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.manifest import Note
from searisk.warehouse.seasons import season_period

if TYPE_CHECKING:
    import polars as pl


PRESET = (
    "rest on rates reconstructed from the rounded probabilities of Vanhatalo et al. (2021) for the Northern Sea Route,"
    " and have no intervals"
)


class UnderSeasonalIce(DerivedStage):
    after = (SeasonalIce, BesettingProbability, Routes, StudyAreas)
    group = "besetting"

    def skip_reason(self) -> str | None:
        return self.seasonal.skip_reason()

    def inputs(self, key: str) -> object:
        return (
            {season: entry.fingerprint for season, entry in sorted(self.seasonal.entries.items())},
            self.digests(BesettingProbability, "besetting_draws"),
            self.settings.seasons,
        )

    @cached_property
    def seasonal(self) -> SeasonalIce:
        return SeasonalIce(self.study, self.store)


class RouteRisk(UnderSeasonalIce):
    """The probability of besetting on each route, by category and season (Vanhatalo et al. 2021, Fig. 6)."""

    name = "route_risk"
    tables = ("route_risk", "route_risk_by_year", "route_profile")

    def skip_reason(self) -> str | None:
        return (
            super().skip_reason() if self.store.manifest.entries(Routes.name) else "There is no inputs/routes.geojson."
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.besetting.ice_classes import CATEGORIES
        from searisk.traffic.route_risk import RouteInIce

        posterior = BesettingProbability(self.study, self.store).posterior()
        areas, routes = StudyAreas(self.study, self.store).lookup(), self.seasonal.routes

        def in_ice(seasons: Sequence[str]) -> list[RouteInIce]:
            ice, first, found = self.seasonal.record("route_ice", seasons, sum(len(one.lat) for one in routes)), 0, []
            for route in routes:
                found.append(RouteInIce(route, ice[first : first + len(route.lat)], areas, posterior))
                first += len(route.lat)
            return found

        pooled, yearly, profiles = [], [], []
        for season, years in self.seasonal.years_by_season.items():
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
        return Output(tables, notes=self._notes(tables["route_risk"]))

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        write_layers(folder, "routes", {"route_profile": tables["route_profile"]})

    def _notes(self, risk: "pl.DataFrame") -> list[Note]:
        notes = [warning(f"The route probabilities {PRESET}.")] if risk["basis"][0] == "preset" else []
        faults = {
            "land_nm": "Routes that cross land",
            "unknown_ice_nm": "Routes with unknown ice, whose probability is therefore too low",
            "new_area_nm": "Routes through an area without data, whose effect is drawn from the spread between areas",
        }
        for column, text in faults.items():
            if names := risk.filter(risk[column] > 0)["route"].unique(maintain_order=True).to_list():
                notes.append(warning(f"{text}: {some_of(names)} (see route_risk.{column})."))
        days = self.seasonal.ice.days_by_season
        if thin := [season for season in sorted(days) if 2 * len(days[season]) < self._length_days(season)]:
            notes.append(warning(f"The mean ice rests on under half of the days of {some_of(thin)}."))
        return notes

    def _length_days(self, season: str) -> int:
        first, last = map(date.toordinal, season_period(season, self.settings.seasons))
        return last - first + 1


class BesettingMap(UnderSeasonalIce):
    """Besettings per 1,000 NM on the ice grid, by category and season."""

    name = "besetting_map"
    tables = ("besetting_map",)

    def compute(self, key: str) -> Output:
        import polars as pl

        posterior, cells = BesettingProbability(self.study, self.store).posterior(), self.seasonal.cells
        rows = pl.concat(
            cells.rates(self.seasonal.record("map_ice", years, len(cells.lat)), posterior).with_columns(
                season=pl.lit(season)
            )
            for season, years in self.seasonal.years_by_season.items()
        )
        notes = [warning(f"The rates on the besetting map {PRESET}.")] if posterior.basis == "preset" else []
        return Output({"besetting_map": rows}, facts={"grid": asdict(cells.grid)}, notes=notes)

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        from searisk.traffic.besetting_map import RATE_COLUMNS

        grid = Grid(**self.entries[WHOLE_STUDY].facts["grid"])
        write_raster(folder / "besetting_map.tif", grid, tables["besetting_map"], "season", list(RATE_COLUMNS.values()))


def _between_years(row: Mapping[str, object], yearly: Sequence[Mapping[str, float]]) -> dict[str, float | None]:
    same = (one for one in yearly if (one["route"], one["category"]) == (row["route"], row["category"]))
    means = [one["mean"] for one in same if one["mean"] is not None]
    return {
        "years": len(means),
        "lowest_year_mean": min(means, default=None),
        "highest_year_mean": max(means, default=None),
    }
