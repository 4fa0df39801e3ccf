"""The stage that follows a collision through to lives lost."""

from collections.abc import Mapping
from typing import ClassVar

from searisk.assets.accidents.stages import APPLIED_SCALES
from searisk.assets.collision.stages import LEG_MODEL, CollisionFrequency
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import Check, DerivedStage, Setting, Tables
from searisk.assets.tracks.stages import VESSELS

NO_ROPAX = "No RoPax ship meets other traffic on the legs"


class RopaxRisk(DerivedStage):
    """From a struck RoPax through flooding and evacuation to an F-N curve (Montewka et al. 2014)."""

    name = "ropax_fn_curve"
    tables = (
        "ropax_fn_curve", "ropax_lives_lost", "ropax_probabilities", "ropax_fatality_rate", "ropax_influence",
        "ropax_controls", "ropax_control_curves", "ropax_acceptance", "ropax_sensitivity", "ropax_network",
        "ropax_periods",
    )  # fmt: skip
    reads = (
        Tables(CollisionFrequency, "collision_totals"), LEG_MODEL, APPLIED_SCALES, VESSELS, AREAS, "seasons",
        "network.exclude_months",
        "ropax", Setting("ropax.people_on_board", or_unset=True), Setting("ropax.wave_probabilities", or_unset=True),
    )  # fmt: skip
    version = 4
    checks: ClassVar[Mapping[str, Check]] = {
        "enough_draws": Check("The Monte Carlo error of the lives lost is small.", blocking=False)
    }
    computation = "searisk.assets.ropax.risk:assess_ropax"
    release_files = "searisk.assets.ropax.risk:write_ropax_network"

    def skip_reason(self) -> str | None:
        enabled = self.settings.ropax.enabled
        if enabled is False:
            return "It is switched off under [ropax]."
        return None if enabled or self.given.parts("collision_totals") else f"{NO_ROPAX}."
