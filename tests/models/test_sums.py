import math

import numpy as np
import polars as pl
import pytest

from searisk.models.sums import ordered_mean, ordered_sum


def test_the_order_of_the_rows_changes_no_bit():
    rng = np.random.default_rng(1)
    rows = pl.DataFrame({"group": rng.integers(0, 3, 50_000), "x": rng.lognormal(0, 3, 50_000)})
    sums = {
        tuple(
            rows.sample(fraction=1, shuffle=True, seed=seed)
            .group_by("group")
            .agg(ordered_sum(pl.col("x")))
            .sort("group")["x"]
        )
        for seed in range(5)
    }
    [found] = sums
    assert found == pytest.approx([math.fsum(rows.filter(group=group)["x"]) for group in range(3)], rel=1e-12)


def test_nulls_are_left_out_and_a_mean_of_nothing_is_unknown():
    rows = pl.DataFrame({"group": [0, 0, 0, 1], "x": [1.0, None, 2.0, None]}).group_by("group", maintain_order=True)
    assert rows.agg(total=ordered_sum(pl.col("x")), mean=ordered_mean(pl.col("x"))).rows() == [
        (0, 3, 1.5),
        (1, 0, None),
    ]
