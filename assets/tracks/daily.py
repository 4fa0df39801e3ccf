"""One day's clean positions and tracks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np
import pyarrow as pa

from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.stages import REPORTS
from searisk.traffic.cleaning.day import Cleaned, ShareCleaning
from searisk.traffic.cleaning.estimate import FATES
from searisk.traffic.cleaning.shares import ReportFile, Share, cut_by_ship
from searisk.traffic.linking import link_day
from searisk.traffic.steps import batches_of_runs
from searisk.warehouse.seasons import shifted
from searisk.warehouse.store.manifest import CheckResult


def clean_day(given: Given) -> Output:
    reports, shares = given.value(REPORTS), list[Cleaned]()
    around = [reports.get(shifted(given.key, days), []) for days in (0, -1, 1)]
    files = [[ReportFile(given.path(part), part.rows) for part in parts] for parts in around]

    def blocks_of_fixes(cleaned: Iterable[Cleaned]) -> Iterator[pa.Table]:
        """Each has whole tracks. The rest of a share is small, and is kept."""
        for share in cleaned:
            shares.append(share := share.after(sum(one.tables["day_tracks"].num_rows for one in shares)))
            fixes = share.tables.pop("fixes")
            yield from (fixes[some] for some in batches_of_runs(fixes["track"].to_numpy()))

    with given.scratch() as scratch:
        due = cut_by_ship(given.day, files, given.settings.ais, scratch)
        with closing(given.shared_out(clean_share, due)) as cleaned:
            fixes = given.write("fixes", blocks_of_fixes(cleaned))
    counts = np.sum([share.counts for share in shares], axis=0)
    read, dropped = sum(part.rows for part in around[0]), int(counts[:, 1:].sum())
    balance = CheckResult(
        passed=read == fixes.rows + dropped,
        message=f"On {given.key}, {read:,} reports gave {fixes.rows:,} positions and {dropped:,} drops.",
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


def clean_share(given: Given, share: Share) -> Cleaned:
    return ShareCleaning(given.sql(), share, given.settings.ais).cleaned()


def link_tracks(given: Given) -> Output:
    linked = link_day(given.day, given.rows("day_tracks"), given.rows("last_seen"), given.settings.ais)
    return Output(
        {
            "track_segments": linked.segments,
            "midnight_steps": linked.midnight_steps,
            "last_seen": linked.last_seen,
        }
    )
