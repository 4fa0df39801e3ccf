"""How often do the besetting model's 95 % intervals cover the truth, with as few events as the paper had?"""

import argparse

import numpy as np
import polars as pl

from searisk.models.besetting import fit_besetting
from searisk.simulate.besetting_counts import simulate_counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100)
    data_sets = parser.parse_args().data_sets
    results, failed = [], 0
    for seed in range(data_sets):
        observations = simulate_counts(58, np.random.default_rng(seed))
        fit = fit_besetting(observations, seed=seed)
        failed += not fit.passed
        rates = fit.rates(by_area=True).join(observations, ["category", "area", "concentration_class"])
        results.append(
            rates.select("category", seed=seed, covered=(1000 * pl.col("rate_per_nm")).is_between("q025", "q975"))
        )
    cells = pl.concat(results)
    print(f"{data_sets} synthetic data sets of about 58 events; {failed} fits failed their diagnostics.")
    for name, own in {("all",): cells, **cells.partition_by("category", as_dict=True)}.items():
        shares = 100 * own.group_by("seed").agg(pl.col("covered").mean())["covered"].to_numpy()
        error = shares.std() / data_sets**0.5
        print(f"{name[0]:>3}: {shares.mean():.1f} % of the rates covered (standard error {error:.1f})")


if __name__ == "__main__":
    main()
