"""SQL views over the store and the latest release: for `searisk query`, and saved as `warehouse.duckdb`."""

from collections import defaultdict
from pathlib import Path

from searisk.sql import statement
from searisk.warehouse.engine import Connection, connect, database_file, define_view, identifier
from searisk.warehouse.files import fingerprint, move_into_place
from searisk.warehouse.releases.export import comments_on
from searisk.warehouse.releases.large import table_files
from searisk.warehouse.releases.versions import history_files, latest_version
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study
from searisk.warehouse.tables.registry import all_tables, table

# These tell the state of the inputs, which can change without a new release.
_LIVE_TABLES = ("ingest_files", "ingest_drops")


def define_views(connection: Connection, study: Study, store: Store) -> None:
    _define(connection, _sources(study, store))


def refresh_warehouse(study: Study, store: Store) -> None:
    """Replace `warehouse.duckdb` if its views are out of date, as they are after the study has moved."""
    sources = _sources(study, store)
    current = fingerprint(sources)
    if current == store.manifest.warehouse_fingerprint and study.warehouse.exists():
        return
    with store.scratch() as scratch:
        with database_file(scratch / study.warehouse.name) as draft, connect(draft) as connection:
            _define(connection, sources)
            names = sorted({*sources, "positions"} - {"fixes"})
            comments = (one for name in names for one in comments_on("VIEW", identifier(name), table(name)))
            connection.execute("; ".join(["BEGIN", *comments, "COMMIT"]))
        # The log of whoever opened the old file for writing must not be replayed on the new one.
        Path(f"{study.warehouse}.wal").unlink(missing_ok=True)
        move_into_place(scratch / study.warehouse.name, study.warehouse)
    store.manifest.warehouse_fingerprint = current
    store.commit()


def _sources(study: Study, store: Store) -> dict[str, list[Path]]:
    stored = defaultdict(list)
    for entries in store.manifest.stages.values():
        for _, entry in sorted(entries.items()):
            for part in entry.parts.values():
                stored[part.table].append(store.folder / part.location)
    in_store = [name for name, declared in all_tables().items() if declared.place == "store" and name != "positions"]
    version = latest_version(study)
    is_sound = version and version != store.manifest.damaged_release
    released = table_files(study.releases / str(version)) if is_sound else {}
    stored["key_figure_history"] = history_files(study.releases)
    return {name: paths for name, paths in released.items() if name in all_tables()} | {
        name: stored[name] for name in (*in_store, *_LIVE_TABLES, "fixes")
    }


def _define(connection: Connection, sources: dict[str, list[Path]]) -> None:
    connection.execute("BEGIN")
    for name in sorted(sources.keys() - {"fixes"}):
        define_view(connection, name, sources[name], table(name).schema)
    define_positions(connection, sources["fixes"])
    connection.execute("COMMIT")


def define_positions(connection: Connection, fixes: list[Path]) -> None:
    """It needs the view `track_segments`."""
    connection.execute("CREATE SCHEMA IF NOT EXISTS internal")
    define_view(connection, "fixes", fixes, table("fixes").schema, "internal")
    connection.execute(f"CREATE OR REPLACE VIEW positions AS {statement('tracks/positions')}")
