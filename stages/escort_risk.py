"""Escort episodes, and their combined risk."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.stages.base import DerivedStage, Output, info, warning
from searisk.stages.escort_steps import EscortSteps, EscortVicinity
from searisk.stages.ice_grids import IceGrids
from searisk.stages.inputs import StudyAreas
from searisk.stages.model_inputs import EscortNetwork, Weather
from searisk.stages.vessels import Vessels
from searisk.traffic.ice_lookup import days_consulted
from searisk.warehouse.errors import UsageError
from searisk.warehouse.manifest import Note
from searisk.warehouse.seasons import season_of
from searisk.warehouse.settings.escort import EscortSettings

if TYPE_CHECKING:
    import polars as pl

    from searisk.models.bn import BayesianNetwork
    from searisk.models.escort.assessment import EscortModel


class EscortRisk(DerivedStage):
    """Episodes of escort, with the levels of besetting and collision at each step (Xu and Kim 2024)."""

    name = "escort_episodes"
    group = "escort"
    tables = (
        "escort_episodes", "escort_timeline", "escort_summary", "escort_risk_curve", "escort_distance_advice",
        "escort_sensitivity", "escort_parameters", "escort_uncertainty",
    )  # fmt: skip
    after = (EscortSteps, Vessels, IceGrids, StudyAreas, Weather, EscortNetwork)
    version = 2

    def skip_reason(self) -> str | None:
        own = EscortNetwork(self.study, self.store)
        if own.records and not own.parts:
            return "The study's own escort network was refused."
        return None if self.store.manifest.entries(EscortVicinity.name) else "No escorts were sought."

    def inputs(self, key: str) -> object:
        days = [
            day
            for day, entry in sorted(self.store.manifest.entries(EscortSteps.name).items())
            if entry.parts["escort_steps"].rows
        ]
        ice = IceGrids(self.study, self.store)
        return (
            self.digests(EscortSteps, "escort_steps"),
            self.digests(Vessels, "vessels"),
            [ice.digests(days_consulted(date.fromisoformat(day), self.settings.ice)) for day in days],
            [stage(self.study, self.store).digests() for stage in (StudyAreas, Weather, EscortNetwork)],
            self.settings.model_dump(include={"escort", "ice", "seasons"}),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.bn.rounding import repeatable
        from searisk.models.escort.network import parameter_table
        from searisk.models.escort.uncertainty import uncertainty_table
        from searisk.traffic.escort_episodes import episode_table, summaries

        settings, model = self.settings.escort, escort_model(self.network(), self.settings.escort)
        steps, is_own = self._steps(), bool(EscortNetwork(self.study, self.store).parts)
        tables = dict.fromkeys(
            ("escort_episodes", "escort_timeline", "escort_summary", "escort_risk_curve"), pl.DataFrame()
        )
        notes = [warning(model.network.caveat)] if model.network.caveat else []
        if len(steps):
            timeline = model.assess(self.with_surroundings(steps))
            tables = {
                "escort_episodes": episode_table(timeline, settings),
                "escort_timeline": timeline,
                "escort_summary": summaries(timeline, settings),
                "escort_risk_curve": model.risk_curve(timeline.sort("time", "episode"), "season"),
            }
        tables |= {"escort_distance_advice": model.distance_advice(), "escort_sensitivity": model.sensitivity()}
        tables |= {"escort_uncertainty": uncertainty_table(is_own)}
        tables |= {} if is_own else {"escort_parameters": parameter_table(settings.parameters)}
        notes += _about(tables["escort_episodes"], self.settings.ice.in_ice_above_percent)
        return Output({name: repeatable(rows) for name, rows in tables.items()}, notes=notes)

    def network(self) -> "BayesianNetwork":
        from searisk.models.bn.xdsl import read_xdsl
        from searisk.models.escort import escort_network

        own = EscortNetwork(self.study, self.store).rows()["xdsl"].to_pylist()
        return read_xdsl(own[-1]) if own else escort_network(self.settings.escort.parameters)

    def with_surroundings(self, rows: "pl.DataFrame") -> "pl.DataFrame":
        import polars as pl

        from searisk.traffic.surroundings import with_ice, with_weather

        rows = with_ice(rows, IceGrids(self.study, self.store).field_reader(), self.settings.ice)
        return with_weather(rows, pl.DataFrame(Weather(self.study, self.store).rows()), self.settings.escort)

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        from searisk.models.bn import write_network

        write_network(self.network(), folder / "escort.xdsl")

    def _steps(self) -> "pl.DataFrame":
        import polars as pl

        from searisk.traffic.escort_episodes import episode_steps

        steps = self.expose(EscortSteps, "escort_steps").table("escort_steps").pl()
        steps = episode_steps(steps, pl.DataFrame(self.read(Vessels, "vessels")), self.settings.escort)
        areas, day = StudyAreas(self.study, self.store).lookup(), steps["time"].dt.date()
        return steps.with_columns(
            area=pl.Series(areas.names)[areas.locate(steps["lat"].to_numpy(), steps["lon"].to_numpy())],
            season=day.replace_strict(
                {one: season_of(one, self.settings.seasons) for one in day.unique()}, return_dtype=pl.String
            ),
        )


def escort_model(network: "BayesianNetwork", settings: EscortSettings) -> "EscortModel":
    from searisk.models.bn import Inference, NetworkError
    from searisk.models.escort.assessment import Consequences, EscortModel
    from searisk.models.escort.evidence import OwnLimits

    try:
        Inference(network).engine(settings.evidence)
    except NetworkError as error:
        raise UsageError(f"searisk.toml: in escort.evidence, {error}") from error
    consequences = Consequences(settings.itsc_probability, settings.deformation_cost, settings.penetration_cost)
    limits = OwnLimits(settings.low_visibility_below_nm, settings.dark_below_deg)
    return EscortModel(network, settings.evidence, consequences, limits)


def _about(episodes: "pl.DataFrame", in_ice_above_percent: float) -> list[Note]:
    if episodes.is_empty():
        return [info("No escort was found. Sparse AIS hides them; see escort.max_report_gap_min.")]
    ice, outside = episodes["concentration_percent"], episodes["outside_consequence_rule"]
    counts = {
        "are in open water by the ice grid, and may be ships that only shared a fairway": (
            ice <= in_ice_above_percent
        ).sum(),
        "have unknown ice, and so the prior's": ice.null_count(),
        "have ships of other or unknown deadweight than the rule for consequences assumes": outside.fill_null(
            True
        ).sum(),
    }
    return [info(f"{count:,} of {len(episodes):,} escort episodes {text}.") for text, count in counts.items() if count]
