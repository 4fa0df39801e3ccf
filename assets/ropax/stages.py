"""The stage that follows a collision through to lives lost."""

from collections.abc import Mapping
from typing import ClassVar

from searisk.assets.accidents.stages import AccidentComparison, applied_scales
from searisk.assets.collision.stages import CollisionFrequency, ImportedTraffic
from searisk.assets.derived import DerivedStage
from searisk.assets.legs.stages import LegTraffic
from searisk.assets.stage import WHOLE_STUDY, Check
from searisk.assets.tracks.stages import Vessels

NO_ROPAX = "No RoPax ship meets other traffic on the legs"


class RopaxRisk(DerivedStage):
    """From a struck RoPax through flooding and evacuation to an F-N curve (Montewka et al. 2014)."""

    name = "ropax_fn_curve"
    tables = (
        "ropax_fn_curve", "ropax_lives_lost", "ropax_probabilities", "ropax_fatality_rate", "ropax_influence",
        "ropax_controls", "ropax_control_curves", "ropax_acceptance", "ropax_sensitivity", "ropax_network",
    )  # fmt: skip
    after = (Vessels, LegTraffic, CollisionFrequency, AccidentComparison)
    version = 2
    checks: ClassVar[Mapping[str, Check]] = {
        "enough_draws": Check("The Monte Carlo error of the lives lost is small.", blocking=False)
    }
    computation = "searisk.assets.ropax.risk:assess_ropax"
    release_files = "searisk.assets.ropax.risk:write_ropax_network"

    def skip_reason(self) -> str | None:
        enabled = self.settings.ropax.enabled
        if enabled is False:
            return "It is switched off under [ropax]."
        return None if enabled or self.digests(CollisionFrequency, "collision_frequency") else f"{NO_ROPAX}."

    def inputs(self, key: str) -> object:
        collision = self.store.manifest.entries(CollisionFrequency.name).get(WHOLE_STUDY)
        return (
            collision
            and [
                self.digests(CollisionFrequency, "collision_pairs"),
                self.digests(CollisionFrequency, "collision_totals"),
                self.settings.collision.model_dump(exclude={"scenarios"}),
            ],
            [self.digests(LegTraffic, name) for name in ("counted_passages", "network_days")],
            applied_scales(self).get(("collision", "legs")),
            self.settings.network.rules,
            self.digests(ImportedTraffic, "leg_traffic"),
            self.settings.network.exclude_months,
            self.digests(Vessels, "vessels"),
            self.settings.ropax.model_dump(),
            sorted(self.settings.ropax.model_fields_set & {"people_on_board", "wave_probabilities"}),
        )
