"""An IWRAP project in place of a network and AIS."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.readers.reading import Reading
from searisk.stages.base import DerivedStage, Output, info
from searisk.stages.inputs import RouteNetwork, WholeTableInput
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.collision import CollisionSettings

if TYPE_CHECKING:
    from searisk.models.collision.iwrap_import import IwrapProject


class IwrapFile(WholeTableInput):
    """The IWRAP project in inputs/iwrap.xml."""

    name = "iwrap_project"
    tables = ("iwrap_project",)
    kind = "iwrap"
    location = "iwrap.xml"
    keeps_removed = False
    row_name = "legs"

    def read(self, path: Path, scratch: Path, origin: Path) -> Reading:
        from searisk.models.collision.iwrap_import import read_iwrap

        content = path.read_bytes()
        try:
            project = read_iwrap(content)
        except ValueError as error:
            raise RefusedFileError(str(error)) from error
        return Reading(
            len(project.lines),
            {"iwrap_project": pa.table({"xml": [content]})},
            warning="; ".join(project.remarks) or None,
        )


class ImportedTraffic(DerivedStage):
    """The traffic of an IWRAP project, in the tables that counted traffic has."""

    name = "imported_traffic"
    group = "collision"
    tables = ("leg_traffic", "lateral_distributions", "junction_shares")
    after = (IwrapFile, RouteNetwork)

    def skip_reason(self) -> str | None:
        if not IwrapFile(self.study, self.store).parts:
            return "There is no IWRAP project in inputs/iwrap.xml."
        if RouteNetwork(self.study, self.store).parts:
            return "inputs/iwrap.xml is not used, since the study has a route network of its own."
        return None

    def inputs(self, key: str) -> object:
        return IwrapFile(self.study, self.store).digests()

    def compute(self, key: str) -> Output:
        from searisk.traffic.leg_traffic import lateral_table, shares_table, traffic_table

        model, stated = self.project.model, self.project.stated_lanes
        lanes = sorted(set(model.flows["lane"]))
        fits = {lane: {"passages": None, "method": "imported", "ks_distance": None} for lane in lanes}
        routes = {
            route: {"ships": None, "basis": "imported" if route[0] in stated else "geometry"}
            for route in model.shares
            if route[0] in lanes
        }
        tables = {
            "leg_traffic": traffic_table(model).with_columns(passages=None, default_size_passages=None),
            "lateral_distributions": lateral_table(model.network, model.lateral, fits),
            "junction_shares": shares_table(model, routes),
        }
        note = (
            "The collision figures are for the legs, traffic and causation factors of inputs/iwrap.xml, by our method."
        )
        return Output(tables, notes=[info(note)])

    @cached_property
    def project(self) -> "IwrapProject":
        from searisk.models.collision.iwrap_import import read_iwrap

        return read_iwrap(IwrapFile(self.study, self.store).rows()["xml"][-1].as_py())

    def collision_settings(self) -> CollisionSettings:
        """The project's own rules, but for those that the study sets."""
        own, project = self.settings.collision, self.project
        changes: dict[str, object] = {"passenger_reduction": bool((project.model.reduction_factors != 1).any())}
        if "passenger_reduction" in own.model_fields_set:
            changes = {}
        if "causation" not in own.model_fields_set:
            changes |= {"causation": "iwrap", "causation_factors": project.causation | own.causation_factors}
        return own.model_copy(update=changes)
