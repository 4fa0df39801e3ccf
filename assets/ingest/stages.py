"""The inputs that several stages read."""

from collections import defaultdict
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from searisk.assets.ingest.input_stage import GIS_SUFFIXES, InputStage, WholeTableInput
from searisk.assets.sources.stages import Sources
from searisk.warehouse.settings.ingest import AisLayout
from searisk.warehouse.store.manifest import Part


class AisReports(InputStage):
    """AIS reports as parsed from each file in inputs/ais, cut by UTC day and not yet cleaned."""

    name = "ais_reports"
    tables = ("ais_reports",)
    kind = location = "ais"
    reader = "searisk.readers.ais.reports:read_ais"
    version = 2
    after = (Sources,)
    parallel = may_grow = True

    def read_settings(self, path: Path) -> object:
        return self._layout(path).model_dump(exclude={"files"}, exclude_defaults=True)

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return self._layout(origin), scratch, self.allowance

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
        layout = next(layouts, AisLayout())
        boxes = [one.bbox for one in self.settings.sources if one.bbox and names[1].startswith(f"{one.name}/")]
        return layout.model_copy(update={"bbox": boxes[0]}) if boxes else layout


class VesselRegister(WholeTableInput):
    """The register files in inputs/vessels."""

    name = "vessel_register"
    tables = ("vessel_register",)
    kind = location = "vessels"
    reader = "searisk.readers.tables.register:read_register"
    version = 2


class StudyAreas(WholeTableInput):
    """The polygons of inputs/areas.geojson. Without that file the built-in seas apply."""

    name = kind = "areas"
    tables = ("areas",)
    location = "areas.geojson"
    reader = "searisk.readers.geo.areas:read_areas"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False
