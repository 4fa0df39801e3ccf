"""Depths and structures, and the ships that run into them."""

from fnmatch import fnmatch
from pathlib import Path

from searisk.assets.collision.stages import CollisionFrequency, ImportedTraffic, IwrapFile
from searisk.assets.derived import DerivedStage
from searisk.assets.ingest.input_stage import GIS_SUFFIXES, WholeTableInput
from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.legs.stages import LegTraffic, RouteNetwork
from searisk.assets.tracks.stages import Positions, TrackSegments, Vessels
from searisk.warehouse.settings.grounding import DepthFiles

NO_OBSTACLES = "There are no depths in inputs/depths, and no inputs/structures.geojson."


class Depths(WholeTableInput):
    """The polygons, grids and charts in inputs/depths. A grid stays in its file."""

    name = kind = location = "depths"
    tables = ("obstacles",)
    reader = "searisk.readers.geo.obstacles:read_depths"
    keeps_removed = False
    row_name = "shapes and grids"

    def read_settings(self, path: Path) -> object:
        return self._how(path).model_dump(), path.name

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return self._how(origin), origin

    def grids(self) -> dict[Path, DepthFiles]:
        """A file that has changed for the worse no longer holds the grid that was read."""
        pieces = {
            one.file: one.entry.facts["pieces"]
            for one in self.sources()
            if not self.store.manifest.files[one.file].refusal
        }
        return {self.study.root / name: DepthFiles(**own["grid"]) for name, own in pieces.items() if "grid" in own}

    def _how(self, path: Path) -> DepthFiles:
        return next((one for one in self.settings.grounding.depths if fnmatch(path.name, one.files)), DepthFiles())


class Structures(WholeTableInput):
    """The bridges, piers, turbines and platforms of inputs/structures.geojson."""

    name = kind = "structures"
    tables = ("obstacles",)
    location = "structures.geojson"
    reader = "searisk.readers.geo.obstacles:read_structures"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False
    row_name = "shapes"


class GroundingFrequency(DerivedStage):
    """Groundings and allisions a year, under power and adrift, by leg and obstacle."""

    name = "grounding_frequency"
    tables = (
        "grounding_frequency", "grounding_totals", "grounding_legs", "grounding_sites", "grounding_depths",
        "grounding_scenarios",
    )  # fmt: skip
    after = (
        Depths,
        Structures,
        RouteNetwork,
        IwrapFile,
        ImportedTraffic,
        LegTraffic,
        Positions,
        TrackSegments,
        Vessels,
        StudyAreas,
    )
    computation = "searisk.assets.grounding.frequency:assess_groundings"
    release_files = "searisk.assets.grounding.frequency:write_sites"

    def skip_reason(self) -> str | None:
        if not self.settings.grounding.enabled:
            return "It is switched off under [grounding]."
        collisions = self.of(CollisionFrequency)
        is_given = any(
            source.entry.facts["rows_read"] for kind in (Depths, Structures) for source in self.of(kind).sources()
        )
        return collisions.skip_reason() if is_given or collisions.is_imported else NO_OBSTACLES

    def inputs(self, key: str) -> object:
        return (
            self.of(CollisionFrequency).inputs(key),
            [[source.key for source in self.of(kind).sources()] for kind in (Depths, Structures)],
            [path.name for path in self.of(Depths).grids()],
            self.digests(Positions, "track_statics"),
            self.settings.grounding.model_dump(),
            sorted(self.settings.grounding.model_fields_set),
        )
