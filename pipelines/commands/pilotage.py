"""STPA-based networks for any system, without a study."""

import csv
from pathlib import Path
from typing import Annotated

import typer
from xlsxwriter import Workbook

from searisk.assets.ingest.files import find_files
from searisk.assets.pilotage.risk import analysis_of
from searisk.models.bn import NetworkError, write_network
from searisk.models.pilotage.analysis import Analysis
from searisk.models.pilotage.form import SHEETS, remote_pilotage_rows
from searisk.models.pilotage.results import StpaResults
from searisk.pipelines.commands.output import print_lines
from searisk.readers.tables.stpa import read_stpa
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError
from searisk.warehouse.releases.export import write_tables
from searisk.warehouse.tables.registry import table

Tables = Annotated[Path, typer.Argument(metavar="TABLES", help="A workbook (.xlsx), or a folder of CSV files.")]


def template(
    path: Tables,
    example: Annotated[bool, typer.Option("--example", help="Fill it with the remote pilotage case.")] = False,
) -> None:
    rows = remote_pilotage_rows() if example else ()
    sheets = {
        sheet: [list(columns), *([row[name] for name in columns] for row in rows if row.sheet == sheet)]
        for sheet, columns in SHEETS.items()
    }
    as_workbook = path.suffix.lower() == ".xlsx"
    if taken := [
        one for one in ([path] if as_workbook else [path / f"{sheet}.csv" for sheet in sheets]) if one.exists()
    ]:
        raise UsageError(f"{taken[0]} exists, and was left as it is. Name a new place.")
    (path.parent if as_workbook else path).mkdir(parents=True, exist_ok=True)
    if as_workbook:
        _write_workbook(path, sheets)
    else:
        for sheet, lines in sheets.items():
            with (path / f"{sheet}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(lines)
    print(f"Wrote {path}. Fill it in, then use `searisk stpa build {path} --out DIR`.")


def build(
    path: Tables,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the results; else only check.")] = None,
) -> None:
    results = StpaResults(read_analysis(path))
    try:
        tables = results.tables()
    except NetworkError as error:
        raise SeariskError(f"{path}: {error}.") from error
    sizes = ", ".join(f"{entries:,.0f} {form}" for form, entries in tables["pilotage_table_sizes"].iter_rows())
    print_lines([("Checked", f"{len(results.network.nodes)} nodes trace from causes to losses"), ("Entries", sizes)])
    for row in tables["pilotage_uncertainty"].drop_nulls("kendalls_w").to_dicts():
        print_lines([("Experts", f"Kendall's W is {row['kendalls_w']:.7f}. {row['reason']}")])
    if out:
        out.mkdir(parents=True, exist_ok=True)
        write_tables(out, {name: table(name).conform(rows.to_arrow()) for name, rows in tables.items()})
        write_network(results.network, out / "pilotage.xdsl")
        print_lines([("Wrote", f"{', '.join(tables)} and pilotage.xdsl to {out}")])


def read_analysis(path: Path) -> Analysis:
    if not path.exists():
        raise UsageError(f"There is no file or folder {path}.")
    pieces = []
    for file in [
        one for one in find_files(path) if one == path or (one.parent == path and one.suffix.lower() == ".csv")
    ]:
        try:
            reading = read_stpa(file, SHEETS)
        except RefusedFileError as error:
            raise SeariskError(f"{file} was refused: {error}.") from error
        print_lines([("Warning", f"{file}: {reading.warning}.")] if reading.warning else [])
        pieces.append(reading.pieces["stpa_cells"])
    try:
        analysis = analysis_of(pieces)
    except NetworkError as error:
        raise SeariskError(f"{path} does not trace from causes to losses: {error}.") from error
    print_lines(("Warning", f"{gap}.") for gap in analysis.warnings)
    return analysis


def _write_workbook(path: Path, sheets: dict[str, list[list[str]]]) -> None:
    with path.open("wb") as file, Workbook(file, {"strings_to_numbers": True}) as book:
        for name, (header, *rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, book.add_format({"bold": True}))
            for number, row in enumerate(rows, start=1):
                sheet.write_row(number, 0, row)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
