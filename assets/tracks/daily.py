"""One day's clean positions and tracks."""

from datetime import date

from searisk.assets.derived import Output
from searisk.assets.tracks.stages import Positions, TrackSegments
from searisk.traffic.cleaning.day import DayCleaning, DayReports
from searisk.traffic.linking import link_day
from searisk.warehouse.store.manifest import CheckResult
from searisk.warehouse.tables.registry import table


def clean_day(stage: Positions, key: str) -> Output:
    around = stage.reports_around(key)
    reports = DayReports(*([stage.store.path(part) for part in parts] for parts in around))
    clean = DayCleaning(stage.connection, date.fromisoformat(key), reports, stage.settings.ais)
    fixes = stage.store.write("fixes", map(table("fixes").conform, clean.fixes()))
    fates = clean.fates()
    read = sum(part.rows for part in around[0])
    dropped = sum(rows for piece in fates for fate, rows in piece.items() if fate != "kept")
    balance = CheckResult(
        passed=read == fixes.rows + dropped,
        message=f"On {key}, {read:,} reports gave {fixes.rows:,} positions and {dropped:,} drops.",
    )
    return Output(
        {
            "fixes": fixes,
            "day_tracks": clean.tracks(),
            "track_statics": clean.statics(),
            "daily_repairs": clean.repairs(),
            "daily_spoofing": clean.spoofing(),
        },
        facts={
            "pieces": [part.digest for part in around[0]],
            "fates": fates,
            "copies_by_delay_min": sorted(clean.copies_by_delay_min.items()),
        },
        checks={"rows_balance": balance},
    )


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
