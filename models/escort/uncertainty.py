"""The uncertainty rating of Xu and Kim (2024), Section 5.4, as it falls for our reconstruction."""

import polars as pl

from searisk.models.bn.uncertainty import overall_uncertainty

_ASPECTS = [
    (
        "input data",
        "medium",
        "medium",
        "AIS and ice grids are coarse, and most of what concerns the crews is not observed.",
    ),
    (
        "model",
        "medium",
        "low",
        "The nodes are the paper's, but the arcs into collision are ours, and no captain has seen them.",
    ),
    ("tables", "high", "low", "They are assumed, or calibrated on 14 scenarios."),
    ("consequences", "high", "high", "Little is known of how often an icebreaker strikes a ship that it cuts loose."),
]


def uncertainty_table(own_network: bool) -> pl.DataFrame:
    rows = [
        (aspect, rating, paper, "The study uses its own network, which searisk cannot judge.")
        if own_network and aspect in ("model", "tables")
        else (aspect, rating, paper, reason)
        for aspect, rating, paper, reason in _ASPECTS
    ]
    ours, papers = (overall_uncertainty([row[at] for row in rows]) for at in (1, 2))
    rows.append(("overall", ours, papers, "The highest of the aspects."))
    return pl.DataFrame(rows, ["aspect", "rating", "papers_rating", "reason"], orient="row")
