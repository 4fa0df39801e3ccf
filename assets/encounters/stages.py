"""Close encounters, the replay of tracks, and the replay beside the leg model."""

from collections.abc import Mapping
from typing import ClassVar

from searisk.assets.collision.stages import CollisionFrequency, ImportedTraffic
from searisk.assets.coverage.stages import COVERAGE
from searisk.assets.escort.stages import EscortSteps
from searisk.assets.ice.grids import ICE
from searisk.assets.ingest.stages import AREAS, VesselRegister
from searisk.assets.legs.stages import NETWORK
from searisk.assets.machinery import Check, DerivedStage, Excerpt, Setting, Tables, section
from searisk.assets.tracks.stages import TRAVEL, VESSELS, DailyStage, Positions, TrackSegments, travel_reads

# A day knows its ships from the register, and from what they sent on the days around.
_HULLS = (
    Tables(VesselRegister),
    Tables(Positions, "track_statics", days=(-1, 0, 1)),
    Tables(TrackSegments, "track_segments", days=(-1, 0, 1)),
    section("encounters", but=["enabled", "harbour_areas"]),
)
_IMPORTED = "The network's traffic is imported, and not that of the tracks."
_NOT_ENABLED = "It is not enabled under [encounters]."


class DailyApproaches(DailyStage):
    """The pairs of ships that come close on each day."""

    name = "daily_approaches"
    tables = ("daily_approaches", "daily_calls")
    reads = (TRAVEL, _HULLS, "encounters.enabled", "track_collisions.enabled")
    version = 3
    computation = "searisk.assets.encounters.approaches:find_approaches"

    def skip_reason(self) -> str | None:
        is_wanted = self.settings.encounters.enabled or self.settings.track_collisions.enabled
        return super().skip_reason() if is_wanted else _NOT_ENABLED


class DailyContacts(DailyStage):
    """Where each day's tracks would have touched those of the next hours, had the ships sailed at the same time."""

    name = "daily_contacts"
    tables = ("daily_contacts", "daily_rhythm")
    reads = (
        Setting("track_collisions.enabled", needed="It is not enabled under [track_collisions]."),
        travel_reads(0, 1),
        _HULLS,
        Tables(Positions, "day_tracks", "daily_repairs", days=[1]),
        Tables(DailyApproaches, days=(-1, 0, 1)),
        Tables(EscortSteps, days=(-1, 0, 1)),
        ICE,
        "network.ice_percent",
        "track_collisions.min_shift_min",
        "track_collisions.max_shift_min",
    )  # fmt: skip
    version = 5
    does_without = (
        EscortSteps,
    )  # Icebreakers at work are also known by their calls, and their water is marked as ice.
    computation = "searisk.assets.encounters.replay:replay_day"


class Encounters(DerivedStage):
    """Every close approach of two ships, and whether they meant it."""

    name = "encounters"
    tables = ("encounters", "encounter_totals", "encounter_tracks")
    reads = (
        Setting("encounters.enabled", needed=_NOT_ENABLED),
        Tables(DailyApproaches, "daily_approaches", needed=True),
        Tables(Positions, "fixes"),
        Tables(TrackSegments, "track_segments"),
        Tables(EscortSteps),
        COVERAGE,
        VESSELS,
        AREAS,
        "encounters.harbour_areas",
        "releases.lean",
        "study.synthetic",
    )  # fmt: skip
    version = 3
    computation = "searisk.assets.encounters.listing:list_encounters"
    release_files = "searisk.assets.encounters.listing:write_encounters"


class TrackCollisions(DerivedStage):
    """Collisions a year from the replay: by type, place, ship group and pair."""

    name = "track_collision_frequency"
    tables = (
        "track_collision_frequency", "track_collision_by_group", "track_collision_by_ship_type",
        "track_collision_pairs", "track_collision_grid", "track_collision_hot_spots", "contact_places",
        "track_collision_by_kind", "track_collision_left_out", "track_collision_periods",
    )  # fmt: skip
    reads = (
        Tables(DailyContacts, needed=True),
        COVERAGE,
        VESSELS,
        AREAS,
        "encounters.harbour_areas",
        "track_collisions",
        "seasons",
        section("collision", but=["scenarios", "class_speeds"]),
    )  # fmt: skip
    version = 6
    checks: ClassVar[Mapping[str, Check]] = {
        "enough_usable": Check("At least half of the sailing lies in steps that can be replayed.")
    }
    computation = "searisk.assets.encounters.frequency:assess_replay"
    release_files = "searisk.assets.encounters.places:write_places"


class CollisionComparison(DerivedStage):
    """The candidates of the leg model beside those of the replay, for each leg and waypoint."""

    name = "collision_comparison"
    reads = (
        Excerpt(ImportedTraffic, lambda imported: not imported.entries, needed=_IMPORTED),
        Tables(TrackCollisions, "contact_places", "track_collision_frequency", needed=True),
        Tables(CollisionFrequency, "collision_frequency", needed=True),
        NETWORK,
    )  # fmt: skip
    computation = "searisk.assets.encounters.comparison:compare_models"
