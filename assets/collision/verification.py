"""Tests A, B and C of the study's route network."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from searisk.assets.collision.network_tests import Verification
from searisk.assets.legs.network import network_of
from searisk.assets.legs.recount import WIDEST_FACTOR, Recount
from searisk.assets.legs.track_pieces import Region, TrackPieces, merchant_ships
from searisk.assets.legs.traffic import observed_days, used_days
from searisk.assets.machinery import Given, Output, info, warning
from searisk.assets.tracks.travel import travel_of
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.legs.drawing import Line, draw_network, lines_of
from searisk.traffic.travel import DayTravel
from searisk.warehouse.progress import track
from searisk.warehouse.releases.gis import write_lines
from searisk.warehouse.seasons import days_around, some_weeks


def verify_network(given: Given) -> Output:
    snap_m = given.settings.network.snap_m
    # The tests count whole days, so they take those that were heard best.
    heard = observed_days(given.frame("leg_days")).mean(axis=1)
    days = some_weeks(
        list(map(str, used_days(given)["day"].filter(heard >= 0.9 * heard.max()))), given.settings.verification.max_days
    )
    drawn = lines_of(network_of(given))
    found = _missed_lines(given, drawn, days) if given.settings.verification.find_legs else []
    usual = [line for line in drawn if not line.sparse]
    base, extended = draw_network(usual, snap_m).legs if usual else (), draw_network([*drawn, *found], snap_m).legs
    ships = typed_ships(given, "paper")
    # A passage may run over midnight.
    around = {one for day in days for one in days_around(day)} & given.parts("track_segments").keys()
    travels = _travels(given, sorted(around), "gates")
    recount = Recount([*base, *extended], travels, pl.Series(days).str.to_date(), ships, given.settings)
    tables = Verification(
        base,
        extended,
        (line.name for line in found),
        recount,
        given.settings.verification,
        given.settings.collision.under("paper"),
    ).tables()
    first, *_, last = tables["verification_stages"].to_dicts()
    is_large = (
        abs(last["frequency_per_year"] - first["frequency_per_year"])
        > given.settings.verification.criterion * first["frequency_per_year"]
    )
    message = (
        f"On {len(days)} days of AIS and by the paper's rules, verification takes the network from "
        f"{first['legs']} legs and {first['frequency_per_year']:.3g} collisions a year to {last['legs']} and "
        f"{last['frequency_per_year']:.3g}. All other figures are for the network as drawn; to use the verified "
        "one, copy verified_network.geojson to inputs/network.geojson."
    )
    return Output(tables, notes=[warning("verified_total", message) if is_large else info("verified_total", message)])


def write_verified(given: Given, output: Output, folder: Path) -> None:
    write_lines(folder / "verified_network.geojson", output.tables["verified_network"].to_pylist())


def _missed_lines(given: Given, drawn: Sequence[Line], days: Sequence[str]) -> list[Line]:
    settings = given.settings.verification
    lat, lon = np.concatenate([line.points for line in drawn]).T
    ships = merchant_ships(given.frame("vessels"))
    pieces = TrackPieces.collect(
        _travels(given, days, "lanes"), ships, Region.around(lat, lon, settings.margin_nm), given.settings.ais
    )
    # Traffic beside a leg is for test B to take in.
    return pieces.lines(settings.thresholds_per_week[0], "found", drawn, WIDEST_FACTOR)


def _travels(given: Given, days: Sequence[str], purpose: str) -> Iterator[DayTravel]:
    return (travel_of(given, day) for day in track(days, f"verification: {purpose}"))
