"""Distance in ice over the whole study, with its checks."""

import math

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.ice.stages import HAS_ICE_FILES
from searisk.assets.machinery import Given, Output, info, some_of
from searisk.warehouse.engine import fetch
from searisk.warehouse.seasons import as_ranges, days_between, season_of
from searisk.warehouse.store.manifest import CheckResult


def sum_days(given: Given) -> Output:
    connection = given.sql("daily_exposure", "track_segments", "vessels")
    coverage = fetch(connection, "tracks/ais_coverage")
    seasons = [season_of(day, given.settings.seasons) for day in coverage["day"].to_pylist()]
    connection.register("seasons", pa.table({"day": coverage["day"], "season": seasons}))
    exposure = fetch(connection, "ice/ice_exposure")
    tables = {
        "ice_exposure": exposure,
        "distance_by_ice_class": fetch(connection, "ice/yearly_distance", per_ice_class=True),
        "distance_by_category": fetch(connection, "ice/yearly_distance", per_ice_class=False),
        "distance_travelled": fetch(connection, "ice/distance_travelled"),
        "ais_coverage": coverage,
    }
    notes = []
    if filled_nm := _total(exposure, "filled_distance_nm"):
        share = _share(filled_nm, _total(exposure))
        notes.append(info("ice_filled", f"For {share} of the distance, the ice was taken from a nearby cell or day."))
    if period_nm := _total(exposure, "period_distance_nm"):
        notes.append(
            info(
                "ice_from_period",
                f"For {_share(period_nm, _total(exposure))}, the ice is from a chart or a longer mean.",
            )
        )
    if false_nm := _total(exposure, "spill_over_distance_nm"):
        text = (
            f"For {_share(false_nm, _total(exposure))}, ice at the coast was taken for the land's signal, and removed."
        )
        notes.append(info("land_spill_over", text))
    checks = _check(given, exposure, coverage)
    if not given.value(HAS_ICE_FILES):
        # A study without ice is not about ice or ice classes, unless its settings say so.
        for name in {"ice_known", "category_known"} - set(given.settings.checks.blocking):
            del checks[name]
    return Output(tables, checks=checks, notes=notes)


def _check(given: Given, exposure: pa.Table, coverage: pa.Table) -> dict[str, CheckResult]:
    limits = given.settings.checks
    total_nm, tracks_nm, gaps_nm = _total(exposure), _total(coverage), _total(coverage, "gap_distance_nm")
    missing = days_between({str(day) for day in coverage["day"].to_pylist()})
    unknown_ice_nm = _total(exposure.filter(pc.field("concentration_class").is_null()))
    unknown_ship_nm = _total(exposure.filter(pc.field("category") == "unknown"))
    return {
        "distance_conserved": CheckResult(
            passed=math.isclose(total_nm, tracks_nm, rel_tol=1e-7, abs_tol=1e-4),
            message=f"The tracks measure {tracks_nm:,.3f} NM and the exposure {total_nm:,.3f} NM.",
        ),
        "ice_known": CheckResult(
            passed=unknown_ice_nm <= limits.max_unknown_ice_share * total_nm,
            message=f"The ice is unknown for {_share(unknown_ice_nm, total_nm)} of the distance.",
        ),
        "category_known": CheckResult(
            passed=unknown_ship_nm <= limits.max_unknown_category_share * total_nm,
            message=f"The ship's category is unknown for {_share(unknown_ship_nm, total_nm)} of the distance.",
        ),
        "days_covered": CheckResult(
            passed=len(missing) <= limits.max_missing_day_share * (len(missing) + coverage.num_rows),
            message=f"{len(missing):,} of {len(missing) + coverage.num_rows:,} days have no AIS"
            + (f": {some_of(as_ranges(missing))}." if missing else "."),
        ),
        "few_gaps": CheckResult(
            passed=gaps_nm <= limits.max_gap_share * (total_nm + gaps_nm),
            message=f"Gaps in AIS hide at least {_share(gaps_nm, total_nm + gaps_nm)} of the distance travelled.",
        ),
    }


def _total(rows: pa.Table, column: str = "distance_nm") -> float:
    return float(pc.sum(rows[column], min_count=0).as_py())


def _share(part_nm: float, whole_nm: float) -> str:
    return f"{part_nm:,.0f} NM ({100 * part_nm / whole_nm if whole_nm else 0:.1f} %)"
