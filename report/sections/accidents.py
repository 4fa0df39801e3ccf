"""The models against the accident record."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.map_images import depth_image, frequency_image
from searisk.report.maps import Sheet
from searisk.report.plots import INK, Trace
from searisk.report.sections.collision_map import banded_network, sheet_of
from searisk.report.sections.grounding import leg_lines, site_marks
from searisk.report.wording import counted, percent, supported, with_range

_MODELS = {"legs": "the leg model", "tracks": "the replay of tracks"}
_SYMBOLS = {"collision": "x", "grounding": "triangle-up", "allision": "square"}
_LIMITS = (
    "Records miss many accidents, in some studies half, and today's traffic stands in for that of the whole period. "
    "Neither is corrected."
)


def findings(release: Contents) -> Iterator[Finding]:
    for row in release["accident_comparison"].to_dicts():
        kind, model = row["accident_type"], row["model"]
        text = (
            f"In {supported(row['years'])[0]} years the record has {counted(row['observed'], kind)} where "
            f"{_MODELS[model]} expects {supported(row['expected'])[0]}"
        )
        if row["ratio"] is not None:
            verdict = "which chance can explain" if row["q025"] <= 1 <= row["q975"] else "which chance cannot explain"
            text += f": a ratio of {with_range(row['ratio'], row['q025'], row['q975'])}, {verdict}"
        places = release["accident_ranking"].filter(accident_type=kind, model=model).row(0, named=True)
        yield Finding(
            f"{text}. {_about_places(places)}".strip(),
            {f"Recorded {kind}s, in the water of the {model}": row["observed"]},
        )
    if len(release["accident_comparison"]):
        few = "A count under ten cannot tell whether a model points at the right places. "
        yield Finding(few * (not release["accident_ranking"]["enough"].all()) + _LIMITS)


def _about_places(row: Mapping[str, Any]) -> str:
    if not row["enough"]:
        return ""
    text = f"Its worst {percent(row['water_share'])} of the water holds {percent(row['model_share'])} of them"
    return text + ("." if row["density_share"] is None else f", and the busiest {percent(row['density_share'])}.")


def blocks(release: Contents) -> Iterator[Block]:
    if not len(compared := release["accident_comparison"]):
        return
    views = {
        f"{kind.capitalize()}s and {_MODELS[model]}": _map(release, kind, model)
        for kind, model in compared.select("accident_type", "model").rows()
    }
    caption = "Black marks count for this model. Hollow ones do not: accident_events says why."
    yield Chart("Recorded accidents on the risk map", caption, ["accident_events"], views, wide=True)
    names = {"accident_type": "Type", "model": "Model"}
    labels = {"observed": "Recorded", "expected": "Expected", "ratio": "Ratio", "q025": "95 % interval"}
    yield listing("Recorded and expected", "accident_comparison", compared, names | labels, _LIMITS)
    labels = {
        "causation_factor": "In the model", "supported_factor": "Supported", "scale": "Scale", "q025": "95 % interval",
        "calibrated": "Applied",
    }  # fmt: skip
    yield listing(
        "The causation factor that the record supports",
        "accident_causation",
        release["accident_causation"],
        names | labels,
    )
    labels = {
        "water_share": "Worst share of water",
        "model_share": "Accidents in it",
        "density_share": "In the busiest",
        "enough": "Enough to tell",
    }
    yield listing("The right places?", "accident_ranking", release["accident_ranking"], names | labels)


def _map(release: Contents, kind: str, model: str) -> Plot:
    if model == "tracks":
        cells, grid = release["traffic_density"].filter(ship_type="all"), release["track_collision_grid"]
        used = release["accident_events"].filter("in_tracks")
        shown = pl.concat(one.select("lat", "lon") for one in (grid if len(grid) else cells, used))
        sheet = Sheet.around(shown["lat"].to_numpy(), shown["lon"].to_numpy(), movable=True, shore=Shore.of(release))
        traces, image = [], frequency_image(sheet, grid, "Collisions") if len(grid) else None
    elif kind == "collision":
        sheet = sheet_of(release, release["collision_legs"])
        traces, image = banded_network(sheet, release), None
    else:
        sheet = sheet_of(release, release["grounding_legs"])
        traces = [leg_lines(sheet, release["grounding_legs"]), *site_marks(sheet, release, kind)]
        image = depth_image(sheet, release["grounding_depths"])
    return sheet.draw([*traces, *_marks(sheet, release["accident_events"], kind, model)], image)


def _marks(sheet: Sheet, events: pl.DataFrame, kind: str, model: str) -> Iterator[Trace]:
    for counts in (False, True):
        own = events.drop_nulls("lat").filter(pl.col(f"in_{model}") == counts, accident_type=kind)
        x, y = sheet.place(own["lat"], own["lon"])
        yield {
            "type": "scatter", "mode": "markers", "x": x, "y": y,
            "name": f"recorded {kind}" if counts else "not counted",
            "marker": {"symbol": _SYMBOLS[kind] + "-open" * (not counts), "size": 8, "color": INK},
            "hovertext": own.select(pl.format("{}, line {}: {}", "year", "line", "status")).to_series(),
            "hoverinfo": "text",
        }  # fmt: skip


SECTION = Chapter(
    "accidents",
    "Against the accident record",
    "The accidents that were recorded, beside those that each model expects in the same water and period.",
    ("accidents",),
    findings,
    blocks,
)
