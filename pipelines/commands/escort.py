"""The escort network without AIS."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import polars as pl
import typer

from searisk.assets.escort.network import escort_network_of
from searisk.assets.escort.risk import escort_model
from searisk.assets.escort.stages import EscortRisk
from searisk.assets.escort.surroundings import with_surroundings
from searisk.models.bn import NetworkError, read_network
from searisk.models.escort import escort_network
from searisk.models.escort.calibration import calibrate, each_left_out, published_percent, scenario_percent
from searisk.models.escort.comparison import at_the_papers_waypoints, findings
from searisk.models.escort.evidence import MEASUREMENTS
from searisk.models.escort.network import OUTCOMES, PARAMETER_SETS, model_file
from searisk.pipelines.commands.output import print_lines, print_records, tell
from searisk.readers.tables.waypoints import read_waypoints
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError
from searisk.warehouse.settings.escort import EscortSettings
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study

_RESULTS = (
    "waypoint", "besetting_probability", "collision_probability", "risk_level", "recommended_distance",
    "balanced_distance", "collision_angle_deg", "consequence", "outside_consequence_rule", "observed", "outside_range",
    "alike_distances",
)  # fmt: skip
_BY_DISTANCE = tuple(f"{name}_if_{distance}" for name in OUTCOMES for distance in ("short", "moderate", "long"))


def assess(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a row for each planned waypoint.")],
    study: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this study's settings, network, ice and weather.")
    ] = None,
    parameters: Annotated[Literal["captains", "paper"] | None, typer.Option(help="The fitted parameter set.")] = None,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own network.")] = None,
    curve: Annotated[bool, typer.Option("--curve", help="Show the risk level over P_ITSC instead.")] = False,
) -> None:
    """Columns are measurements, such as distance_nm, ship_speed_kn, icebreaker_speed_kn and concentration_percent, or
    nodes with their states, such as visibility. A blank stays at its prior.
    """
    if missing := [one for one in (path, model) if one and not one.is_file()]:
        raise UsageError(f"There is no file {missing[0]}.")
    if model and parameters:
        raise UsageError("Give either --model or --parameters.")
    opened = open_study(study) if study else None
    given = EscortRisk(opened, Store(opened.store)).given if opened else None
    settings = given.settings.escort if given else EscortSettings()
    try:
        usual = escort_network_of(given) if given and not parameters else escort_network(parameters or "captains")
        escort = escort_model(read_network(model) if model else usual, settings)
    except NetworkError as error:
        raise SeariskError(f"{model} was refused: {error}.") from error
    try:
        waypoints, unread = read_waypoints(path, MEASUREMENTS, list(escort.network.nodes), settings.date_order)
        rows = escort.assess(with_surroundings(given, pl.DataFrame(waypoints)) if given else pl.DataFrame(waypoints))
    except (RefusedFileError, NetworkError) as error:
        raise SeariskError(f"{path} was refused: {error}.") from error
    if curve:
        views = [escort.risk_curve(rows, "waypoint")]
    elif sys.stdout.isatty():
        views = [rows.select(_RESULTS[:6]), rows.select("waypoint", *_BY_DISTANCE)]
    else:
        views = [rows.select(*_RESULTS, *_BY_DISTANCE)]
    for shown in views:
        print_records(shown.columns, shown.iter_rows())
    warnings = [
        _about(rows, "outside_range", "Outside the range of the paper's cases, so the figures mean little"),
        _about(rows, "alike_distances", "The model cannot tell these distances apart"),
        f"Columns that were not read: {', '.join(unread)}." * bool(unread),
        escort.network.caveat,
    ]
    print_lines(("Warning", text) for text in warnings if text)


def _about(rows: pl.DataFrame, column: str, heading: str) -> str:
    named = [f"{name} ({text})" for name, text in rows.select("waypoint", column).drop_nulls(column).rows()]
    return f"{heading}: {', '.join(named)}." if named else ""


def fit(
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write both parameter sets as TOML.")] = None,
    leave_out: Annotated[bool, typer.Option(help="Also predict each scenario from the other 13.")] = True,
) -> None:
    fitted = {who: calibrate(who) for who in PARAMETER_SETS}
    if out:
        blocks = (f"\n[{who}]\n" + "".join(f"{k} = {v}\n" for k, v in own.items()) for who, own in fitted.items())
        out.write_text("# Written by `searisk escort fit`.\n" + "".join(blocks), "utf-8")
    columns = {f"published_{who}": published_percent(who) for who in PARAMETER_SETS}
    columns |= {f"our_{who}": scenario_percent(values) for who, values in fitted.items()}
    columns |= {"our_captains_left_out": each_left_out("captains")} if leave_out else {}
    print_records(
        ("outcome", "scenario", *columns),
        (
            (outcome, row + 1, *(round(float(own[row, at]), 1) for own in columns.values()))
            for at, outcome in enumerate(OUTCOMES)
            for row in range(14)
        ),
    )
    for name in list(columns)[1:]:
        who = "paper" if name == "our_paper" else "captains"
        besetting, collision = np.abs(columns[name] - published_percent(who)).mean(0)
        tell(f"Mean absolute error of {name} against published_{who}: {besetting:.1f} and {collision:.1f} points")
    for who, values in fitted.items():
        network = model_file().build(values)
        for outcome in OUTCOMES:
            percent = 100 * at_the_papers_waypoints(network)[f"{outcome}_probability"]
            tell(f"{who}: {outcome} at the six waypoints is {', '.join(f'{value:.0f}' for value in percent)} %")
        for text, held in findings(network).items():
            tell(f"{who}: {text}: {'held' if held else 'not held'}")
