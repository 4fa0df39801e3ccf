"""The tables of POLARIS: the built-in ones, with a user's entries in their place."""

import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError, model_validator

from searisk.models.besetting.ice_classes import identify_ice_class
from searisk.models.geodesy import Floats

IceType = Literal[
    "ice_free", "new", "grey", "grey_white", "thin_1", "thin_2", "medium_under_1m", "medium", "thick", "second_year",
    "light_multi_year", "heavy_multi_year",
]  # fmt: skip
ICE_TYPES: tuple[str, ...] = get_args(IceType)
OUTCOMES = ("normal", "elevated", "unknown", "special")
"""From the best to the worst: what is unknown may need special consideration."""
NORMAL, ELEVATED, UNKNOWN, SPECIAL = range(len(OUTCOMES))
ESCORT_BONUS, LOWEST_ELEVATED = 10, -10
_BY_CLASS = ("risk_values", "added_when_decayed", "speed_limits_kn", "equivalents")
Row = Annotated[
    list[Annotated[int, Field(ge=-100, le=100)]], Field(min_length=len(ICE_TYPES), max_length=len(ICE_TYPES))
]


class PolarisClass(NamedTuple):
    name: str
    is_approximate: bool


class RiskTables(BaseModel, extra="forbid"):
    risk_values: dict[str, Row]
    added_when_decayed: dict[str, Row]
    speed_limits_kn: dict[str, Annotated[float, Field(gt=0, lt=100)]]
    equivalents: dict[str, str]
    from_thickness_cm: dict[IceType, Annotated[float, Field(gt=0)]]
    stages: dict[int, tuple[IceType, IceType]]

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for name in (*self.added_when_decayed, *self.speed_limits_kn, *self.equivalents.values()):
            if name not in self.risk_values:
                raise ValueError(f"`{name}` has no row in risk_values")
        if any(row[0] < 0 for row in self.risk_values.values()):
            raise ValueError("a row of risk_values starts with open water, which cannot be below 0")
        if tuple(self.from_thickness_cm) != ICE_TYPES[2:] or any(
            a >= b for a, b in pairwise(self.from_thickness_cm.values())
        ):
            raise ValueError("from_thickness_cm must rise from grey to heavy_multi_year")
        return self

    @property
    def classes(self) -> list[str]:
        return list(self.risk_values)

    @property
    def limits_kn(self) -> Floats:
        """By class. NaN for one that has no elevated risk."""
        return np.array([self.speed_limits_kn.get(name, np.nan) for name in self.classes])

    def class_of(self, ice_class: str | None) -> PolarisClass | None:
        name = identify_ice_class(ice_class, {}).name or ""
        if name in self.risk_values:
            return PolarisClass(name, False)
        return PolarisClass(self.equivalents[name], True) if name in self.equivalents else None

    def indices(self, tenths: Floats, *, decayed: bool = False) -> Floats:
        """By place and class, from tenths by place and type. Rounding keeps an exact 0 from falling below."""
        values = np.array(list(self.risk_values.values()), float)
        for name, added in self.added_when_decayed.items() if decayed else ():
            values[self.classes.index(name)] += added
        return np.asarray(np.round(tenths @ values.T, 6) + 0.0)


def outcomes(index: Floats, limit_kn: Floats) -> NDArray[np.int64]:
    """Positions in OUTCOMES."""
    is_elevated = (index >= LOWEST_ELEVATED) & ~np.isnan(limit_kn)
    return np.select([np.isnan(index), index >= 0, is_elevated], [UNKNOWN, NORMAL, ELEVATED], SPECIAL)


@cache
def polaris_tables(own: str = "") -> RiskTables:
    """`own` is a user's TOML. Raises `ValueError`."""
    entries: dict[str, Any] = tomllib.loads(Path(__file__).with_name("polaris.toml").read_text("utf-8"))
    for section, rows in tomllib.loads(own).items():
        if section not in entries or not isinstance(rows, dict):
            raise ValueError(f"`{section}` is none of the tables {', '.join(entries)}")
        spelled = _spelled if section in _BY_CLASS else str
        entries[section] |= {spelled(key): spelled(row) if isinstance(row, str) else row for key, row in rows.items()}
    try:
        return RiskTables.model_validate(entries)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ")
        raise ValueError(f"{'.'.join(map(str, fault['loc']))}: {cause}".removeprefix(": ")) from error


def _spelled(ice_class: str) -> str:
    return identify_ice_class(ice_class, {}).name or ice_class
