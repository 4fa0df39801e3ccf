"""Inputs that only one risk model reads."""

from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.readers.events import read_events
from searisk.readers.reading import Reading
from searisk.stages.inputs import GIS_SUFFIXES, WholeTableInput
from searisk.warehouse.errors import RefusedFileError

if TYPE_CHECKING:
    from searisk.traffic.routes import Route


class EventLog(WholeTableInput):
    """The besetting events of inputs/besetting_events.csv."""

    name = "event_log"
    tables = ("event_log",)
    kind = "events"
    location = "besetting_events.csv"
    other_suffixes = (".xlsx",)

    def read_settings(self, path: Path) -> object:
        return self.settings.besetting.date_order

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        return read_events(path, self.settings.besetting.date_order)


class EventReview(EventLog):
    """The user's decisions on candidate events, in inputs/besetting_review.csv."""

    name = "event_review"
    kind = "review"
    location = "besetting_review.csv"

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        return read_events(path, self.settings.besetting.date_order, is_review=True)


class Routes(WholeTableInput):
    """The lines of inputs/routes.geojson."""

    name = kind = "routes"
    tables = ("route_points",)
    location = "routes.geojson"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False
    row_name = "lines"

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        from searisk.readers.routes import read_routes

        return read_routes(path)

    def routes(self) -> list["Route"]:
        from searisk.traffic.routes import routes_of

        return routes_of(self.rows(), self.settings.ice.piece_nm)


class StpaTables(WholeTableInput):
    """The study's own STPA analysis, in inputs/stpa."""

    name = "stpa_tables"
    tables = ("stpa_cells",)
    kind = location = "stpa"
    other_suffixes = (".xlsx",)
    keeps_removed = False

    def read_settings(self, path: Path) -> object:
        return path.stem

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        from searisk.models.pilotage.form import SHEETS
        from searisk.readers.stpa import read_stpa

        return read_stpa(path, SHEETS)


class Weather(WholeTableInput):
    """Wind, current and visibility for the escorts, from inputs/weather.csv."""

    name = kind = "weather"
    tables = ("weather",)
    location = "weather.csv"
    other_suffixes = (".xlsx",)

    def read_settings(self, path: Path) -> object:
        return self.settings.escort.date_order

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        from searisk.readers.waypoints import read_weather

        return read_weather(path, self.settings.escort.date_order)


class EscortNetwork(WholeTableInput):
    """The study's own escort network, in inputs/escort_model.xdsl."""

    name = "escort_network"
    tables = ("escort_network",)
    kind = "escort_model"
    location = "escort_model.xdsl"
    other_suffixes = (".toml", ".net", ".bif")
    keeps_removed = False
    row_name = "nodes"

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        from searisk.models.bn import Inference, NetworkError, read_network
        from searisk.models.bn.xdsl import write_xdsl
        from searisk.models.escort.network import require_escort_nodes

        try:
            network = read_network(path)
            require_escort_nodes(network)
            Inference(network)
            return Reading(len(network.nodes), {"escort_network": pa.table({"xdsl": [write_xdsl(network)]})})
        except NetworkError as error:
            raise RefusedFileError(str(error)) from error
