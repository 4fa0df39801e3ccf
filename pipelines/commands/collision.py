"""Verifying a route network, and exchanging it with IWRAP."""

from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated
from xml.etree.ElementTree import Element

import polars as pl
import typer

from searisk.assets.collision.iwrap import weak_mark
from searisk.assets.collision.leg_model import rules_of
from searisk.assets.collision.stages import CollisionFrequency, IwrapFile, NetworkVerification
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.grounding.study import GroundingStudy
from searisk.assets.legs.stages import RouteNetwork
from searisk.assets.machinery import WHOLE_STUDY
from searisk.assets.release.stages import KeyFigures
from searisk.models.collision.frequency import pair_frequencies
from searisk.models.collision.iwrap_export import write_iwrap
from searisk.models.collision.iwrap_import import read_iwrap
from searisk.models.collision.rules import Rules
from searisk.models.grounding.iwrap import write_obstacles
from searisk.models.grounding.iwrap_settings import write_settings
from searisk.models.grounding.seabed import COASTLINE
from searisk.pipelines.commands.legs import Out, refuse_to_overwrite, up_to_date
from searisk.pipelines.commands.output import StudyArgument, print_lines, print_records, progress_on_stderr, tell
from searisk.pipelines.commands.run import run
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.releases.export import as_spreadsheet_text
from searisk.warehouse.releases.gis import write_lines
from searisk.warehouse.study import SETTINGS_FILE, create_study, open_study
from searisk.warehouse.tables.registry import table


def verify(folder: StudyArgument, out: Out) -> None:
    study, store = up_to_date(folder, out)
    stage = NetworkVerification(study, store)
    if obstacle := stage.obstacle():
        raise SeariskError(f"{obstacle} `searisk network suggest` can draw a network.")
    with progress_on_stderr():
        tables = stage.compute(WHOLE_STUDY).tables
    write_lines(out, tables["verified_network"].to_dicts())
    for name in ("stages", "relevance", "steps"):
        rows = table(f"verification_{name}").conform(tables[f"verification_{name}"].to_arrow())
        out.with_name(f"{out.stem}_{name}.csv").write_text(pl.DataFrame(as_spreadsheet_text(rows)).write_csv(), "utf-8")
    print_records(tables["verification_stages"].columns, tables["verification_stages"].iter_rows())
    tell(f"Wrote {out} and {out.stem}_*.csv. The study keeps its own network.")


def import_project(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A project saved by IWRAP Mk2 as XML.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="The study to compute it in; made if new.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write its legs as GeoJSON, for use with AIS.")
    ] = None,
) -> None:
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    try:
        project = read_iwrap(path.read_bytes())
    except ValueError as error:
        raise SeariskError(f"{path} was refused: {error}.") from error
    if out:
        refuse_to_overwrite(out, out.parent if out.resolve().parent.name == "inputs" else path)
        write_lines(out, [asdict(leg) for leg in project.model.network.legs])
    if folder:
        _place_in_study(path, folder)
        run(folder)
        return
    pairs = pair_frequencies(project.model, Rules(project.causation, passenger_reduction=True))
    totals = (
        pairs.select("collision_type", "frequency_per_year").group_by("collision_type").sum().sort("collision_type")
    )
    print_records(totals.columns, totals.iter_rows())
    print_lines(("Warning", f"{path.name}: {remark}.") for remark in project.remarks)


def export(folder: StudyArgument, out: Out) -> None:
    study, store = up_to_date(folder, out)
    stage = CollisionFrequency(study, store)
    if reason := stage.skip_reason():
        raise SeariskError(f"There is nothing to export. {reason}")
    with ExitStack() as stack:
        grounding = GroundingStudy(GroundingFrequency(study, store).given, stack)
        own = grounding.traffic.legs
        model = own.counted.model() if own.counted else own.model
        if own.counted:
            classes, heights = ["lane", "ship_type", "length_class"], pl.col("draught_m", "air_draught_m")
            means = grounding.traffic.passages.group_by(classes).agg(heights.fill_nan(None).mean().round(2))
            model = replace(model, flows=model.flows.join(means, classes, "left", maintain_order="left"))

        def add_to(root: Element) -> None:
            write_obstacles(root, [one for one in grounding.seabed.standing[0] if one.name != COASTLINE])
            write_settings(root, grounding.parameters)

        figures = pl.DataFrame(KeyFigures(study, store).output("key_figures"))
        weak = figures.filter(pl.col("figure") != "lives_lost", model="legs", trust="weak")["figure"]
        project = write_iwrap(model, rules_of(own.settings), study.settings.study.title, add_to)
        out.write_bytes(project + b"".join(map(weak_mark, weak)))
        print_lines([("Warning", "The coastline is not exported.")] * bool(grounding.seabed.coast))
        print_lines(("Warning", f"A project has no place for the grid {one.name}.") for one in grounding.seabed.files)
    if own.settings.class_speeds != "mean" or own.settings.outside_angles != "no_collision" or model.waterway:
        print_lines(
            [("Warning", "A project follows the paper's rules, so its frequencies will differ from the study's.")]
        )
    print_lines([("Wrote", f"{len(model.network.legs)} legs to {out}")])


def _place_in_study(path: Path, folder: Path) -> None:
    if not (folder / SETTINGS_FILE).exists():
        create_study(folder)
    study = open_study(folder)
    target, network = IwrapFile.place(study), RouteNetwork.place(study)
    if network.exists() or (target.exists() and target.read_bytes() != path.read_bytes()):
        raise UsageError(f"The study already has {network if network.exists() else target}. Import into a new study.")
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(path.read_bytes())
