"""Whom each model's collisions are about, and the two models type by type."""

import polars as pl

from searisk.report.blocks import Listing, listing
from searisk.report.contents import Contents
from searisk.report.wording import share_of, shown, words

_FREQUENCY = pl.col("frequency_per_year")
SHIPS = {
    "merchant": "merchant ships",
    "ferry": "ferries",
    "tug_or_tow": "tugs and tows",
    "fishing": "fishing vessels",
    "small_craft": "small craft",
    "other": "other ships",
}
_MODELS = {"track_collision_by_kind": "From tracks", "collision_by_kind": "On the network"}


def leading_kinds(release: Contents, name: str) -> str:
    """A sentence, or nothing."""
    rows = _by_pair(release, name)
    for row in rows.head(1).to_dicts():
        ships = row["kind_a"] if row["kind_a"] == row["kind_b"] else f"{row['kind_a']} and {row['kind_b']}"
        share = share_of(row["frequency_per_year"], rows["frequency_per_year"].to_numpy().sum())
        return f" Meetings between {ships} make {share} of the collisions."
    return ""


def kinds_listing(release: Contents, name: str) -> Listing:
    labels = {"kind_a": "Ships", "kind_b": "Other ships", "frequency_per_year": "Collisions"}
    return listing("By kind of ship", name, _by_pair(release, name), labels, limit=8)


def types_listing(release: Contents) -> Listing:
    sums = [dict(release[name].group_by("collision_type").agg(_FREQUENCY.sum()).rows()) for name in _MODELS]
    types = sorted({*sums[0], *sums[1]}) if all(sums) else []
    caption = (
        "Collisions a year. Totals that agree confirm nothing unless their types do. Only the network has missed "
        "turns, and only the tracks have crossings away from junctions."
    )
    rows = [[words(one), *(shown(model.get(one)) for model in sums)] for one in types]
    header = ["Type", *_MODELS.values()]
    return Listing("The two estimates, type by type", caption, list(_MODELS), header, [False, True, True], rows)


def _by_pair(release: Contents, name: str) -> pl.DataFrame:
    rows = release[name].group_by("kind_a", "kind_b").agg(_FREQUENCY.sum()).filter(_FREQUENCY > 0)
    rows = rows.sort(_FREQUENCY, "kind_a", "kind_b", descending=True)
    return rows.with_columns(pl.col("kind_a", "kind_b").replace(SHIPS))
