"""The consequences of collisions for RoPax ships."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import polars.selectors as cs

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.collision.leg_model import LegModel, leg_model
from searisk.assets.machinery import Given, Output, info, skipped, warning
from searisk.assets.ropax.periods import period_rows
from searisk.assets.ropax.stages import NO_ROPAX
from searisk.assets.ropax.traffic import ice_free_share, share_in_the_papers_water, ships_of, struck_ropax_pairs
from searisk.models.bn import mutual_information, sensitivity_values
from searisk.models.bn.rounding import repeatable
from searisk.models.bn.xdsl import write_xdsl
from searisk.models.collision.rules import PARAMETERS
from searisk.models.ropax.network import discretised
from searisk.models.ropax.parameters import RopaxParameters, data_file
from searisk.models.ropax.results import AcceptanceLine, RopaxResults
from searisk.models.ropax.strikes import Strikes
from searisk.warehouse.settings.ropax import RopaxSettings
from searisk.warehouse.store.manifest import CheckResult, Note

_PEOPLE = ("passenger_capacity", "people_on_board")
_PAPERS_WAVES = (
    "The lives lost assume the waves of the open Gulf of Finland, and waves decide whether a holed ferry capsizes. In "
    "sheltered water the figure is far too high. Give this water's wave heights in ropax.wave_probabilities."
)
_OTHER_WATER = (
    "No figure is given for lives lost. The waves decide whether a holed ferry capsizes, and the model has only those "
    "of the open Gulf of Finland. Give this water's wave heights in ropax.wave_probabilities."
)


class _OwnStrikes(NamedTuple):
    strikes: Strikes | None
    pairs: pl.DataFrame
    waves_apply: bool
    """Whether the waves in use are those of the water."""
    notes: list[Note]


def assess_ropax(given: Given) -> Output:
    settings = given.settings.ropax
    parameters = parameters_of(settings)
    legs = leg_model(given) if given.parts("collision_totals") else None
    strikes, pairs, waves_apply, notes = (
        _own_strikes(given, legs, parameters) if legs else (None, pl.DataFrame(), True, [])
    )
    if strikes is None and not settings.enabled:
        return Output({}, notes=[skipped(f"{NO_ROPAX}.")])
    basis = "traffic" if strikes else "paper"
    if strikes is None:
        strikes = Strikes.of_the_paper(parameters)
        notes = [
            warning(
                "paper_traffic",
                f"{NO_ROPAX}, so the lives lost are for the paper's Gulf of Finland, not for this study.",
            )
        ]
    if stated := settings.collision_frequency_per_year:
        strikes = replace(
            strikes, frequency_per_year=stated * (strikes.frequency_per_year / strikes.frequency_per_year.sum())
        )
        notes.append(
            info("stated_frequency", f"A RoPax is taken to be struck {stated:g} times a year, as the settings say.")
        )

    tables = RopaxResults(
        strikes, parameters, _frequency_within(given) if basis == "traffic" and not stated else 1
    ).tables([AcceptanceLine(**one.model_dump()) for one in settings.acceptance_lines])
    network = discretised(strikes, parameters)
    steepest = sensitivity_values(network, "fatalities", "none").select("node", "sensitivity_value")
    tables["ropax_sensitivity"] = mutual_information(network, "fatalities").join(
        steepest, "node", "left", maintain_order="left"
    )
    # These are differences of probabilities, so a tiny one has few digits that repeat.
    tables["ropax_sensitivity"] = repeatable(tables["ropax_sensitivity"].with_columns(cs.float().round(11)))
    tables = {name: rows.with_columns(traffic_basis=pl.lit(basis)) for name, rows in tables.items()}
    tables["ropax_network"] = pl.DataFrame({"xdsl": [write_xdsl(network)]})
    share = given.frame("collision_totals")["observed_share"][0] if basis == "traffic" and not stated else None
    tables["ropax_lives_lost"] = tables["ropax_lives_lost"].with_columns(observed_share=pl.lit(share, pl.Float64))
    for name in ("ropax_lives_lost", "ropax_fn_curve"):
        tables[name] = tables[name].with_columns(waves_apply=waves_apply)
    if legs and basis == "traffic" and waves_apply:
        tables["ropax_periods"] = period_rows(given, legs, pairs, tables["ropax_lives_lost"])
    total = tables["ropax_lives_lost"].row(0, named=True)
    if basis == "traffic":
        notes.append(
            (warning if total["extrapolated_share"] > 0.5 else info)(
                "ropax_extrapolated",
                f"{total['extrapolated_share']:.0%} of the lives lost rest on extrapolation: they come from ships of "
                "other masses than those that the paper's hull damage was computed for.",
            )
        )
    check = CheckResult(
        passed=total["monte_carlo_error"] <= 0.05 * total["lives_per_year"],
        message=f"The RoPax model gives {total['lives_per_year']:.3g} lives a year, with a Monte Carlo error of "
        f"{total['monte_carlo_error']:.2g} (limit 5 %; see ropax.draws).",
    )
    notes += _about_lines(tables.get("ropax_acceptance")) if waves_apply else []
    return Output(tables, checks={"enough_draws": check}, notes=notes)


def parameters_of(settings: RopaxSettings) -> RopaxParameters:
    return RopaxParameters.of_the_paper(**settings.model_dump(include={*data_file()["paper"], *data_file()["ours"]}))


def ships_in(given: Given, legs: LegModel) -> pl.DataFrame:
    """A row for each passage, or for each class of imported traffic."""
    if counted := legs.counted:
        people = given.frame("vessels").select("ship_id", *_PEOPLE)
        passages = counted.passages.drop(cs.list()).join(people, on="ship_id", how="left", maintain_order="left")
        return ships_of(passages, counted.flows(legs.settings.class_speeds == "observed")[1], given.settings.ropax)
    classes = legs.model.flows.with_columns(
        dwt=None, stated_ropax=pl.lit(None, pl.Boolean), **dict.fromkeys(_PEOPLE, pl.lit(None, pl.Float64))
    )
    return ships_of(classes, np.arange(len(classes)), given.settings.ropax)


def write_ropax_network(given: Given, output: Output, folder: Path) -> None:
    (folder / "ropax.xdsl").write_bytes(output.tables["ropax_network"]["xdsl"][0].as_py())


def _frequency_within(given: Given) -> float:
    """The factor that the collision model's wide interval spans to each side."""
    total = given.rows("collision_totals").to_pylist()[0]
    if not total["wide_q025"]:
        return float(PARAMETERS["rules"]["causation_uncertainty"])
    return float(np.sqrt(total["wide_q975"] / total["wide_q025"]))


