"""Fitting the besetting model without a study, and asking it about a route."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from searisk.pipelines.commands.output import StudyArgument, print_lines, print_records
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError

app = typer.Typer(help="The model of besetting in ice.", no_args_is_help=True)

_RISK_COLUMNS = ("route", "category", "mean", "q025", "q975", "distance_nm", "unknown_ice_nm", "ice_days", "basis")
_PROFILE_COLUMNS = (
    "route", "from_nm", "distance_nm", "area", "concentration_class", "added_probability", "cumulative_probability",
)  # fmt: skip


@app.command()
def fit(
    path: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="CSV with category, area, concentration_class, distance_nm, events."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the result tables.", show_default=False)],
    distance_nm: Annotated[
        list[float] | None,
        typer.Option(min=0.001, help="A distance to give probabilities for; repeat it for more."),
    ] = None,
    prior_mean_sd: Annotated[float, typer.Option(min=0.001, help="Prior deviation of the two means.")] = 10.0,
    draws: Annotated[int, typer.Option(min=10, help="Posterior draws in each of four chains.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Seed of the sampler.")] = 1,
    engine: Annotated[Literal["auto", "cmdstan", "stanli"], typer.Option(help="What runs the Stan model.")] = "auto",
) -> None:
    """Fit the model to a table of distances and events.

    The model is that of Vanhatalo et al. (2021). Writes besetting_probability, rates, parameters and model checks
    as CSV and Parquet, and the draws for ArviZ; or nothing if the fit fails its diagnostics.
    """
    from searisk.models.besetting.netcdf import write_posterior
    from searisk.readers.observations import read_observations
    from searisk.readers.reading import name_lines
    from searisk.stages.besetting_fit import POSTERIOR_FILE, checks_output, fit_output, fitted
    from searisk.warehouse.export import write_tables
    from searisk.warehouse.registry import table
    from searisk.warehouse.settings.besetting import BesettingSettings

    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    if out.exists() and not out.is_dir():
        raise UsageError(f"--out must be a folder, and {out} is a file.")
    try:
        observations, left_out = read_observations(path)
    except RefusedFileError as error:
        raise SeariskError(f"{path} was refused: {error}.") from error
    if left_out:
        print_lines([("Warning", f"Left out, as the category or the ice is unknown: {name_lines(left_out)}.")])
    settings = BesettingSettings(
        distances_nm=tuple(distance_nm or BesettingSettings().distances_nm),
        prior_mean_sd=prior_mean_sd,
        draws=draws,
        seed=seed,
        engine=engine,
    )
    result = fitted(observations, settings)
    output = fit_output(result, settings)
    if failed := [check.message for check in output.checks.values() if not check.passed]:
        raise SeariskError("Nothing was written. " + " ".join(failed))
    checked = checks_output(result.posterior, result.observations, None, settings)
    tables = {
        name: table(name).conform(rows.to_arrow())
        for name, rows in {**output.tables, **checked.tables}.items()
        if table(name).place == "release"
    }
    out.mkdir(parents=True, exist_ok=True)
    write_tables(out, tables)
    write_posterior(out / POSTERIOR_FILE, result.posterior, {"inference_library": result.attempts[-1].engine})
    checks = (output.checks | checked.checks).values()
    print_lines(("Checked" if check.passed else "Warning", check.message) for check in checks)
    print_lines(("Warning" if note.level == "warning" else "Note", note.message) for note in output.notes)
    print_lines([("Wrote", f"{', '.join(tables)} and {POSTERIOR_FILE} to {out}")])


@app.command()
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
    """How likely is a ship to be beset on a route?

    Uses the study's ice and fit as of its last run. Without a fit, it uses rates derived from the paper, which have
    no intervals. Prints CSV when piped.
    """
    if (ice_class is None) == (category is None):
        raise UsageError("Give either --ice-class or --category.")
    if (season is None) == (departure is None) or (departure is None) != (speed_kn is None):
        raise UsageError("Give either --season, or --departure with --speed.")
    if speed_kn is not None and not 0.1 <= speed_kn <= 100:
        raise UsageError("--speed must be from 0.1 to 100 knots.")
    leaving = _utc_time(departure) if departure is not None else None

    from searisk.stages.route_query import RouteQuery
    from searisk.stages.route_risk import PRESET
    from searisk.warehouse.store import Store
    from searisk.warehouse.study import open_study

    study = open_study(folder)
    query = RouteQuery(study, Store(study.store), preset)
    warnings = ["The study's inputs are synthetic."] if study.settings.study.synthetic else []
    if query.is_stale():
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
    print_lines(("Warning", text) for text in warnings)


def _utc_time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError as error:
        raise UsageError(f"--departure must be like 2016-07-20 or 2016-07-20T06:00, and is `{text}`.") from error
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
