"""What the influence analysis and the control options change (Montewka et al. 2014, Section 5.3)."""

from collections.abc import Mapping
from typing import Any

from searisk.models.ropax.parameters import RopaxParameters

Change = Mapping[str, Any]
Alternatives = dict[str, dict[str, Change]]
"""For each variable, its definitions by name."""


def impact_hypotheses(now: RopaxParameters) -> Alternatives:
    """Table 8's rows about the impact. Its variants of `ships stay separated` are taken to be the two readings."""
    angles = (now.significant_angles_deg, now.other_significant_angles_deg)
    factors = (now.damage_speed_factor, now.other_damage_speed_factor)
    return {
        "angle_distribution": {name: {"angle_distribution": name} for name in ("uniform", "triangular")},
        "significant_angles": {f"{low:g} to {high:g}": {"significant_angles_deg": (low, high)} for low, high in angles},
        "damage_speed_factor": {f"{factor:g}": {"damage_speed_factor": factor} for factor in factors},
        "separation_rule": {name: {"separation_rule": name} for name in ("equations", "table_a1")},
        "machinery_probability": {
            f"{one:g}": {"machinery_probability": one} for one in now.other_machinery_probabilities
        },
    }


def aftermath_hypotheses(now: RopaxParameters) -> Alternatives:
    """Table 8's other rows: one stability condition, and one evacuation time, throughout."""
    key = "a1_evacuation_min" if now.evacuation_rule == "table_a1" else "evacuation_min"
    return {
        "stability": {f"s{number}": {"capsize_bands_m": [band]} for number, band in enumerate(now.capsize_bands_m, 1)},
        "evacuation_time": {f"T{number}": {key: [times] * 4} for number, times in enumerate(getattr(now, key), 1)},
    }


def other_readings() -> Alternatives:
    """Where the paper's text and its Table A1 disagree."""
    readings = ("equations", "table_a1")
    return {
        "damage_and_separation": {name: {"damage_rule": name, "separation_rule": name} for name in readings},
        "evacuation_rule": {name: {"evacuation_rule": name} for name in readings},
        "fatality_rule": {name: {"fatality_rule": name} for name in readings},
        "dead_ship_response": {name: {"dead_ship_response": name} for name in ("evacuation", "tugs")},
    }


def control_options(now: RopaxParameters) -> dict[str, Change]:
    options: dict[str, Change] = {
        "faster_evacuation": {"evacuation_scale": now.faster_evacuation_factor},
        "better_stability": {"stability_shift_m": now.better_stability_m},
        "stronger_side": {"strength_scale": now.stronger_side_factor},
        "lower_speeds": {"speed_scale": now.lower_speed_factor},
    }
    return {
        "baseline": {},
        **options,
        "all_four": {key: value for one in options.values() for key, value in one.items()},
    }
