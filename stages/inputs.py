"""The inputs that several stages read."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import date
from fnmatch import fnmatch
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.readers.ais import read_ais
from searisk.readers.nsidc import read_ice
from searisk.readers.reading import Reading
from searisk.readers.register import read_register
from searisk.stages.base import some_of
from searisk.stages.ingest import InputStage
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import Grid, IceField
from searisk.warehouse.manifest import Part
from searisk.warehouse.seasons import season_of
from searisk.warehouse.settings.inputs import AisLayout

if TYPE_CHECKING:
    from searisk.models.collision.network import Network
    from searisk.traffic.areas import Areas

GIS_SUFFIXES = (".gpkg", ".shp", ".json")


class AisReports(InputStage):
    """AIS reports as parsed from each file in inputs/ais, cut by UTC day and not yet cleaned."""

    name = "ais_reports"
    tables = ("ais_reports",)
    kind = location = "ais"

    def read_settings(self, path: Path) -> object:
        return self._layout(path).model_dump(exclude={"files"}, exclude_defaults=True)

    def read(self, path: Path, scratch: Path) -> Reading:
        return read_ais(path, self._layout(path), scratch)

    @cached_property
    def by_day(self) -> dict[str, list[tuple[str, Part]]]:
        """Each day's pieces with their sources, in an order that no file name affects."""
        days = defaultdict(list)
        for source in sorted(self.sources(), key=lambda source: source.key):
            for key, part in sorted(source.entry.parts.items()):
                days[key[:10]].append((source.key, part))
        return dict(days)

    def _layout(self, path: Path) -> AisLayout:
        names = (path.name, path.relative_to(self.study.inputs / self.location).as_posix())
        layouts = (layout for layout in self.settings.ais.layouts if any(fnmatch(name, layout.files) for name in names))
        return next(layouts, AisLayout())


class IceGrids(InputStage):
    """Daily sea-ice concentration from the files in inputs/ice."""

    name = "ice_grids"
    tables = ("ice_grids",)
    kind = location = "ice"
    row_name = "days"

    def read(self, path: Path, scratch: Path) -> Reading:
        return read_ice(path)

    @cached_property
    def by_day(self) -> dict[str, list[tuple[Grid, Part]]]:
        """Each day's grids, the strongest first."""
        days = defaultdict(list)
        for source in reversed(self.sources()):
            for day, part in source.entry.parts.items():
                days[day].append((Grid(**source.entry.facts["grid"]), part))
        return dict(days)

    @cached_property
    def days_by_season(self) -> dict[str, list[date]]:
        seasons = defaultdict(list)
        for day in map(date.fromisoformat, sorted(self.by_day)):
            seasons[season_of(day, self.settings.seasons)].append(day)
        return dict(seasons)

    def digests(self, days: Sequence[date]) -> list[list[str]]:
        return [[part.digest for _, part in self.by_day.get(str(day), ())] for day in days]

    def field_reader(self) -> Callable[[date], Sequence[IceField]]:
        @lru_cache(maxsize=2 * self.settings.ice.fill_days + 1)
        def fields_of(day: date) -> list[IceField]:
            return [
                IceField.from_arrow(grid, self.store.read(self.name, part))
                for grid, part in self.by_day.get(str(day), ())
            ]

        return fields_of


class WholeTableInput(InputStage):
    """An input whose files each give one table."""

    @property
    def parts(self) -> list[Part]:
        return [source.entry.parts[self.tables[0]] for source in self.sources()]

    def digests(self) -> list[str]:
        return [part.digest for part in self.parts]

    def rows(self) -> pa.Table:
        """The rows of all files, those of the strongest last."""
        return pa.concat_tables(self.store.read(self.tables[0], part) for part in (None, *self.parts))


class VesselRegister(WholeTableInput):
    """The register files in inputs/vessels."""

    name = "vessel_register"
    tables = ("vessel_register",)
    kind = location = "vessels"

    def read(self, path: Path, scratch: Path) -> Reading:
        return read_register(path)


class StudyAreas(WholeTableInput):
    """The polygons of inputs/areas.geojson. Without that file the built-in seas apply."""

    name = kind = "areas"
    tables = ("areas",)
    location = "areas.geojson"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False

    def read(self, path: Path, scratch: Path) -> Reading:
        from searisk.readers.areas import read_areas

        return read_areas(path)

    def lookup(self) -> "Areas":
        from searisk.traffic.areas import study_areas

        return study_areas(self.rows())


class RouteNetwork(WholeTableInput):
    """The lines of inputs/network.geojson as legs between waypoints."""

    name = "route_network"
    tables = ("network_legs",)
    kind = "network"
    location = "network.geojson"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False
    row_name = "lines"

    def read_settings(self, path: Path) -> object:
        return self.settings.network.snap_m

    def read(self, path: Path, scratch: Path) -> Reading:
        from searisk.models.collision.drawing import Line, draw_network, loose_ends
        from searisk.readers.lines import read_lines

        lines = [
            Line(one.name, one.points, one.number("width_m"), one.flag("pilotage"), one.flag("sparse"))
            for one in read_lines(path, "leg")
        ]
        try:
            network = draw_network(lines, self.settings.network.snap_m)
        except ValueError as error:
            raise RefusedFileError(str(error)) from error
        loose = [f"`{leg}` ends {gap_m:,.0f} m from `{other}`" for leg, other, gap_m in loose_ends(network)]
        return Reading(
            len(lines),
            {"network_legs": pa.Table.from_pylist([asdict(leg) for leg in network.legs])},
            warning=f"{some_of(loose)}; legs are joined only within network.snap_m" if loose else None,
        )

    @cached_property
    def network(self) -> "Network":
        from searisk.models.collision.network import Leg, Network

        return Network(tuple(Leg(**row) for row in self.rows().to_pylist()))
