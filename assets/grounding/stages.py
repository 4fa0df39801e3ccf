"""Depths and structures, and the ships that run into them."""

from fnmatch import fnmatch
from pathlib import Path
from pkgutil import resolve_name

from searisk.assets.collision.stages import LEG_MODEL, IwrapFile, lack_of_traffic
from searisk.assets.ingest.input_stage import GisInput, WholeTableInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import DerivedStage, Excerpt, Facts, Setting, Tables, section
from searisk.assets.tracks.stages import VESSELS, Positions, TrackSegments
from searisk.warehouse.settings.grounding import DepthFiles

NO_OBSTACLES = "There are no depths in inputs/depths, no inputs/structures.geojson, and no land near the network."


class Depths(WholeTableInput):
    """The polygons, grids and charts in inputs/depths. A grid stays in its file."""

    name = kind = location = "depths"
    tables = ("obstacles",)
    reader = "searisk.readers.geo.obstacles:read_depths"
    reads = ("grounding.depths",)
    keeps_removed = False
    row_name = "shapes and grids"
    version = 3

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


class Structures(GisInput):
    """The bridges, piers, turbines and platforms of inputs/structures.geojson."""

    name = kind = "structures"
    tables = ("obstacles",)
    location = "structures.geojson"
    reader = "searisk.readers.geo.obstacles:read_structures"
    version = 3
    row_name = "shapes"


DEPTH_GRIDS = Excerpt(Depths, Depths.grids, digest=lambda grids: [path.name for path in grids])
"""Their content is in the keys of Facts(Depths)."""
_COAST_DETAIL = Excerpt(Depths, lambda _: resolve_name("searisk.warehouse.shores:finest_detail")())
"""Installing the finer coastline changes results."""
SEABED = (Tables(Depths), Facts(Depths), DEPTH_GRIDS, Tables(Structures), Facts(Structures), _COAST_DETAIL)
"""What `seabed.py` needs, but for the tracks."""


class GroundingFrequency(DerivedStage):
    """Groundings and allisions a year, under power and adrift, by leg and obstacle."""

    name = "grounding_frequency"
    tables = (
        "grounding_frequency", "grounding_totals", "grounding_legs", "grounding_sites", "grounding_depths",
        "grounding_scenarios", "grounding_structures", "grounding_periods", "grounding_overruled",
        "grounding_floors", "grounding_strikes", "grounding_forces",
    )  # fmt: skip
    reads = (
        Setting("grounding.enabled", needed="It is switched off under [grounding]."),
        SEABED,
        Tables(IwrapFile),
        Tables(Positions, "track_statics", "fixes"),
        Tables(TrackSegments, "track_segments", "midnight_steps"),
        LEG_MODEL,
        VESSELS,
        AREAS,
        section("grounding", or_unset=True),
        "collision.scenarios",
        "seasons",
    )  # fmt: skip
    version = 8
    computation = "searisk.assets.grounding.frequency:assess_groundings"
    release_files = "searisk.assets.grounding.frequency:write_sites"

    def skip_reason(self) -> str | None:
        return super().skip_reason() or lack_of_traffic(self)
