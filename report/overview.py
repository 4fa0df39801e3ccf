"""The headline results side by side, each with how far it can be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from searisk.report.contents import Contents
from searisk.report.sections.ropax import lacks_waves
from searisk.report.warnings import Caution
from searisk.report.wording import chance, counted, how_often, with_range

_TRUST = ("Fair", "Rough", "Weak")
_FAIR, _ROUGH, _WEAK = range(len(_TRUST))
_BY_WEIGHT = {"severe": _WEAK, "major": _ROUGH}
_FEW_EVENTS, _MOST_SCENARIOS = 20, 2
_TRACKS = ("sources", "ingest", "tracks")


class Figure(NamedTuple):
    text: str
    basis: str


@dataclass(frozen=True)
class Headline:
    title: str
    section: str
    figures: Sequence[Figure] = ()
    """None if it was not assessed."""
    trust: str = ""
    reason: str = ""
    """For the trust, or what is lacking."""


def overview(release: Contents, cautions: Sequence[Caution]) -> list[Headline]:
    def judged(headline: Headline, level: int, subjects: Sequence[str], accident: str = "") -> Headline:
        """Its method's own trust, lowered by the warnings that bear on it and by a record that contradicts it."""
        if not headline.figures:
            return headline
        own = [one for one in cautions if one.weight in _BY_WEIGHT and one.subjects & {*subjects, *_TRACKS}]
        levels = [level, *(_BY_WEIGHT[one.weight] if one.subjects & {*subjects} else _ROUGH for one in own)]
        reason = headline.reason
        record = release["accident_comparison"].filter(accident_type=accident).drop_nulls("ratio")
        if len(record):
            agrees = ((record["q025"] <= 1) & (record["q975"] >= 1)).to_list()
            levels.append(_FAIR if all(agrees) else _ROUGH if any(agrees) else _WEAK)
            reason += (
                f" The accident record {'fits' if all(agrees) else 'fits one' if any(agrees) else 'does not fit'}."
            )
        if own:
            reason += f" {counted(len(own), 'warning').capitalize()} bear{'s' * (len(own) == 1)} on it."
        return replace(headline, trust=_TRUST[max(levels)], reason=reason)

    events = int(release["besetting_observations"]["events"].sum()) if len(release["besetting_probability"]) else 0
    besetting_level = _FAIR if events >= _FEW_EVENTS else _ROUGH if events else _WEAK
    return [
        judged(_collisions(release), _FAIR, ("coverage", "legs", "collision", "encounters"), "collision"),
        judged(_groundings(release), _ROUGH, ("coverage", "legs", "collision", "grounding"), "grounding"),
        judged(_besetting(release, events), besetting_level, ("ice", "besetting", "routes")),
        judged(_lives(release), _ROUGH, ("coverage", "legs", "collision", "ropax")),
    ]


def _frequencies(rows: pl.DataFrame, basis: str) -> Iterator[Figure]:
    for row in rows.filter(ship_group="all").to_dicts():
        yield Figure(how_often(row) if row["frequency_per_year"] else "none expected", basis)


def _collisions(release: Contents) -> Headline:
    figures = [
        *_frequencies(release["track_collision_by_group"].filter(collision_type="all"), "from all tracks"),
        *_frequencies(release["collision_totals"], "on the network"),
    ]
    reason = "How often ships fail to give way is known to a factor of two."
    reason = (
        ("Two estimates of one thing: never add them." if len(figures) > 1 else reason) if figures else "It needs AIS."
    )
    return Headline(
        "Collisions", "collisions" if len(release["collision_totals"]) else "encounters", figures, reason=reason
    )


def _groundings(release: Contents) -> Headline:
    totals = release["grounding_totals"]
    figures = [
        *_frequencies(totals.filter(accident_type="grounding"), "aground"),
        *_frequencies(totals.filter(accident_type="allision"), "against a structure"),
    ]
    if not len(totals.filter(pl.col("frequency_per_year") > 0)):
        planned = release["grounding_scenarios"].filter(pl.col("frequency_per_year") > 0, accident_type="allision")
        for own in planned.partition_by("scenario")[:_MOST_SCENARIOS]:
            figures += _frequencies(own, f"against a structure, with “{own['scenario'][0]}”")
    reason = "Only ships on the legs count, so expect more." if figures else "It needs a network and depths."
    return Headline("Groundings", "groundings", figures, reason=reason)


def _besetting(release: Contents, events: int) -> Headline:
    reason = (
        f"Fitted to {counted(events, 'event')}."
        if len(release["besetting_probability"])
        else "The rates are the paper's, for the Northern Sea Route."
    )
    closest = release["besetting_probability"].filter(
        pl.col("observed_distance_nm") > 0, concentration_class=9, distance_nm=3000
    )
    for section, rows, basis in (
        ("routes", release["route_risk"], "on the riskiest voyage, for category {category}"),
        ("besetting", closest, "in 3,000 NM of the closest ice, for category {category}"),
    ):
        for row in rows.drop_nulls("mean").sort("mean", descending=True, maintain_order=True).head(1).to_dicts():
            figure = Figure(chance(row["mean"], row["q025"], row["q975"]), basis.format(**row))
            return Headline("Besetting in ice", section, [figure], reason=reason)
    if events:
        miles = release["besetting_observations"]["distance_nm"].sum()
        return Headline(
            "Besetting in ice", "besetting", [Figure(counted(events, "event"), f"in {miles:,.0f} NM")], reason=reason
        )
    return Headline("Besetting in ice", "besetting", reason="It needs sea ice, and routes or a log of events.")


def _lives(release: Contents) -> Headline:
    if lacks_waves(release):
        return Headline("Lives lost", "ropax", reason="It needs the heights of the waves in this water.")
    figures = [
        Figure(
            with_range(row["lives_per_year"], row["q025"], row["q975"], " a year"),
            "on struck RoPax ferries" + ", in the paper's traffic" * (row["traffic_basis"] == "paper"),
        )
        for row in release["ropax_lives_lost"].filter(location="all").to_dicts()
    ]
    reason = "The hull is that of one Baltic ferry." if figures else "It needs a network with RoPax ferries on it."
    return Headline("Lives lost", "ropax", figures, reason=reason)
