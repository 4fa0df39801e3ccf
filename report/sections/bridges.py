"""How often each bridge would be struck, and whether it would stand."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Finding, Listing
from searisk.report.contents import Contents
from searisk.report.wording import number, once_in, roughly_once_in
from searisk.warehouse.settings.scenarios import BASELINE

_MODELS = {"legs": "the fitted lanes", "aashto": "AASHTO's spread"}
_MOST_BRIDGES, _MOST_ROWS = 6, 40
# AASHTO's limits, for a critical bridge and for any other.
_ACCEPTED_COLLAPSES_PER_YEAR = (1e-4, 1e-3)
_NO_CHECK = (
    "The two models are two estimates of one thing, and must not be added. Each ship strikes at her full speed, which "
    "is on the safe side. This is no design check."
)


def strikes_in_words(release: Contents) -> dict[str, str]:
    """By bridge."""
    today = _by_bridge(release).filter(scenario=BASELINE)
    return {
        str(bridge): " and ".join(
            f"{_how_often(strikes)} by {_MODELS[model]}" for model, strikes in rows["model", "strikes"].rows()
        )
        for (bridge,), rows in today.group_by("bridge", maintain_order=True)
    }


def _how_often(per_year: float) -> str:
    return roughly_once_in(per_year) if per_year else "never"


def findings(release: Contents) -> Iterator[Finding]:
    today, strikes = _by_bridge(release).filter(scenario=BASELINE), strikes_in_words(release)
    for (bridge,), rows in list(today.group_by("bridge", maintain_order=True))[:_MOST_BRIDGES]:
        text = f"{bridge} would be struck {strikes[str(bridge)]}."
        if (collapses := rows["collapses"].drop_nulls().to_numpy()).size:
            most = collapses.max()
            text += (
                f" By the higher estimate it would fall {once_in(most)}, which is {_verdict(most)}."
                if most
                else " No ship that passes could bring it down."
            )
        figures = {
            f"Strikes a year on {bridge}, by {_MODELS[model]}": one for model, one in rows["model", "strikes"].rows()
        }
        yield Finding(text, figures)
    if len(today):
        yield Finding(_NO_CHECK)


def blocks(release: Contents) -> Iterator[Block]:
    if not len(rows := _by_bridge(release)):
        return
    figures = pl.struct(pl.col("strikes", "collapses").round_sig_figs(3))
    is_today = pl.col("scenario") == BASELINE
    rows = rows.filter(is_today | figures.ne_missing(figures.filter(is_today).first().over("bridge", "model")))
    cells = [
        [row["bridge"], row["scenario"], _MODELS[row["model"]], number(row["strikes"]),
         "no strength given" if row["collapses"] is None else number(row["collapses"]),
         f"{row['unseen']:.0%}" if row["scenario"] == BASELINE else "–"]
        for row in rows.head(_MOST_ROWS).to_dicts()
    ]  # fmt: skip
    header = [
        "Bridge",
        "Scenario",
        "Model",
        "Strikes (per year)",
        "Collapses (per year)",
        "From where no such ship sailed",
    ]
    places = [f"bridge:{bridge}" for bridge in rows["bridge"]]
    caption = "All of its piers together. A scenario that changes nothing there has no row."
    yield Listing("Each bridge", caption, ["structure_risk"], header, [False] * 3 + [True] * 3, cells, places=places)
    yield _forces(release)


def _of_piers(release: Contents) -> pl.DataFrame:
    """A pier that belongs to no bridge stands for itself."""
    rows = release["structure_risk"].filter(~pl.col("protects"))
    is_pier = pl.col("structure").is_in(rows.filter(model="aashto")["structure"].implode())
    return rows.filter(is_pier | pl.col("bridge").is_not_null()).with_columns(bridge=pl.coalesce("bridge", "structure"))


def _by_bridge(release: Contents) -> pl.DataFrame:
    strikes = pl.col("strikes_per_year")
    groups = _of_piers(release).group_by("bridge", "scenario", "model", maintain_order=True)
    rows = groups.agg(
        strikes=strikes.sum(),
        collapses=pl.when(pl.col("collapses_per_year").count() > 0).then(pl.sum("collapses_per_year")),
        unseen=strikes.dot("unseen_share") / strikes.sum(),
    )
    return rows.sort(-pl.max("strikes").over("bridge"), "bridge", maintain_order=True)


def _verdict(collapses_per_year: float) -> str:
    critical, other = _ACCEPTED_COLLAPSES_PER_YEAR
    if collapses_per_year > other:
        return f"more than the accepted {once_in(other)}"
    if collapses_per_year > critical:
        return f"accepted for most bridges, but more than a critical one's {once_in(critical)}"
    return "accepted even for a critical bridge"


def _forces(release: Contents) -> Listing:
    piers = _of_piers(release)["structure"].implode()
    rows = release["structure_forces"].filter(pl.col("structure").is_in(piers), scenario=BASELINE)
    cells = [
        [
            str(pier),
            _MODELS[str(model)],
            *(number(own[years], 2) if years in own else "no strike" for years in (100, 1000, 10_000)),
        ]
        for (pier, model), some in rows.group_by("structure", "model", maintain_order=True)
        for own in [dict(some["return_period_years", "force_mn"].rows())]
    ]
    header = ["Pier", "Model", "100 years", "1,000 years", "10,000 years"]
    caption = (
        "The impact, in meganewtons, that is exceeded once in so many years. An engineer can set it against the design."
    )
    return Listing(
        "Forces on each pier", caption, ["structure_forces"], header, [False] * 2 + [True] * 3, cells[:_MOST_ROWS]
    )


SECTION = Chapter(
    "bridges",
    "Bridges",
    "How often ships on the route network would strike each bridge's piers, and how hard. One estimate takes the lanes "
    "in which the ships really sail, and the other the wider spread of AASHTO, the American code for bridges.",
    (),
    findings,
    blocks,
)