def _own_strikes(given: Given, legs: LegModel, parameters: RopaxParameters) -> _OwnStrikes:
    settings = given.settings.ropax
    ships, share, source = ships_in(given, legs), 1.0, "no data"
    if legs.counted:
        days = given.frame("network_days")
        share = ice_free_share(days, given.settings.network.exclude_months)
        source = f"days in {days['day'].dt.month().n_unique()} of the 12 months"
    pairs = struck_ropax_pairs(legs.model, legs.rules, ships)
    if pairs.is_empty():
        return _OwnStrikes(None, pairs, True, [])
    pairs = pairs.with_columns(pl.col("frequency_per_year") * given.value(APPLIED_SCALES).get(("collision", "legs"), 1))
    share, source = (settings.ice_free_share, "the settings") if settings.ice_free_share else (share, source)
    notes = [info("ice_free_share", f"The F-N curve takes {share:.0%} of the year to be free of ice (from {source}).")]
    at_bends = float(np.average(pairs["at_bend"], weights=pairs["frequency_per_year"]))
    if at_bends > 0.5 and legs.settings.missed_bend_probability == 1:
        notes.append(
            warning(
                "ropax_at_bends",
                f"{at_bends:.0%} of the strikes on ferries are at bends, where the sources differ a hundredfold: "
                "see collision.missed_bend_probability.",
            )
        )
    has_own_waves = "wave_probabilities" in settings.model_fields_set
    waves_apply = has_own_waves or share_in_the_papers_water(pairs, legs.model.network) > 0.5
    if not has_own_waves:
        notes.append(warning("papers_waves", _PAPERS_WAVES if waves_apply else _OTHER_WATER))
    strikes = Strikes.from_traffic(pairs.with_columns(pl.col("frequency_per_year") * share), ships, parameters)
    return _OwnStrikes(strikes, pairs, waves_apply, notes)


def _about_lines(acceptance: pl.DataFrame | None) -> list[Note]:
    notes = []
    for (name,), rows in acceptance.group_by("acceptance_line", maintain_order=True) if acceptance is not None else ():
        above = rows.filter("above")["fatalities"].to_list()
        where = (
            f"above the line `{name}` between {above[0]:,} and {above[-1]:,} deaths"
            if above
            else f"below the line `{name}`"
        )
        notes.append(
            info("acceptance_line", f"The F-N curve lies {where}, at up to {max(rows['ratio']):.2g} times its value.")
        )
    return notes
