"""The table `key_figures` in words. The brief, the sections and a run's summary all take their text from here."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from searisk.report.contents import Contents
from searisk.report.ice_leads import voyages_worst_first
from searisk.report.wording import chance, counted, once_in, with_range
from searisk.warehouse.settings.scenarios import BASELINE
from searisk.warehouse.warnings import Caution, ranked_warnings

BRIEF_PLACES, _MOST_SCENARIOS = 5, 2
GRADES = {
    "fair": "it should lie within its interval",
    "rough": "it may lie a few times outside its interval",
    "weak": "it may be ten times off",
}
_TITLES = {
    "collisions": "Collisions",
    "groundings": "Groundings",
    "allisions": "Strikes on structures",
    "besetting": "Besetting in ice",
    "lives_lost": "Lives lost",
}
_SECTIONS = {"groundings": "groundings", "allisions": "groundings", "besetting": "besetting", "lives_lost": "ropax"}
_COUNT_OF_WARNINGS = re.compile(r" \d+ warnings? bears? on it\.$")


class Figure(NamedTuple):
    text: str
    basis: str
    section: str


@dataclass(frozen=True)
class KeyRow:
    figure: str
    model: str
    lead: bool
    text: str
    """Empty if the figure is withheld."""
    basis: str
    trust: str
    reason: str
    cautions: Sequence[Caution]

    @property
    def title(self) -> str:
        return figure_title(self.figure)

    @property
    def has_interval(self) -> bool:
        """Imported traffic gives none."""
        return self.text.endswith(")")

    @property
    def meaning(self) -> str:
        """Of the grade."""
        return "it may be a few times off" if self.trust == "rough" and not self.has_interval else GRADES[self.trust]

    @property
    def section(self) -> str:
        return section_of(self.figure, self.model)


@dataclass(frozen=True)
class Headline:
    lead: KeyRow
    figures: Sequence[Figure]
    """The lead's first. There are none if it is withheld."""


def key_rows(release: Contents) -> list[KeyRow]:
    cautions = ranked_warnings(release["notes"].to_dicts())
    return [
        KeyRow(
            row["figure"],
            row["model"],
            row["lead"],
            "" if row["value"] is None else in_words(row),
            _basis(release, row),
            row["trust"],
            _COUNT_OF_WARNINGS.sub("", row["reason"]),
            list(_touching(row, cautions)),
        )
        for row in release["key_figures"].to_dicts()
    ]


def overview(release: Contents, left_out: Sequence[str] = ()) -> list[Headline]:
    rows, headlines = [row for row in key_rows(release) if row.section not in left_out], []
    for figure in _TITLES:
        if own := sorted((row for row in rows if row.figure == figure), key=lambda row: not row.lead):
            figures = [
                Figure(row.text, row.basis + f", as a {row.trust} check" * (row is not own[0]), row.section)
                for row in own
                if row.text
            ]
            if figure == "allisions" and "scenarios" not in left_out:
                figures += _with_planned(release)
            headlines.append(Headline(own[0], figures))
    return headlines


def shown_places(release: Contents) -> pl.DataFrame:
    """The rows of `worst_places` whose section the study does not leave out."""
    rows = release["worst_places"]
    is_shown = [section_of(figure, model) not in release.left_out for figure, model in rows["figure", "model"].rows()]
    return rows.filter(pl.Series(is_shown, dtype=pl.Boolean))


def figure_title(figure: str) -> str:
    return _TITLES[figure]


def section_of(figure: str, model: str) -> str:
    return "routes" if model == "routes" else _SECTIONS.get(figure, "encounters" if model == "tracks" else "collisions")


def in_words(row: Mapping[str, Any]) -> str:
    """A row of `key_figures` that has a value."""
    value, ends = row["value"], (row["low"], row["high"])
    if row["unit"] != "1/year":
        return chance(value, *ends) if row["unit"] == "probability" else counted(int(value), "event")
    if row["figure"] == "lives_lost":
        return with_range(value, *ends, " a year")
    return once_in(value, *ends) if value else "none expected"


def _basis(release: Contents, row: Mapping[str, Any]) -> str:
    if row["figure"] in ("groundings", "allisions"):
        return "on the network"  # The title has said the rest.
    if row["model"] == "routes" and row["value"] is not None:
        route, season, category = voyages_worst_first(release)["route", "season", "category"].row(0)
        return f"on the riskiest voyage, “{route}” in the mean ice of {release.season(season)}, for category {category}"
    return row["basis"] or ""


def _touching(row: Mapping[str, Any], cautions: Sequence[Caution]) -> Iterator[Caution]:
    """A code can be severe for one subject and major for another. A severe one would have made the figure weak."""
    codes = (row["warnings"] or "").split()
    for caution in cautions:
        if caution.code in codes and (caution.weight != "severe" or row["trust"] in ("weak", "withheld")):
            codes.remove(caution.code)
            yield caution


def _with_planned(release: Contents) -> Iterator[Figure]:
    """Where there are no strikes today, those of the plans are the answer."""
    rows = release["scenario_results"].filter(pl.col("frequency_per_year") > 0, figure="allisions")
    if BASELINE not in rows["scenario"]:
        for name, frequency in rows.select("scenario", "frequency_per_year").rows()[:_MOST_SCENARIOS]:
            yield Figure(once_in(frequency), f"with “{name}”", "scenarios")
