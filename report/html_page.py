"""`report.html`: one file that needs no network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from searisk.report.blocks import Block, Chart, Finding, Section
from searisk.report.changes import Changes
from searisk.report.contents import Contents
from searisk.report.plots import for_browser
from searisk.report.sections import SECTIONS
from searisk.report.wording import counted, words


@dataclass(frozen=True)
class _Part:
    """A section with what this release has for it."""

    section: Section
    findings: Sequence[Finding]
    blocks: Sequence[Block]
    notes: Sequence[tuple[str, ...]]
    """Stage, level and message, the warnings first."""

    @property
    def warnings(self) -> list[str]:
        return [message for _, level, message in self.notes if level == "warning"]


def write_report(path: Path, contents: Contents, changes: Changes) -> None:
    page = _template().render(
        release=contents.descriptor,
        about=contents.about,
        parts=[_part(section, contents) for section in SECTIONS],
        changes=changes,
        plotly=Markup(get_plotlyjs()),
    )
    path.write_text(page, encoding="utf-8")


def _part(section: Section, contents: Contents) -> _Part:
    blocks = [block for block in section.blocks(contents) if (block.views if isinstance(block, Chart) else block.rows)]
    notes = contents["notes"].filter(contents["notes"]["stage"].is_in(list(section.stages)))
    unique = notes.select("stage", "level", "message").unique("message", keep="last", maintain_order=True)
    unique = unique.sort(unique["level"] != "warning", maintain_order=True)
    return _Part(section, list(section.findings(contents)), blocks, unique.rows())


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
