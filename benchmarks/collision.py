"""Collision frequencies for 70 legs, each lane with all 14 ship types in 12 length classes."""

import time

import numpy as np
import polars as pl

from searisk.models.collision.frequency import pair_frequencies
from searisk.models.collision.from_tables import model_from_tables
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.network import DIRECTIONS
from searisk.models.ship_types import SHIP_TYPES


def lattice() -> list[Line]:
    """Five lines across six, which cut one another into 71 legs."""
    lines = [Line(f"east{n}", [(59.1 + 0.2 * n, 22.0), (59.15 + 0.2 * n, 26.2)], 4000) for n in range(5)]
    return lines + [Line(f"north{n}", [(58.9, 22.5 + 0.6 * n), (60.2, 22.7 + 0.6 * n)], 4000) for n in range(6)]


def main() -> None:
    rng, network = np.random.default_rng(1), draw_network(lattice())
    lanes = pl.DataFrame([{"leg": leg.name, "direction": way} for leg in network.legs for way in DIRECTIONS])
    classes = pl.DataFrame([{"ship_type": name, "length_m": 12.5 + 25 * n} for name in SHIP_TYPES for n in range(12)])
    flows = lanes.join(classes, how="cross")
    flows = flows.with_columns(
        ships_per_year=rng.uniform(1, 100, len(flows)),
        speed_kn=rng.uniform(8, 22, len(flows)),
        breadth_m=pl.col("length_m") / rng.uniform(5, 8, len(flows)),
    )
    parts = [{"shape": "normal", "weight": 0.3, "mean_m": 400.0 * n, "sd_m": 200.0} for n in range(3)]
    parts.append({"shape": "uniform", "weight": 0.1, "lower_m": -2000.0, "upper_m": 2000.0})
    lateral = lanes.join(pl.DataFrame(parts), how="cross")
    times_s = []
    for _ in range(3):
        model = model_from_tables(network, flows, lateral, None)
        start = time.perf_counter()
        pair_frequencies(model)
        times_s.append(time.perf_counter() - start)
    print(f"{len(network.legs)} legs, {len(classes)} classes a lane: {np.median(times_s):.2f} s (target 1 s)")


if __name__ == "__main__":
    main()
