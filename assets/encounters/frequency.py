"""Collisions a year from the contacts of the replay.

1. Divide each contact's range of delays by the time and delays observed in its place, which gives candidates a year.
2. Scale that to the rhythm of the traffic, and multiply by the causation factor.
3. Draw the days anew for an interval, or the ships if there are few days.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from searisk.assets.coverage.account import WELL_USABLE_SHARE, Coverage, enough_usable
from searisk.assets.coverage.periods import Periods
from searisk.assets.encounters.exposure import Exposure, delayed_time_s2, places_of
from searisk.assets.encounters.periods import period_rows
from searisk.assets.encounters.places import grid_of, hot_spots
from searisk.assets.encounters.replay import COLLISION_TYPES
from searisk.assets.encounters.rhythm import TILE, rhythm_factors
from searisk.assets.encounters.stages import TrackCollisions
from searisk.assets.encounters.sums import ZONE, ContactSums
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output, info, warning
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.intervals import DAYS_TO_RESAMPLE, both_intervals, day_weights, ship_weights
from searisk.models.geodesy import Floats
from searisk.models.ship_types import SHIP_TYPES, SORTS
from searisk.report.wording import number
from searisk.sql import statement
from searisk.traffic.moves import DAY_S
from searisk.warehouse.engine import Connection, fetch
from searisk.warehouse.settings.collision import CollisionSettings
from searisk.warehouse.store.manifest import Note

_YEAR_S = DAYS_PER_YEAR * DAY_S
_LISTED_PAIRS, _DOMINANT_SHARE, _DEFAULT_SIZE_SHARE = 100, 0.2, 0.25
_IN_ICE_SHARE = 0.1
_LEFT_OUT_WORDS = {
    "sisters": "between ships that shuttle to one berth",
    "ice_assistance": "with icebreakers at work and their convoys",
    "lingering": "with ships that linger in one place",
}
_NO_TIME = "The AIS is too brief or too sparse to give collisions from tracks."


def assess_replay(given: Given) -> Output:
    connection, settings, coverage = given.sql(), given.settings, Coverage.of(given)
    # Leaving out the steps that cut a corner would lose the very places where ships meet. They lower the trust.
    usable_share, observed_share = coverage.shares("replayed")
    usable_share = min(usable_share, coverage.shares("straight")[0])
    checks = {"enough_usable": enough_usable(usable_share, "collisions from tracks")}
    sums, periods = ContactSums(given, coverage), Periods(coverage.days, settings.seasons)
    zones = sums.cells.select(ZONE).unique().sort(ZONE).with_row_index("zone")
    # The busiest cell stands for the study while there is no contact.
    places, place = np.unique(np.append(places_of(coverage, zones), coverage.usual_nm.argmax()), return_inverse=True)
    exposure = Exposure.of(coverage, places, "replayed")
    shift_s2 = delayed_time_s2(coverage, places, settings.track_collisions) * exposure.pair_share
    if not shift_s2.any():
        empty = dict.fromkeys(TrackCollisions.tables, pl.DataFrame())
        return Output(empty, checks=checks, notes=[info("no_replay", _NO_TIME)])
    range_s = 120 * (settings.track_collisions.max_shift_min - settings.track_collisions.min_shift_min)
    place_s2, heard_s = shift_s2.sum(axis=0), DAY_S * (exposure.heard_days * exposure.pair_share).sum(axis=0)
    heard_later = (place_s2 / np.maximum(range_s * heard_s, 1))[place[:-1]]
    rhythm = rhythm_factors(given.frame("daily_rhythm"), zones.select(TILE), heard_later)
    zone_s2 = place_s2[place[:-1]] / rhythm
    zones = zones.with_columns(place=place[:-1], per_ms=_YEAR_S / 1000 / np.maximum(zone_s2, 1))
    sums.define_views(zones.filter(zone_s2 > 0), periods)
    connection.execute(f"CREATE OR REPLACE TEMP TABLE pair_totals AS {statement('encounters/pair_totals')}")
    # The time that the figure rests on is that of the places which make it.
    weight = coverage.usual_nm[places] ** 2 + 1e-12
    heard_days, whole_days = (
        np.average(one.sum(axis=0), weights=weight) for one in (exposure.heard_days > 0, exposure.heard_days)
    )
    by_days = round(float(heard_days), 6) >= DAYS_TO_RESAMPLE

    groups = {"all": SHIP_TYPES, **settings.collision.groups}
    replay = _Replay(connection, pl.Series(coverage.days), shift_s2, by_days, settings.collision)
    by_group = pl.concat(replay.of_group(name, types) for name, types in groups.items())
    by_group = by_group.with_columns(observed_share=observed_share)
    total = by_group.filter(ship_group="all", collision_type="all")["frequency_per_year"].item()
    share = {"frequency_share": pl.col("frequency_per_year") / total}
    contact_places = pl.DataFrame(fetch(connection, "encounters/contact_places"))
    pairs = pl.DataFrame(fetch(connection, "encounters/leading_pairs", most=_LISTED_PAIRS)).with_columns(**share)
    grid = grid_of(contact_places.filter(pl.col("candidates_per_year") > 0))
    left_out = pl.DataFrame(fetch(connection, "encounters/left_out", most=_LISTED_PAIRS))
    tables = {
        "track_collision_frequency": by_group.filter(pl.col("collision_type") != "all", ship_group="all"),
        "track_collision_by_group": by_group,
        "track_collision_by_ship_type": replay.by_ship_type.with_columns(**share),
        "track_collision_by_kind": fetch(connection, "encounters/by_kind"),
        "track_collision_left_out": left_out,
        "track_collision_pairs": pairs,
        "track_collision_grid": grid,
        "track_collision_hot_spots": hot_spots(grid, areas_of(given)).with_columns(**share),
        "contact_places": contact_places,
        "track_collision_periods": period_rows(given, periods, zones, exposure, shift_s2),
    }
    guessed = replay.by_ship_type["default_size_per_year"].sum() / total if total else 0
    notes = _notes(None if by_days else 24 * whole_days, usable_share, pairs, guessed)
    in_ice = by_group.filter(ship_group="all", collision_type="all")["in_ice_per_year"].item()
    return Output(tables, checks=checks, notes=[*notes, *_about_the_total(total, in_ice, left_out)])


@dataclass(frozen=True)
class _Replay:
    connection: Connection
    days: pl.Series
    shift_s2: Floats
    """Shape: (days, places)."""
    by_days: bool
    settings: CollisionSettings

    @cached_property
    def by_ship_type(self) -> pl.DataFrame:
        return pl.DataFrame(fetch(self.connection, "encounters/by_ship_type"))

    def of_group(self, name: str, ship_types: Sequence[str]) -> pl.DataFrame:
        """By type of collision and in all, for the pairs with at least one ship of the group."""
        by_days = self.by_days
        units_query = "encounters/resampled_days" if by_days else "encounters/resampled_pairs"
        rows, totals = (
            pl.DataFrame(fetch(self.connection, query, ship_types=list(ship_types)))
            for query in (units_query, "encounters/group_totals")
        )
        draw = self._day_draws if by_days else self._ship_draws
        draws = np.array([draw(rows.filter(collision_type=kind)) for kind in COLLISION_TYPES])
        own = [totals.filter(collision_type=kind) for kind in COLLISION_TYPES]
        draws = np.vstack([draws, draws.sum(axis=0)])
        sums = {
            column: [float(one[column].to_numpy().sum()) for one in (*own, pl.concat(own))]
            for column in ("candidates_per_year", "frequency_per_year", "in_ice_per_year")
        }
        units = len(self.days if by_days else self._ships)
        ends = both_intervals(draws, np.array(sums["frequency_per_year"]), units, self._on_guesses(ship_types))
        # In the replay's tables, the plain names are those of the wide interval.
        ends = dict(zip(("sampling_q025", "sampling_q975", "q025", "q975"), ends.values(), strict=True))
        return pl.DataFrame({"ship_group": name, "collision_type": [*COLLISION_TYPES, "all"], **sums, **ends})

    def _on_guesses(self, ship_types: Sequence[str]) -> Floats:
        """By type of collision and in all: the frequency that is in proportion to each guessed size."""
        found = np.zeros((len(COLLISION_TYPES), len(SORTS)))
        for row in fetch(self.connection, "encounters/on_guessed_sizes", ship_types=list(ship_types)).to_pylist():
            found[COLLISION_TYPES.index(row["collision_type"]), list(SORTS).index(row["size_guess"])] = row["frequency"]
        return np.vstack([found, found.sum(axis=0)])

    def _day_draws(self, rows: pl.DataFrame) -> Floats:
        days, shift_s2 = self.days, self.shift_s2
        frequency = np.zeros_like(shift_s2)
        np.add.at(
            frequency,
            (days.search_sorted(rows["day"]).to_numpy(), rows["place"].to_numpy()),
            rows["frequency_per_year"].to_numpy(),
        )
        weights = day_weights(len(days), self.settings.resamples, self.settings.seed)
        # A place that was silent on all of the chosen days keeps its estimate.
        drawn_s2 = weights @ shift_s2
        drawn = weights @ frequency * shift_s2.sum(axis=0) / np.maximum(drawn_s2, 1)
        return np.asarray(np.where(drawn_s2 > 0, drawn, frequency.sum(axis=0)).sum(axis=1))

    def _ship_draws(self, rows: pl.DataFrame) -> Floats:
        """A pair weighs the product of its ships' draws."""
        weights = self._ship_weights
        ships = tuple(np.searchsorted(self._ships, rows[name].to_numpy()) for name in ("number_a", "number_b"))
        pairs = csr_array((rows["frequency_per_year"].to_numpy(), ships), (len(weights),) * 2)
        return np.asarray((weights * (pairs @ weights)).sum(axis=0))

    @cached_property
    def _ships(self) -> np.ndarray:
        pairs = self.connection.table("pair_totals").filter("left_out IS NULL")
        return np.unique(pairs.project("number_a, number_b").pl().to_numpy())

    @cached_property
    def _ship_weights(self) -> Floats:
        return ship_weights(len(self._ships), self.settings.resamples, self.settings.seed).T


