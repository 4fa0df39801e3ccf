"""Both collision models on five real waters, by type and kind of pair, and how far our own limits move their totals.

    python benchmarks/five_waters.py FOLDER

It needs the third-party samples beside the checkout, and takes about ten minutes.
"""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import polars as pl

from searisk.assets.collision.stages import CollisionFrequency
from searisk.assets.encounters.stages import DailyContacts, TrackCollisions
from searisk.models.collision.rules import PARAMETERS
from searisk.pipelines.cli import call
from searisk.warehouse.store import Store
from searisk.warehouse.study import create_study, open_study

SAMPLES = Path(__file__).parents[2] / "shared/data/ais"
WATERS = {"Kattegat": "kattegat-2025.parquet"} | {
    name: f"noaa-2020-01-01-{name.lower().replace(' ', '-')}.csv.zst"
    for name in ("Houston", "Puget Sound", "Chesapeake", "San Francisco")
}
KATTEGAT_LAYOUT = """
[[ais.layouts]]
speed_unit = "m/s"
columns = { ship_type = "ShipTypeID" }
ship_types = { 0 = 70, 1 = 30, 2 = 90, 3 = 60, 4 = 50 }
"""
MODELS = {"tracks": (TrackCollisions, "track_collision_by_kind"), "legs": (CollisionFrequency, "collision_by_kind")}
CHANGES: dict[str, tuple[dict[str, object], str]] = {
    "Limits of 0° and 180°": ({"crossing_angles_deg": [0.0, 180.0]}, ""),
    "Limits of 20° and 160°": ({"crossing_angles_deg": [20.0, 160.0]}, ""),
    "A full crossing from 50°": ({"full_crossing_deg": 50.0}, ""),
    "From 70°": ({"full_crossing_deg": 70.0}, ""),
    "Delays of 10 to 60 min": ({}, "[track_collisions]\nmin_shift_min = 10\nmax_shift_min = 60\n"),
    "Of 180 to 720 min": ({}, "[track_collisions]\nmin_shift_min = 180\nmax_shift_min = 720\n"),
}


def command(*arguments: object) -> None:
    try:
        call([str(one) for one in arguments])
    except SystemExit as end:
        if end.code:
            raise


def results(root: Path) -> Iterator[pl.DataFrame]:
    """Computed anew, since the store knows nothing of a change to the rules."""
    study = open_study(root)
    store = Store(study.store)
    for kind in (DailyContacts, TrackCollisions, CollisionFrequency):
        stage = kind(study, store)
        stage.invalidate(stage.entries)
        stage.update()
    for model, (kind, name) in MODELS.items():
        yield pl.DataFrame(kind(study, store).output(name)).with_columns(model=pl.lit(model))


def measured(root: Path, sample: str) -> Iterator[pl.DataFrame]:
    layout, settings = KATTEGAT_LAYOUT * sample.startswith("kattegat"), root / "searisk.toml"
    if not root.exists():
        create_study(root)
        settings.write_text(layout)
        shutil.copy(SAMPLES / sample, root / "inputs/ais")
        command("network", "suggest", root, "--out", root / "suggested.geojson")
        shutil.copy(root / "suggested.geojson", root / "inputs/network.geojson")
    command("run", root)
    for change, (rules, text) in (CHANGES | {"": ({}, "")}).items():
        settings.write_text(text + layout)
        with patch.dict(PARAMETERS["rules"], rules):
            yield from (rows.with_columns(change=pl.lit(change)) for rows in results(root))


def main(folder: Path) -> None:
    rows = pl.concat(
        one.with_columns(water=pl.lit(water))
        for water, sample in WATERS.items()
        for one in measured(folder / water.lower().replace(" ", "-"), sample)
    ).with_columns(pair=pl.concat_str("kind_a", "kind_b", separator=" and "))
    frequency = pl.col("frequency_per_year")
    totals = rows.group_by("model", "change", "water", maintain_order=True).agg(frequency.sum())
    moved = totals.with_columns(
        frequency_per_year=100
        * (frequency / frequency.filter(pl.col("change") == "").first().over("model", "water") - 1)
    )
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=200, tbl_formatting="MARKDOWN", float_precision=4):
        for own, key in (
            (rows.filter(change=""), "collision_type"),
            (rows.filter(change=""), "pair"),
            (moved, "change"),
        ):
            table = own.pivot("water", index=["model", key], values="frequency_per_year", aggregate_function="sum")
            print(table.sort("model", maintain_order=True))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
