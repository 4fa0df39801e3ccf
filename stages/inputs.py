"""The inputs that several stages read."""

from collections import defaultdict
from dataclasses import asdict
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.readers.ais import read_ais
from searisk.readers.reading import Reading
from searisk.readers.register import read_register
from searisk.stages.base import some_of
from searisk.stages.ingest import InputStage
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.manifest import Part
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
    parallel = True

    def read_settings(self, path: Path) -> object:
        return self._layout(path).model_dump(exclude={"files"}, exclude_defaults=True)

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        return read_ais(path, self._layout(origin), scratch, self.allowance)

    @cached_property
    def by_day(self) -> dict[str, list[tuple[str, Part]]]:
        """Each day's pieces with their sources, in an order that no file name affects."""
        days = defaultdict(list)
        for source in sorted(self.sources(), key=lambda source: source.key):
            for key, part in sorted(source.entry.parts.items()):
                days[key[:10]].append((source.key, part))
        return dict(days)

    def _layout(self, path: Path) -> AisLayout:
        folder = self.study.inputs / self.location
        names = (path.name, (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix())
        layouts = (layout for layout in self.settings.ais.layouts if any(fnmatch(name, layout.files) for name in names))
        return next(layouts, AisLayout())


class WholeTableInput(InputStage):
    """An input whose files each give one table."""

    @property
    def parts(self) -> list[Part]:
        return [part for source in self.sources() for _, part in sorted(source.entry.parts.items())]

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

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        return read_register(path)


class StudyAreas(WholeTableInput):
    """The polygons of inputs/areas.geojson. Without that file the built-in seas apply."""

    name = kind = "areas"
    tables = ("areas",)
    location = "areas.geojson"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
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

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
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
