"""Tests A, B and C of the study's route network."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.collision.network_tests import Verification
from searisk.assets.collision.stages import NetworkVerification
from searisk.assets.derived import Output
from searisk.assets.legs.network import network_of
from searisk.assets.legs.recount import WIDEST_FACTOR, Recount
from searisk.assets.legs.stages import GateCrossings
from searisk.assets.legs.track_pieces import Region, TrackPieces, merchant_ships
from searisk.assets.notes import info, warning
from searisk.assets.tracks.stages import Vessels
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.legs.drawing import Line, draw_network, lines_of
from searisk.traffic.travel import DayTravel
from searisk.warehouse.progress import track
from searisk.warehouse.releases.gis import write_lines


def verify_network(stage: NetworkVerification, key: str) -> Output:
    snap_m, days = stage.settings.network.snap_m, stage.days()
    drawn = lines_of(network_of(stage))
    found = _missed_lines(stage, drawn, days) if stage.settings.verification.find_legs else []
    usual = [line for line in drawn if not line.sparse]
    base, extended = draw_network(usual, snap_m).legs if usual else (), draw_network([*drawn, *found], snap_m).legs
    ships = typed_ships(stage)
    travels = _travels(stage, stage.with_neighbours(days), "gates")
    recount = Recount([*base, *extended], travels, pl.Series(days).str.to_date(), ships, stage.settings)
    tables = Verification(
        base,
        extended,
        (line.name for line in found),
        recount,
        stage.settings.verification,
        stage.settings.collision.under("paper"),
    ).tables()
    first, *_, last = tables["verification_stages"].to_dicts()
    is_large = (
        abs(last["frequency_per_year"] - first["frequency_per_year"])
        > stage.settings.verification.criterion * first["frequency_per_year"]
    )
    message = (
        f"On {len(days)} days of AIS and by the paper's rules, verification takes the network from "
        f"{first['legs']} legs and {first['frequency_per_year']:.3g} collisions a year to {last['legs']} and "
        f"{last['frequency_per_year']:.3g}. All other figures are for the network as drawn; to use the verified "
        "one, copy verified_network.geojson to inputs/network.geojson."
    )
    return Output(tables, notes=[warning("verified_total", message) if is_large else info("verified_total", message)])


def write_verified(stage: NetworkVerification, folder: Path, tables: Mapping[str, pa.Table]) -> None:
    write_lines(folder / "verified_network.geojson", tables["verified_network"].to_pylist())


def _missed_lines(stage: NetworkVerification, drawn: Sequence[Line], days: Sequence[str]) -> list[Line]:
    settings = stage.settings.verification
    lat, lon = np.concatenate([line.points for line in drawn]).T
    ships = merchant_ships(pl.DataFrame(stage.read(Vessels, "vessels")))
    pieces = TrackPieces.collect(
        _travels(stage, days, "lanes"), ships, Region.around(lat, lon, settings.margin_nm), stage.settings.ais
    )
    # Traffic beside a leg is for test B to take in.
    return pieces.lines(settings.thresholds_per_week[0], "found", drawn, WIDEST_FACTOR)


def _travels(stage: NetworkVerification, days: Sequence[str], purpose: str) -> Iterator[DayTravel]:
    return map(stage.of(GateCrossings).travel, track(days, f"verification: {purpose}"))
