"""Dagster's records in PostgreSQL."""

import os
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import sqlalchemy
from sqlalchemy.exc import ArgumentError, DBAPIError

from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.files import plain_alias, write_atomically
from searisk.warehouse.study import Study

# The address may hold a password, so it reaches Dagster's processes through the environment and no file.
_VARIABLE = "SEARISK_DAGSTER_RECORDS"
_STORAGE = f"storage:\n  postgres:\n    postgres_url:\n      env: {_VARIABLE}\n"


def postgres_home(study: Study, address: str) -> Path:
    """Dagster's folder for that database, once the database has answered."""
    if not find_spec("dagster_postgres"):
        raise UsageError("compute.postgres_url needs searisk's extra `postgres`.")
    try:
        # SQLAlchemy 2.1 would look for another driver.
        url = sqlalchemy.make_url(address).set(drivername="postgresql+psycopg2")
    except (ArgumentError, ValueError):
        raise UsageError("compute.postgres_url must look like postgresql://USER@HOST/DATABASE.") from None
    patience = {"connect_timeout": max(round(study.settings.compute.connect_s), 2)}
    try:
        sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=patience).connect().close()
    except DBAPIError as error:
        cause = " ".join(str(error.orig).split())
        raise SeariskError(f"The database of compute.postgres_url cannot be used: {cause}") from None
    os.environ[_VARIABLE] = url.render_as_string(hide_password=False)
    home = study.store / "dagster-postgres"
    home.mkdir(parents=True, exist_ok=True)
    if not (home / "dagster.yaml").exists():
        write_atomically(home / "dagster.yaml", (files("searisk") / "dagster.yaml").read_text("utf-8") + _STORAGE)
    return plain_alias(study.store) / home.name
