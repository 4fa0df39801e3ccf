"""The model's parameters, with the paper's values from parameters.toml."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

Numbers = Sequence[float]
Reading = Literal["equations", "table_a1"]


@cache
def data_file() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("parameters.toml").read_text("utf-8"))


@dataclass(frozen=True)
class RopaxParameters:
    angle_distribution: Literal["uniform", "triangular"]
    angle_range_deg: Numbers
    speed_angle_limits_deg: Numbers
    speed_means_kn: Numbers
    speed_sds_kn: Numbers
    mass_ratio_log_mean: float
    mass_ratio_log_sd: float
    significant_angles_deg: Numbers
    striking_locations: Numbers
    striking_angles_deg: Numbers
    limiting_speeds_kn: Sequence[Numbers]
    energy_factors: Sequence[Numbers]
    heavy_striker_factor: float
    damage_rule: Reading
    separation_rule: Reading
    damage_speed_factor: float
    separation_mass_ratio: float
    a1_damage_speed_kn: float
    a1_damage_mass_ratio: float
    a1_stuck_speed_kn: float
    a1_stuck_mass_ratio: float
    capsize_bands_m: Sequence[Numbers]
    wave_bin_m: float
    wave_probabilities: Numbers
    capsize_rate_per_min: float
    longest_capsize_min: float
    machinery_share: float
    shock_failure_probability: float
    dead_ship_capsize_probability: float
    dead_ship_log_mean_s: float
    dead_ship_log_sd: float
    day_share: float
    evacuation_rule: Reading
    evacuation_min: Sequence[Numbers]
    rough_wave_m: float
    a1_evacuation_min: Sequence[Numbers]
    a1_rough_wave_m: float
    dead_ship_response: Literal["evacuation", "tugs"]
    tug_range_min: Numbers
    tug_rough_wave_m: float
    tug_rough_factor: float
    fatality_rule: Reading
    total_loss_within_min: Numbers
    people_on_board: Numbers
    frequency_range_per_year: Numbers
    other_significant_angles_deg: Numbers
    other_damage_speed_factor: float
    other_machinery_probabilities: Numbers
    faster_evacuation_factor: float
    better_stability_m: float
    stronger_side_factor: float
    lower_speed_factor: float
    draws: int
    seed: int
    # What hypotheses and control options change besides.
    machinery_probability: float | None = None
    speed_scale: float = 1.0
    strength_scale: float = 1.0
    evacuation_scale: float = 1.0
    stability_shift_m: float = 0.0

    @classmethod
    def of_the_paper(cls, **changes: Any) -> Self:
        return cls(**(data_file()["paper"] | data_file()["ours"] | changes))
