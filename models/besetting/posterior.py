"""Draws of the besetting rate, and the probability along a route (Vanhatalo et al. 2021, Section 2.3)."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import polars as pl

from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.models.besetting.rates import CONCENTRATION_CLASSES, besetting_probability, parameters, rate_per_nm
from searisk.models.geodesy import Floats

DIMENSIONS = {"baseline": "category", "slope": "category", "area_effect": "area", "class_effect": "ice_class"}
"""What the variables that are vectors run over."""


@dataclass(frozen=True)
class Posterior:
    categories: Sequence[str]
    areas: Sequence[str]
    draws: Mapping[str, Floats]
    """Each variable of the Stan model by chain, draw and, where it has one, category or area."""
    basis: Literal["fit", "preset"] = "fit"
    ice_classes: Sequence[str] = ()
    """Those with an effect of their own; the paper's model has none."""
    unseen: Sequence[str] = ()
    """The categories that the fit has next to no miles in ice for."""
    _rates: dict[tuple[str, str], Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def preset(cls) -> Self:
        """The rates reconstructed from the paper's rounded probabilities: one draw, and so no intervals."""
        rates = parameters()["reconstructed_rates"]
        draws = {name: np.array([[[rates[one][name] for one in CATEGORIES]]]) for name in ("baseline", "slope")}
        return cls(CATEGORIES, (), draws | {"area_sd": np.zeros((1, 1))}, "preset")

    @classmethod
    def from_frame(cls, rows: pl.DataFrame) -> Self:
        shape = (rows["chain"].n_unique(), rows["draw"].n_unique())
        levels, draws = {}, {}
        for (name,), own in rows.group_by("parameter", maintain_order=True):
            levels[name] = own["level"].unique(maintain_order=True).to_list()
            draws[name] = own["value"].to_numpy().reshape(*shape, *([-1] if name in DIMENSIONS else []))
        return cls(levels["baseline"], levels["area_effect"], draws, ice_classes=levels.get("class_effect", ()))

    def to_frame(self) -> pl.DataFrame:
        blocks = []
        for name, values in self.draws.items():
            chain, draw, level = np.indices((*values.shape[:2], len(self.levels(name)))).reshape(3, -1)
            columns = {"parameter": name, "level": pl.Series(self.levels(name))[level], "chain": chain, "draw": draw}
            blocks.append(pl.DataFrame(columns | {"value": values.ravel()}))
        return pl.concat(blocks)

    def levels(self, variable: str) -> Sequence[str]:
        levels = {"category": self.categories, "area": self.areas, "ice_class": self.ice_classes}
        return levels.get(DIMENSIONS.get(variable, ""), ["all"])

    def of_ice_class(self, name: str) -> Self:
        """The rates of that class, to be asked for under its category."""
        effect = self._effect("class", self.ice_classes, name)
        return replace(self, draws={**self.draws, "baseline": self.draws["baseline"] + effect[..., None]})

    def rates_per_nm(self, category: str, area: str) -> Floats:
        """By draw and concentration class."""
        if category not in self.categories:
            raise ValueError(f"the category must be one of {', '.join(self.categories)}, and is {category}")
        baseline, slope = (
            self.draws[name][..., self.categories.index(category)].reshape(-1, 1) for name in ("baseline", "slope")
        )
        effect = self._effect("area", self.areas, area).reshape(-1, 1)
        return rate_per_nm(baseline, slope, np.arange(CONCENTRATION_CLASSES), effect)

    def expected_events(self, cells: pl.DataFrame) -> Floats:
        """By draw and row of `category, area, concentration_class, distance_nm`."""
        expected = np.empty((self.draws["area_sd"].size, len(cells)))
        classes, distance_nm = cells["concentration_class"].to_numpy(), cells["distance_nm"].to_numpy()
        rows_of = defaultdict(list)
        for row, cell in enumerate(zip(cells["category"], cells["area"], strict=True)):
            rows_of[cell].append(row)
        for cell, rows in rows_of.items():
            if cell not in self._rates:
                self._rates[cell] = self.rates_per_nm(*cell)
            expected[:, rows] = self._rates[cell][:, classes[rows]] * distance_nm[rows]
        return expected

    def route_probability(self, category: str, stretches: pl.DataFrame) -> dict[str, float | None]:
        """Of being beset at least once over rows of `area, concentration_class, distance_nm`."""
        sound = pl.col("concentration_class").is_in(range(CONCENTRATION_CLASSES)) & pl.col("area").is_not_null()
        sound &= pl.col("distance_nm").is_finite() & (pl.col("distance_nm") >= 0)
        if not stretches.select(sound.fill_null(False).all()).item():
            raise ValueError("each stretch must have an area, a concentration_class from 0 to 9 and a distance_nm")
        draws = besetting_probability(self.expected_events(stretches.with_columns(category=pl.lit(category))).sum(1))
        interval = np.quantile(draws, [0.025, 0.5, 0.975]).tolist() if self.basis == "fit" else [None] * 3
        return {"mean": float(draws.mean()), **dict(zip(("q025", "median", "q975"), interval, strict=True))}

    def _effect(self, kind: str, levels: Sequence[str], name: str) -> Floats:
        if name in levels:
            return self.draws[f"{kind}_effect"][..., levels.index(name)]
        # Seeded by the name, so that an area or class without data has one effect in every route and table.
        normal = np.random.default_rng(zlib.crc32(name.encode())).standard_normal(self.draws["area_sd"].shape)
        return self.draws[f"{kind}_sd"] * normal
