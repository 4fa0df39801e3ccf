"""The inputs that several stages read."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from contextlib import closing
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from searisk.assets.ingest.files import InputFile
from searisk.assets.ingest.input_stage import GisInput, InputStage, Source, WholeTableInput
from searisk.assets.machinery import Facts, Tables, some_of, warning
from searisk.assets.machinery.workers import results_of
from searisk.assets.sources.stages import Sources
from searisk.readers.reading import Reading
from searisk.warehouse.files import fingerprint
from searisk.warehouse.progress import track
from searisk.warehouse.settings.ingest import AisLayout
from searisk.warehouse.store.manifest import Entry, Note, Part

_SMALL_BYTES, _BATCH_BYTES, _BATCH_FILES, _FEWEST_BATCHES = 4_000_000, 40_000_000, 200, 8


class AisReports(InputStage):
    """AIS reports as parsed from each file in inputs/ais, cut by UTC day and not yet cleaned."""

    name = "ais_reports"
    kind = location = "ais"
    reader = "searisk.readers.ais.reports:read_ais"
    version = 3
    reads = (Facts(Sources), "ais.layouts", "sources")
    parallel = may_grow = True
    entry_facts: ClassVar[Mapping[str, object]] = {"format": 2}

    def stale(self) -> list[str]:
        return super().stale() + [source.file for source in self._in_format_1()]

    def update(self, months: Container[str] | None = None) -> int:
        """The files of store format 1 are repacked first. Each source is done or not, should the run be killed."""
        old = self._in_format_1()
        with closing(results_of(self, AisReports._repacked, [source.entry for source in old])) as entries:
            for source, entry in zip(track(old, "store format 2"), entries, strict=True):
                self.store.set_entry(self.name, source.key, entry)
                self.store.ledger_changed()
                self.store.commit_now_and_then()
        if old:
            self.store.commit()
        return len(old) + super().update(months)

    def batches(self, files: Sequence[InputFile]) -> list[list[InputFile]]:
        """Small files that follow each other and have one layout. There stay enough batches for several cores."""
        batches: list[list[InputFile]] = []
        room, layout = 0, None
        for file in files:
            size, own = file.size if file.size <= _SMALL_BYTES else _BATCH_BYTES, self._layout(file.path)
            if size > room or own != layout or len(batches[-1]) >= min(_BATCH_FILES, len(files) / _FEWEST_BATCHES):
                batches.append([])
                room, layout = _BATCH_BYTES, own
            batches[-1].append(file)
            room -= size
        return batches

    def read_together(self, paths: Sequence[Path], scratch: Path) -> Mapping[Path, Reading]:
        from searisk.readers.ais.batches import read_together

        return read_together(paths, self._layout(paths[0]), scratch, self.allowance)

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

    def outdated(self) -> dict[str, str]:
        """The removed files that today's settings would read differently, each with a mark of those settings."""
        found = {}
        for name, record in self.records.items():
            # The rows of a recovered store have no known settings.
            if name not in self._paths and record.source and record.source != record.sha256:
                sha256, layout = self.entries[record.source].facts["sha256"], self.read_settings(self.study.root / name)
                if all(fingerprint([old, sha256, layout]) != record.source for old in range(self.version, 0, -1)):
                    found[name] = fingerprint([layout])
        return found

    def notes(self) -> list[Note]:
        names = list(self.outdated())
        text = f"{some_of(names)}: read with another bbox or layout than the present one, and since removed."
        return super().notes() + [warning("read_otherwise", text)] * bool(names)

    def _in_format_1(self) -> list[Source]:
        return [one for one in self.sources() if "format" not in one.entry.facts and self.store.holds(one.entry)]

    def _repacked(self, entry: Entry) -> Entry:
        from searisk.readers.ais.day_pieces import repacked

        with self.store.scratch() as scratch:
            pieces = repacked([self.store.path(part) for _, part in sorted(entry.parts.items())], scratch)
            parts = {key: self.store.adopt(self.name, *piece) for key, piece in pieces.items()}
        return entry.model_copy(update={"parts": parts, "facts": entry.facts | dict(self.entry_facts)})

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
    kind = location = "vessels"
    reader = "searisk.readers.tables.register:read_register"
    version = 2


class StudyAreas(GisInput):
    """The polygons of inputs/areas.geojson. Without that file the built-in seas apply."""

    name = kind = "areas"
    location = "areas.geojson"
    reader = "searisk.readers.geo.areas:read_areas"
    version = 2


AREAS = (Tables(StudyAreas), "study.built_in_areas")
