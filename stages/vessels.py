"""The table of ships."""

import pyarrow as pa

from searisk.stages.base import DerivedStage, Output, info, some_of, warning
from searisk.stages.inputs import VesselRegister
from searisk.stages.tracks import Positions, TrackSegments
from searisk.warehouse.engine import fetch
from searisk.warehouse.manifest import Note

_SECOND_SHIPS_SHARE = 0.02


class Vessels(DerivedStage):
    """The register joined with AIS static data, and each ship's Polar Ship Category."""

    name = "vessels"
    group = "traffic"
    tables = ("vessels",)
    after = (VesselRegister, Positions, TrackSegments)
    version = 2

    def skip_reason(self) -> str | None:
        has_ships = self.store.manifest.entries(TrackSegments.name) or self.store.manifest.entries(VesselRegister.name)
        return None if has_ships else "There is neither AIS nor a register."

    def inputs(self, key: str) -> object:
        return (
            VesselRegister(self.study, self.store).digests(),
            self.digests(Positions, "track_statics"),
            self.digests(TrackSegments, "track_segments"),
            self.settings.vessels.model_dump(),
        )

    def compute(self, key: str) -> Output:
        from searisk.traffic.vessels import join_vessels

        self.expose(Positions, "track_statics")
        self.expose(TrackSegments, "track_segments")
        register = VesselRegister(self.study, self.store).rows()
        vessels = join_vessels(self.connection, register, self.settings.vessels.categories)
        return Output({"vessels": vessels}, notes=self._notes(vessels))

    def _notes(self, vessels: pa.Table) -> list[Note]:
        def among_ships_seen(column: str, condition: str) -> str:
            found = self.connection.from_arrow(vessels).filter(f"in_ais AND {condition}").select(column)
            return some_of(sorted({value for (value,) in found.fetchall()}))

        notes = []
        if names := among_ships_seen("ice_class", "category = 'unknown' AND ice_class IS NOT NULL"):
            notes.append(warning(f"These ice classes have no category: {names}. Set it in vessels.categories."))
        if names := among_ships_seen("ship_id", "register_conflict"):
            notes.append(warning(f"The register gives more than one category for {names}; the last row was used."))
        if names := among_ships_seen("ship_id", "register_match = 'mmsi_other_imo'"):
            notes.append(warning(f"AIS and the register give different IMO numbers for {names}; the MMSI decided."))
        if names := among_ships_seen("mmsi", "shares_mmsi"):
            notes.append(info(f"More than one ship uses the MMSI {names}."))
            if (share := fetch(self.connection, "second_ships_share")["share"][0].as_py()) > _SECOND_SHIPS_SHARE:
                notes.append(
                    warning(
                        f"Second ships on an MMSI make {share:.0%} of the distance. If they are late or displaced "
                        "reports of the first, distances and passages are too high; see shares_mmsi in vessels."
                    )
                )
        return notes
