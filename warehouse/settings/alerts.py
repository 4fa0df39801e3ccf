"""Settings of the alerts."""

from typing import Literal

from pydantic import Field

from searisk.warehouse.settings.section import NotNegative, Section


class AlertSettings(Section):
    """Who is told when things go wrong. None of this is published in a release."""

    notify: tuple[str, ...] = Field(default=(), examples=[["mailtos://risk:${MAIL_PASSWORD}@example.org"]], repr=False)
    """Apprise's addresses. `${NAME}` is taken from the environment."""
    limits: dict[Literal["collisions", "groundings", "allisions", "besetting", "lives_lost"], NotNegative] = Field(
        default={}, examples=[{"collisions": 0.5}]
    )
    """Alert while a key figure is above this, in its own unit."""
    max_ais_age_days: int = Field(default=3, ge=1)
    """Alert when the newest AIS is older. Unless you set it, it applies once the study has been that current."""
