"""Collision frequency and collision-prone locations (Mazurek et al. 2022)."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, listing
from searisk.report.contents import Contents
from searisk.report.kinds import kinds_listing, leading_kinds
from searisk.report.plots import ranked_bars, whiskers
from searisk.report.sections.collision_map import collision_map
from searisk.report.wording import counted, how_often, place, share_of, supported, words

_RANKED, _NOTABLE_FACTOR = 10, 1.5
_PER_YEAR = "Collisions a year"
_SAMPLING = "The whiskers are 95 % intervals, and show only the chance in which ships were seen."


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
    yield Finding(
        text, {_PER_YEAR: per_year} | {f"{_PER_YEAR}, {words(name)}": own for name, own in groups.items() if own}
    )
    worst = []
    figures: dict[str, float | str] = {}
    for kind, words_for_it in (("waypoint", "junction or bend"), ("leg", "stretch for its length")):
        for row in release[f"collision_{kind}s"].filter(pl.col("frequency_per_year") > 0).head(1).to_dicts():
            own = row["frequency_per_year"]
            worst.append(
                f"The worst {words_for_it} is at {place(row)}, with {share_of(own, per_year)} of the collisions."
            )
            figures |= {f"Worst {kind}": row[kind], f"{_PER_YEAR}, {kind} {row[kind]}": own}
    yield Finding(" ".join(worst) + leading_kinds(release, "collision_by_kind"), figures)


def blocks(release: Contents) -> Iterator[Block]:
    if not len(release["collision_legs"]):
        return
    yield collision_map(release)
    labels = {
        "ship_group": "Ships",
        "frequency_per_year": "Collisions",
        "q025": "95 % interval",
        "return_period_years": "Return period",
    }
    caption = "A collision counts for a group if either ship is known to be in it. The interval is of sampling alone."
    yield listing("On the whole network", "collision_totals", release["collision_totals"], labels, caption)
    yield _ranking(release, "waypoint", "frequency_per_year", _PER_YEAR)
    yield _ranking(release, "leg", "frequency_per_nm_year", "Collisions per NM and year")
    types = release["collision_frequency"].group_by("collision_type").agg(pl.col("frequency_per_year").sum())
    types = types.sort("frequency_per_year", "collision_type", descending=True)
    view = ranked_bars([words(name) for name in types["collision_type"]], types, "frequency_per_year", _PER_YEAR)
    yield Chart("By type of collision", "All ships.", ["collision_frequency"], {"": view} if len(types) else {})
    yield kinds_listing(release, "collision_by_kind")
    moved = {"frequency_per_year": "Collisions", "relative_change": "Change"}
    yield listing(
        "If a rule were otherwise",
        "collision_alternatives",
        release["collision_alternatives"].with_columns(pl.col("setting").str.strip_prefix("collision.")),
        {"setting": "Rule", "value": "In this release", "alternative": "Alternative"} | moved,
        "The sources disagree on the rules of the method, which can move the total more than its interval does.",
    )


def _ranking(release: Contents, kind: str, column: str, title: str) -> Chart:
    ranking = release["collision_ranking"].filter(pl.col("frequency_per_year") > 0, location_kind=kind)
    # The table's interval is for the whole leg.
    ranking = ranking.with_columns(pl.col("q025", "q975") * pl.col(column) / pl.col("frequency_per_year"))
    views, places = {}, {row[kind]: place(row) for row in release[f"collision_{kind}s"].to_dicts()}
    for (group,), rows in ranking.group_by("ship_group", maintain_order=True):
        worst = rows.sort("rank").head(_RANKED)
        names = [f"{rank}. {places[name]}" for rank, name in worst.select("rank", "location").rows()]
        views[f"Ships: {words(group)}"] = ranked_bars(
            names, worst, column, title, error_x=whiskers(worst, column), hovertext=worst["location"]
        )
    caption = _SAMPLING if ranking["q025"].count() else "This traffic gives no intervals."
    return Chart(f"The worst {kind}s", caption, ["collision_ranking"], views)


SECTION = Chapter(
    "collisions",
    "Collisions on the network",
    "How often ships would collide on the legs of the route network and at the waypoints where legs meet, by the "
    "method of Mazurek et al. (2022). Ships that sail off the legs are not counted.",
    ("collision",),
    findings,
    blocks,
)
