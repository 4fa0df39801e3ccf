"""The sections in their order, each with the findings and notes that a release has for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from searisk.report.advice import has_ice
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

SECTIONS = tuple(
    module.SECTION
    for module in (
        encounters,
        collision,
        grounding,
        bridges,
        ropax,
        scenarios,
        release,
        accidents,
        routes,
        besetting,
        ice,
        polaris,
        escort,
        pilotage,
        legs,
        tracks,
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

    @property
    def is_assessed(self) -> bool:
        return self.section is release.SECTION or any(finding.assesses for finding in self.findings)


def outline(contents: Contents, left_out: Sequence[str] = ()) -> list[Subject]:
    parts = []
    calibrated = contents["accident_causation"].filter("calibrated").select("accident_type", "model").rows()
    marked = {section.name for one in calibrated for section in _CALIBRATED[one]}
    for section in (_marked(one) if one.name in marked else one for one in SECTIONS if one.name not in left_out):
        own = contents["notes"].filter(pl.col("subject").is_in(list(section.subjects)), pl.col("level") != "warning")
        own = own.select("stage", "level", "message").unique("message", keep="last", maintain_order=True)
        is_own_analysis = section is pilotage.SECTION and contents.has_input("stpa")
        parts.append(
            Subject(
                replace(section, title="Hazard analysis") if is_own_analysis else section,
                list(section.findings(contents)),
                own.rows(),
            )
        )
    # A study does not lack these, as it may lack an assessment.
    optional, is_cold = (scenarios.SECTION, bridges.SECTION), has_ice(contents)
    return [
        part
        for part in parts
        if part.findings or not (part.section in optional or (part.section.is_of_ice and not is_cold))
    ]


def _marked(section: Chapter) -> Chapter:
    return replace(
        section,
        findings=lambda contents: [
            replace(one, marks=(*one.marks, "calibrated")) for one in section.findings(contents)
        ],
        blocks=lambda contents: [replace(one, marks=(*one.marks, "calibrated")) for one in section.blocks(contents)],
    )
