"""The sea ice of a study, and which product serves each day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from fnmatch import fnmatch
from functools import cache, cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from searisk.assets.ingest.input_stage import InputStage
from searisk.assets.machinery import WHOLE_STUDY, Excerpt, Facts, section
from searisk.assets.machinery.given import UndeclaredReadError
from searisk.assets.machinery.reads import Read, Scope
from searisk.assets.sources.stages import Sources
from searisk.models.geodesy import METRES_PER_DEGREE
from searisk.readers.ice.layer import period_in_name
from searisk.warehouse.ice_field import FieldsOfDay, Grid, IceField, days_consulted
from searisk.warehouse.packing import parquet_reader
from searisk.warehouse.seasons import season_of
from searisk.warehouse.store.manifest import Part

NO_ICE = "There is no sea ice in inputs/ice."
_FIELDS_KEPT = 8
# Raise it when `fields_of` makes something else of the same grids.
_MENDING_VERSION = 1
_described = cache(repr)


class StoredField(NamedTuple):
    grid: Grid
    part: Part
    is_daily: bool
    has_types: bool
    """It gives thickness or stages."""


@cache
def _has_thickness(path: Path) -> bool:
    with parquet_reader(path) as file:
        thickness = file.read(["thickness_cm"])
    return any(column.null_count < len(column) for column in thickness.columns)


class IceGrids(InputStage):
    """Sea-ice concentration from the files in inputs/ice."""

    name = "ice_grids"
    reads = (Facts(Sources), "ice.units", "ice.missing_is_water")
    kind = location = "ice"
    reader = "searisk.readers.ice.products:read_ice"
    row_name = "grids"
    version = 4

    def read_settings(self, path: Path) -> object:
        """Some products have their date only in their name."""
        return None if path.suffix == ".bin" else (str(period_in_name(path)), *self._how(path))

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return scratch, *self._how(origin)

    def _how(self, path: Path) -> tuple[str | None, bool]:
        unit = next((unit for pattern, unit in self.settings.ice.units.items() if path.match(pattern)), None)
        return unit, any(map(path.match, self.settings.ice.missing_is_water))

    @cached_property
    def by_day(self) -> dict[str, list[StoredField]]:
        """Each day's fields, the strongest first: as `ice.prefer` has it, then the shortest period, newest, finest."""
        ranked, settings = [], self.study.settings.ice
        for source in reversed(self.sources()):
            preferred = (
                fnmatch(PurePosixPath(source.file).name, one) or fnmatch(source.file, f"*/{one}")
                for one in settings.prefer
            )
            rank = next((number for number, matches in enumerate(preferred) if matches), len(settings.prefer))
            for key, part in sorted(source.entry.parts.items(), reverse=True):
                facts = source.entry.facts["pieces"][key]
                first, last = (date.fromisoformat(facts[name]).toordinal() for name in ("first", "last"))
                last = max(last, first + settings.chart_days - 1) if facts["kind"] == "chart" else last
                grid = Grid(**facts["grid"])
                # A small number is in degrees. Asking the grid would load pyproj in a run with nothing to do.
                cell_m = grid.cell_height * (METRES_PER_DEGREE if grid.cell_height < 10 else 1)
                field = StoredField(grid, part, first == last and facts["kind"] == "grid", self._has_types(facts, part))
                ranked.append(((rank, last - first, -first, cell_m), first, last, field))
        days = defaultdict(list)
        for _, first, last, field in sorted(ranked, key=lambda row: row[0]):
            for number in range(first, last + 1):
                days[str(date.fromordinal(number))].append(field)
        return dict(days)

    def _has_types(self, facts: Mapping[str, Any], part: Part) -> bool:
        """What an earlier version kept of a file that has been archived does not say. Of a chart, it is too little."""
        if "has_types" in facts:
            return bool(facts["has_types"])
        return (
            facts["kind"] == "grid"
            and part.location in self.store.stored
            and _has_thickness(self.store.folder / part.location)
        )

    def charts_without_stages(self) -> list[str]:
        return [
            source.file
            for source in self.sources()
            if any(
                facts["kind"] == "chart" and "has_types" not in facts for facts in source.entry.facts["pieces"].values()
            )
        ]

    @cached_property
    def days_by_season(self) -> dict[str, list[date]]:
        seasons = defaultdict(list)
        for day in map(date.fromisoformat, sorted(self.by_day)):
            seasons[season_of(day, self.study.settings.seasons)].append(day)
        return dict(seasons)

    @cached_property
    def fields_of(self) -> FieldsOfDay:
        from searisk.traffic.spill_over import without_spill_over  # An idle run loads no SciPy.

        loaded: dict[tuple[str, Grid, bool], IceField] = {}

        def load(stored: StoredField) -> IceField:
            """A chart serves many days, so it is kept while it is in use."""
            key = stored.part.digest, stored.grid, stored.is_daily
            if key not in loaded:
                as_read = IceField.from_arrow(stored.grid, self.store.read(self.name, stored.part), *stored[2:])
                loaded[key] = without_spill_over(as_read) if self.study.settings.ice.coast_fill_km else as_read
            loaded[key] = loaded.pop(key)
            if len(loaded) > _FIELDS_KEPT:
                del loaded[next(iter(loaded))]
            return loaded[key]

        @lru_cache(maxsize=2 * self.study.settings.ice.fill_days + 1)
        def fields_of(day: date) -> list[IceField]:
            return [load(stored) for stored in self.by_day.get(str(day), ())]

        return fields_of


class Fields(NamedTuple):
    days: list[date]
    """Those of the window that have ice."""
    of_day: FieldsOfDay


class _Fields(Read[Fields]):
    """For a day, its ice and that of the days that may stand in for it. For a season or a month, that of its days."""

    stage, differs_by_key = IceGrids, True

    def value(self, scope: Scope) -> Fields:
        grids, days = scope.stage.of(IceGrids), self._days(scope)

        def of_day(day: date) -> Sequence[IceField]:
            if scope.days is not None and str(day) in grids.by_day and str(day) not in days:
                raise UndeclaredReadError(f"{scope.stage.name} does not declare that it reads the ice of {day}")
            return grids.fields_of(day)

        return Fields(list(map(date.fromisoformat, days)), of_day)

    def digest(self, scope: Scope) -> object:
        by_day = scope.stage.of(IceGrids).by_day
        return _MENDING_VERSION * bool(scope.stage.settings.ice.coast_fill_km), {
            day: [f"{one.part.digest} {_described(one.grid)} {one.is_daily} {one.has_types}" for one in by_day[day]]
            for day in self._days(scope)
        }

    def _days(self, scope: Scope) -> list[str]:
        grids, days = scope.stage.of(IceGrids), scope.days
        if scope.stage.daily and days:
            days = list(map(str, days_consulted(date.fromisoformat(scope.key), scope.stage.settings.ice)))
        elif scope.key != WHOLE_STUDY:
            days = list(map(str, grids.days_by_season[scope.key]))
        return sorted(grids.by_day if days is None else (day for day in days if day in grids.by_day))


FIELDS = _Fields()
ICE = (FIELDS, section("ice", but=["units", "missing_is_water"]))
NEEDS_ICE = Excerpt(IceGrids, lambda grids: bool(grids.entries), needed=NO_ICE)
