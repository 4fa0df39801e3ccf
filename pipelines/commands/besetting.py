"""Fitting the besetting model without a study."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from searisk.assets.besetting.checks import checks_output
from searisk.assets.besetting.fit import POSTERIOR_FILE, fit_output, fitted
from searisk.models.besetting.netcdf import write_posterior
from searisk.pipelines.commands.output import print_lines
from searisk.readers.reading import name_lines
from searisk.readers.tables.observations import read_observations
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError
from searisk.warehouse.releases.export import write_tables
from searisk.warehouse.settings.besetting import BesettingSettings
from searisk.warehouse.tables.registry import table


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
    """The model is that of Vanhatalo et al. (2021). Writes besetting_probability, rates, parameters and model checks
    as CSV and Parquet, and the draws for ArviZ; or nothing if the fit fails its diagnostics.
    """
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
