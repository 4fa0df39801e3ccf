"""Sums within groups that always give the same bits. Polars' own depend on how its threads share the rows."""

import polars as pl


def ordered_sum(terms: pl.Expr) -> pl.Expr:
    return terms.fill_null(0).sort().cum_sum().last()


def ordered_mean(terms: pl.Expr) -> pl.Expr:
    """Of the values that are not null, and null if there are none."""
    return ordered_sum(terms) / terms.count().replace(0, None)
