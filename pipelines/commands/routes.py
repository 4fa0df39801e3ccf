"""Asking a study about a route through ice."""

import sys
from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from searisk.assets.machinery.catalog import STAGES
from searisk.assets.routes.query import RouteQuery
from searisk.assets.routes.risk import PRESET
from searisk.pipelines.commands.output import StudyArgument, print_lines, print_records
from searisk.report.names import deciding_place
from searisk.warehouse.errors import UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study

_RISK_COLUMNS = ("route", "category", "mean", "q025", "q975", "distance_nm", "unknown_ice_nm", "ice_days", "basis")
_PROFILE_COLUMNS = (
    "route", "from_nm", "distance_nm", "area", "concentration_class", "added_probability", "cumulative_probability",
)  # fmt: skip


def route(
    folder: StudyArgument,
    name_or_file: Annotated[
        str, typer.Argument(metavar="ROUTE", help="A name in inputs/routes.geojson, or a GIS file of named lines.")
    ],
    ice_class: Annotated[str | None, typer.Option(help="The ship's ice class, such as Arc4 or '1A Super'.")] = None,
    category: Annotated[
        Literal["A", "B", "C"] | None, typer.Option(case_sensitive=False, help="Or its Polar Ship Category.")
    ] = None,
    season: Annotated[str | None, typer.Option(help="Mean ice of `spring` in all years, or of `2016-spring`.")] = None,
    departure: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Or daily ice from this ISO 8601 date or time on; UTC by default."),
    ] = None,
    speed_kn: Annotated[
        float | None, typer.Option("--speed", "--speed-kn", help="Steady speed in knots, with --departure.")
    ] = None,
    preset: Annotated[bool, typer.Option("--preset", help="Use the paper's rates even if there is a fit.")] = False,
    profile: Annotated[bool, typer.Option("--profile", help="Show where along the route the risk accrues.")] = False,
) -> None:
    """Uses the study's ice and fit as of its last run. Without a fit, it uses rates derived from the paper, which have
    no intervals. Prints CSV when piped.
    """
    if (ice_class is None) == (category is None):
        raise UsageError("Give either --ice-class or --category.")
    if (season is None) == (departure is None) or (departure is None) != (speed_kn is None):
        raise UsageError("Give either --season, or --departure with --speed.")
    if speed_kn is not None and not 0.1 <= speed_kn <= 100:
        raise UsageError("--speed must be from 0.1 to 100 knots.")
    leaving = _utc_time(departure) if departure is not None else None

    study = open_study(folder)
    query = RouteQuery(study, Store(study.store), preset, ice_class)
    warnings = ["The study's inputs are synthetic."] if study.settings.study.synthetic else []
    if any(stage(study, query.store).stale() for stage in STAGES):
        print_lines([("Warning", "The study has changed since its last run. Use `searisk run` first.")])
    kind = category or query.category(ice_class or "")
    if ice_class and ice_class.strip().upper() == "B" != kind:
        warnings.append(f"The ice class B is in category {kind}. For category B, use --category B.")
    results = [
        query.on_voyage(one, leaving, speed_kn) if leaving and speed_kn else query.in_season(one, season or "")
        for one in query.routes(name_or_file)
    ]
    risks = [one.risk(kind) for one in results]
    rows = [row for one in results for row in one.profile(kind).to_dicts()] if profile else risks
    columns = _PROFILE_COLUMNS if profile else _RISK_COLUMNS
    print_records(columns, ([row[name] for name in columns] for row in rows))
    warnings += [f"{risk['route']}: {risk['remark']}." for risk in risks if risk["remark"]]
    if risks[0]["basis"] == "preset":
        warnings.append(f"These figures {PRESET}.")
    elif ice_class and study.settings.besetting.by_ice_class and not query.own_rates:
        warnings.append(f"The fit has no miles of the ice class {ice_class}, so these are category {kind}'s figures.")
    for risk in (risk for risk in risks if risk.get("worst_area")):
        print(f"{risk['route']}: {deciding_place(risk)}.", file=sys.stderr)
    print_lines(("Warning", text) for text in warnings)


def _utc_time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError as error:
        raise UsageError(f"--departure must be like 2016-07-20 or 2016-07-20T06:00, and is `{text}`.") from error
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
