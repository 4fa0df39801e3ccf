"""The consequences of collisions for RoPax ships."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, Check, DerivedStage, Output, info, warning
from searisk.stages.collision import CollisionFrequency
from searisk.stages.iwrap import ImportedTraffic
from searisk.stages.leg_traffic import LegTraffic
from searisk.warehouse.manifest import CheckResult, Note

if TYPE_CHECKING:
    import polars as pl

    from searisk.models.ropax.parameters import Parameters
    from searisk.models.ropax.strikes import Strikes

_NO_ROPAX = "No RoPax ship meets other traffic on the legs"


class RopaxRisk(DerivedStage):
    """From a struck RoPax through flooding and evacuation to an F-N curve (Montewka et al. 2014)."""

    name = "ropax_fn_curve"
    group = "ropax"
    tables = (
        "ropax_fn_curve", "ropax_lives_lost", "ropax_probabilities", "ropax_fatality_rate", "ropax_influence",
        "ropax_controls", "ropax_control_curves", "ropax_acceptance", "ropax_sensitivity", "ropax_network",
    )  # fmt: skip
    after = (LegTraffic, CollisionFrequency)
    checks: ClassVar[Mapping[str, Check]] = {
        "enough_draws": Check("The Monte Carlo error of the lives lost is small.", blocking=False)
    }

    def skip_reason(self) -> str | None:
        enabled = self.settings.ropax.enabled
        if enabled is False:
            return "It is switched off under [ropax]."
        return None if enabled or self.digests(CollisionFrequency, "collision_frequency") else f"{_NO_ROPAX}."

    def inputs(self, key: str) -> object:
        collision = self.store.manifest.entries(CollisionFrequency.name).get(WHOLE_STUDY)
        return (
            collision
            and [
                self.digests(CollisionFrequency, "collision_pairs"),
                self.settings.collision.model_dump(exclude={"scenarios"}),
            ],
            [self.digests(LegTraffic, name) for name in ("counted_passages", "network_days")],
            self.digests(ImportedTraffic, "leg_traffic"),
            self.settings.network.exclude_months,
            self.settings.ropax.model_dump(),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.bn import mutual_information, sensitivity_values
        from searisk.models.bn.rounding import repeatable
        from searisk.models.bn.xdsl import write_xdsl
        from searisk.models.ropax.network import discretised
        from searisk.models.ropax.parameters import Parameters, data_file
        from searisk.models.ropax.results import AcceptanceLine, RopaxResults
        from searisk.models.ropax.strikes import Strikes

        settings = self.settings.ropax
        parameters = Parameters.of_the_paper(
            **settings.model_dump(include={*data_file()["paper"], *data_file()["ours"]})
        )
        strikes, notes = self._own_strikes(parameters)
        if strikes is None and not settings.enabled:
            return Output({}, notes=[Note(level="skipped", message=f"{_NO_ROPAX}.")])
        basis = "traffic" if strikes else "paper"
        if strikes is None:
            strikes = Strikes.of_the_paper(parameters)
            notes = [warning(f"{_NO_ROPAX}, so the F-N curve is for the paper's Gulf of Finland, not for this study.")]
        if stated := settings.collision_frequency_per_year:
            strikes = replace(
                strikes, frequency_per_year=stated * (strikes.frequency_per_year / strikes.frequency_per_year.sum())
            )
            notes.append(info(f"A RoPax is taken to be struck {stated:g} times a year, as the settings say."))

        tables = RopaxResults(strikes, parameters).tables(
            [AcceptanceLine(**one.model_dump()) for one in settings.acceptance_lines]
        )
        network = discretised(strikes, parameters)
        steepest = sensitivity_values(network, "fatalities", "none").select("node", "sensitivity_value")
        tables["ropax_sensitivity"] = mutual_information(network, "fatalities").join(
            steepest, "node", "left", maintain_order="left"
        )
        tables["ropax_sensitivity"] = repeatable(tables["ropax_sensitivity"])
        tables = {name: rows.with_columns(traffic_basis=pl.lit(basis)) for name, rows in tables.items()}
        tables["ropax_network"] = pl.DataFrame({"xdsl": [write_xdsl(network)]})
        total = tables["ropax_lives_lost"].row(0, named=True)
        check = CheckResult(
            passed=total["monte_carlo_error"] <= 0.05 * total["lives_per_year"],
            message=f"The RoPax model gives {total['lives_per_year']:.3g} lives a year, with a Monte Carlo error of "
            f"{total['monte_carlo_error']:.2g} (limit 5 %; see ropax.draws).",
        )
        return Output(
            tables, checks={"enough_draws": check}, notes=notes + _about_lines(tables.get("ropax_acceptance"))
        )

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        (folder / "ropax.xdsl").write_bytes(self.read(RopaxRisk, "ropax_network")["xdsl"][0].as_py())

    def _own_strikes(self, parameters: "Parameters") -> tuple["Strikes | None", list[Note]]:
        import numpy as np
        import polars as pl

        from searisk.models.ropax.strikes import Strikes
        from searisk.traffic.collision_study import Observed, rules_of
        from searisk.traffic.ropax_traffic import ice_free_share, ships_of, struck_ropax_pairs

        if not self.digests(CollisionFrequency, "collision_frequency"):
            return None, []
        settings, study = self.settings.ropax, CollisionFrequency(self.study, self.store).collision_study()
        if isinstance(study.traffic, Observed):
            counted, days = study.traffic.counted, pl.DataFrame(self.read(LegTraffic, "network_days"))
            ships = ships_of(
                counted.passages, counted.flows(study.settings.class_speeds == "observed")[1], settings.min_length_m
            )
            share = ice_free_share(days, self.settings.network.exclude_months)
            source = f"days in {days['day'].dt.month().n_unique()} calendar months"
        else:
            classes = study.model.flows.with_columns(dwt=None, stated_ropax=pl.lit(None, pl.Boolean))
            ships, share, source = ships_of(classes, np.arange(len(classes)), settings.min_length_m), 1.0, "no data"
        pairs = struck_ropax_pairs(study.model, rules_of(study.settings), ships)
        if pairs.is_empty():
            return None, []
        share, source = (settings.ice_free_share, "the settings") if settings.ice_free_share else (share, source)
        note = info(
            f"The F-N curve takes {share:.0%} of the year to be free of ice (from {source}). "
            "The hull, the waves and the people on board are those of [ropax]."
        )
        return Strikes.from_traffic(pairs.with_columns(pl.col("frequency_per_year") * share), ships, parameters), [note]


def _about_lines(acceptance: "pl.DataFrame | None") -> list[Note]:
    notes = []
    for (name,), rows in acceptance.group_by("acceptance_line", maintain_order=True) if acceptance is not None else ():
        above = rows.filter("above")["fatalities"].to_list()
        where = (
            f"above the line `{name}` between {above[0]:,} and {above[-1]:,} deaths"
            if above
            else f"below the line `{name}`"
        )
        notes.append(info(f"The F-N curve lies {where}, at up to {max(rows['ratio']):.2g} times its value."))
    return notes
