"""pyAgrum adds in an order that depends on memory addresses, so its last bits differ from run to run."""

import polars as pl
import polars.selectors as cs

_DIGITS = 8
_NOISE = 1e-13


def repeatable(rows: pl.DataFrame) -> pl.DataFrame:
    """Rounded so that the same inputs give the same table. The nudge keeps round numbers off a tie."""
    return rows.with_columns(
        pl.when(pl.col(name).abs() < _NOISE)
        .then(0.0)
        .otherwise((pl.col(name) * (1 + 3e-11)).round_sig_figs(_DIGITS))
        .alias(name)
        for name in rows.select(cs.float()).columns
    )
