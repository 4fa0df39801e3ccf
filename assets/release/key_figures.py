"""Every headline with its interval, from the tables of a release."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import polars as pl

from searisk.assets.machinery import Given, Output
from searisk.assets.release.grades import FEW_EVENTS, FOOTINGS, WITHHELD, KeyFigure, graded, upstream_of
from searisk.assets.release.stages import HEADLINE_TABLES, WARNINGS
from searisk.models.grounding.seabed import COASTLINE
from searisk.report.contents import Contents
from searisk.report.ice_leads import ice_in_words, in_closest_ice, over_usual_distances, voyages_worst_first
from searisk.warehouse.settings.scenarios import BASELINE
from searisk.warehouse.tables.registry import table

_PER_YEAR = "1/year"
_NO_WAVES = "It needs the heights of the waves in this water."
_ON_LEGS = "Only ships on the legs count."
_SOME, _MOST, _TENFOLD = 0.15, 0.5, 10


def gather_key_figures(given: Given) -> Output:
    tables = {name: given.frame(name) for name in HEADLINE_TABLES}
    tables["notes"] = pl.DataFrame(given.value(WARNINGS), pl.DataFrame(table("notes").schema.empty_table()).schema)
    # A release gets its name as it is published.
    return Output({"key_figures": key_figures(Contents(tables, {}), "")})


def key_figures(release: Contents, version: str) -> pl.DataFrame:
    """Also of a release that was published without them."""
    found = [*_collisions(release), *_strandings(release), *_besetting(release), *_lives(release)]
    found = [graded(one, release) for one in found]
    found += _withheld(release, found)
    order = list(FOOTINGS)
    found.sort(key=lambda one: order.index((one.figure, one.model)))
    # The tracks lead where they can: they hold all ships and all crossings, and owe nothing to a drawing.
    leads = {one.figure: one for one in sorted(found, key=lambda one: one.value is None)[::-1]}
    rows = [asdict(one) | {"release": version, "lead": leads[one.figure] is one} for one in found]
    return pl.DataFrame(rows, pl.DataFrame(table("key_figures").schema.empty_table()).schema)


def _collisions(release: Contents) -> Iterator[KeyFigure]:
    reason = "A model of how often ships fail to give way."
    for row in release["track_collision_by_group"].filter(ship_group="all", collision_type="all").to_dicts():
        value = row["frequency_per_year"]
        own = KeyFigure("collisions", "tracks", value, _PER_YEAR, row["q025"], row["q975"], "from all tracks", reason)
        if (row["in_ice_per_year"] or 0) > value / 2:
            own = replace(own, trust="weak", reason="Most of it lies in ice, and the model is for open water.")
        yield own if value else replace(own, trust="weak", reason="Too few ships were seen to give a figure.")
    for row in release["collision_totals"].filter(ship_group="all").to_dicts():
        ends = row["wide_q025"], row["wide_q975"]
        yield KeyFigure("collisions", "legs", row["frequency_per_year"], _PER_YEAR, *ends, "on the network", _ON_LEGS)


def _strandings(release: Contents) -> Iterator[KeyFigure]:
    totals = release["grounding_totals"].filter(ship_group="all")
    for kind, basis in (("grounding", "aground"), ("allision", "against a structure")):
        rows = totals.filter(accident_type=kind).select("frequency_per_year", "wide_q025", "wide_q975").rows()
        is_planned = kind == "allision" and release["grounding_structures"]["planned"].any()
        for value, low, high in rows or [(0.0, None, None)] * is_planned:
            doubts = _unseen_parts(release["grounding_frequency"].filter(pl.col("accident_type").str.ends_with(kind)))
            reason = " ".join(f"{share:.0%} of it rests on {what}." for what, share in doubts.items() if share > _SOME)
            trust = "weak" if sum(doubts.values()) > _MOST else "rough"
            if kind == "allision" and _by_aashto(release) > _TENFOLD * value:
                trust, reason = "weak", f"AASHTO's method gives over ten times as many strikes on the piers. {reason}"
            yield KeyFigure(
                f"{kind}s", "legs", value, _PER_YEAR, low, high, basis, f"{reason.strip()} {_ON_LEGS}".strip(), trust
            )


def _by_aashto(release: Contents) -> float:
    rows = release["structure_risk"].filter(scenario=BASELINE, model="aashto")
    return float(rows["strikes_per_year"].to_numpy().sum())


def _unseen_parts(rows: pl.DataFrame) -> dict[str, float]:
    """Shares of a frequency that neither a survey nor a real ship stands behind."""
    is_coast, per_year = pl.col("obstacle") == COASTLINE, rows["frequency_per_year"].to_numpy()
    shares = {
        "the coarse coastline": is_coast,
        "lanes' tails that no ship came near": pl.col("unseen_tail_share").fill_null(0) * ~is_coast,
        "lanes borrowed from other types of ship": pl.col("borrowed_lane_share").fill_null(0) * ~is_coast,
    }
    weights = per_year / (per_year.sum() or 1)
    return {what: float(rows.select(one).to_numpy()[:, 0] @ weights) for what, one in shares.items()}


def _besetting(release: Contents) -> Iterator[KeyFigure]:
    is_fitted = len(release["besetting_probability"]) > 0
    events = int(release["besetting_observations"]["events"].sum()) if is_fitted else 0
    trust = "fair" if events >= FEW_EVENTS else "rough" if events else "weak"
    reason = f"Fitted to {events:,} event{'s' * (events != 1)}."
    reason = reason if is_fitted else "The rates are the paper's, for the Northern Sea Route."
    voyages, closest = voyages_worst_first(release), in_closest_ice(over_usual_distances(release))
    for model, rows in (("routes", voyages), ("fit", closest)):
        for row in rows.head(1).to_dicts():
            basis = "on the riskiest voyage"
            if model == "fit":
                basis = f"in {row['distance_nm']:,.0f} NM of {ice_in_words(row['concentration_class'])}"
            basis, ends = f"{basis}, for category {row['category']}", (row["q025"], row["q975"])
            yield KeyFigure("besetting", model, row["mean"], "probability", *ends, basis, reason, trust)
            return
    if events:
        basis = f"in {release['besetting_observations']['distance_nm'].sum():,.0f} NM"
        yield KeyFigure("besetting", "fit", events, "events", None, None, basis, reason, trust)


def _lives(release: Contents) -> Iterator[KeyFigure]:
    for row in release["ropax_lives_lost"].filter(location="all").to_dicts():
        basis = "on struck RoPax ferries" + ", in the paper's traffic" * (row["traffic_basis"] == "paper")
        ends, reason = (row["q025"], row["q975"]), "The hull is that of one Baltic ferry."
        own = KeyFigure("lives_lost", "legs", row["lives_per_year"], _PER_YEAR, *ends, basis, reason)
        if row["waves_apply"] is False:
            own = replace(own, value=None, low=None, high=None, trust=WITHHELD, reason=_NO_WAVES)
        elif row["traffic_basis"] != "paper" and (row["extrapolated_share"] or 0) > 0.5:
            own = replace(own, trust="weak", reason="Most of it comes from ships unlike those of the model.")
        yield own


def _withheld(release: Contents, found: list[KeyFigure]) -> list[KeyFigure]:
    """The figures that the study has the inputs for, but that a failed stage kept out."""
    is_wanted = {
        ("collisions", "tracks"): release.has_input("ais"),
        ("collisions", "legs"): release.has_input("network") or release.has_input("iwrap"),
        ("groundings", "legs"): release.has_input("depths"),
        ("allisions", "legs"): release.has_input("structures"),
        ("besetting", "routes"): release.has_input("routes"),
        ("besetting", "fit"): release.has_input("events") and not release.has_input("routes"),
    }
    failures, rows = release["notes"].filter(code="stage_failed").select("stage", "message").rows(), []
    for key, footing in FOOTINGS.items():
        stages = upstream_of(footing.stage, needed=True) if is_wanted.get(key) else {footing.stage.name}
        causes = [message for stage, message in failures if stage in stages]
        if causes and all((one.figure, one.model) != key for one in found):
            unit = "probability" if key[0] == "besetting" else _PER_YEAR
            rows.append(KeyFigure(*key, None, unit, None, None, "", causes[0], WITHHELD, "stage_failed"))
    return rows
