"""POLARIS over all tracks."""

import polars as pl
import pyarrow as pa

from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.assets.polaris.besetting import rates_by_outcome
from searisk.assets.polaris.tables import basis_notes, tables_of
from searisk.models.polaris.tables import LOWEST_ELEVATED, RiskTables
from searisk.sql import statement
from searisk.warehouse.engine import fetch
from searisk.warehouse.seasons import season_of
from searisk.warehouse.store.manifest import Note

_VOYAGES_APART_H = 12


def sum_days(given: Given) -> Output:
    connection, vessels = given.sql("daily_polaris", "escort_episodes", "vessels"), given.frame("vessels")
    connection.register("ship_classes", _ship_classes(vessels, tables_of(given)).to_arrow())
    days = pl.Series(list(given.parts("daily_polaris"))).str.to_date()
    seasons = [season_of(day, given.settings.seasons) for day in days]
    connection.register("seasons", pa.table({"day": days.to_arrow(), "season": seasons}))
    connection.execute(statement("polaris/stretches"))
    exposure = pl.DataFrame(fetch(connection, "polaris/exposure"))
    tables = {
        "polaris_exposure": exposure,
        "polaris_voyages": fetch(connection, "polaris/voyages", apart_h=_VOYAGES_APART_H),
    }
    rates, notes = (
        rates_by_outcome(given, vessels),
        basis_notes(given) + _notes(exposure, given.settings.checks.max_unknown_ice_share),
    )
    return Output(tables | ({"polaris_besetting": rates} if len(rates) else {}), notes=notes)


def _ship_classes(vessels: pl.DataFrame, tables: RiskTables) -> pl.DataFrame:
    """`position` is that of the ship's row of the tables, from 1."""
    found = {name: row for name in vessels["ice_class"].drop_nulls().unique() if (row := tables.class_of(name))}
    ice_class, polaris_class = pl.col("ice_class"), pl.col("polaris_class")
    return vessels.select(
        "ship_id",
        "category",
        ice_class.fill_null("unknown"),
        polaris_class=ice_class.replace_strict(
            {name: row.name for name, row in found.items()}, default=None, return_dtype=pl.String
        ),
        approximate=ice_class.is_in([name for name, row in found.items() if row.is_approximate]).fill_null(False),
    ).with_columns(
        position=polaris_class.replace_strict(
            tables.classes, range(1, len(tables.classes) + 1), default=None, return_dtype=pl.Int64
        ),
        speed_limit_kn=polaris_class.replace_strict(tables.speed_limits_kn, default=None, return_dtype=pl.Float64),
        lowest_elevated=LOWEST_ELEVATED,
    )


def _notes(exposure: pl.DataFrame, most_unknown_share: float) -> list[Note]:
    notes, in_ice = [], exposure.filter(pl.col("in_ice_nm") > 0)
    unknown = in_ice.filter(outcome="unknown")
    unknown_nm, in_ice_nm = float(unknown["in_ice_nm"].sum()), float(in_ice["in_ice_nm"].sum())
    if unknown_nm > most_unknown_share * in_ice_nm:
        text = f"The POLARIS outcome is unknown for {unknown_nm / in_ice_nm:.0%} of the distance in ice."
        notes.append(
            warning("polaris_unknown", f"{text} It needs the ship's ice class, and the ice's thickness or stage.")
        )
    if names := sorted(set(unknown.filter(pl.col("polaris_class").is_null())["ice_class"]) - {"unknown"}):
        text = (
            f"POLARIS has no row for {some_of(names)}. Name an equivalent under [equivalents] in inputs/polaris.toml."
        )
        notes.append(info("no_polaris_class", text))
    if pairs := sorted(in_ice.filter("approximate").select("ice_class", "polaris_class").unique().rows()):
        listed = some_of([f"{name} as {row}" for name, row in pairs])
        notes.append(
            info("approximate_classes", f"POLARIS takes these ice classes by approximate equivalents: {listed}.")
        )
    return notes
