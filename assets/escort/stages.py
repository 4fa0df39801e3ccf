"""The inputs of the escort model, the search for escorts day by day, and their risk."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.ice.grids import ICE
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import AREAS, VesselRegister
from searisk.assets.machinery import DerivedStage, Excerpt, Tables
from searisk.assets.tracks.stages import TRAVEL, VESSELS, DailyStage, Positions

_SEARCH_SETTINGS = ("escort.max_distance_nm", "escort.min_speed_kn", "escort.max_report_gap_min")


class Weather(WholeTableInput):
    """Wind, current and visibility for the escorts, from inputs/weather.csv."""

    name = kind = "weather"
    location = "weather.csv"
    reader = "searisk.readers.tables.waypoints:read_weather"
    reads = ("escort.date_order",)
    other_suffixes = (".xlsx",)


class EscortNetwork(WholeTableInput):
    """The study's own escort network, in inputs/escort_model.xdsl."""

    name = "escort_network"
    kind = "escort_model"
    location = "escort_model.xdsl"
    other_suffixes = (".toml", ".net", ".bif")
    keeps_removed = False
    row_name = "nodes"
    reader = "searisk.assets.escort.network:read_escort_network"


def _icebreaker_rows(register: VesselRegister) -> pa.Table:
    """Only the rows that bear on icebreakers, so that other corrections recompute no day."""
    rows = register.rows().select(["mmsi", "imo", "icebreaker"])
    marked = rows.filter(rows["icebreaker"])
    return rows.filter(pc.or_(*(pc.is_in(rows[name], marked[name].drop_null()) for name in ("mmsi", "imo"))))


ICEBREAKERS = Excerpt(
    VesselRegister, _icebreaker_rows, pa.Table.to_pydict, needed="The vessel register marks no ship as an icebreaker."
)


class EscortVicinity(DailyStage):
    """The tracks of moving icebreakers, and of the ships that come near one."""

    name = "escort_vicinity"
    reads = (TRAVEL, Tables(Positions, "track_statics"), ICEBREAKERS, _SEARCH_SETTINGS)
    computation = "searisk.assets.escort.vicinity:find_vicinity"


class EscortSteps(DailyStage):
    """Every few minutes: who follows in an icebreaker's track, in which order and how far apart."""

    name = "escort_steps"
    reads = (Tables(EscortVicinity, days=(-1, 0, 1)), _SEARCH_SETTINGS, "escort.max_offset_nm", "escort.step_min")
    computation = "searisk.assets.escort.steps:find_steps"

    def wanted_keys(self) -> Sequence[str]:
        return [day for day, part in self.given.parts("escort_vicinity").items() if part.rows]


class EscortRisk(DerivedStage):
    """Episodes of escort, with the levels of besetting and collision at each step (Xu and Kim 2024)."""

    name = "escort_episodes"
    tables = (
        "escort_episodes", "escort_timeline", "escort_summary", "escort_risk_curve", "escort_distance_advice",
        "escort_sensitivity", "escort_parameters", "escort_uncertainty",
    )  # fmt: skip
    reads = (
        Excerpt(EscortNetwork, EscortNetwork.is_usable, needed="The study's own escort network was refused."),
        Excerpt(EscortVicinity, lambda vicinity: bool(vicinity.entries), needed="No escorts were sought."),
        Tables(EscortSteps),
        Tables(Weather),
        Tables(EscortNetwork),
        VESSELS,
        ICE,
        AREAS,
        "escort",
        "seasons",
    )  # fmt: skip
    version = 4
    computation = "searisk.assets.escort.risk:assess_escorts"
    release_files = "searisk.assets.escort.network:write_escort_network"
