"""The table `key_figures` in words, as cards."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from searisk.report.contents import Contents
from searisk.report.wording import chance, counted, once_in, with_range

_MOST_SCENARIOS = 2
# Each figure's title, and what it needs. One that needs nothing here has a card only where it was assessed.
_CARDS = {
    "collisions": ("Collisions", "It needs AIS."),
    "groundings": ("Groundings", "It needs a network, and depths or land near it."),
    "allisions": ("Strikes on structures", None),
    "besetting": ("Besetting in ice", "It needs sea ice, and routes or a log of events."),
    "lives_lost": ("Lives lost", "It needs a network with RoPax ferries on it."),
}
_SECTIONS = {"groundings": "groundings", "allisions": "groundings", "besetting": "besetting", "lives_lost": "ropax"}


class Figure(NamedTuple):
    text: str
    basis: str


@dataclass(frozen=True)
class Headline:
    title: str
    section: str
    figures: Sequence[Figure] = ()
    """The lead first. None if it was not assessed, or is withheld."""
    trust: str = ""
    reason: str = ""
    """For the trust, or what is lacking."""


def overview(release: Contents) -> list[Headline]:
    cards = []
    for figure, (title, need) in _CARDS.items():
        rows = release["key_figures"].filter(figure=figure).sort("lead", descending=True).to_dicts()
        if rows:
            lead, figures = rows[0], list(_figures(rows))
            figures += _with_planned(release) if figure == "allisions" and lead["value"] == 0 else []
            cards.append(Headline(title, _section(figure, lead["model"]), figures, lead["trust"], lead["reason"]))
        elif need:
            cards.append(Headline(title, _section(figure, "tracks"), reason=need))
    return cards


def figure_title(figure: str) -> str:
    return _CARDS[figure][0]


def in_words(row: Mapping[str, Any]) -> str:
    """A row of `key_figures` that has a value."""
    value, ends = row["value"], (row["low"], row["high"])
    if row["unit"] != "1/year":
        return chance(value, *ends) if row["unit"] == "probability" else counted(int(value), "event")
    if row["figure"] == "lives_lost":
        return with_range(value, *ends, " a year")
    return once_in(value, *ends) if value else "none expected"


def _figures(rows: Sequence[Mapping[str, Any]]) -> Iterator[Figure]:
    for row in (row for row in rows if row["value"] is not None):
        yield Figure(in_words(row), row["basis"] + ("" if row["lead"] else f", as a {row['trust']} check"))


def _with_planned(release: Contents) -> Iterator[Figure]:
    rows = release["scenario_results"].filter(pl.col("frequency_per_year") > 0, figure="allisions")
    for name, frequency in rows.select("scenario", "frequency_per_year").rows()[:_MOST_SCENARIOS]:
        yield Figure(once_in(frequency), f"against a structure, with “{name}”")


def _section(figure: str, model: str) -> str:
    return "routes" if model == "routes" else _SECTIONS.get(figure, "encounters" if model == "tracks" else "collisions")
