"""Ships against a bridge's pier, after AASHTO's Method II. bridges.toml says how sure its constants are.

Strikes a year = passages x the chance of going astray x that of then heading for the pier x that of nothing
stopping the ship first. Collapses = strikes x the chance that the pier gives way.
"""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from searisk.models.geodesy import METRES_PER_NM, Floats
from searisk.models.grounding.parameters import usual_draught_m

__all__ = ["pier_risk"]

CONSTANTS: dict[str, Any] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
# Equally likely courses of approach, as unit vectors from the pier back towards the ship.
APPROACHES = -np.exp(1j * np.radians(CONSTANTS["approach_sd_deg"]) * ndtri((np.arange(200) + 0.5) / 200))
Dolphin = tuple[float, float, float]
"""Metres ahead of the pier and to starboard of it, as the ships sail, and its diameter."""


def pier_risk(
    ships: pl.DataFrame,
    width_m: float,
    distance_m: float,
    strength_mn: float | None = None,
    dolphins: Sequence[Dolphin] = (),
) -> pl.DataFrame:
    """The ships of one direction, with `strikes_per_year`, `force_mn` and `collapses_per_year`.

    They need `ships_per_year, length_m, breadth_m, speed_kn, dwt`. The pier's middle lies `distance_m` from their path.
    """
    length_m, breadth_m = (ships[name].to_numpy() for name in ("length_m", "breadth_m"))
    unprotected = 1 - stopped_by(dolphins, breadth_m).mean(axis=1)
    strikes = ships["ships_per_year"] * CONSTANTS["aberrancy"] * heads_for(width_m, distance_m, length_m, breadth_m)
    force_mn = impact_force_mn(ships["speed_kn"].to_numpy(), ships["dwt"].to_numpy())
    rows = ships.with_columns(strikes_per_year=strikes * unprotected, force_mn=force_mn)
    collapses = rows["strikes_per_year"] * collapse_probability(strength_mn, force_mn) if strength_mn else None
    return rows.with_columns(collapses_per_year=collapses)


def heads_for(width_m: float, distance_m: ArrayLike, length_m: Floats, breadth_m: Floats) -> Floats:
    """A ship astray lies about her path with her own length as the deviation."""
    reach_m, off_m = (width_m + breadth_m) / 2, np.abs(distance_m)
    return np.asarray(ndtr((reach_m - off_m) / length_m) - ndtr((-reach_m - off_m) / length_m))


def stopped_by(dolphins: Sequence[Dolphin], breadth_m: Floats) -> np.ndarray:
    """Ships by APPROACHES."""
    stopped = np.zeros((len(breadth_m), len(APPROACHES)), bool)
    for ahead_m, aside_m, diameter_m in dolphins:
        seen = complex(ahead_m, aside_m) / APPROACHES
        passes_m = np.where(seen.real > 0, np.abs(seen.imag), np.inf)
        stopped |= passes_m < diameter_m / 2 + CONSTANTS["dolphin_breadth_share"] * breadth_m[:, None]
    return stopped


def impact_force_mn(speed_kn: Floats, dwt: Floats) -> Floats:
    return np.asarray(CONSTANTS["force_n_per_m_s_root_t"] * speed_kn * METRES_PER_NM / 3600 * np.sqrt(dwt) / 1e6)


def collapse_probability(strength_mn: ArrayLike, force_mn: Floats) -> Floats:
    ratio = np.asarray(strength_mn) / force_mn
    return np.asarray(np.where(ratio < 0.1, 0.1 + 9 * (0.1 - ratio), np.maximum(1 - ratio, 0) / 9))


def force_exceeded_mn(force_mn: Floats, strikes_per_year: Floats, once_in_years: float) -> float | None:
    """None if it is not struck that often."""
    order = np.argsort(-force_mn, kind="stable")
    often_enough = np.flatnonzero(np.cumsum(strikes_per_year[order]) >= 1 / once_in_years)
    return float(force_mn[order[often_enough[0]]]) if len(often_enough) else None


def usual_dwt() -> pl.Expr:
    """From `ship_type`, `length_m` and `breadth_m`."""
    rules = CONSTANTS["dwt_per_m3"]
    per_m3 = pl.col("ship_type").replace_strict(rules, default=rules["other"], return_dtype=pl.Float64)
    return per_m3 * pl.col("length_m") * pl.col("breadth_m") * usual_draught_m().clip(0.3)
