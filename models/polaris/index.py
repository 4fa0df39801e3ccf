"""The index for one ship in one ice regime."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from searisk.models.polaris.tables import ELEVATED, ESCORT_BONUS, ICE_TYPES, OUTCOMES, outcomes, polaris_tables


@dataclass(frozen=True)
class RiskIndex:
    rio: float
    """The Risk Index Outcome."""
    outcome: str
    speed_limit_kn: float | None
    """The advised one, at elevated risk."""
    polaris_class: str
    approximate: bool
    """The ice class has no row of its own, and took that of an approximate equivalent."""


def risk_index(
    ice_class: str,
    tenths: Mapping[str, float],
    *,
    decayed: bool = False,
    escorted: bool = False,
    tables: Path | str | None = None,
) -> RiskIndex:
    """What the ice leaves of ten tenths is open water. `escorted` is for planning; `tables` is a file of one's own."""
    known = polaris_tables(Path(tables).read_text("utf-8-sig") if tables else "")
    if (row := known.class_of(ice_class)) is None:
        raise ValueError(f"POLARIS has no row for the ice class `{ice_class}`. It has {', '.join(known.classes)}")
    if unfamiliar := [name for name in tenths if name not in ICE_TYPES]:
        raise ValueError(f"`{unfamiliar[0]}` is none of the ice types {', '.join(ICE_TYPES)}")
    shares = np.array([tenths.get(name, 0) for name in ICE_TYPES], float)
    left = round(10 - float(shares.sum()), 6)
    if not (shares >= 0).all() or left < 0 or (left and ICE_TYPES[0] in tenths):
        raise ValueError(f"the concentrations are tenths, none below 0 and ten in all, and these make {shares.sum():g}")
    shares[0] += left
    column = known.classes.index(row.name)
    rio, limit_kn = known.indices(shares, decayed=decayed)[column] + ESCORT_BONUS * escorted, known.limits_kn[column]
    outcome = int(outcomes(rio, limit_kn))
    return RiskIndex(float(rio), OUTCOMES[outcome], float(limit_kn) if outcome == ELEVATED else None, *row)
