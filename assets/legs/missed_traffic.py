"""Legs that count next to none of the ships that sail beside them."""

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_DEGREE, METRES_PER_NM, earth_centred_m
from searisk.models.legs.network import Leg, Network

_BESIDE_M, _LEAST_SHIPS, _LEAST_COUNTED_SHARE = 3 * METRES_PER_NM, 5, 0.05


def legs_beside_traffic(network: Network, passages: dict[str, int], density: pl.DataFrame) -> dict[str, int]:
    """By leg, about how many ships passed. Those in the water of a leg that does count ships are not missed."""
    cells = density.filter(ship_type="all")
    if cells.is_empty():
        return {}
    centres_m, distance_nm = earth_centred_m(*cells["lat", "lon"].to_numpy().T), cells["distance_nm"].to_numpy()
    slack_m = METRES_PER_DEGREE * cells["cell_deg"][0]

    def within(leg: Leg, along_m: float, beside_m: float) -> np.ndarray:
        ahead_m, aside_m, above_m = leg.locate(centres_m)
        is_abreast = (np.abs(ahead_m) <= leg.length_m / 2 + along_m) & (above_m > -1e6)
        return np.flatnonzero(is_abreast & (np.abs(aside_m) <= leg.width_m / 2 + beside_m))

    def idle(missed_nm: np.ndarray) -> dict[str, int]:
        ships = {leg.name: round(missed_nm[near[leg.name]].sum() / leg.length_nm) for leg in network.legs}
        return {
            name: own
            for name, own in ships.items()
            if own >= _LEAST_SHIPS and passages.get(name, 0) < _LEAST_COUNTED_SHARE * own
        }

    near = {leg.name: within(leg, 0, max(_BESIDE_M, leg.width_m)) for leg in network.legs}
    suspects, missed_nm = idle(distance_nm), distance_nm.copy()
    for leg in network.legs if suspects else ():
        missed_nm[within(leg, slack_m, slack_m)] *= leg.name in suspects
    return idle(missed_nm)
