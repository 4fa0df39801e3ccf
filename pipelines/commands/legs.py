"""Drawing a route network, and what all `network` commands share."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from searisk.assets.legs.network import network_of
from searisk.assets.legs.stages import NETWORK
from searisk.assets.legs.suggestion import Suggestion
from searisk.assets.legs.track_pieces import Region
from searisk.assets.machinery import Tables, read_study
from searisk.assets.tracks.stages import TRAVEL, VESSELS, DailyDensity
from searisk.pipelines.commands.output import StudyArgument, print_lines, progress_on_stderr, tell
from searisk.pipelines.update import update_study
from searisk.report.network_picture import draw_network_picture
from searisk.report.wording import counted
from searisk.warehouse.errors import UsageError
from searisk.warehouse.releases.gis import write_lines
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study, open_study

Out = Annotated[Path, typer.Option(metavar="FILE", help="The file to write.", show_default=False)]


def suggest(
    folder: StudyArgument,
    out: Out,
    min_ships_per_week: Annotated[float, typer.Option(min=0.01, help="The least traffic for a lane.")] = 14,
    bbox: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="The area, in degrees. By default that of the busiest traffic."),
    ] = None,
) -> None:
    box = _parse_box(bbox) if bbox else None
    study, store = up_to_date(folder, out)
    given = read_study(study, store, TRAVEL, Tables(DailyDensity), VESSELS, NETWORK, "network", "density")
    suggestion = Suggestion(given, Region(*box) if box else None)
    network, own = suggestion.network(min_ships_per_week), network_of(given)
    share, *own_share = map(suggestion.counted_share, [network, own] if own.legs else [network])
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
    print_lines([("Area", f"--bbox {area}, on {counted(suggestion.pieces.days, 'day')}")])
    print_lines([("Suggested", f"{len(legs)} legs, which count {share:.1%} of the moving merchant traffic there")])
    print_lines(("Compare", f"the study's own network counts {one:.1%}") for one in own_share)
    print_lines([("Wrote", f"{out} and {picture}. Check them, and save the legs as inputs/network.geojson.")])


def up_to_date(folder: Path, out: Path) -> tuple[Study, "Store"]:
    study = open_study(folder)
    refuse_to_overwrite(out, study.inputs, study.releases, study.store)
    with progress_on_stderr():
        outcome = update_study(study, announce=tell)
    if outcome.published:
        tell(f"The study was brought up to date first, and published {outcome.published}.")
    return study, Store(study.store)


def refuse_to_overwrite(out: Path, *guarded: Path) -> None:
    if out.exists() and any(out.resolve().is_relative_to(place.resolve()) for place in guarded):
        raise UsageError(f"{out} is the study's own, and is never overwritten. Name another file.")
    if out.is_dir() or not out.parent.is_dir():
        raise UsageError(f"--out must name a file in a folder that exists, and is {out}.")


def _parse_box(text: str) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        west = south = east = north = 0
    if not (-90 <= south < north <= 90 and 0 < (east - west) % 360 <= 120):
        raise UsageError(f"--bbox must be west,south,east,north in degrees, at most 120° wide, and is `{text}`.")
    return west, south, west + (east - west) % 360, north