def _notes(
    few_hours: float | None, usable_share: float, pairs: pl.DataFrame, default_size_share: float
) -> Iterator[Note]:
    if usable_share < WELL_USABLE_SHARE:
        yield warning(
            "sparse_ais",
            f"Only {usable_share:.0%} of the sailing lies between fixes that a straight line can fairly join, so the "
            "collisions from tracks are less sure, and their places too.",
        )
    if few_hours is not None:
        yield warning(
            "few_days",
            f"The collision frequencies rest on {few_hours:,.0f} hours of AIS. Their intervals "
            "do not cover other weekdays, weather or seasons: add two weeks or more.",
        )
    if len(pairs) and (first := pairs.row(0, named=True))["frequency_share"] > _DOMINANT_SHARE:
        pair = [(first[f"name_{side}"], first[f"ship_id_{side}"]) for side in "ab"]
        ships = [f"{name} ({ship_id})" if name else ship_id for name, ship_id in pair]
        yield warning(
            "dominant_pair",
            f"One pair, {' and '.join(ships)}, makes {first['frequency_share']:.0%} of the collisions from tracks. "
            "If a timetable keeps them apart, name them in the setting track_collisions.exclude_pairs.",
        )
    if default_size_share > _DEFAULT_SIZE_SHARE:
        yield warning(
            "default_sizes",
            f"{default_size_share:.0%} of the collisions from tracks involve a ship with a default size, and the "
            "figure is about proportional to size. Its interval allows for that.",
        )


def _about_the_total(total: float, in_ice: float, left_out: pl.DataFrame) -> Iterator[Note]:
    assisted = left_out.filter(reason="ice_assistance")["frequency_per_year"].to_numpy().sum()
    if in_ice or assisted:
        yield (warning if in_ice + assisted > _IN_ICE_SHARE * total else info)(
            "collisions_in_ice",
            f"Ships sailed in ice, and the causation factors are for open water. Icebreakers' assistance is left out, "
            f"and {in_ice / (total or 1):.0%} of the remaining collisions from tracks lie in known ice or near "
            "icebreakers at work.",
        )
    parts = [
        f"{number(float(rows['frequency_per_year'].to_numpy().sum()), 2)} {words}"
        for reason, words in _LEFT_OUT_WORDS.items()
        if len(rows := left_out.filter(reason=reason))
    ]
    if parts:
        yield info("contacts_left_out", f"Left out of the collisions a year from tracks are {'; '.join(parts)}.")
