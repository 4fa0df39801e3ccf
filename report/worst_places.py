"""The table `worst_places` in words, for the brief and for each figure's section."""

import polars as pl

from searisk.report.blocks import Listing
from searisk.report.contents import Contents
from searisk.report.names import ranked_name
from searisk.report.overview import figure_title
from searisk.report.wording import roughly_once_in, share_of


def places_listing(title: str, rows: pl.DataFrame) -> Listing:
    cells = [
        [
            ranked_name(row),
            figure_title(row["figure"]),
            roughly_once_in(row["frequency_per_year"]),
            share_of(row["frequency_share"], 1),
        ]
        for row in rows.to_dicts()
    ]
    header, places = ["Place", "Accidents", "How often", "Share of them"], [f"place:{rank}" for rank in rows["rank"]]
    caption = "A place is a circle, and is less sure than its total."
    if "weak" in rows["trust"] and rows["trust"].n_unique() > 1:
        caption += " Those of a weak figure come last."
    return Listing(title, caption, ["worst_places"], header, [False, False, False, True], cells, places=places)


def worst_place(release: Contents, figure: str, model: str) -> str:
    """A sentence, or nothing. Only the model that leads has places, so that a figure has one worst place."""
    for row in release["worst_places"].filter(figure=figure, model=model).head(1).to_dicts():
        return f" The worst place is {row['place']}, with {share_of(row['frequency_share'], 1)} of them."
    return ""
