"""One account of where and when the AIS was heard, and of how much of the sailing its fixes show."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import DerivedStage, Tables, some_of
from searisk.assets.tracks.stages import TRAVEL, DailyStage
from searisk.warehouse.seasons import as_ranges


class DailyHearing(DailyStage):
    """The ships heard and the miles sailed in each small cell and hour."""

    name = "daily_hearing"
    tables = ("daily_hearing", "daily_presence")
    reads = (TRAVEL, "encounters.max_step_min")
    computation = "searisk.assets.coverage.judging:hear_day"


class CoverageAccount(DerivedStage):
    """The places and times that were not heard, told from those that were calm."""

    name = "coverage"
    tables = ("coverage", "silences", "coverage_cells", "heard_days", "silent_cells", "usable_blocks")
    reads = (Tables(DailyHearing, needed=True), AREAS)
    computation = "searisk.assets.coverage.judging:judge_coverage"
    release_files = "searisk.assets.coverage.tables:write_coverage"


COVERAGE = Tables(CoverageAccount, "coverage_cells", "heard_days", "silent_cells", "usable_blocks")
"""What `account.py` needs."""


def places_and_days(silences: Sequence[Mapping[str, Any]], limit: int) -> list[str]:
    """Rows of `silences` in words, by degree of latitude and longitude. The largest losses come first."""
    groups = defaultdict(list)
    for row in sorted(silences, key=lambda row: -row["missing_nm"]):
        groups[round(row["lat"]), round(row["lon"])].append(row)
    texts = []
    for rows in sorted(groups.values(), key=lambda rows: -sum(row["missing_nm"] for row in rows))[:limit]:
        lat, lon, days = rows[0]["lat"], rows[0]["lon"], as_ranges(sorted({str(row["day"]) for row in rows}))
        texts.append(
            f"around {abs(lat):.2f}°{'NS'[lat < 0]} {abs(lon):.2f}°{'EW'[lon < 0]} on {some_of(days, limit + 2)}"
        )
    return texts
