"""Commands that make a study, and look after it."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import duckdb
import typer

from searisk.assets.ingest.forgetting import forget_files
from searisk.assets.ingest.mending import Examination
from searisk.assets.release.losses import last_whole_release, vanished_inputs
from searisk.pipelines.alerts.ledger import AlertLedger
from searisk.pipelines.commands.output import StudyArgument, print_lines, print_rows, tell
from searisk.pipelines.commands.run import run_and_summarise
from searisk.pipelines.status import coverage_lines, state_lines
from searisk.warehouse.engine import connect
from searisk.warehouse.errors import DamagedStoreError, SeariskError, UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import study_lock
from searisk.warehouse.store.manifest import REMEDY
from searisk.warehouse.store.views import define_views
from searisk.warehouse.study import create_study, open_study


def status(
    folder: StudyArgument,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 while the last run has failed or an alert stands.")
    ] = False,
    test_alerts: Annotated[bool, typer.Option("--test-alerts", help="Send a test to each of alerts.notify.")] = False,
) -> None:
    study = open_study(folder)
    store, ledger = Store(study.store), AlertLedger(study.root, tell)
    print(*coverage_lines(study, store), sep="\n")
    print_lines(state_lines(study, store))
    alerts = ledger.now(study)
    print_lines(("Alert", text) for text in alerts)
    if ledger.unsent():
        print_lines([("Unsent", "an address of alerts.notify has not taken its message yet")])
    if test_alerts and not ledger.send_test():
        raise SeariskError("The test did not reach every address, or alerts.notify names none.")
    if check and alerts:
        raise typer.Exit(1)


def forget(
    folder: StudyArgument,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A removed input or folder of them, as `status` names it.")
    ],
) -> None:
    study = open_study(folder)
    with study_lock(study, tell):
        Examination(study, thorough=False).mend()
        store, release = Store(study.store), last_whole_release(study)
        vanished = vanished_inputs(release, store) if release else {}
        print_lines(("Forgot", text) for text in forget_files(study, store, files, vanished))
    print(f"Use `searisk run {folder}` to bring the results up to date.")


def check(
    folder: StudyArgument,
    repair: Annotated[bool, typer.Option("--repair", help="Mend what is damaged, and then go on as `run`.")] = False,
) -> None:
    """Exits with 1 if something is damaged and was not mended."""
    study = open_study(folder)
    with study_lock(study, tell):
        examination = Examination(study, thorough=True)
        faults = list(examination.faults())
        print_lines(("Fault", f"{text}.") for text in faults)
        if repair:
            examination.mend(adopt=True)
            run_and_summarise(replace(study, offline=True), strict=False)
        elif faults:
            raise SeariskError(f"The study is damaged. Use `searisk check {folder} --repair`.")
    print_lines([("Sound", f"all {len(Store(study.store).current()):,} files of the store match their hashes")])


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make it.", show_default=False)],
) -> None:
    create_study(folder)
    print(f"Made {folder}. Put AIS files into {folder / 'inputs' / 'ais'}, then use `searisk run {folder}`.")


def query(
    folder: StudyArgument,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="DuckDB SQL; SHOW TABLES lists the tables.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV on a terminal too.")] = False,
    raw: Annotated[
        bool, typer.Option("--raw", help="Put no apostrophe before text that looks like a formula.")
    ] = False,
) -> None:
    study = open_study(folder)
    with tempfile.TemporaryDirectory() as spill, connect(spill_to=Path(spill)) as connection:
        try:
            define_views(connection, study, Store(study.store))
        except duckdb.Error as error:
            raise DamagedStoreError(f"A file cannot be read ({str(error).splitlines()[0]}). {REMEDY}") from error
        try:
            if (rows := connection.sql(sql)) is not None:
                print_rows(rows, as_csv=csv, raw=raw)
        except duckdb.CatalogException as error:
            tables = ", ".join(name for (name,) in connection.sql("SHOW TABLES").fetchall())
            raise UsageError(f"{str(error).splitlines()[0]} This study has the tables {tables}.") from error
        except duckdb.Error as error:
            raise UsageError(str(error)) from error
