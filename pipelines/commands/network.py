"""Drawing, testing and exchanging route networks."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from searisk.pipelines.commands.output import StudyArgument, print_lines, print_records, progress_on_stderr, tell
from searisk.pipelines.commands.study import run
from searisk.warehouse.errors import SeariskError, UsageError

if TYPE_CHECKING:
    from searisk.warehouse.store import Store
    from searisk.warehouse.study import Study

app = typer.Typer(help="Suggest, verify, import and export route networks.", no_args_is_help=True)

Out = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.", show_default=False)]


@app.command()
def suggest(
    folder: StudyArgument,
    out: Out,
    min_ships_per_week: Annotated[float, typer.Option(min=0.01, help="The least traffic for a lane.")] = 14,
    bbox: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="The area, in degrees. By default that of the busiest traffic."),
    ] = None,
) -> None:
    """Draw legs from the traffic alone, as GeoJSON with a picture beside it."""
    from searisk.report.network_picture import draw_network_picture
    from searisk.stages.density import DailyDensity
    from searisk.stages.inputs import RouteNetwork
    from searisk.stages.suggestion import Suggestion
    from searisk.traffic.track_pieces import Region
    from searisk.warehouse.gis import write_lines

    box = _parse_box(bbox) if bbox else None
    study, store = _up_to_date(folder, out)
    suggestion = Suggestion(DailyDensity(study, store), Region(*box) if box else None)
    network, own = suggestion.network(suggestion.lines(min_ships_per_week)), RouteNetwork(study, store).network
    share, *own_share = suggestion.counted_shares([network, own] if own.legs else [network])
    legs = [asdict(leg) for leg in network.legs]
    # A picture among the inputs would be a stray file there.
    picture = (study.root / out.name if study.inputs in out.resolve().parents else out).with_suffix(".png")
    write_lines(out, legs)
    title = (
        f"Suggested legs: they count {share:.0%} of the merchant traffic"
        + " (synthetic)" * study.settings.study.synthetic
    )
    draw_network_picture(picture, suggestion.pieces.rows, legs, title)
    area = ",".join(f"{value:.2f}" for value in asdict(suggestion.region).values())
    print_lines([("Area", f"--bbox {area}, on {suggestion.pieces.days} days")])
    print_lines([("Suggested", f"{len(legs)} legs, which count {share:.1%} of the moving merchant traffic there")])
    print_lines(("Compare", f"the study's own network counts {one:.1%}") for one in own_share)
    print_lines([("Wrote", f"{out} and {picture}. Check them, and save the legs as inputs/network.geojson.")])


@app.command()
def verify(folder: StudyArgument, out: Out) -> None:
    """Test the network for missing, narrow and long legs, and write the verified one with its tables beside it."""
    import polars as pl

    from searisk.stages.base import WHOLE_STUDY
    from searisk.stages.verification import NetworkVerification
    from searisk.warehouse.export import as_spreadsheet_text
    from searisk.warehouse.gis import write_lines
    from searisk.warehouse.registry import table

    study, store = _up_to_date(folder, out)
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


@app.command("import")
def import_project(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A project saved by IWRAP Mk2 as XML.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="The study to compute it in; made if new.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write its legs as GeoJSON, for use with AIS.")
    ] = None,
) -> None:
    """Read an IWRAP project, and compute it without AIS. With no study, only show its frequencies."""
    from searisk.models.collision.frequency import Rules, pair_frequencies
    from searisk.models.collision.iwrap_import import read_iwrap
    from searisk.warehouse.gis import write_lines

    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    try:
        project = read_iwrap(path.read_bytes())
    except ValueError as error:
        raise SeariskError(f"{path} was refused: {error}.") from error
    if out:
        _refuse_to_overwrite(out, out.parent if out.resolve().parent.name == "inputs" else path)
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


@app.command()
def export(folder: StudyArgument, out: Out) -> None:
    """Write the study's legs, traffic and causation factors as an IWRAP project. IWRAP itself has not opened one."""
    from searisk.models.collision.iwrap_export import write_iwrap
    from searisk.stages.collision import CollisionFrequency
    from searisk.traffic.collision_study import CollisionStudy, rules_of

    study, store = _up_to_date(folder, out)
    stage = CollisionFrequency(study, store)
    if reason := stage.skip_reason():
        raise SeariskError(f"There is nothing to export. {reason}")
    own = stage.collision_study()
    model = CollisionStudy(own.traffic, own.settings.model_copy(update={"class_speeds": "mean"})).model
    out.write_bytes(write_iwrap(model, rules_of(own.settings), study.settings.study.title))
    lost = [
        name
        for name, usual in (("class_speeds", "mean"), ("outside_angles", "no_collision"))
        if getattr(own.settings, name) != usual
    ]
    print_lines(
        ("Warning", f"A project has no place for collision.{name}, so the default applies to it.") for name in lost
    )
    print_lines([("Wrote", f"{len(model.network.legs)} legs to {out}")])


def _up_to_date(folder: Path, out: Path) -> tuple["Study", "Store"]:
    from searisk.pipelines.update import update_study
    from searisk.warehouse.store import Store
    from searisk.warehouse.study import open_study

    study = open_study(folder)
    _refuse_to_overwrite(out, study.inputs, study.releases, study.store)
    with progress_on_stderr():
        outcome = update_study(study, announce=tell)
    if outcome.published:
        tell(f"The study was brought up to date first, and published {outcome.published}.")
    return study, Store(study.store)


def _refuse_to_overwrite(out: Path, *guarded: Path) -> None:
    if out.exists() and any(out.resolve().is_relative_to(place.resolve()) for place in guarded):
        raise UsageError(f"{out} is the study's own, and is never overwritten. Name another file.")
    if out.is_dir() or not out.parent.is_dir():
        raise UsageError(f"--out must name a file in a folder that exists, and is {out}.")


def _place_in_study(path: Path, folder: Path) -> None:
    from searisk.stages.inputs import RouteNetwork
    from searisk.stages.iwrap import IwrapFile
    from searisk.warehouse.study import SETTINGS_FILE, create_study, open_study

    if not (folder / SETTINGS_FILE).exists():
        create_study(folder)
    study = open_study(folder)
    target, network = IwrapFile.place(study), RouteNetwork.place(study)
    if network.exists() or (target.exists() and target.read_bytes() != path.read_bytes()):
        raise UsageError(f"The study already has {network if network.exists() else target}. Import into a new study.")
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(path.read_bytes())


def _parse_box(text: str) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        west = south = east = north = 0
    if not (-90 <= south < north <= 90 and 0 < (east - west) % 360 <= 120):
        raise UsageError(f"--bbox must be west,south,east,north in degrees, at most 120° wide, and is `{text}`.")
    return west, south, west + (east - west) % 360, north
