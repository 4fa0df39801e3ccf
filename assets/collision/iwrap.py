"""An IWRAP project in place of a network and AIS."""

from pathlib import Path

import pyarrow as pa

from searisk.assets.collision.stages import ImportedTraffic, IwrapFile
from searisk.assets.derived import Output
from searisk.assets.legs.tables import lateral_table, shares_table, traffic_table
from searisk.assets.notes import info
from searisk.assets.stage import Stage
from searisk.models.collision.iwrap_import import IwrapProject, read_iwrap
from searisk.models.grounding.iwrap import read_obstacles, read_settings
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.collision import CollisionSettings


def read_project(path: Path) -> Reading:
    content = path.read_bytes()
    try:
        project = read_iwrap(content)
        list(read_obstacles(project.root))
        read_settings(project.root, project.remarks)
    except ValueError as error:
        raise RefusedFileError(str(error)) from error
    return Reading(
        len(project.lines),
        {"iwrap_project": pa.table({"xml": [content]})},
        warning="; ".join(project.remarks) or None,
    )


def import_traffic(stage: ImportedTraffic, key: str) -> Output:
    project = project_of(stage)
    model, stated = project.model, project.stated_lanes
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
    note = "The collision figures are for the legs, traffic and causation factors of inputs/iwrap.xml, by our method."
    return Output(tables, notes=[info("imported_traffic", note)])


def project_of(stage: Stage) -> IwrapProject:
    return read_iwrap(stage.of(IwrapFile).rows()["xml"][-1].as_py())


def imported_settings(stage: Stage) -> CollisionSettings:
    """The project's own rules, but for those that the study sets."""
    own, project = stage.settings.collision, project_of(stage)
    changes: dict[str, object] = {"passenger_reduction": bool((project.model.reduction_factors != 1).any())}
    if "passenger_reduction" in own.model_fields_set:
        changes = {}
    if "causation" not in own.model_fields_set:
        changes |= {"causation": "iwrap", "causation_factors": project.causation | own.causation_factors}
    return own.model_copy(update=changes)
