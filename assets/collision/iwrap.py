"""An IWRAP project in place of a network and AIS."""

from pathlib import Path

import pyarrow as pa

from searisk.assets.legs.tables import lateral_table, shares_table, traffic_table
from searisk.assets.machinery import Given, Output, info, warning
from searisk.models.collision.iwrap_import import IwrapProject, read_iwrap
from searisk.models.collision.packing import packed
from searisk.models.grounding.iwrap import read_obstacles
from searisk.models.grounding.iwrap_settings import read_settings
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def weak_mark(figure: str) -> bytes:
    """A comment in an exported project, so that a trip through the format raises no grade."""
    return f"\n<!-- searisk graded the {figure} as weak -->".encode()


def read_project(path: Path) -> Reading:
    content = path.read_bytes()
    try:
        project = read_iwrap(content)
        list(read_obstacles(project.root))
        read_settings(project, {})
    except ValueError as error:
        raise RefusedFileError(str(error)) from error
    return Reading(
        len(project.lines),
        {"iwrap_project": pa.table({"xml": [content]})},
        warning="; ".join(project.remarks) or None,
    )


def import_traffic(given: Given) -> Output:
    project = project_of(given)
    model, stated = project.model, project.stated_lanes
    lanes = sorted(set(model.flows["lane"]))
    fits = {lane: {"passages": None, "method": "imported", "ks_distance": None} for lane in lanes}
    routes = {
        route: {"ships": None, "basis": "imported" if route[0] in stated else "geometry"}
        for route in model.shares
        if route[0] in lanes
    }
    tables = {
        "leg_traffic": traffic_table(model).with_columns(
            passages=None, default_size_passages=None, observed_share=None
        ),
        "lateral_distributions": lateral_table(model.network, model.lateral, fits),
        "junction_shares": shares_table(model, routes),
        "traffic_model": packed(model),
    }
    note = "The collision figures are for the legs, traffic and causation factors of inputs/iwrap.xml, by our method."
    notes = [info("imported_traffic", note)]
    for figure, subject in (("collisions", "collision"), ("groundings", "grounding"), ("allisions", "grounding")):
        if weak_mark(figure) in given.rows("iwrap_project")["xml"][-1].as_py():
            message = f"inputs/iwrap.xml comes from a study whose {figure} were weak. Read that study's warnings."
            notes.append(warning("weak_source", message).model_copy(update={"subject": subject}))
    return Output(tables, {"causation": project.causation}, notes=notes)


def project_of(given: Given) -> IwrapProject:
    return read_iwrap(given.rows("iwrap_project")["xml"][-1].as_py())
