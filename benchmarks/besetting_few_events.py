"""Does the besetting fit pass its diagnostics with hardly any events, and still give the paper's figures with many?"""

import argparse
import time
from itertools import product

import numpy as np
import polars as pl

from searisk.models.besetting import fit_besetting
from searisk.models.besetting.rates import parameters

PAPER = {("A", 6): 0.015, ("B", 6): 0.1, ("C", 6): 0.4, ("A", 9): 0.04, ("B", 9): 0.3, ("C", 9): 0.9}


def cells(categories: str, areas: list[str], distance_nm: float) -> pl.DataFrame:
    """Synthetic, with the events that the reconstructed rates lead one to expect."""
    rates = parameters()["reconstructed_rates"]
    rows = [
        (
            category,
            area,
            x,
            distance_nm,
            distance_nm * np.exp(rates[category]["baseline"] + rates[category]["slope"] * x),
        )
        for category, area, x in product(categories, areas, range(10))
    ]
    return pl.DataFrame(rows, ["category", "area", "concentration_class", "distance_nm", "expected"], orient="row")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    layouts = {
        "A and B, one area": cells("AB", ["Kara"], 5000.0),
        "A to C, three areas": cells("ABC", list("xyz"), 500.0),
    }
    for (name, table), events in product(layouts.items(), (0, 1, 2, 5)):
        started, shares, fits = time.monotonic(), table["expected"] / table["expected"].sum(), []
        for seed in range(1, seeds + 1):
            counts = np.random.default_rng(seed).multinomial(events, shares)
            fits.append(fit_besetting(table.with_columns(events=counts), seed=seed))
        print(
            f"{name}, {events} events: {sum(fit.passed for fit in fits)} of {seeds} pass, "
            f"{sum(fit.attempts[0].passed for fit in fits)} at the first attempt, with at most "
            f"{max(fit.attempts[0].divergences for fit in fits)} divergences in it; "
            f"{(time.monotonic() - started) / seeds:.1f} s each"
        )
    ample = cells("ABC", list("xyz"), 3e8).with_columns(events=pl.col("expected").round())
    found = fit_besetting(ample).probabilities().filter(area="x")
    for (category, x), published in PAPER.items():
        ours = found.filter(category=category, concentration_class=x)["mean"].item()
        print(f"{category}, class {x}: {ours:.4f} for the paper's {published} ({ours / published - 1:+.1%})")


if __name__ == "__main__":
    main()
