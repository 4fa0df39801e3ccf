"""Escort episodes, and their combined risk."""

import polars as pl

from searisk.assets.escort.episodes import episode_steps, episode_table, summaries
from searisk.assets.escort.network import escort_network_of
from searisk.assets.escort.surroundings import with_surroundings
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.models.bn import BayesianNetwork, Inference, NetworkError
from searisk.models.bn.rounding import repeatable
from searisk.models.escort.assessment import Consequences, EscortModel
from searisk.models.escort.evidence import OwnLimits
from searisk.models.escort.network import parameter_table
from searisk.models.escort.uncertainty import uncertainty_table
from searisk.warehouse.errors import UsageError
from searisk.warehouse.seasons import season_of
from searisk.warehouse.settings.escort import EscortSettings
from searisk.warehouse.store.manifest import Note


def assess_escorts(given: Given) -> Output:
    settings, model = given.settings.escort, escort_model(escort_network_of(given), given.settings.escort)
    steps, is_own = _steps(given), bool(given.parts("escort_network"))
    tables = dict.fromkeys(
        ("escort_episodes", "escort_timeline", "escort_summary", "escort_risk_curve"), pl.DataFrame()
    )
    notes = [warning("reconstructed_model", model.network.caveat)] if model.network.caveat else []
    if len(steps):
        timeline = model.assess(with_surroundings(given, steps))
        tables = {
            "escort_episodes": episode_table(timeline, settings),
            "escort_timeline": timeline,
            "escort_summary": summaries(timeline, settings),
            "escort_risk_curve": model.risk_curve(timeline.sort("time", "episode"), "season"),
        }
    tables |= {"escort_distance_advice": model.distance_advice(), "escort_sensitivity": model.sensitivity()}
    tables |= {"escort_uncertainty": uncertainty_table(is_own)}
    tables |= {} if is_own else {"escort_parameters": parameter_table(settings.parameters)}
    notes += _about(tables["escort_episodes"], given.settings.ice.in_ice_above_percent)
    if len(steps) and (outside := timeline.drop_nulls("outside_range").filter(~pl.col("is_tow"))).height:
        names = outside["outside_range"].str.split(" ").explode().unique().sort()
        notes.append(
            warning(
                "escorts_outside_range",
                f"{len(outside):,} of {len(timeline):,} escort steps lie outside the range of the paper's cases in "
                f"{', '.join(names)}, so their levels mean little: {some_of(sorted(set(outside['episode'])))}.",
            )
        )
    return Output({name: repeatable(rows) for name, rows in tables.items()}, notes=notes)


def _steps(given: Given) -> pl.DataFrame:
    steps = given.sql("escort_steps").table("escort_steps").pl()
    steps = episode_steps(steps, given.frame("vessels"), given.settings.escort)
    areas, day = areas_of(given), steps["time"].dt.date()
    return steps.with_columns(
        area=areas.name_at(steps["lat"].to_numpy(), steps["lon"].to_numpy()),
        season=day.replace_strict(
            {one: season_of(one, given.settings.seasons) for one in day.unique()}, return_dtype=pl.String
        ),
    )


def escort_model(network: BayesianNetwork, settings: EscortSettings) -> EscortModel:
    try:
        Inference(network).engine(settings.evidence)
    except NetworkError as error:
        raise UsageError(f"searisk.toml: in escort.evidence, {error}") from error
    consequences = Consequences(settings.itsc_probability, settings.deformation_cost, settings.penetration_cost)
    limits = OwnLimits(settings.low_visibility_below_nm, settings.dark_below_deg)
    return EscortModel(network, settings.evidence, consequences, limits)


def _about(episodes: pl.DataFrame, in_ice_above_percent: float) -> list[Note]:
    if episodes.is_empty():
        return [info("no_escorts", "No escort was found. Sparse AIS hides them; see escort.max_report_gap_min.")]
    ice = episodes["concentration_percent"]
    doubts = {
        "tows": (episodes["is_tow"].sum(), "are close tows, which the network does not describe"),
        "escorts_in_open_water": (
            (ice <= in_ice_above_percent).sum(),
            "are in open water by the ice grid, and may be ships that only shared a fairway",
        ),
        "escorts_in_unknown_ice": (ice.null_count(), "have unknown ice, and so the prior's"),
        "outside_consequence_rule": (
            episodes["outside_consequence_rule"].fill_null(True).sum(),
            "have ships of other or unknown deadweight than the rule for consequences assumes",
        ),
    }
    return [
        info(code, f"{count:,} of {len(episodes):,} escort episodes {text}.")
        for code, (count, text) in doubts.items()
        if count
    ]
