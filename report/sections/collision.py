"""Collision frequency and collision-prone locations (Mazurek et al. 2022)."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Finding, Listing, frequency_listing, listing
from searisk.report.contents import Contents
from searisk.report.kinds import kinds_listing, leading_kinds
from searisk.report.wording import capital, counted, how_often, roughly_once_in, share_of, supported, words
from searisk.report.worst_places import places_listing, worst_place

_RANKED, _NOTABLE_FACTOR = 5, 1.5
_PER_YEAR = "Collisions a year"


def findings(release: Contents) -> Iterator[Finding]:
    totals = release["collision_totals"]
    if not len(totals):
        return
    [total] = totals.filter(ship_group="all").to_dicts()
    per_year, days = total["frequency_per_year"], len(release["network_days"].filter(status="used"))
    if not per_year:
        yield Finding("The traffic that was counted gives no collisions; see the warnings.", {_PER_YEAR: 0.0})
        return
    basis = f"{counted(days, 'day')} of AIS" if days else "imported traffic"
    text = f"Going by {basis}, ships on the network collide about {how_often(total)}."
    groups = dict(totals.filter(pl.col("ship_group") != "all").select("ship_group", "frequency_per_year").rows())
    rules = release["collision_alternatives"].filter(pl.col("setting").str.starts_with("collision."))
    others = [per_year, *rules["frequency_per_year"]]
    if max(others) > _NOTABLE_FACTOR * min(others):
        low, high = (supported(one / per_year)[0] for one in (min(others), max(others)))
        text += f" The method's disputed rules can each make that {low} to {high} times as often."
    text += worst_place(release, "collisions", "legs") + leading_kinds(release, "collision_by_kind")
    yield Finding(
        text, {_PER_YEAR: per_year} | {f"{_PER_YEAR}, {words(name)}": own for name, own in groups.items() if own}
    )


def blocks(release: Contents) -> Iterator[Block]:
    if not len(release["collision_legs"]):
        return
    yield places_listing("The worst places", release["worst_places"].filter(figure="collisions", model="legs"))
    caption = "A collision counts for a group if either ship is known to be in it."
    yield frequency_listing(
        "By group of ships", "collision_totals", release["collision_totals"], "ship_group", "Ships", caption
    )
    yield _busiest(release)
    yield kinds_listing(release, "collision_by_kind")
    moved = {"frequency_per_year": "Collisions", "relative_change": "Change"}
    yield listing(
        "If a rule were otherwise",
        "collision_alternatives",
        release["collision_alternatives"].with_columns(pl.col("setting").str.strip_prefix("collision.")),
        {"setting": "Rule", "value": "In this release", "alternative": "Alternative"} | moved,
        "The sources disagree on the rules of the method, which can move the total more than its interval does.",
    )


def network_place(release: Contents, kind: str, name: str) -> str:
    """A leg or a waypoint, in words."""
    for row in release[f"collision_{kind}s"].filter(pl.col(kind) == name).to_dicts():
        return (
            f"Leg {name}, {release.places.near(row)}" if kind == "leg" else f"The junction {release.places.name(row)}"
        )
    return capital(name)


def _busiest(release: Contents) -> Listing:
    total = release["collision_totals"].filter(ship_group="all")["frequency_per_year"].sum()
    rows = [
        (kind, row[kind], row["frequency_per_year"])
        for kind in ("waypoint", "leg")
        for row in release[f"collision_{kind}s"].filter(pl.col("frequency_per_year") > 0).head(_RANKED).to_dicts()
    ]
    cells = [
        [network_place(release, kind, name), roughly_once_in(own), share_of(own, float(total))]
        for kind, name, own in rows
    ]
    return Listing(
        "Junctions and legs with the most collisions",
        "The legs are ranked by their collisions per mile. Ships off the legs are not counted, so the order can differ "
        "from that of the worst places.",
        ["collision_waypoints", "collision_legs", "collision_ranking"],
        ["Place", "How often", "Share"],
        [False, False, True],
        cells,
        places=[f"{kind}:{name}" for kind, name, _ in rows],
    )


SECTION = Chapter(
    "collisions",
    "Collisions on the network",
    "How often ships would collide on the legs of the route network and at the junctions where legs meet, by the "
    "method of Mazurek et al. (2022). Ships that sail off the legs are not counted.",
    ("collision",),
    findings,
    blocks,
)
