"""`report.html`: one file that needs no network."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import chain
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from searisk.report.advice import next_input
from searisk.report.blocks import Block, Chart
from searisk.report.changes import Changes
from searisk.report.coast import has_fine_coast
from searisk.report.contents import Contents
from searisk.report.lead_map import lead_map
from searisk.report.outline import Subject
from searisk.report.overview import overview
from searisk.report.plots import for_browser
from searisk.report.wording import counted, words
from searisk.warehouse.warnings import ranked_warnings


def write_report(path: Path, contents: Contents, parts: Sequence[Subject], changes: Changes) -> None:
    blocks = {part.section.name: list(filter(_has_content, part.section.blocks(contents))) for part in parts}
    cautions = ranked_warnings(contents["notes"].to_dicts())
    page = _template().render(
        release=contents.descriptor,
        about=contents.about,
        parts=parts,
        blocks=blocks,
        lead=lead_map(contents, chain.from_iterable(blocks.values())),
        headlines=overview(contents),
        cautions=cautions,
        next_input=next_input(contents),
        has_fine_coast=has_fine_coast(),
        changes=changes,
        plotly=Markup(get_plotlyjs()),
    )
    path.write_text(page, encoding="utf-8")


def _has_content(block: Block) -> bool:
    return bool(block.views if isinstance(block, Chart) else block.rows)


def _with_code(text: str) -> Markup:
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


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
    environment.filters |= {"with_code": _with_code, "for_browser": for_browser, "counted": counted, "words": words}
    return environment.get_template("report.html")
