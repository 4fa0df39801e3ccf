"""`report.html`: a brief and the evidence behind it, in one file that needs no network."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
import polars as pl
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from searisk.report.advice import lacking_figures, next_input
from searisk.report.atlas import atlas
from searisk.report.blocks import Block, Chart, Listing
from searisk.report.changes import Changes
from searisk.report.coast import has_fine_coast
from searisk.report.contents import Contents
from searisk.report.links import Links
from searisk.report.maps import HEIGHT, WIDTH
from searisk.report.outline import SECTIONS, Subject
from searisk.report.overview import (
    BRIEF_PLACES,
    GRADES,
    KeyRow,
    figure_title,
    key_rows,
    overview,
    section_of,
    shown_places,
)
from searisk.report.plots import for_browser
from searisk.report.sections import release as over_time
from searisk.report.sections.routes import chances_listing
from searisk.report.sections.scenarios import brief_listing
from searisk.report.trends import history_listing, trend
from searisk.report.wording import capital, counted, listed, words
from searisk.report.worst_places import places_listing
from searisk.warehouse.warnings import Caution, ranked_warnings

_BRIEF_WARNINGS, _BRIEF_ROUTES = 3, 3


@dataclass(frozen=True)
class Evidence:
    """A section as the page shows it."""

    part: Subject
    key_rows: Sequence[KeyRow]
    cautions: Sequence[Caution]
    """Those of its subjects that its key figures do not count."""
    blocks: Sequence[Block]

    @property
    def has_results(self) -> bool:
        return bool(self.key_rows or self.blocks or self.part.findings)


def write_report(
    path: Path, contents: Contents, parts: Sequence[Subject], changes: Changes, history: pl.DataFrame
) -> None:
    cautions, left_out = ranked_warnings(contents["notes"].to_dicts()), contents.left_out
    keys = [row for row in key_rows(contents) if row.section not in left_out]
    sections = [_evidence(contents, part, keys, cautions, history) for part in parts]
    headlines, the_map = overview(contents, left_out), atlas(contents)
    page = _template().render(
        release=contents.descriptor,
        about=contents.about,
        own_text=re.split(r"\n\s*\n", contents.about["settings"]["report"]["text"].strip()),
        ais_days=contents["ais_coverage"]["day"].to_list(),
        headlines=[(headline, trend(headline.lead, history, contents)) for headline in headlines],
        lacking=[
            (figure_title(name), why)
            for name, why in lacking_figures(contents)
            if section_of(name, "tracks") not in left_out
        ],
        brief_listings=[listing for listing in _brief_listings(contents) if listing.rows],
        actions=_for_the_brief(cautions, keys),
        next_input=next_input(contents),
        atlas=the_map,
        brief_ranks=shown_places(contents)["rank"].head(BRIEF_PLACES).to_list(),
        place_keys={place.key for place in the_map.places},
        linked=Links(contents, the_map.places),
        sections=[section for section in sections if section.has_results],
        without_results=[
            section.part for section in sections if not section.has_results and not section.part.is_assessed
        ],
        left_out=[section.title for section in SECTIONS if section.name in left_out],
        seasons=[contents.season(name) for name in contents.about["settings"]["seasons"]],
        cautions=cautions,
        has_fine_coast=has_fine_coast(),
        changes=changes,
        plotly=Markup(get_plotlyjs()),
    )
    path.write_text(page, encoding="utf-8")


def _evidence(
    contents: Contents, part: Subject, keys: Sequence[KeyRow], cautions: Sequence[Caution], history: pl.DataFrame
) -> Evidence:
    section, own_keys = part.section, [row for row in keys if row.section == part.section.name]
    blocks = [*([history_listing(history, keys)] if section is over_time.SECTION else []), *section.blocks(contents)]
    counted_already = [caution for row in own_keys for caution in row.cautions]
    others = [
        caution
        for caution in cautions
        if caution.weight != "minor"
        and caution not in counted_already
        and not caution.subjects.isdisjoint(section.subjects)
    ]
    return Evidence(
        part, own_keys, others, [block for block in blocks if (block.views if isinstance(block, Chart) else block.rows)]
    )


def _brief_listings(contents: Contents) -> list[Listing]:
    listings = [places_listing("The worst places", shown_places(contents).head(BRIEF_PLACES))]
    listings += [chances_listing(contents, _BRIEF_ROUTES)] if "routes" not in contents.left_out else []
    return listings + ([brief_listing(contents)] if "scenarios" not in contents.left_out else [])


def _for_the_brief(cautions: Sequence[Caution], keys: Sequence[KeyRow]) -> list[Caution]:
    """The severe warnings, and then those that bear on the most key figures."""
    weighty = [caution for caution in cautions if caution.weight != "minor"]
    weighty.sort(key=lambda caution: (caution.weight != "severe", -sum(caution in row.cautions for row in keys)))
    return weighty[:_BRIEF_WARNINGS]


def _first_sentence(caution: Caution, figure: str = "") -> str:
    """Of the message about that figure, where a warning has one for each."""
    message = next((text for text in caution.messages if figure and figure in text), caution.messages[0])
    return re.split(r"(?<=[a-z)%]\.) (?=[A-Z`])", message, maxsplit=1)[0]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"GRADES": GRADES, "WIDTH": WIDTH, "HEIGHT": HEIGHT}
    environment.filters |= {function.__name__: function for function in (for_browser, capital, counted, listed, words)}
    environment.filters["first_sentence"] = _first_sentence
    environment.tests["has"] = operator.contains
    return environment.get_template("report.html")
