"""One voyage along a route in each of many states of its ice: the probability of besetting, and where it comes from."""

import numpy as np
import polars as pl

from searisk.assets.routes.route import Route
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.rates import besetting_probability
from searisk.models.geodesy import Floats
from searisk.models.sums import ordered_sum
from searisk.traffic.steps import Indices, run_starts

_CELL = ["area", "concentration_class"]


def runs_of(route: Route, area: pl.Series, concentration_class: Indices) -> pl.DataFrame:
    """The stretches of known ice that have one area and one class, from those of the pieces."""
    first = np.flatnonzero(run_starts(area.rle_id().to_numpy(), concentration_class))
    edges_nm = np.append(0, np.cumsum(route.distance_nm))[np.append(first, len(area))]
    runs = {"area": area[first], "concentration_class": concentration_class[first].astype(np.int64)}
    runs |= {"from_nm": edges_nm[:-1], "distance_nm": np.diff(edges_nm)}
    return pl.DataFrame(runs).filter(pl.col("concentration_class") >= 0)


class RouteVoyages:
    """From the runs of days, with the columns `day` and `period_start`. The days of a period count alike."""

    def __init__(self, route: Route, runs: pl.DataFrame) -> None:
        self._route = route
        self._periods = runs.group_by("period_start").agg(ice_days=pl.col("day").n_unique()).sort("period_start")
        self._cells = runs.select(_CELL).unique().sort(_CELL)
        self._runs = runs.join(self._cells.with_row_index("cell"), _CELL, maintain_order="left")
        self._runs = self._runs.with_columns(period=pl.col("period_start").rank("dense") - 1)
        sums = self._runs.group_by("cell", "period").agg(ordered_sum(pl.col("distance_nm")))
        self._miles = np.zeros((len(self._cells), len(self._periods)))
        self._miles[sums["cell"], sums["period"]] = sums["distance_nm"]
        self._miles /= self._periods["ice_days"].to_numpy()

    def assess(self, posterior: Posterior, category: str) -> pl.DataFrame:
        """A row for each period."""
        rates = posterior.expected_events(self._cells.with_columns(category=pl.lit(category), distance_nm=1.0))
        is_ice = self._cells["concentration_class"].to_numpy() > 0
        in_ice, in_open = (np.einsum("dc,cp->dp", rates[:, own], self._miles[own]) for own in (is_ice, ~is_ice))
        draws = besetting_probability(in_ice + in_open)
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        is_fitted = pl.lit(posterior.basis == "fit")
        unknown_nm = self._route.distance_nm.sum() - self._miles.sum(axis=0)
        rows = self._periods.with_columns(
            route=pl.lit(self._route.name),
            category=pl.lit(category),
            probability=draws.mean(axis=0),
            low=pl.when(is_fitted).then(pl.Series(low)),
            high=pl.when(is_fitted).then(pl.Series(high)),
            ice_probability=besetting_probability(in_ice).mean(axis=0),
            open_water_probability=besetting_probability(in_open).mean(axis=0),
            unknown_ice_nm=np.abs(unknown_nm.round(6)),
            category_seen=pl.when(is_fitted).then(category not in posterior.unseen),
            basis=pl.lit(posterior.basis),
        )
        return rows.join(self._worst_runs(np.median(rates, axis=0)), "period_start", "left", maintain_order="left")

    def _worst_runs(self, rate_per_nm: Floats) -> pl.DataFrame:
        """In each period, the run of ice that adds most on one day."""
        events = pl.col("events")
        runs = self._runs.with_columns(events=pl.col("distance_nm") * rate_per_nm[self._runs["cell"].to_numpy()])
        runs = runs.with_columns(worst_share=events / ordered_sum(events).over("day"))
        worst = runs.filter(pl.col("concentration_class") > 0).sort(events, descending=True, maintain_order=True)
        worst = worst.unique("period_start", keep="first", maintain_order=True)
        at_nm = (worst["from_nm"] + worst["distance_nm"] / 2).to_numpy()
        lat, lon = self._route.place_at(at_nm)
        return worst.select("period_start", "worst_share", worst_area="area", worst_length_nm="distance_nm").hstack(
            pl.DataFrame({"worst_at_nm": at_nm, "worst_lat": lat, "worst_lon": lon})
        )


def by_period(routes: list[Route], route_days: pl.DataFrame, every: str) -> list[RouteVoyages]:
    """For the routes with any known ice in the table `route_days`."""
    days = route_days.with_columns(period_start=pl.col("day").dt.truncate(every))
    return [RouteVoyages(route, own) for route in routes if len(own := days.filter(route=route.name))]
