"""The sections in their order, each with the findings and notes that a release has for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from searisk.report.blocks import Finding, Section
from searisk.report.contents import Contents
from searisk.report.sections import (
    besetting,
    collision,
    encounters,
    escort,
    grounding,
    ice,
    legs,
    pilotage,
    ropax,
    routes,
    tracks,
)

SECTIONS = tuple(
    module.SECTION
    for module in (tracks, encounters, collision, grounding, legs, ropax, ice, besetting, routes, escort, pilotage)
)


@dataclass(frozen=True)
class Part:
    section: Section
    findings: Sequence[Finding]
    notes: Sequence[tuple[str, ...]]
    """Stage, level and message, the warnings first."""

    @property
    def is_assessed(self) -> bool:
        return any(finding.assesses for finding in self.findings)

    @property
    def warnings(self) -> list[str]:
        return [message for _, level, message in self.notes if level == "warning"]


def outline(contents: Contents) -> list[Part]:
    parts = []
    for section in SECTIONS:
        own = contents["notes"].filter(pl.col("subject").is_in(list(section.subjects)))
        own = own.select("stage", "level", "message").unique("message", keep="last", maintain_order=True)
        is_own_analysis = section is pilotage.SECTION and contents.has_input("stpa")
        parts.append(
            Part(
                replace(section, title="Hazard analysis") if is_own_analysis else section,
                list(section.findings(contents)),
                own.sort(pl.col("level") != "warning", maintain_order=True).rows(),
            )
        )
    return parts
