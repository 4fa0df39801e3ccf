"""How much data there is, what was dropped, and where the ships went."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from searisk.models.geodesy import wrapped_deg
from searisk.report.blocks import Block, Chapter, Chart, Finding, listing
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.map_images import coverage_image, density_image
from searisk.report.maps import Sheet
from searisk.report.plots import axis, bars, plot, points
from searisk.report.wording import counted, number, percent

_SHARE_IN_VIEW = 0.998
_DAY_MS = 86_400_000
_NOTABLE_NM, _MOST_MARKS = 0.5, 2000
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
_PER_DAY = {"fixes": "Positions", "ships": "Ships", "distance_nm": "Distance sailed (NM)"}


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
    if refused := len(files.filter(status="refused")):
        yield Finding(f"{counted(refused, 'input file')} could not be read.", {"Files refused": refused})


def blocks(release: Contents) -> Iterator[Block]:
    days, files = release["ais_coverage"], release["ingest_files"]
    if len(days) > 1:
        few = {"dtick": _DAY_MS, "tickformat": "%-d %b\n%Y"} if (days["day"][-1] - days["day"][0]).days < 8 else {}
        views = {
            label: plot(
                [bars(days["day"], days[name], width=(0.8 if few else 1) * _DAY_MS)],
                axis("", type="date", **few),
                axis(label),
                260,
            )
            for name, label in _PER_DAY.items()
        }
        yield Chart("AIS by day", "A day without a bar has no AIS.", ["ais_coverage"], views, wide=True)
    if len(cells := release["traffic_density"].filter(ship_type="all")):
        sheet = sheet_without_strays(release, cells)
        yield Chart(
            "Traffic density",
            "All ships over the whole study, but for strays far from the rest. "
            "A blank sea may have no ships, or no AIS reception.",
            ["traffic_density"],
            {"": sheet.draw([], density_image(sheet, cells))},
            wide=True,
        )
        yield from _coverage(release, sheet)
    yield from _repairs(release)
    kinds = files.group_by("kind", "status").agg(pl.col("rows_read", "rows_kept").sum(), file=pl.len())
    labels = {"kind": "Input", "status": "Status", "file": "Files", "rows_read": "Rows read", "rows_kept": "Rows kept"}
    yield listing(
        "What was read", "ingest_files", kinds.sort("kind", "status"), labels, "For ice, a row is a grid.", limit=40
    )
    drops = release["ingest_drops"].group_by("reason").agg(pl.col("rows").sum())
    drops = drops.sort("rows", "reason", descending=[True, False])
    yield listing("Rows that were dropped", "ingest_drops", drops, {"reason": "Reason", "rows": "Rows"})


def _coverage(release: Contents, sheet: Sheet) -> Iterator[Block]:
    if len(cells := release["coverage"]):
        yield Chart(
            "What the AIS saw",
            "The share of the sailing that the frequencies rest on. The rest fell into silences, or between fixes that "
            "lie too far apart, and the figures are scaled up for it. A place that was never heard is blank.",
            ["coverage"],
            {"": sheet.draw([], coverage_image(sheet, cells))},
            wide=True,
        )
    if len(silences := release["silences"]):
        yield listing(
            "The largest silences",
            "silences",
            silences.sort("missing_nm", descending=True, maintain_order=True),
            {
                "day": "Day",
                "verdict": "Verdict",
                "lat": "Latitude",
                "lon": "Longitude",
                "hours": "Hours",
                "missing_nm": "Missing (NM)",
            },
            "Unheard time is left out of every rate. A doubtful day had far fewer ships, and counts as quiet.",
        )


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
                worst.with_columns(pl.col("repair").replace(_REPAIRS)),
                {"ship_id": "Ship", "repair": "Fault", "reports": "Reports", "change_nm": "Change (NM)"},
                "The change is against a line through every report. All results use the mended tracks.",
            )
    if len(stretches := release["spoofed_stretches"]):
        shown = stretches.sort(pl.col("start_time") - pl.col("end_time"), "start_time", "ship_id").head(_MOST_MARKS)
        sheet = Sheet.around(shown["lat"].to_numpy(), shown["lon"].to_numpy(), shore=Shore.of(release))
        minutes = (shown["end_time"] - shown["start_time"]).dt.total_minutes()
        texts = [
            f"{ship}: {length} min from {start:%Y-%m-%d %H:%M}"
            for ship, start, length in zip(shown["ship_id"], shown["start_time"], minutes, strict=True)
        ]
        marks = points(*sheet.place(shown["lat"].to_numpy(), shown["lon"].to_numpy()), text=texts, hoverinfo="text")
        yield Chart(
            "Where positions were false",
            f"{counted(len(stretches), 'time')}, a ship gave only false positions for five minutes or more. A mark is "
            "where it really was. Many ships in one place point to spoofing or jamming; a single one, to its own GPS.",
            ["spoofed_stretches"],
            {"": sheet.draw([marks])},
        )


def sheet_without_strays(release: Contents, cells: pl.DataFrame) -> Sheet:
    """A few wrong positions on another ocean must not shrink the map."""
    lat, lon, weight = cells["lat"].to_numpy(), cells["lon"].to_numpy(), cells["distance_nm"].to_numpy() + 1e-9
    east = wrapped_deg(lon - np.angle(weight @ np.exp(1j * np.radians(lon)), deg=True))
    away_deg = np.hypot(lat - np.average(lat, weights=weight), east * np.cos(np.radians(lat)))
    near = away_deg <= 2 * np.quantile(away_deg, _SHARE_IN_VIEW, weights=weight, method="inverted_cdf")
    return Sheet.around(lat[near], lon[near], shore=Shore.of(release))


SECTION = Chapter(
    "coverage",
    "Data and quality",
    "Every result rests on these inputs. Traffic that AIS did not record is in none of them.",
    ("release", "sources", "ingest", "tracks", "coverage"),
    findings,
    blocks,
)
