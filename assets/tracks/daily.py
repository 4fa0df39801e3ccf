"""One day's clean positions and tracks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date

import numpy as np
import pyarrow as pa

from searisk.assets.derived import Output
from searisk.assets.tracks.stages import Positions, TrackSegments
from searisk.assets.workers import results_of
from searisk.traffic.cleaning.day import Cleaned, ShareCleaning
from searisk.traffic.cleaning.estimate import FATES
from searisk.traffic.cleaning.shares import ReportFile, Share, cut_by_ship
from searisk.traffic.linking import link_day
from searisk.traffic.steps import batches_of_runs
from searisk.warehouse.store.manifest import CheckResult


def clean_day(stage: Positions, key: str) -> Output:
    around, shares = stage.reports_around(key), list[Cleaned]()
    files = [[ReportFile(stage.store.path(part), part.rows) for part in parts] for parts in around]

    def blocks_of_fixes(cleaned: Iterable[Cleaned]) -> Iterator[pa.Table]:
        """Each has whole tracks. The rest of a share is small, and is kept."""
        for share in cleaned:
            shares.append(share := share.after(sum(one.tables["day_tracks"].num_rows for one in shares)))
            fixes = share.tables.pop("fixes")
            yield from (fixes[some] for some in batches_of_runs(fixes["track"].to_numpy()))

    with stage.store.scratch() as scratch:
        due = cut_by_ship(date.fromisoformat(key), files, stage.settings.ais, scratch)
        with closing(results_of(stage, clean_share, due)) as cleaned:
            fixes = stage.store.write("fixes", blocks_of_fixes(cleaned))
    counts = np.sum([share.counts for share in shares], axis=0)
    read, dropped = sum(part.rows for part in around[0]), int(counts[:, 1:].sum())
    balance = CheckResult(
        passed=read == fixes.rows + dropped,
        message=f"On {key}, {read:,} reports gave {fixes.rows:,} positions and {dropped:,} drops.",
    )
    tables = {name: pa.concat_tables(share.tables[name] for share in shares) for name in shares[0].tables}
    return Output(
        {"fixes": fixes, **tables},
        facts={
            "pieces": [part.digest for part in around[0]],
            "fates": [{name: int(rows) for name, rows in zip(FATES, row, strict=True) if rows} for row in counts],
            "copies_by_delay_min": sorted(sum((share.copies_by_delay_min for share in shares), Counter()).items()),
        },
        checks={"rows_balance": balance},
    )


def clean_share(stage: Positions, share: Share) -> Cleaned:
    return ShareCleaning(stage.connection, share, stage.settings.ais).cleaned()


def link_tracks(stage: TrackSegments, key: str) -> Output:
    last_seen = stage.read(TrackSegments, "last_seen", stage.previous_day(key))
    linked = link_day(date.fromisoformat(key), stage.read(Positions, "day_tracks", key), last_seen, stage.settings.ais)
    return Output(
        {
            "track_segments": linked.segments,
            "midnight_steps": linked.midnight_steps,
            "last_seen": linked.last_seen,
        }
    )
