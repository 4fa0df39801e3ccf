"""The sections in their order, each with the findings and notes that a release has for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from searisk.report.blocks import Chapter, Finding
from searisk.report.contents import Contents
from searisk.report.sections import (
    accidents,
    besetting,
    bridges,
    collision,
    encounters,
    escort,
    grounding,
    ice,
    legs,
    pilotage,
    polaris,
    release,
    ropax,
    routes,
    scenarios,
    tracks,
)
from searisk.warehouse.warnings import ranked_warnings

SECTIONS = tuple(
    module.SECTION
    for module in (
        tracks,
        release,
        encounters,
        collision,
        grounding,
        bridges,
        scenarios,
        accidents,
        legs,
        ropax,
        ice,
        besetting,
        routes,
        polaris,
        escort,
        pilotage,
    )
)
_CALIBRATED = {
    ("collision", "legs"): (collision.SECTION, ropax.SECTION),
    ("collision", "tracks"): (encounters.SECTION,),
    ("grounding", "legs"): (grounding.SECTION,),
    ("allision", "legs"): (grounding.SECTION,),
}


@dataclass(frozen=True)
class Subject:
    section: Chapter
    findings: Sequence[Finding]
    notes: Sequence[tuple[str, ...]]
    """Stage, level and message, of all but the warnings."""
    warnings: int

    @property
    def is_assessed(self) -> bool:
        return any(finding.assesses for finding in self.findings)


def outline(contents: Contents) -> list[Subject]:
    parts, cautions = [], ranked_warnings(contents["notes"].to_dicts())
    calibrated = contents["accident_causation"].filter("calibrated").select("accident_type", "model").rows()
    marked = {section.name for one in calibrated for section in _CALIBRATED[one]}
    for section in (_marked(one) if one.name in marked else one for one in SECTIONS):
        own = contents["notes"].filter(pl.col("subject").is_in(list(section.subjects)), pl.col("level") != "warning")
        own = own.select("stage", "level", "message").unique("message", keep="last", maintain_order=True)
        is_own_analysis = section is pilotage.SECTION and contents.has_input("stpa")
        parts.append(
            Subject(
                replace(section, title="Hazard analysis") if is_own_analysis else section,
                list(section.findings(contents)),
                own.rows(),
                sum(one.weight != "minor" and not one.subjects.isdisjoint(section.subjects) for one in cautions),
            )
        )
    # A study does not lack these, as it may lack an assessment.
    return [
        one for one in parts if one.section not in (release.SECTION, scenarios.SECTION, bridges.SECTION) or one.findings
    ]


def _marked(section: Chapter) -> Chapter:
    return replace(
        section,
        findings=lambda contents: [
            replace(one, marks=(*one.marks, "calibrated")) for one in section.findings(contents)
        ],
        blocks=lambda contents: [replace(one, marks=(*one.marks, "calibrated")) for one in section.blocks(contents)],
    )
