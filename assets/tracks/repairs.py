"""What cleaning changed over the whole study."""

from collections import Counter
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.machinery import Given, Output, info, warning
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.engine import fetch
from searisk.warehouse.store.manifest import Note

# Satellites deliver late by any time. One delay that many copies share is a wrong clock.
_MIN_DELAY_MIN, _MIN_COPIES, _MIN_SHARE_OF_LATE = 10, 10, 0.25


def sum_days(given: Given) -> Output:
    connection = given.sql("daily_repairs", "daily_spoofing")
    stretches = connection.table("daily_spoofing").order("start_time, ship_id").to_arrow_table()
    tables = {"track_repairs": fetch(connection, "tracks/track_repairs"), "spoofed_stretches": stretches}
    late_copies = Counter[int]()
    for facts in given.facts(Positions).values():
        late_copies.update(dict(facts.get("copies_by_delay_min", [])))
    return Output(tables, notes=[*_repeated_feeds(late_copies), *_spoofing(stretches)])


def _repeated_feeds(copies_by_delay_min: Counter[int]) -> Iterator[Note]:
    late = {minutes: copies for minutes, copies in sorted(copies_by_delay_min.items()) if minutes >= _MIN_DELAY_MIN}
    for minutes, copies in late.items():
        if copies >= max(_MIN_COPIES, _MIN_SHARE_OF_LATE * sum(late.values())):
            delay = f"{minutes} min" if minutes < 60 else f"{minutes / 60:.3g} h"
            yield warning(
                "repeated_feed",
                f"One feed repeats another {delay} later: {copies:,} reports were dropped as copies. The earlier times "
                "were kept, so check the receivers' clocks and time zones.",
            )


def _spoofing(stretches: pa.Table) -> Iterator[Note]:
    if stretches.num_rows:
        yield info(
            "spoofing",
            f"Stretches of false positions were left out: {stretches.num_rows:,}, from "
            f"{pc.count_distinct(stretches['ship_id']).as_py():,} of the ships; see spoofed_stretches.",
        )
