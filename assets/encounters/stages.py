"""Close encounters, the replay of tracks, and the replay beside the leg model."""

from collections.abc import Sequence

from searisk.assets.collision.stages import CollisionFrequency
from searisk.assets.derived import DerivedStage
from searisk.assets.escort.stages import EscortSteps
from searisk.assets.ingest.stages import StudyAreas, VesselRegister
from searisk.assets.legs.stages import RouteNetwork
from searisk.assets.tracks.stages import Positions, TrackSegments, TravelStage, Vessels
from searisk.warehouse.seasons import days_around, shifted


class HullStage(TravelStage):
    """A daily stage that knows the ships from the register, and from what they sent on the days around."""

    def hull_inputs(self, key: str) -> object:
        days = days_around(key)
        return (
            self.of(VesselRegister).digests(),
            self.digests(Positions, "track_statics", days),
            self.digests(TrackSegments, "track_segments", days),
            self.settings.encounters.model_dump(exclude={"enabled", "harbour_areas"}),
        )


class DailyApproaches(HullStage):
    """The pairs of ships that come close on each day."""

    name = "daily_approaches"
    tables = ("daily_approaches",)
    after = (VesselRegister, Positions, TrackSegments)
    computation = "searisk.assets.encounters.approaches:find_approaches"

    def skip_reason(self) -> str | None:
        is_wanted = self.settings.encounters.enabled or self.settings.track_collisions.enabled
        return super().skip_reason() if is_wanted else "It is not enabled under [encounters]."

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.hull_inputs(key)


class DailyContacts(HullStage):
    """Where each day's tracks would have touched those of the next hours, had the ships sailed at the same time."""

    name = "daily_contacts"
    tables = ("daily_contacts", "daily_presence")
    after = (VesselRegister, Positions, TrackSegments, DailyApproaches)
    computation = "searisk.assets.encounters.replay:replay_day"

    def skip_reason(self) -> str | None:
        is_wanted = self.settings.track_collisions.enabled
        return super().skip_reason() if is_wanted else "It is not enabled under [track_collisions]."

    def inputs(self, key: str) -> object:
        return (
            [self.travel_inputs(day) for day in self.replayed_days(key)],
            self.hull_inputs(key),
            self.digests(DailyApproaches, "daily_approaches", days_around(key)),
            self.settings.track_collisions.model_dump(include={"min_shift_min", "max_shift_min"}),
        )

    def replayed_days(self, key: str) -> Sequence[str]:
        """The next day is left out while its tracks wait to be linked again."""
        after = shifted(key, 1)
        segments, tracks = (
            self.store.part(TrackSegments.name, after, "track_segments"),
            self.store.part(Positions.name, after, "day_tracks"),
        )
        is_ready = (
            segments
            and tracks
            and segments.rows == tracks.rows
            and "daily_repairs" in self.store.manifest.entries(Positions.name)[after].parts
        )
        return [key, after] if is_ready else [key]


class Encounters(DerivedStage):
    """Every close approach of two ships, and whether they meant it."""

    name = "encounters"
    tables = ("encounters", "encounter_totals", "encounter_tracks")
    after = (StudyAreas, Positions, TrackSegments, DailyApproaches, EscortSteps, Vessels)
    computation = "searisk.assets.encounters.listing:list_encounters"
    release_files = "searisk.assets.encounters.listing:write_encounters"

    def skip_reason(self) -> str | None:
        is_wanted = self.settings.encounters.enabled
        return self.of(DailyApproaches).skip_reason() if is_wanted else "It is not enabled under [encounters]."

    def inputs(self, key: str) -> object:
        return (
            self.digests(DailyApproaches, "daily_approaches"),
            self.digests(Positions, "fixes"),
            self.digests(EscortSteps, "escort_steps"),
            self.digests(Vessels, "vessels"),
            self.of(StudyAreas).digests(),
            self.settings.encounters.model_dump(),
        )


class TrackCollisions(DerivedStage):
    """Collisions a year from the replay: by type, place, ship group and pair."""

    name = "track_collision_frequency"
    tables = (
        "track_collision_frequency", "track_collision_by_group", "track_collision_by_ship_type",
        "track_collision_pairs", "track_collision_grid", "track_collision_hot_spots", "contact_places",
    )  # fmt: skip
    after = (StudyAreas, DailyContacts, Vessels)
    computation = "searisk.assets.encounters.frequency:assess_replay"
    release_files = "searisk.assets.encounters.places:write_places"

    def skip_reason(self) -> str | None:
        return self.of(DailyContacts).skip_reason()

    def inputs(self, key: str) -> object:
        return (
            [self.digests(DailyContacts, name) for name in DailyContacts.tables],
            self.digests(Vessels, "vessels"),
            self.of(StudyAreas).digests(),
            self.settings.encounters.harbour_areas,
            self.settings.track_collisions.model_dump(),
            self.settings.collision.model_dump(exclude={"scenarios"}),
        )


class CollisionComparison(DerivedStage):
    """The candidates of the leg model beside those of the replay, for each leg and waypoint."""

    name = "collision_comparison"
    tables = ("collision_comparison",)
    after = (RouteNetwork, CollisionFrequency, TrackCollisions)
    computation = "searisk.assets.encounters.comparison:compare_models"

    def skip_reason(self) -> str | None:
        if self.of(CollisionFrequency).is_imported:
            return "The leg model's traffic is imported, and not that of the tracks."
        return self.of(TrackCollisions).skip_reason() or self.of(CollisionFrequency).skip_reason()

    def inputs(self, key: str) -> object:
        return (
            self.of(RouteNetwork).digests(),
            self.digests(CollisionFrequency, "collision_frequency"),
            self.digests(TrackCollisions, "contact_places"),
        )
