"""How far a figure can be trusted.

`fair`: the study's own record bears it out, and no major warning touches it.
`rough`: a model within its range, unchecked here.
`weak`: outside that range, or under a severe warning.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from searisk.assets.besetting.stages import BesettingProbability
from searisk.assets.collision.stages import CollisionFrequency
from searisk.assets.encounters.stages import TrackCollisions
from searisk.assets.grounding.stages import GroundingFrequency
from searisk.assets.machinery import Stage
from searisk.assets.ropax.stages import RopaxRisk
from searisk.assets.routes.stages import RouteRisk
from searisk.report.contents import Contents
from searisk.warehouse.settings.besetting import VAGUE_RATIO
from searisk.warehouse.warnings import figures_touched, ranked_warnings

GRADES, WITHHELD = ("fair", "rough", "weak"), "withheld"
FEW_ACCIDENTS, FEW_EVENTS = 10, 20
_FEW_DAYS, _TENFOLD = 0.5, 10


@dataclass(frozen=True)
class KeyFigure:
    figure: str
    model: str
    value: float | None
    unit: str
    low: float | None
    high: float | None
    basis: str
    reason: str
    trust: str = "rough"
    warnings: str = ""


class Footing(NamedTuple):
    stage: type[Stage]
    subjects: tuple[str, ...]
    """Those whose warnings touch it."""
    accident_type: str = ""
    """The accidents of the record that test it."""


_AIS = ("sources", "ingest", "tracks")
_LEGS, _ICE = (*_AIS, "coverage", "legs", "collision"), (*_AIS, "ice", "besetting")
FOOTINGS = {
    ("collisions", "tracks"): Footing(TrackCollisions, (*_AIS, "coverage", "encounters"), "collision"),
    ("collisions", "legs"): Footing(CollisionFrequency, _LEGS, "collision"),
    ("groundings", "legs"): Footing(GroundingFrequency, (*_LEGS, "grounding"), "grounding"),
    ("allisions", "legs"): Footing(GroundingFrequency, (*_LEGS, "grounding"), "allision"),
    ("besetting", "routes"): Footing(RouteRisk, (*_ICE, "routes")),
    ("besetting", "fit"): Footing(BesettingProbability, _ICE),
    ("lives_lost", "legs"): Footing(RopaxRisk, (*_LEGS, "ropax"), "collision"),
}


def upstream_of(stage: type[Stage], *, needed: bool = False) -> set[str]:
    """The stage and all that it reads, however far back; or only those that it cannot do without."""
    found, pending = {stage}, [stage]
    while pending:
        one = pending.pop()
        pending += (new := set(one.after) - found - set(one.does_without if needed else ()))
        found |= new
    return {one.name for one in found}


def graded(figure: KeyFigure, release: Contents) -> KeyFigure:
    """`figure` comes with its method's own grade. Only a record can raise that."""
    if figure.value is None:
        return figure
    footing = FOOTINGS[figure.figure, figure.model]
    notes = [note for note in release["notes"].to_dicts() if _touches(note, figure, footing)]
    weights = {one.code or "uncoded": one.weight for one in ranked_warnings(notes) if one.weight != "minor"}
    trust, reason = figure.trust, figure.reason
    if trust != "weak" and (doubt := next(_doubts(figure, release), None)):
        trust, reason = "weak", doubt

    own = {"accident_type": footing.accident_type, "model": figure.model}
    for record in release["accident_comparison"].filter(**own).to_dicts():
        differs = record["observed"] if record["ratio"] is None else not record["q025"] <= 1 <= record["q975"]
        if release["accident_causation"].filter(**own)["calibrated"].any():
            weights["calibrated"], reason = (
                "major",
                f"{reason} It is calibrated on the record, which so cannot test it.",
            )
        elif differs:
            weights["record_differs"], reason = "severe", f"{reason} The accident record does not fit."
        elif figure.figure != "lives_lost" and record["observed"] < FEW_ACCIDENTS:
            reason += " The record is too small to test it."
        elif figure.figure != "lives_lost" and trust == "rough":
            # Nothing tells how many days imported traffic was counted on, or how well.
            trust = "rough" if figure.model == "legs" and _is_imported(release) else "fair"
            reason += f" The record's {record['observed']:,} accidents bear it out."

    if weights:
        trust = max(trust, "weak" if "severe" in weights.values() else "rough", key=GRADES.index)
        reason += " 1 warning bears on it." if len(weights) == 1 else f" {len(weights)} warnings bear on it."
    return replace(figure, trust=trust, reason=reason, warnings=" ".join(weights))


def _touches(note: Mapping[str, str], figure: KeyFigure, footing: Footing) -> bool:
    if note["code"] == "stage_failed":
        return note["stage"] in upstream_of(footing.stage)
    named = figures_touched(note["code"])
    # The first releases gave a warning no subject.
    return note["subject"] in (*footing.subjects, None) if named is None else figure.figure in named


def _doubts(figure: KeyFigure, release: Contents) -> Iterator[str]:
    """Why a frequency could be ten times off."""
    if figure.figure == "besetting":
        if figure.low is not None and figure.high and figure.high > VAGUE_RATIO * figure.low:
            yield "Too few events were logged in such ice."
        return
    name = "track_collision_periods" if figure.model == "tracks" else "collision_periods"
    months = release[name].filter(period_kind="month").group_by("period").agg(pl.max("observed_days"))
    if len(months) and (days := months["observed_days"].to_numpy().sum()) < _FEW_DAYS:
        yield f"It rests on {max(24 * days, 1):.0f} h of AIS."
    if figure.value and figure.high and figure.high > _TENFOLD * figure.value:
        yield "It could be over ten times as high."


def _is_imported(release: Contents) -> bool:
    return "imported_traffic" in release["notes"]["code"]
