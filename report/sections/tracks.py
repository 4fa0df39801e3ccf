"""How much data there is, what was dropped, and where the ships went."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Listing, listing
from searisk.report.contents import Contents
from searisk.report.names import with_ship_names
from searisk.report.plots import axis, bars, plot
from searisk.report.wording import capital, counted, number, percent, shown, words

_DAY_MS = 86_400_000
_NOTABLE_NM, _MOST_ROWS = 0.5, 8
_REPAIRS = {
    "coarse": "Coarse positions between exact ones",
    "late_copy": "Late copies",
    "clock": "Clocks that differ",
    "jump": "Jumps",
    "spoofed": "Spoofed or jammed",
    "noise": "Noise or rounding",
    "stuck_speed": "Speed stuck at 0",
    "leap": "Leaps",
}


def findings(release: Contents) -> Iterator[Finding]:
    days, files = release["ais_coverage"], release["ingest_files"]
    if len(days):
        first, last, distance_nm = days["day"][0], days["day"][-1], float(days["distance_nm"].sum())
        ships, ais = len(release["vessels"].filter("in_ais")), files.filter(kind="ais")
        read, kept = int(ais["rows_read"].sum()), int(ais["rows_kept"].sum())
        yield Finding(
            f"There is AIS for {counted(len(days), 'day')}, {first if first == last else f'from {first} to {last}'}, "
            f"in which {counted(ships, 'ship')} sailed {number(distance_nm)} NM. "
            f"Of {counted(read, 'report')}, {percent(kept / max(read, 1))} were kept.",
            {"Days with AIS": len(days), "Ships": ships, "Distance sailed (NM)": distance_nm},
        )
    else:
        yield Finding("The study has no AIS.")
    if false := len(release["spoofed_stretches"]):
        often = "Once" if false == 1 else counted(false, "time")
        yield Finding(
            f"{often}, a ship gave only false positions for five minutes or more. "
            "The map shows where. Many ships in one place point to spoofing or jamming, and one to her own GPS."
        )
    if refused := len(files.filter(status="refused")):
        yield Finding(f"{counted(refused, 'input file')} could not be read.", {"Files refused": refused})


def blocks(release: Contents) -> Iterator[Block]:
    days, files = release["ais_coverage"], release["ingest_files"]
    if len(days) > 1:
        few = {"dtick": _DAY_MS, "tickformat": "%-d %b\n%Y"} if (days["day"][-1] - days["day"][0]).days < 8 else {}
        traces = [bars(days["day"], days["distance_nm"], width=(0.8 if few else 1) * _DAY_MS)]
        view = plot(traces, axis("", type="date", **few), axis("Distance sailed (NM)"), 260)
        yield Chart("AIS by day", "A day without a bar has no AIS.", ["ais_coverage"], {"": view}, wide=True)
    yield _silences(release)
    yield from _repairs(release)
    kinds = files.group_by("kind", "status").agg(pl.col("rows_read", "rows_kept").sum(), file=pl.len())
    labels = {"kind": "Input", "status": "Status", "file": "Files", "rows_read": "Rows read", "rows_kept": "Rows kept"}
    yield listing(
        "What was read", "ingest_files", kinds.sort("kind", "status"), labels, "For ice, a row is a grid.", limit=40
    )
    drops = release["ingest_drops"].group_by("reason").agg(pl.col("rows").sum())
    drops = drops.sort("rows", "reason", descending=[True, False])
    yield listing("Rows that were dropped", "ingest_drops", drops, {"reason": "Reason", "rows": "Rows"})


def _silences(release: Contents) -> Listing:
    rows = release["silences"].sort("missing_nm", descending=True, maintain_order=True).head(_MOST_ROWS)
    cells = [
        [
            shown(row["day"]),
            capital(release.places.near(row)),
            words(row["verdict"]),
            shown(row["hours"]),
            shown(row["missing_nm"]),
        ]
        for row in rows.to_dicts()
    ]
    header = ["Day", "Place", "Verdict", "Hours", "Missing (NM)"]
    caption = "Unheard time is left out of every rate. A doubtful day had far fewer ships, and counts as quiet."
    return Listing("The largest silences", caption, ["silences"], header, [False] * 3 + [True] * 2, cells)


def _repairs(release: Contents) -> Iterator[Block]:
    if len(repairs := release["track_repairs"]):
        by_kind = repairs.group_by("ship_id", "repair").agg(pl.col("reports", "change_nm").sum())
        size_nm = pl.col("change_nm").abs()
        worst = by_kind.filter(size_nm >= _NOTABLE_NM).sort(
            size_nm, "ship_id", "repair", descending=[True, False, False]
        )
        if len(worst):
            yield listing(
                "Ships whose tracks were mended most",
                "track_repairs",
                with_ship_names(worst, release["vessels"], ship_id="ship_id").with_columns(
                    pl.col("repair").replace(_REPAIRS)
                ),
                {"ship_id": "Ship", "repair": "Fault", "reports": "Reports", "change_nm": "Change"},
                "The change is against a line through every report. All results use the mended tracks.",
            )


SECTION = Chapter(
    "coverage",
    "Data and quality",
    "Every result rests on these inputs. Traffic that AIS did not record is in none of them.",
    ("release", "sources", "ingest", "tracks", "coverage"),
    findings,
    blocks,
)
