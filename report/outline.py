"""The sections in their order, each with the findings and notes that a release has for it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from searisk.report.blocks import Finding, Section
from searisk.report.contents import Contents
from searisk.report.sections import besetting, collision, escort, ice, legs, pilotage, ropax, routes, tracks

SECTIONS = tuple(
    module.SECTION for module in (tracks, collision, legs, ropax, ice, besetting, routes, escort, pilotage)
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
    about_ais = pl.col("message").str.contains(tracks.MISSING_AIS) & (pl.col("stage") == "ice_exposure")
    notes = contents["notes"].select(
        pl.when(about_ais).then(pl.lit("positions")).otherwise("stage").alias("stage"), "level", "message"
    )
    parts = []
    for section in SECTIONS:
        own = notes.filter(pl.col("stage").is_in(list(section.stages))).unique(
            "message", keep="last", maintain_order=True
        )
        is_own_analysis = section is pilotage.SECTION and contents.has_input("stpa")
        parts.append(
            Part(
                replace(section, title="Hazard analysis") if is_own_analysis else section,
                list(section.findings(contents)),
                own.sort(pl.col("level") != "warning", maintain_order=True).rows(),
            )
        )
    return parts
