"""Settings of the RoPax model."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from searisk.warehouse.settings.section import NotNegative, Positive, Probability, Section


def _in_order(values: tuple[float, ...]) -> tuple[float, ...]:
    if list(values) != sorted(values):
        raise ValueError("the numbers must go from the least to the greatest")
    return values


Range = Annotated[tuple[Positive, Positive], AfterValidator(_in_order)]
Angle = Annotated[float, Field(ge=0, le=180)]
Angles = Annotated[tuple[Angle, Angle], AfterValidator(_in_order)]
Triangle = Annotated[tuple[Positive, Positive, Positive], AfterValidator(_in_order)]
Reading = Literal["equations", "table_a1"]
_TABLE_3 = (
    (8.20, 8.40, 8.50, 8.61, 8.33, 8.07, 8.20),
    (7.63, 7.73, 7.73, 7.73, 7.60, 7.48, 7.57),
    (7.22, 7.20, 7.16, 7.12, 7.05, 6.99, 7.16),
    (6.88, 6.82, 6.76, 6.70, 6.70, 6.71, 6.99),
    (6.73, 6.64, 6.60, 6.56, 6.62, 6.68, 7.01),
    (6.70, 6.68, 6.69, 6.70, 6.78, 6.88, 7.16),
    (6.84, 6.91, 7.01, 7.12, 7.20, 7.29, 7.57),
    (7.07, 7.73, 7.52, 7.73, 7.81, 7.90, 8.14),
    (7.48, 8.01, 8.29, 8.61, 8.61, 8.61, 8.92),
)


class AcceptanceSettings(Section):
    """A straight line on the F-N diagram, to set the curve against."""

    name: str = Field(min_length=1, examples=["intolerable"])
    """Name of the line."""
    frequency_per_year: Positive = Field(examples=[0.01])
    """The yearly frequency that the line accepts for `fatalities` deaths or more."""
    fatalities: Positive = 1.0
    """The number of deaths at which `frequency_per_year` holds."""
    slope: float = Field(default=1.0, ge=0, le=5)
    """The frequency falls with this power of the number."""


class RopaxSettings(Section):
    """Collision consequences for RoPax ships (Montewka et al. 2014). The defaults are the paper's, for its one ship."""

    enabled: bool | None = Field(default=None, examples=[True])
    """By default it runs if the legs carry RoPax ships. Switched on without them, it runs the paper's case."""
    min_length_m: Positive = 100.0
    """A longer passenger ship is a RoPax, unless the register says what it is."""
    ice_free_share: float | None = Field(default=None, gt=0, le=1, examples=[0.75])
    """The share of the year that is free of ice. By default it follows from the days left out of the leg traffic."""
    collision_frequency_per_year: Positive | None = Field(default=None, examples=[0.05])
    """How often a RoPax is struck, in place of the study's or the paper's figure."""
    people_on_board: Triangle = (200, 900, 3000)
    """Least, likeliest and most, on a ship of which the register does not say. Unset, a smaller ship carries fewer."""
    wave_probabilities: tuple[Probability, ...] = (0.345, 0.390, 0.185, 0.062, 0.015, 0.003)
    """The share of the time for which the waves have each height, in steps of `wave_bin_m` from 0 up."""
    wave_bin_m: Positive = 1
    """The step between those wave heights."""
    capsize_bands_m: tuple[Triangle, ...] = Field(
        default=((1.3, 2.0, 2.8), (1.5, 2.5, 3.4), (2.0, 3.5, 4.8), (3.5, 5.5, 7.2)), min_length=1
    )
    """For each equally likely stability condition: the waves that capsize it never, half the time and always."""
    capsize_rate_per_min: Positive = 0.05
    """Rate of the exponential time to capsize by flooding."""
    longest_capsize_min: Positive = 180
    """That time is cut off here."""
    limiting_speeds_kn: tuple[tuple[Positive, ...], ...] = _TABLE_3
    """The speed at which a ship of equal mass ruptures the inner hull, by striking location and angle."""
    striking_locations: tuple[float, ...] = (-0.4, -0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4)
    """Its rows, in ship lengths forward of amidships."""
    striking_angles_deg: tuple[float, ...] = (45, 30, 15, 0, -15, -30, -45)
    """Its columns: 90° less the collision angle."""
    energy_factors: tuple[tuple[Positive, Positive], ...] = Field(
        default=((0.6, 1.13), (1, 1), (1.33, 0.84)), min_length=1
    )
    """Mass ratios, struck over striking, each with its factor on the energy that deforms."""
    heavy_striker_factor: Positive = 0.8
    """Factor on the limiting speed under the first of those ratios."""
    angle_distribution: Literal["uniform", "triangular"] = "uniform"
    """The distribution of the collision angle."""
    angle_range_deg: Angles = (10, 170)
    """The range of the collision angle."""
    significant_angles_deg: Angles = (45, 135)
    """Collision angles that can do significant damage."""
    damage_rule: Reading = "equations"
    """Significant damage by Eq. 7 or by Table A1."""
    separation_rule: Reading = "equations"
    """The ships' separation by Eq. 8 or by Table A1."""
    damage_speed_factor: Positive = 1.2
    """Eq. 7 and 8: damage is significant above this multiple of the limiting speed."""
    separation_mass_ratio: Positive = 1
    """Eq. 8: the ships then part if the mass ratio is under this."""
    a1_damage_speed_kn: Positive = 7
    """Table A1: damage is significant above this speed."""
    a1_damage_mass_ratio: Positive = 1.3
    """The mass ratio must also be under this."""
    a1_stuck_speed_kn: Positive = 10
    """Table A1: the ships stay together above this speed."""
    a1_stuck_mass_ratio: Positive = 1.1
    """The mass ratio must also be under this."""
    machinery_share: Probability = 0.2
    """Share of the length that holds machinery or steering."""
    shock_failure_probability: Probability = 0.5
    """Chance that a hit there disables the ship without a rupture."""
    dead_ship_capsize_probability: Probability = 2e-4
    """Chance that a disabled ship capsizes."""
    dead_ship_log_mean_s: float = Field(default=5.9948, ge=0, le=20)
    """Mean of the log of the seconds that this takes."""
    dead_ship_log_sd: float = Field(default=0.6455, ge=0, le=10)
    """Its standard deviation."""
    dead_ship_response: Literal["evacuation", "tugs"] = "evacuation"
    """What saves those on a disabled ship, if it comes before she capsizes."""
    tug_range_min: Range = (60, 180)
    """The tugs' time to arrive."""
    tug_rough_wave_m: NotNegative = 1.5
    """They are slower from this wave height on."""
    tug_rough_factor: Positive = 1.5
    """The factor on the tugs' time in such waves."""
    day_share: Probability = 0.5
    """Share of the collisions that happen by day."""
    evacuation_rule: Reading = "equations"
    """Evacuation times by Eq. 18 or by Table A1."""
    evacuation_min: tuple[Triangle, Triangle, Triangle, Triangle] = (
        (20, 20, 40),
        (20, 40, 40),
        (20, 40, 60),
        (25, 40, 60),
    )
    """Least, likeliest and longest: by day, by night, by day in a rough sea, and by night in one."""
    rough_wave_m: NotNegative = 3
    """The sea is rough above this wave height."""
    a1_evacuation_min: tuple[Triangle, Triangle, Triangle, Triangle] = (
        (20, 20, 40),
        (25, 40, 40),
        (25, 40, 60),
        (25, 40, 60),
    )
    """Table A1's times."""
    a1_rough_wave_m: NotNegative = 1
    """Table A1's rough sea."""
    fatality_rule: Reading = "table_a1"
    """The rate of fatalities by Eq. 17, or by Table A1, which adds the total loss."""
    total_loss_within_min: tuple[NotNegative, NotNegative] = (5, 10)
    """Nobody survives a quicker capsize, by day and by night."""
    frequency_range_per_year: Range = (0.007, 0.07)
    """The paper's case: how often a RoPax is struck. The middle is used."""
    speed_angle_limits_deg: Angles = (45, 135)
    """The paper's case: the collision angles that part three groups of collision speeds."""
    speed_means_kn: tuple[Positive, Positive, Positive] = (2.35, 10.86, 14.2)
    """Their means."""
    speed_sds_kn: tuple[NotNegative, NotNegative, NotNegative] = (1.64, 8.26, 5.53)
    """Their deviations."""
    mass_ratio_log_mean: float = Field(default=0.2548, ge=-10, le=10)
    """The paper's case: mean of the log of the mass ratio."""
    mass_ratio_log_sd: float = Field(default=0.7014, ge=0, le=10)
    """Its standard deviation."""
    other_significant_angles_deg: Angles = (20, 160)
    """For the band: the other significant angles."""
    other_damage_speed_factor: Positive = 1.4
    """For the band: the other damage_speed_factor."""
    other_machinery_probabilities: tuple[Probability, ...] = Field(default=(0.1, 0.16, 0.25), min_length=1)
    """For the band: chances that the machinery is damaged."""
    faster_evacuation_factor: float = Field(default=0.75, gt=0, le=1)
    """Control option: factor on the evacuation time."""
    better_stability_m: NotNegative = 0.5
    """Control option: rise of the capsize bands."""
    stronger_side_factor: float = Field(default=1.2, ge=1)
    """Control option: factor on the limiting speed."""
    lower_speed_factor: float = Field(default=0.8, gt=0, le=1)
    """Control option: factor on both ships' speeds."""
    draws: int = Field(default=200_000, ge=1000, le=20_000_000)
    """Monte Carlo draws."""
    seed: int = Field(default=1, ge=0)
    """Their seed."""
    acceptance_lines: tuple[AcceptanceSettings, ...] = ()

    @model_validator(mode="after")
    def _tables_fit_together(self) -> Self:
        axes = self.striking_locations, self.striking_angles_deg
        rules = {
            "wave_probabilities must add up to 1": abs(sum(self.wave_probabilities) - 1) < 1e-3,
            "a capsize band needs some width": all(low < high for low, _, high in self.capsize_bands_m),
            "limiting_speeds_kn needs a row for each striking location and a column for each striking angle": (
                list(map(len, self.limiting_speeds_kn)) == [len(axes[1])] * len(axes[0])
            ),
            "striking_locations and striking_angles_deg each need two or more values in order": all(
                {(a < b) - (a > b) for a, b in pairwise(axis)} in ({1}, {-1}) for axis in axes
            ),
            "energy_factors must be in order of mass ratio": list(self.energy_factors) == sorted(self.energy_factors),
            "people_on_board must be from 1 to 100,000": self.people_on_board[0] >= 1
            and self.people_on_board[2] <= 1e5,
            "two acceptance lines have the same name": len({one.name for one in self.acceptance_lines})
            == len(self.acceptance_lines),
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise ValueError(broken[0])
        return self
