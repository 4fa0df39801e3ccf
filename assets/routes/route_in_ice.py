"""The probability of besetting on a route through given ice, and where it accrues."""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.routes.route import IceRecord, Route
from searisk.assets.routes.voyages import RouteVoyages, runs_of
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.rates import CONCENTRATION_CLASSES, besetting_probability
from searisk.models.sums import ordered_sum
from searisk.traffic.areas import Areas
from searisk.traffic.steps import run_starts
from searisk.warehouse.land import is_land
from searisk.warehouse.settings.besetting import VAGUE_RATIO

_CLASS = pl.col("concentration_class")
_LONGEST_STRETCH_NM = 25
_SOURCES = (
    "open_water_probability", "worst_share", "worst_length_nm", "worst_at_nm", "worst_area", "worst_lat", "worst_lon",
)  # fmt: skip


class RouteInIce:
    def __init__(self, route: Route, ice: IceRecord, areas: Areas, posterior: Posterior) -> None:
        self._route, self._ice, self._posterior = route, ice, posterior
        self._pieces = pl.DataFrame(
            {
                "area": areas.name_at(route.lat, route.lon),
                "concentration_class": ice.mean_class,
                "concentration_percent": ice.mean_percent,
                "on_land": is_land(route.lat, route.lon),
                "distance_nm": route.distance_nm,
            }
        ).with_columns(pl.when(_CLASS >= 0).then(_CLASS), pl.col("concentration_percent").fill_nan(None))

    def risk(self, category: str) -> dict[str, Any]:
        """A row of `route_risk`. Where no ice is known there is no probability, and not one of 0."""
        known, daily, closed = (self._posterior.route_probability(category, cells) for cells in self._miles)
        figures = known | {"mean_in_daily_ice": daily["mean"]}
        remarks = [self.facts["remark"]]
        if category in self._posterior.unseen:
            remarks.append(f"the fit has next to no miles in ice for category {category}, so do not quote this figure")
        elif (known["q975"] or 0) > VAGUE_RATIO * (known["q025"] or 0):
            remarks.append("the fit has too few events in such ice, so quote only the interval's upper end")
        return {
            **self._sources(category),
            "route": self._route.name,
            "category": category,
            **(figures if len(self._miles[0]) else dict.fromkeys(figures)),
            "mean_if_unknown_closed": closed["mean"],
            "basis": self._posterior.basis,
            **self.facts,
            "category_seen": category not in self._posterior.unseen if self._posterior.basis == "fit" else None,
            "remark": "; ".join(filter(None, remarks)) or None,
        }

    def _sources(self, category: str) -> dict[str, Any]:
        """The part from open water, and the place that adds most."""
        if self._voyage is None:
            return dict.fromkeys(_SOURCES)
        return self._voyage.assess(self._posterior, category).select(_SOURCES).to_dicts()[0]

    @cached_property
    def _voyage(self) -> RouteVoyages | None:
        runs = runs_of(self._route, self._pieces["area"], self._ice.mean_class)
        return RouteVoyages(self._route, runs.with_columns(day=0, period_start=0)) if len(runs) else None

    def profile(self, category: str) -> pl.DataFrame:
        """Rows of `route_profile`."""
        stretches = self._stretches
        cells = stretches.with_columns(
            _CLASS.fill_null(0), distance_nm=pl.col("distance_nm") * _CLASS.is_not_null(), category=pl.lit(category)
        )
        so_far = besetting_probability(self._posterior.expected_events(cells).cumsum(1)).mean(0)
        added = pl.when(_CLASS.is_not_null()).then(pl.Series(np.diff(so_far, prepend=0)))
        return stretches.with_columns(
            route=pl.lit(self._route.name),
            category=pl.lit(category),
            added_probability=added,
            cumulative_probability=pl.when(_CLASS.is_not_null().cum_sum() > 0).then(pl.Series(so_far)),
            basis=pl.lit(self._posterior.basis),
        )

    @cached_property
    def facts(self) -> dict[str, Any]:
        fitted = pl.col("area").is_in(list(self._posterior.areas)) | pl.lit(self._posterior.basis == "preset")
        distance = pl.col("distance_nm")
        miles: dict[str, Any] = self._pieces.select(
            distance.sum(),
            land_nm=distance.filter("on_land").sum(),
            unknown_ice_nm=distance.filter(_CLASS.is_null()).sum(),
            new_area_nm=distance.filter(~fitted).sum(),
        ).row(0, named=True)
        remarks = {
            "land_nm": "lie over land",
            "unknown_ice_nm": "have unknown ice and are left out, so the probability is too low",
            "new_area_nm": "lie in an area without data",
        }
        remark = "; ".join(f"{miles[name]:,.1f} NM {text}" for name, text in remarks.items() if miles[name])
        days = self._ice.known_days
        return miles | {
            "ice_days": int(days[days > 0].min()) if days.any() else 0,
            "remark": (remark or None) if days.any() else "no ice is known along the route",
        }

    @cached_property
    def _miles(self) -> list[pl.DataFrame]:
        """By area and class: in the known mean ice, in each day's ice, and with unknown ice taken as closed."""
        known = self._pieces.drop_nulls("concentration_class")
        closed = self._pieces.with_columns(_CLASS.fill_null(CONCENTRATION_CLASSES - 1))
        return [
            pieces.group_by("area", _CLASS, maintain_order=True).agg(ordered_sum(pl.col("distance_nm")))
            for pieces in (known, self._by_daily_class, closed)
        ]

    @cached_property
    def _by_daily_class(self) -> pl.DataFrame:
        """Each piece's distance, shared out over the classes as its days are."""
        piece, concentration_class = np.nonzero(self._ice.days)
        share = self._ice.days[piece, concentration_class] / self._ice.known_days[piece]
        return self._pieces[piece].with_columns(
            concentration_class=concentration_class, distance_nm=self._route.distance_nm[piece] * share
        )

    @cached_property
    def _stretches(self) -> pl.DataFrame:
        """Runs of pieces that are alike."""
        route, pieces = self._route, self._pieces
        edges_nm = np.append(0, np.cumsum(route.distance_nm))
        alike = (pieces["area"].rle_id().to_numpy(), pieces["on_land"].to_numpy(), self._ice.mean_class)
        first = np.flatnonzero(run_starts(route.leg, edges_nm[:-1] // _LONGEST_STRETCH_NM, *alike))
        after = np.append(first[1:], len(pieces))
        return pieces[first].with_columns(
            stretch=np.arange(len(first)) + 1,
            from_nm=edges_nm[first],
            distance_nm=edges_nm[after] - edges_nm[first],
            concentration_percent=pl.Series(np.add.reduceat(self._ice.mean_percent, first) / (after - first)).fill_nan(
                None
            ),
            start_lat=route.edge_lat[first],
            start_lon=route.edge_lon[first],
            end_lat=route.edge_lat[after],
            end_lon=route.edge_lon[after],
        )
