"""Settings for finding escorts and assessing them."""

from typing import Literal

from pydantic import Field

from searisk.warehouse.settings.section import DateOrder, NotNegative, Positive, Probability, Section


class EscortSettings(Section):
    """Icebreaker escorts (Xu and Kim 2024). They are sought when the register marks an icebreaker."""

    max_distance_nm: Positive = 2.0
    """A follower is at most this far behind the ship ahead, along the icebreaker's track."""
    max_offset_nm: Positive = 0.15
    """It is at most this far to the side of that track."""
    min_speed_kn: Positive = 1.0
    """Both move at least this fast."""
    min_duration_min: Positive = 20.0
    """It keeps pace for at least this long."""
    max_speed_difference_kn: Positive = 1.5
    """Keeping pace means speeds no further apart than this."""
    max_pause_min: Positive = 40.0
    """A longer interruption ends an episode."""
    max_report_gap_min: float = Field(default=30.0, gt=0, le=360)
    """Positions are interpolated over silences up to this long."""
    step_min: Literal[1, 2, 3, 5, 10] = 2
    """Step of the timeline."""
    parameters: Literal["captains", "paper"] = "captains"
    """The parameter set, unless there is an inputs/escort_model.xdsl."""
    evidence: dict[str, str] = Field(default={}, examples=[{"navigation_experience": "rich", "ice_type": "light"}])
    """States of nodes wherever the data do not give them."""
    itsc_probability: Probability = 0.2
    """Chance that the icebreaker strikes a beset ship as it cuts it loose."""
    deformation_cost: NotNegative = 50.0
    """What a deformed hull counts in the risk level."""
    penetration_cost: NotNegative = 100.0
    """What a penetrated hull counts."""
    low_visibility_below_nm: Positive = 1.0
    """Visibility under this is low."""
    dark_below_deg: float = Field(default=-6.0, ge=-90, le=90)
    """It is dark when the sun is lower than this."""
    weather_within_h: Positive = 3.0
    """A report in inputs/weather.csv holds for this long before and after."""
    weather_within_nm: Positive = 50.0
    """A weather report holds this far around its position."""
    date_order: DateOrder | None = Field(default=None, examples=["day_first"])
    """How to read a weather date such as 03/04/2016. By default the file must show it."""
