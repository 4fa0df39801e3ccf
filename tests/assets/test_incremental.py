"""An incremental run equals a rebuild, and does no more than it must."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from searisk.assets.ingest.forgetting import forget_files
from searisk.pipelines.update import update_study
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from support import assert_same_results, displace, place, track, voyage

pytestmark = pytest.mark.slow


def random_reports(rng):
    """Ships both ways along a leg over a month's end, with a jump, and with another ship on one of their MMSIs."""
    starts = np.datetime64("2016-06-29T18:00") + rng.integers(0, 3 * 1440, 10)
    ships = [
        voyage(
            n % 6 + 1,
            str(start),
            *[(-20, rng.normal(0, 0.3)), (40, 0)][:: rng.choice([1, -1])],
            every_s=900,
            ship_type=70 + n,
        )
        for n, start in enumerate(starts)
    ]
    return pl.concat(
        [displace(ships[0], [7]), *ships[1:], track(2, "2016-06-30T20:00", 72, 40, hours=9)], how="diagonal_relaxed"
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_order_and_batching_with_corrections_and_forget_ends_as_a_fresh_run(study, tmp_path, seed):
    rng = np.random.default_rng(seed)
    reports = random_reports(rng).sort("time")
    pieces = [reports[max(first - 5, 0) : first + 60] for first in range(0, len(reports), 60)]

    def forget(name):
        study.path(name).unlink()
        opened = open_study(study.root)
        if f"inputs/{name}" in Store(opened.store).manifest.files:
            forget_files(opened, Store(opened.store), [Path(name)], {})

    stories = [[lambda n=n, rows=rows: study.ais(f"{n}.csv", rows)] for n, rows in enumerate(pieces)]
    stories[0].insert(0, lambda: study.write("ais/0.csv", pieces[0].write_csv()[:900]))
    stories[1].insert(0, lambda: study.ais("1.csv", pieces[2].with_columns(pl.col("lat") + 1)))
    stories[2].append(lambda: study.path("ais/2.csv").rename(study.path("ais/renamed.csv")))
    stories += [
        [lambda: study.ais("wrong.csv", random_reports(rng)), lambda: forget("ais/wrong.csv")],
        [lambda: study.ice("2016-06-30", 90), lambda: study.ice("2016-06-30", 10, days=2)],
        [
            lambda: study.write("vessels/r.csv", "mmsi,ice_class\n1,IC\n"),
            lambda: study.write("vessels/r.csv", "mmsi,ice_class\n1,PC3\n"),
        ],
        [
            lambda: study.lines(a=[place(0, 0), place(9, 0)], b=[place(0, 9), place(9, 9)]),
            lambda: study.lines(a=[place(0, 0), place(20, 0)]),
        ],
    ]
    # One seed goes through Dagster and its monthly runs.
    run = study.compute if seed else lambda: update_study(open_study(study.root))
    for story in rng.permutation([number for number, steps in enumerate(stories) for _ in steps]):
        stories[story].pop(0)()
        if rng.random() < (0.4 if seed else 0.25):
            run()
    run()
    fresh = study.rebuilt(tmp_path / "fresh")
    assert_same_results(study, fresh)
    assert len(study.table("collision_frequency"))
    for sql in (
        "FROM positions ORDER BY ALL",
        "FROM leg_passages ORDER BY ALL",
        "FROM ingest_files",
        "FROM ingest_drops",
    ):
        assert study.query(sql) == fresh.query(sql)


def test_new_ais_touches_its_days_and_their_neighbours_and_an_ice_class_no_day(study):
    study.lines(a=[place(0, 0), place(20, 0)])
    study.ais(
        "a.csv", *(voyage(1, f"2016-06-{day}T12:00", *[(0, 0), (20, 0)][:: (-1) ** day]) for day in range(10, 25))
    )
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IC\n")
    study.compute()
    study.ais("b.csv", voyage(2, "2016-06-17T12:00", (0, 0), (20, 0)))
    updated = study.compute()
    assert [
        updated[name]
        for name in ("ais_reports", "positions", "track_segments", "daily_exposure", "gate_crossings", "leg_passages")
    ] == [1, 3, 2, 1, 1, 3]

    study.write("vessels/r.csv", "mmsi,ice_class\n1,PC3\n")
    updated = study.compute()
    assert [updated[name] for name in ("ais_reports", "positions", "daily_exposure", "gate_crossings")] == [0] * 4
    assert study.value("SELECT distance_nm FROM ice_exposure WHERE category = 'A'") == pytest.approx(300, rel=1e-3)
